//! Chooses a random program's submits, transfers and dispatches.

use super::order::Writer;
use super::program::*;
use crate::support::*;

/// A program whose barriers are right. It has both kinds, until [`Program::with_sides`] chooses.
pub fn generate(seed: u64, has_two_queues: bool) -> Program {
    let mut writer = Writer::new(seed);
    writer.begin_submit(Queue::Graphics);
    writer.begin_recording(false);
    writer.initialise();
    for _ in 0..writer.random.usize(2..6) {
        let queue = if has_two_queues && writer.one_in(2) { Queue::Compute } else { Queue::Graphics };
        let is_resubmitted = writer.one_in(6);
        writer.begin_submit(queue);
        for _ in 0..if is_resubmitted { 1 } else { writer.random.usize(1..3) } {
            writer.begin_recording(is_resubmitted);
            for _ in 0..writer.random.usize(1..5) {
                // A choice fails when what it would read is undefined or out of reach.
                (0..20).find_map(|_| writer.add_work(queue));
            }
        }
        if is_resubmitted {
            writer.resubmit();
        }
    }
    for recording in &mut writer.program.recordings {
        move_some_to_a_secondary(&mut recording.commands, &mut writer.random);
    }
    writer.program
}

fn move_some_to_a_secondary(commands: &mut Vec<Command>, random: &mut fastrand::Rng) {
    let start = random.usize(..=commands.len());
    let is_movable =
        |each: &&Command| !matches!(each, Command::Pass(_) | Command::SetEvent(..) | Command::WaitEvent(..));
    let count = commands[start..].iter().take(random.usize(..8)).take_while(is_movable).count();
    if count > 0 {
        let moved = commands.drain(start..start + count).collect();
        commands.insert(start, Command::Secondary(moved));
    }
}

impl Writer {
    fn initialise(&mut self) {
        for (resource, kind) in RESOURCES.into_iter().enumerate() {
            let all = Use { span: Span::whole(resource), access: Access::TRANSFER_WRITE, effect: Effect::Overwrite };
            if !kind.is_image() {
                self.add(Command::Fill(all.clone()), &[all]);
            } else if !self.one_in(3) {
                self.add(Command::Clear(all.clone(), vec![kind.aspects()]), &[all]);
            }
        }
    }

    /// Whether the uses can be made by one command.
    pub fn can_make_all(&mut self, uses: &[Use]) -> bool {
        let cells: Vec<_> = uses.iter().flat_map(|each| each.span.cells()).collect();
        let are_distinct = cells.iter().collect::<std::collections::HashSet<_>>().len() == cells.len();
        are_distinct && uses.iter().all(|each| self.can_make(each))
    }

    fn add(&mut self, command: Command, uses: &[Use]) -> Option<()> {
        self.can_make_all(uses).then(|| {
            self.prepare(uses);
            self.commit(command, uses);
        })
    }

    pub fn choose<T: Clone>(&mut self, choices: &[T]) -> T {
        self.random.choice(choices).unwrap().clone()
    }

    /// A use of one cell of a resource of one of these kinds.
    pub fn pick(&mut self, kinds: &[Kind], access: Access, effect: Effect) -> Use {
        let resources: Vec<_> = (0..RESOURCES.len()).filter(|&index| kinds.contains(&RESOURCES[index])).collect();
        let cells = Span::whole(self.choose(&resources)).cells();
        let span = self.choose(&cells);
        let is_general = self.one_in(5);
        let layout = match span.kind().is_image() {
            true if is_general => Layout::GENERAL,
            true => access.layout(),
            false => Layout::UNDEFINED,
        };
        Use { span, access: access.with_layout(layout), effect }
    }

    /// Sometimes stretches a use to its resource's last layer.
    pub fn widen(&mut self, mut used: Use) -> Use {
        used.span.layers.end = self.random.u32(used.span.layers.end..=Span::whole(used.span.resource).layers.end);
        used
    }

    /// Sometimes stretches a use to its resource's last layer and mip level.
    pub fn deepen(&mut self, mut used: Use) -> Use {
        used.span.levels.end = self.random.u32(used.span.levels.end..=Span::whole(used.span.resource).levels.end);
        self.widen(used)
    }

    pub fn pick_texture(&mut self, access: Access) -> Use {
        let texture = self.pick(&[Kind::Color, Kind::Depth], access, Effect::Read);
        let layers = texture.span.layers.clone();
        let deepened = self.deepen(texture);
        Use { span: Span { layers, ..deepened.span }, ..deepened }
    }

