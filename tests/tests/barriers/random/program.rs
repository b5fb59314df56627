//! A program as plain data, which can be run through the library or through raw `ash`.

use std::ops::Range;

use crate::support::*;

/// The bytes in a buffer's slot, which hold one layer of an image.
pub const SLOT_SIZE: u64 = 256;
/// A draw fetches a whole slot, so that the layer and the library see it read the same bytes.
pub const VERTEX_COUNT: u32 = SLOT_SIZE as u32 / 4;
pub const INDEX_COUNT: u32 = SLOT_SIZE as u32 / 2;
pub const IMAGE_SIZE: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A buffer that only ever holds zeros, and so is harmless as indices or indirect arguments.
    Arguments,
    Data,
    Color,
    Depth,
    Multisampled,
}

pub const RESOURCES: [Kind; 7] =
    [Kind::Arguments, Kind::Data, Kind::Data, Kind::Color, Kind::Color, Kind::Depth, Kind::Multisampled];

impl Kind {
    pub fn is_image(self) -> bool {
        !matches!(self, Self::Arguments | Self::Data)
    }

    pub fn format(self) -> vk::Format {
        if self == Self::Depth { DEPTH_STENCIL } else { RGBA }
    }

    pub fn aspects(self) -> Aspect {
        if self == Self::Depth { Aspect::DEPTH | Aspect::STENCIL } else { Aspect::COLOR }
    }

    pub fn samples(self) -> vk::SampleCountFlags {
        if self == Self::Multisampled { vk::SampleCountFlags::TYPE_4 } else { vk::SampleCountFlags::TYPE_1 }
    }

    pub fn clear_value(self) -> Clear {
        if self == Self::Depth { Clear::FAR } else { Clear::BLACK }
    }
}

/// Some mip levels and layers of an image. A buffer has one level, and its slots stand for layers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub resource: usize,
    pub levels: Range<u32>,
    pub layers: Range<u32>,
}

impl Span {
    pub fn whole(resource: usize) -> Self {
        let (levels, layers) = match RESOURCES[resource] {
            Kind::Arguments | Kind::Data => (1, 4),
            Kind::Color => (2, 2),
            Kind::Depth => (1, 2),
            Kind::Multisampled => (1, 1),
        };
        Self { resource, levels: 0..levels, layers: 0..layers }
    }

    pub fn kind(&self) -> Kind {
        RESOURCES[self.resource]
    }

    /// Each subresource or slot on its own.
    pub fn cells(&self) -> Vec<Self> {
        let cell = |level, layer| Self { resource: self.resource, levels: level..level + 1, layers: layer..layer + 1 };
        self.levels.clone().flat_map(|level| self.layers.clone().map(move |layer| cell(level, layer))).collect()
    }

    pub fn bytes(&self) -> Range<u64> {
        u64::from(self.layers.start) * SLOT_SIZE..u64::from(self.layers.end) * SLOT_SIZE
    }

    pub fn size(&self) -> u64 {
        self.layers.len() as u64 * SLOT_SIZE
    }

    pub fn extent(&self) -> vk::Extent3D {
        let size = IMAGE_SIZE >> self.levels.start;
        vk::Extent3D { width: size, height: size, depth: 1 }
    }

