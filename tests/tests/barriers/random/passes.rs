//! Chooses random passes, and derives their dependencies.

use vk::{AttachmentLoadOp as Load, AttachmentStoreOp as Store, SUBPASS_EXTERNAL};

use super::cell::execution;
use super::order::Writer;
use super::program::*;
use crate::support::*;

/// The use of an attachment by the first subpass that has it.
struct Attached {
    used: Use,
    load: Load,
    subpass: u32,
}

impl Draw {
    fn uses(&self) -> impl Iterator<Item = &Use> {
        // The input attachment is among the attachments already.
        let descriptors = self.descriptors.iter().filter(|(number, _)| *number != binding::INPUT);
        descriptors.map(|(_, used)| used).chain([&self.vertices]).chain(&self.indices).chain(&self.indirect)
    }
}

impl Writer {
    pub fn add_pass(&mut self) -> Option<()> {
        let mut pass = PassPlan { is_dynamic: self.one_in(3), ..PassPlan::default() };
        let attached = self.choose_subpasses(&mut pass);
        let mut uses: Vec<_> = attached.iter().map(|each| (each.subpass, each.used.clone())).collect();
        for (index, subpass) in (0..).zip(&pass.subpasses) {
            uses.extend(subpass.draws.iter().flat_map(Draw::uses).map(|used| (index, used.clone())));
        }
        let all: Vec<_> = uses.iter().map(|(_, used)| used.clone()).collect();
        let have_one_size = attached.iter().all(|each| each.used.span.levels == attached[0].used.span.levels);
        if !have_one_size || !self.can_make_all(&all) {
            return None;
        }
        let (mut by_barrier, mut one_sided) = (Vec::new(), Vec::new());
        for (index, (subpass, used)) in uses.iter().enumerate() {
            // The layer forgets a dependency on vertices and indices whose fetch it does not follow.
            let is_fetched = used.access.stages() == Stage::VERTEX_INPUT;
            let can_depend =
                !pass.is_dynamic && (index < attached.len() || !(used.span.kind().is_image() || is_fetched));
            let mut initial_layout = used.access.layout();
            if can_depend && self.one_in(2) {
                initial_layout = self.depend_on_earlier(&mut pass, *subpass, used);
                let layout = Some(initial_layout).filter(|&it| it != Layout::UNDEFINED).unwrap_or(used.access.layout());
                one_sided.push(Use { access: Access::ANY.with_layout(layout), ..used.clone() });
            } else {
                by_barrier.push(used.clone());
            }
            if let Some(Attached { load, .. }) = attached.get(index) {
                let store =
                    if self.recording().is_resubmitted || !self.one_in(5) { Store::STORE } else { Store::DONT_CARE };
                let (span, final_layout) = (used.span.clone(), used.access.layout());
                pass.attachments.push(AttachmentPlan { span, load: *load, store, initial_layout, final_layout });
            }
        }
        self.prepare(&by_barrier);
        self.push(Command::Transitions(one_sided));
        let exits = self.choose_exits(&mut pass, &attached);
        self.commit(Command::Pass(pass.clone()), &all);
        for (attachment, (last_use, exit)) in pass.attachments.iter().zip(exits) {
            let cell = self.cell(&attachment.span);
            cell.undergo(last_use, Effect::Modify);
            exit.into_iter().for_each(|exit| cell.restart_at(exit));
            cell.layout = attachment.final_layout;
            cell.is_defined = attachment.store == Store::STORE;
        }
        Some(())
    }

    fn choose_subpasses(&mut self, pass: &mut PassPlan) -> Vec<Attached> {
        let mut first = SubpassPlan { is_secondary: self.one_in(4), ..SubpassPlan::default() };
        first.draws = (0..self.choose(&[0, 1, 1, 2, 2])).map(|_| self.choose_draw(None)).collect();
        let loads = if first.draws.is_empty() {
            &[Load::LOAD, Load::CLEAR][..]
        } else {
            &[Load::LOAD, Load::CLEAR, Load::DONT_CARE]
        };
        let is_multisampled = self.one_in(6);
        let kind = if is_multisampled { Kind::Multisampled } else { Kind::Color };
        let mut attached = vec![self.attach(kind, Access::COLOR_ATTACHMENT, loads, 0)];
        if is_multisampled {
            first.resolve = Some(1);
            attached.push(self.attach(Kind::Color, Access::COLOR_ATTACHMENT, &[Load::DONT_CARE], 0));
        } else if self.one_in(2) {
            first.depth = Some(1);
            first.is_depth_read_only = !pass.is_dynamic && self.one_in(4);
            // Even a read-only attachment is stored, which is a write.
            let read_only = Access::DEPTH_STENCIL_ATTACHMENT.with_layout(Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL);
            attached.push(match first.is_depth_read_only {
                true => self.attach(Kind::Depth, read_only, &[Load::LOAD], 0),
                false => self.attach(Kind::Depth, Access::DEPTH_STENCIL_ATTACHMENT, &[Load::LOAD, Load::CLEAR], 0),
            });
        }
        pass.subpasses.push(first);
        if !pass.is_dynamic && !is_multisampled && self.one_in(2) {
            let input = Use { access: Access::INPUT_ATTACHMENT, effect: Effect::Read, ..attached[0].used.clone() };
            pass.subpasses.push(SubpassPlan {
                color: attached.len(),
                input: Some(0),
                is_secondary: self.one_in(4),
                draws: vec![self.choose_draw(Some(input))],
                ..SubpassPlan::default()
            });
            attached.push(self.attach(Kind::Color, Access::COLOR_ATTACHMENT, loads, 1));
            // The second subpass also stores the attachment that it reads.
            let destination = Access::INPUT_ATTACHMENT.and(Access::COLOR_ATTACHMENT);
            pass.dependencies.push(DependencyPlan { subpasses: [0, 1], source: Access::COLOR_ATTACHMENT, destination });
        }
        attached
    }