    fn add_work(&mut self, queue: Queue) -> Option<()> {
        match self.random.u8(..10) {
            0..3 if queue == Queue::Graphics => self.add_pass(),
            0..6 => self.add_dispatch(),
            _ => self.add_transfer(queue),
        }
    }

    fn add_transfer(&mut self, queue: Queue) -> Option<()> {
        use Kind::*;
        let is_graphics = queue == Queue::Graphics;
        let images: &[Kind] = if is_graphics { &[Color, Depth] } else { &[Color] };
        let choice = self.random.u8(..if is_graphics { 10 } else { 7 });
        let (sources, targets): (&[Kind], &[Kind]) = match choice {
            0 | 1 => (&[Data], &[Arguments, Data]),
            2 => (&[Arguments, Data], &[Data]),
            3 => (&[Data], images),
            4 => (images, &[Data]),
            5 | 6 => (images, images),
            7 => (&[Multisampled], &[Color]),
            _ => (&[Color], &[Color]),
        };
        let from = self.pick(sources, Access::TRANSFER_READ, Effect::Read);
        let mut to = self.pick(targets, Access::TRANSFER_WRITE, Effect::Overwrite);
        let has_depth = from.span.kind() == Depth || to.span.kind() == Depth;
        let are_alike = from.span.levels == to.span.levels && from.span.kind().format() == to.span.kind().format();
        if choice == 4 || (choice == 3 && has_depth) {
            to.effect = Effect::Modify;
        }
        let pair = [from.clone(), to.clone()];
        match choice {
            0 => {
                let to = self.widen(to);
                self.add(Command::Fill(to.clone()), &[to])
            }
            1 => self.add(Command::Update(to.clone()), &[to]),
            2 => self.add(Command::CopyBuffer(from, to), &pair),
            // Arbitrary bytes are no valid depths.
            3 => self
                .add(Command::BufferToImage(from, to, if has_depth { Aspect::STENCIL } else { Aspect::COLOR }), &pair),
            4 => {
                let aspect = if has_depth { self.choose(&[Aspect::DEPTH, Aspect::STENCIL]) } else { Aspect::COLOR };
                self.add(Command::ImageToBuffer(from, to, aspect), &pair)
            }
            5 => {
                let to = self.deepen(to);
                let is_split = to.span.kind() == Depth && self.one_in(2);
                let aspects =
                    if is_split { vec![Aspect::DEPTH, Aspect::STENCIL] } else { vec![to.span.kind().aspects()] };
                self.add(Command::Clear(to.clone(), aspects), &[to])
            }
            6 | 7 if !are_alike => None,
            6 => self.add(Command::CopyImage(from, to), &pair),
            7 => self.add(Command::Resolve(from, to), &pair),
            _ => self.add(Command::Blit(from, to), &pair),
        }
    }

    fn add_dispatch(&mut self) -> Option<()> {
        use {Effect::*, Kind::*, Shader::*};
        let written = Access::new(Stage::COMPUTE_SHADER, Flags::SHADER_WRITE).with_layout(Layout::GENERAL);
        let shader = self.choose(&[CopyStorage, CopyUniform, CopySampled, CopyLoaded, PaintGreen, Zero, Count]);
        let output = match shader {
            PaintGreen => (binding::STORAGE_IMAGE, self.pick(&[Color], written, Modify)),
            Zero => (binding::RESULT, self.pick(&[Arguments], written, Modify)),
            Count => (binding::RESULT, self.pick(&[Data], Access::COMPUTE_STORAGE, Modify)),
            _ => (binding::RESULT, self.pick(&[Data], written, Modify)),
        };
        let input = match shader {
            CopyStorage => {
                let source = self.pick(&[Data], Access::COMPUTE_STORAGE_READ, Read);
                Some((binding::SOURCE, self.widen(source)))
            }
            CopyUniform => Some((binding::UNIFORM, self.pick(&[Data], Access::COMPUTE_UNIFORM, Read))),
            CopySampled => Some((binding::TEXTURE, self.pick_texture(Access::COMPUTE_SAMPLED))),
            CopyLoaded => Some((binding::STORAGE_IMAGE, self.pick(&[Color], Access::COMPUTE_STORAGE_READ, Read))),
            _ => None,
        };
        let descriptors: Vec<_> = input.into_iter().chain([output]).collect();
        let indirect = self.one_in(4).then(|| self.pick(&[Arguments], Access::INDIRECT, Read));
        let uses: Vec<_> = descriptors.iter().map(|(_, used)| used).chain(&indirect).cloned().collect();
        self.add(Command::Dispatch { shader, descriptors, indirect }, &uses)
    }
}