    pub fn range(&self, aspects: Aspect) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange {
            aspect_mask: aspects,
            base_mip_level: self.levels.start,
            level_count: self.levels.len() as u32,
            base_array_layer: self.layers.start,
            layer_count: self.layers.len() as u32,
        }
    }

    fn first_level(&self, aspects: Aspect) -> vk::ImageSubresourceLayers {
        vk::ImageSubresourceLayers {
            aspect_mask: aspects,
            mip_level: self.levels.start,
            base_array_layer: self.layers.start,
            layer_count: self.layers.len() as u32,
        }
    }

    pub fn buffer_copy(&self, buffer: &Self, aspect: Aspect) -> vk::BufferImageCopy {
        vk::BufferImageCopy::default()
            .buffer_offset(buffer.bytes().start)
            .image_subresource(self.first_level(aspect))
            .image_extent(self.extent())
    }

    pub fn copy_to(&self, to: &Self) -> vk::ImageCopy {
        let [from_part, to_part] = [self, to].map(|span| span.first_level(span.kind().aspects()));
        vk::ImageCopy::default().src_subresource(from_part).dst_subresource(to_part).extent(to.extent())
    }

    pub fn resolve_to(&self, to: &Self) -> vk::ImageResolve {
        let [from_part, to_part] = [self, to].map(|span| span.first_level(Aspect::COLOR));
        vk::ImageResolve::default().src_subresource(from_part).dst_subresource(to_part).extent(to.extent())
    }

    pub fn blit_to(&self, to: &Self) -> vk::ImageBlit {
        let corners = |span: &Self| {
            let size = span.extent().width as i32;
            [vk::Offset3D::default(), vk::Offset3D { x: size, y: size, z: 1 }]
        };
        vk::ImageBlit {
            src_subresource: self.first_level(Aspect::COLOR),
            src_offsets: corners(self),
            dst_subresource: to.first_level(Aspect::COLOR),
            dst_offsets: corners(to),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Read,
    /// Writes, and keeps or reads some of what was there.
    Modify,
    Overwrite,
}

#[derive(Clone, Debug)]
pub struct Use {
    pub span: Span,
    pub access: Access,
    pub effect: Effect,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Queue {
    Graphics,
    Compute,
}

impl Queue {
    pub fn other(self) -> Self {
        if self == Self::Graphics { Self::Compute } else { Self::Graphics }
    }

    pub fn family(self, base: &GraphicsBase) -> u32 {
        if self == Self::Graphics { base.queue_family_graphics() } else { base.queue_family_compute() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct BarrierPlan {
    /// `None` for all memory.
    pub span: Option<Span>,
    pub source: Access,
    pub destination: Access,
    /// The queue that gives up ownership.
    pub released_by: Option<Queue>,
}

impl BarrierPlan {
    pub fn new(span: Option<Span>, source: Access, destination: Access) -> Self {
        Self { span, source, destination, released_by: None }
    }
}

#[derive(Clone, Debug)]
pub struct DependencyPlan {
    pub subpasses: [u32; 2],
    pub source: Access,
    pub destination: Access,
}

#[derive(Clone, Debug)]
pub struct AttachmentPlan {
    pub span: Span,
    pub load: vk::AttachmentLoadOp,
    pub store: vk::AttachmentStoreOp,
    pub initial_layout: Layout,
    pub final_layout: Layout,
}

#[derive(Clone, Debug)]
pub struct Draw {
    pub shaders: [Shader; 2],
    pub descriptors: Vec<(u32, Use)>,
    pub vertices: Use,
    pub indices: Option<Use>,
    pub indirect: Option<Use>,
}

/// Attachments are named by their index in the pass.
#[derive(Clone, Debug, Default)]
pub struct SubpassPlan {
    pub color: usize,
    pub resolve: Option<usize>,
    pub depth: Option<usize>,
    pub is_depth_read_only: bool,
    pub input: Option<usize>,
    pub is_secondary: bool,
    pub draws: Vec<Draw>,
}

#[derive(Clone, Debug, Default)]
pub struct PassPlan {
    pub is_dynamic: bool,
    pub attachments: Vec<AttachmentPlan>,
    pub subpasses: Vec<SubpassPlan>,
    pub dependencies: Vec<DependencyPlan>,
}

impl PassPlan {
    pub fn extent(&self) -> [u32; 2] {
        [self.attachments[0].span.extent().width; 2]
    }
}

#[derive(Clone, Debug)]
pub enum Command {
    Fill(Use),
    Update(Use),
    CopyBuffer(Use, Use),
    BufferToImage(Use, Use, Aspect),
    ImageToBuffer(Use, Use, Aspect),
    CopyImage(Use, Use),
    Blit(Use, Use),
    Resolve(Use, Use),
    /// One clear for each of the aspect masks, with no barrier between them.
    Clear(Use, Vec<Aspect>),
    Dispatch {
        shader: Shader,
        descriptors: Vec<(u32, Use)>,
        indirect: Option<Use>,
    },
    Pass(PassPlan),
    Barriers(Vec<BarrierPlan>),
    SetEvent(usize, Stage),
    WaitEvent(usize, BarrierPlan),
    /// What a program with one-sided barriers has in place of the barriers and events.
    Transitions(Vec<Use>),
    Secondary(Vec<Command>),
}

#[derive(Clone, Debug)]
pub struct RecordingPlan {
    pub queue: Queue,
    pub is_resubmitted: bool,
    pub commands: Vec<Command>,
}

/// A wait for a semaphore that an earlier submit signals.
#[derive(Clone, Debug)]
pub struct Wait {
    pub submit: usize,
    pub stages: Stage,
    pub is_timeline: bool,
}

#[derive(Clone, Debug)]
pub struct SubmitPlan {
    pub queue: Queue,
    /// The submit whose fence the CPU waits for first.
    pub after_fence: Option<usize>,
    pub waits: Vec<Wait>,
    pub recordings: Vec<usize>,
}

/// Whether a program orders its commands with transitions, or with barriers and events.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sides {
    One,
    Two,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub is_concurrent: [bool; RESOURCES.len()],
    pub event_count: usize,
    pub recordings: Vec<RecordingPlan>,
    pub submits: Vec<SubmitPlan>,
}

impl Program {
    /// Every command but `Secondary`, whose own commands take its place.
    pub fn commands_mut(&mut self) -> impl Iterator<Item = &mut Command> {
        self.recordings.iter_mut().flat_map(|recording| &mut recording.commands).flat_map(|command| match command {
            Command::Secondary(commands) => commands.iter_mut(),
            other => std::slice::from_mut(other).iter_mut(),
        })
    }

    /// What [`barrier_counts`] must find.
    pub fn barrier_counts(mut self) -> [u64; 4] {
        let mut counts = [0; 4];
        for command in self.commands_mut() {
            let Command::Barriers(barriers) = command else { continue };
            counts[0] += 1;
            for barrier in barriers {
                counts[barrier.span.as_ref().map_or(1, |span| 2 + usize::from(span.kind().is_image()))] += 1;
            }
        }
        counts
    }

    pub fn with_sides(mut self, sides: Sides) -> Self {
        let is_kept = |command: &Command| match command {
            Command::Barriers(_) | Command::SetEvent(..) | Command::WaitEvent(..) => sides == Sides::Two,
            Command::Transitions(_) => sides == Sides::One,
            _ => true,
        };
        for recording in &mut self.recordings {
            recording.commands.retain(is_kept);
            for command in &mut recording.commands {
                if let Command::Secondary(commands) = command {
                    commands.retain(is_kept);
                }
            }
        }
        self
    }

    /// Every wait of the program, with the index of the submit that waits.
    pub fn waits(&self) -> impl Iterator<Item = (usize, &Wait)> {
        self.submits.iter().enumerate().flat_map(|(index, submit)| submit.waits.iter().map(move |wait| (index, wait)))
    }
}

impl std::fmt::Display for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "resources {RESOURCES:?}, concurrent {:?}", self.is_concurrent)?;
        for (index, submit) in self.submits.iter().enumerate() {
            writeln!(f, "submit {index}: {submit:?}")?;
            for &recording in &submit.recordings {
                for command in &self.recordings[recording].commands {
                    writeln!(f, "  {recording}: {command:?}")?;
                }
            }
        }
        Ok(())
    }
}