    fn attach(&mut self, kind: Kind, access: Access, loads: &[Load], subpass: u32) -> Attached {
        let load = self.choose(loads);
        let effect = if load == Load::LOAD { Effect::Modify } else { Effect::Overwrite };
        Attached { used: Use { access, ..self.pick(&[kind], access, effect) }, load, subpass }
    }

    fn choose_draw(&mut self, input: Option<Use>) -> Draw {
        use {Effect::*, Kind::*, Shader::*};
        let vertex = self.choose(&[Cover, Cover, CoverWithUniform]);
        let fragment =
            if input.is_some() { TintInput } else { self.choose(&[Tint, TintSampled, TintSampled, TintAndZero]) };
        let mut descriptors: Vec<_> = input.map(|used| (binding::INPUT, used)).into_iter().collect();
        if vertex == CoverWithUniform {
            descriptors.push((binding::UNIFORM, self.pick(&[Data], Access::VERTEX_UNIFORM, Read)));
        }
        if fragment == TintSampled {
            descriptors.push((binding::TEXTURE, self.pick_texture(Access::FRAGMENT_SAMPLED)));
        } else if fragment == TintAndZero {
            let written = Access::new(Stage::FRAGMENT_SHADER, Flags::SHADER_WRITE);
            descriptors.push((binding::RESULT, self.pick(&[Arguments, Data], written, Modify)));
        }
        let fetched = |flags| Access::new(Stage::VERTEX_INPUT, flags);
        Draw {
            shaders: [vertex, fragment],
            descriptors,
            vertices: self.pick(&[Data], fetched(Flags::VERTEX_ATTRIBUTE_READ), Read),
            indices: self.one_in(3).then(|| self.pick(&[Arguments], fetched(Flags::INDEX_READ), Read)),
            indirect: self.one_in(4).then(|| self.pick(&[Arguments], Access::INDIRECT, Read)),
        }
    }

    /// Orders a use of one cell by a dependency in place of a barrier, and returns the layout that the pass finds.
    fn depend_on_earlier(&mut self, pass: &mut PassPlan, subpass: u32, used: &Use) -> Layout {
        self.take_over(used);
        let discards = used.effect == Effect::Overwrite && self.one_in(2);
        let Some(source) = self.claim_barrier(&used.span, used, discards) else { return used.access.layout() };
        self.cell(&used.span).forget_visibility();
        pass.dependencies.push(DependencyPlan {
            subpasses: [SUBPASS_EXTERNAL, subpass],
            source,
            destination: used.access,
        });
        source.layout()
    }

    /// Chooses final layouts. Returns each attachment's last accesses, and the destination of its transition if any.
    fn choose_exits(&mut self, pass: &mut PassPlan, attached: &[Attached]) -> Vec<(Access, Option<Access>)> {
        let (is_explicit, has_input) = (!self.one_in(3), pass.subpasses.len() > 1);
        let mut exits = Vec::new();
        for (index, first) in attached.iter().enumerate() {
            let (subpass, last_use) = match has_input && index == 0 {
                true => (1, Access::INPUT_ATTACHMENT.and(first.used.access)),
                false => (first.subpass, first.used.access),
            };
            let next = self.choose(&[Access::FRAGMENT_SAMPLED, Access::COMPUTE_SAMPLED, Access::TRANSFER_READ]);
            let changes_layout = !pass.is_dynamic && next.layout() != last_use.layout() && self.one_in(2);
            pass.attachments[index].final_layout = if changes_layout { next.layout() } else { last_use.layout() };
            if changes_layout && is_explicit {
                let subpasses = [subpass, SUBPASS_EXTERNAL];
                // Of two dependencies out of one subpass, the layer can overlook the second.
                match pass.dependencies.iter_mut().find(|each| each.subpasses == subpasses) {
                    Some(shared) => {
                        shared.source = shared.source.and(last_use);
                        shared.destination = shared.destination.and(next);
                    }
                    None => pass.dependencies.push(DependencyPlan { subpasses, source: last_use, destination: next }),
                }
            }
            // The implicit dependency ends at the bottom of the pipe.
            let exit = if is_explicit { next } else { execution(Stage::ALL_COMMANDS) };
            exits.push((last_use, changes_layout.then_some(exit)));
        }
        exits
    }
}
