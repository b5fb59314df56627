//! How to mend a slip, as Rust that compiles.

use std::fmt::Debug;

use ash::vk::{AccessFlags as Flags, ImageLayout as Layout, PipelineStageFlags as Stage};

use super::Witness;
use crate::sorted::sort_by_key;
use crate::sync::Access;
use crate::tracking::{Accesses, Action, Command, Half, Owner, Part, RENDERING, Slip, SlipKind};

macro_rules! named {
    ($($name:ident),+) => { [$((concat!("Access::", stringify!($name)), Access::$name)),+] };
}

/// Of two that are equal but for the layout, a buffer gets the first.
const CONSTANTS: [(&str, Access); 28] = named![
    TRANSFER_READ,
    TRANSFER_WRITE,
    VERTEX_INPUT,
    INDIRECT,
    CONDITIONAL_RENDERING,
    VERTEX_UNIFORM,
    FRAGMENT_UNIFORM,
    COMPUTE_UNIFORM,
    VERTEX_STORAGE_READ,
    FRAGMENT_STORAGE_READ,
    COMPUTE_STORAGE_READ,
    VERTEX_SAMPLED,
    FRAGMENT_SAMPLED,
    COMPUTE_SAMPLED,
    TASK_UNIFORM,
    TASK_STORAGE_READ,
    TASK_SAMPLED,
    TASK_STORAGE,
    MESH_UNIFORM,
    MESH_STORAGE_READ,
    MESH_SAMPLED,
    MESH_STORAGE,
    INPUT_ATTACHMENT,
    FRAGMENT_STORAGE,
    COMPUTE_STORAGE,
    COLOR_ATTACHMENT,
    DEPTH_STENCIL_ATTACHMENT,
    DEPTH_STENCIL_READ
];

#[cfg(feature = "ray-tracing")]
const RAY_CONSTANTS: &[(&str, Access)] = &named![
    BUILD_INPUT,
    BUILD_READ,
    BUILD,
    TRACE_RAYS,
    VERTEX_RAY_QUERY,
    FRAGMENT_RAY_QUERY,
    COMPUTE_RAY_QUERY,
    RAY_TRACING_UNIFORM,
    RAY_TRACING_STORAGE_READ,
    RAY_TRACING_SAMPLED,
    RAY_TRACING_STORAGE
];

/// Flags as an expression, from their `Debug` form.
fn flags_code(type_name: &str, flags: impl Debug) -> String {
    let names: Vec<_> = format!("{flags:?}").split(" | ").map(|name| format!("vk::{type_name}::{name}")).collect();
    names.join(" | ")
}

fn stages_code(stages: Stage) -> String {
    flags_code("PipelineStageFlags", stages)
}

fn accesses_of(access: Access) -> Accesses {
    Accesses::new2(access.stages, access.flags)
}

/// An `Access` with at least these accesses, or `Access::NONE` for none. Without a layout, any will do.
fn access_code(accesses: Accesses, layout: Option<Layout>) -> String {
    let (mut parts, mut left) = (Vec::<(String, Layout)>::new(), accesses);
    if accesses.is_empty() && layout == Some(Layout::PRESENT_SRC_KHR) {
        return "Access::PRESENT".to_owned();
    } else if accesses.is_empty() {
        parts.push(("Access::NONE".to_owned(), Layout::UNDEFINED));
    } else if accesses.stages().as_raw().count_ones() > 4 || accesses.flags().as_raw().count_ones() > 4 {
        parts.push(("Access::ANY".to_owned(), Layout::GENERAL));
        left = Accesses::NONE;
    }
    while !left.is_empty() {
        // A constant may add other accesses of its stages, but no write to a read, nor a stage that is not involved.
        let merit = |(_, access): &&(&str, Access)| {
            let (own, covered) = (accesses_of(*access), accesses_of(*access) & left);
            let adds_write = !own.writes().is_empty() && covered.writes().is_empty();
            let count =
                |accesses: Accesses| accesses.flags().as_raw().count_ones() + accesses.stages().as_raw().count_ones();
            (count(covered), Some(access.layout()) == layout, !adds_write, std::cmp::Reverse(count(own)))
        };
        let constants = CONSTANTS.iter();
        #[cfg(feature = "ray-tracing")]
        let constants = constants.chain(RAY_CONSTANTS);
        let best = constants.rev().filter(|(_, access)| accesses_of(*access).intersects(left)).max_by_key(merit);
        let Some(&(name, access)) = best else {
            let flags: Flags = left.flags();
            let code = format!("Access::new({}, {})", stages_code(left.stages()), flags_code("AccessFlags", flags));
            parts.push((code, Layout::UNDEFINED));
            break;
        };
        parts.push((name.to_owned(), access.layout()));
        left = left.without(accesses_of(access));
    }
    sort_by_key(&mut parts, |(_, own)| Some(*own) != layout);
    let mut code = parts[1..].iter().fold(parts[0].0.clone(), |code, (part, _)| format!("{code}.and({part})"));
    if let Some(layout) = layout.filter(|&layout| layout != parts[0].1) {
        code += &format!(".with_layout(vk::ImageLayout::{layout:?})");
    }
    code
}

/// What the step does next, and in which layout.
fn destination(slip: &Slip) -> (Accesses, Layout) {
    match (slip.step.action, slip.barrier) {
        (Action::Use(used), _) => (used.needs | used.writes, used.layout),
        (Action::Prepare { accesses, layout, .. }, _) => (accesses, layout),
        (_, Some(barrier)) => (barrier.destination.accesses, barrier.new_layout),
        _ => (Accesses::NONE, slip.layout),
    }
}

/// No accesses stand for `Access::NONE`, which follows everything.
fn source(slip: &Slip) -> Accesses {
    if slip.earlier.is_incomplete { Accesses::NONE } else { slip.earlier.accesses }
}

impl Witness<'_> {
    /// A barrier on the slip's part of its resource.
    fn barrier_code(&self, slip: &Slip, from: (Accesses, Layout), to: (Accesses, Layout)) -> Vec<String> {
        let resource = &slip.identity.resource;
        // One barrier then serves all the structures of a build or a trace, and scratch memory too.
        let of_structures = ash::vk::AccessFlags2::ACCELERATION_STRUCTURE_READ_KHR
            | ash::vk::AccessFlags2::ACCELERATION_STRUCTURE_WRITE_KHR;
        let is_global = to.0.intersects(Accesses::of_flags(of_structures)) && !matches!(slip.kind, SlipKind::Owner(_));
        let [from, to] =
            [from, to].map(|(accesses, layout)| access_code(accesses, resource.is_image().then_some(layout)));
        let code = |part| match part {
            Part::Bytes { start, end } if end - start < resource.length && matches!(slip.kind, SlipKind::Owner(_)) => {
                format!("Barrier::buffer(buffer.slice({start}..{end}), {from}, {to})")
            }
            Part::Bytes { .. } if is_global => format!("Barrier::memory({from}, {to})"),
            Part::Bytes { .. } => format!("Barrier::buffer(&buffer, {from}, {to})"),
            Part::Subresources { first_level, levels, first_layer, layers } => {
                let mut code = format!("Barrier::image(&image, {from}, {to})");
                if u64::from(levels) * u64::from(resource.layers) < resource.length {
                    code += &format!(".mip_levels({first_level}..{})", first_level + levels);
                }
                if layers < resource.layers {
                    code += &format!(".layers({first_layer}..{})", first_layer + layers);
                }
                code
            }
        };
        Part::covering(slip.range.clone(), resource.layers).map(code).collect()
    }

    /// The barrier to put before the step, or in its place.
    fn barrier_remedy(&self, slip: &Slip) -> String {
        let replaced = slip.barrier.filter(|_| slip.step.command == Command::Barrier);
        let (mut from, mut to) = ((source(slip), slip.layout), destination(slip));
        match (slip.kind, replaced) {
            (SlipKind::Order, Some(barrier)) => from.1 = barrier.old_layout,
            // What follows is the render pass's own transition, for which only its dependencies say a stage.
            (SlipKind::Layout(wanted), None) if slip.barrier.is_some() => to = (Accesses::NONE, wanted),
            _ => {}
        }
        let half = replaced.and_then(|barrier| barrier.transfer).map(|(half, transfer)| {
            let name = if half == Half::Release { "release" } else { "acquire" };
            format!(".{name}({}, {})", self.family(transfer.from), self.family(transfer.to))
        });
        let barriers = self.barrier_code(slip, from, to).join("`, `");
        let place = match slip.step.command {
            Command::Barrier => " in its place",
            Command::Draw | Command::RenderPass | Command::Rendering => " before the pass",
            _ => "",
        };
        format!("`{barriers}{}`{place}", half.unwrap_or_default())
    }

    fn transfer_remedy(&self, slip: &Slip, owner: Owner) -> String {
        let own = self.family(self.queue);
        match (owner, slip.barrier.and_then(|barrier| barrier.transfer)) {
            (_, Some((Half::Acquire, transfer))) => {
                let from = self.family(transfer.from);
                format!(
                    "first submit the same barrier with `.release({from}, {own})` on family {from}, and wait for it"
                )
            }
            (Owner::Released(release), _) if usize::from(release.to) == self.queue => {
                format!(
                    "first record the release's barrier again with `.acquire({}, {own})`",
                    self.family(release.from)
                )
            }
            (Owner::Queue(owner), _) => {
                let (from, (accesses, _)) = (self.family(owner), destination(slip));
                let barriers =
                    self.barrier_code(slip, (Accesses::NONE, slip.layout), (accesses, slip.layout)).join("`, `");
                format!(
                    "record `{barriers}` with `.release({from}, {own})` on family {from} and with \
                     `.acquire({from}, {own})` here, or create the resource `concurrent`"
                )
            }
            _ => "make the release the last command on it, until it is handed back".to_owned(),
        }
    }

    /// The subpass dependency that is missing, where it takes one.
    fn dependency_remedy(&self, slip: &Slip) -> Option<String> {
        const EXTERNAL: &str = "vk::SUBPASS_EXTERNAL";
        let earlier = slip.earlier.culprit?;
        let subpass_at = |time| (self.subpass_at)(time).filter(|span| span.index != RENDERING);
        let earlier_subpass = subpass_at(earlier.time).filter(|_| !earlier.is_foreign());
        let (from, to) = match (subpass_at(slip.time), slip.step.command) {
            (None, Command::RenderPass) => (earlier_subpass?.index.to_string(), EXTERNAL.to_owned()),
            (None, _) => return None,
            (Some(own), command) => {
                let index = if command == Command::RenderPass { slip.step.subpass.into() } else { own.index };
                match earlier_subpass.filter(|earlier| earlier.pass_began_at == own.pass_began_at) {
                    // The pass's own transition is too late for its accesses, unless the dependency names them.
                    Some(_) if earlier.accesses.is_empty() && earlier.time == own.pass_began_at => {
                        (EXTERNAL.to_owned(), index.to_string())
                    }
                    Some(subpass) if earlier.accesses.is_empty() => {
                        let [from, to] = [subpass.index.saturating_sub(1), index];
                        let needed = access_code(destination(slip).0, None);
                        return Some(format!(
                            "give the render pass a dependency from subpass {from} to {to} whose destination has `{needed}`"
                        ));
                    }
                    Some(subpass) if subpass.index < index => (subpass.index.to_string(), index.to_string()),
                    Some(_) => {
                        return Some(
                            "end the pass between the two and record a barrier, or mark both descriptors `independent`"
                                .to_owned(),
                        );
                    }
                    None if command == Command::RenderPass => (EXTERNAL.to_owned(), index.to_string()),
                    None => return None,
                }
            }
        };
        let attachment = match slip.identity.resource.aspects.raw() {
            ash::vk::ImageAspectFlags::COLOR => Access::COLOR_ATTACHMENT,
            _ => Access::DEPTH_STENCIL_ATTACHMENT,
        };
        let into = match slip.step.command {
            Command::RenderPass if to == EXTERNAL => Accesses::NONE,
            // The load and store operations use every attachment, whatever the subpass does with it.
            Command::RenderPass if from == EXTERNAL || slip.barrier.is_none() => accesses_of(attachment),
            Command::RenderPass => accesses_of(attachment.and(Access::INPUT_ATTACHMENT)),
            _ => destination(slip).0,
        };
        let (source, into) = (access_code(source(slip), None), access_code(into, None));
        Some(format!("give the render pass `Dependency::new({from}, {to}, {source}, {into})`"))
    }

    pub(super) fn remedy(&self, slip: &Slip) -> String {
        match slip.kind {
            SlipKind::NotUploaded => "call `Uploader::submit` before this submit".to_owned(),
            SlipKind::Owner(owner) => self.transfer_remedy(slip, owner),
            SlipKind::UnknownLayout => {
                "name the layout with `Barrier::image`, or record those commands with `record_raw_using`".to_owned()
            }
            SlipKind::Undefined => {
                let is_layered = slip.identity.resource.layers > 1;
                let views =
                    if is_layered { " (a multiview pass writes only the layers in its `view_mask`)" } else { "" };
                format!(
                    "write it first{views}, store it with `STORE`, and do not take it from `Access::NONE`, which discards it"
                )
            }
            SlipKind::Layout(_)
                if self.is_in_this_pass(slip)
                    && (self.subpass_at)(slip.time).is_some_and(|span| span.index == RENDERING) =>
            {
                "to read it as an input attachment, give `RenderingAttachment::layout` and `Descriptor::layout` both \
                 `RENDERING_LOCAL_READ_KHR`; else read it in a later pass"
                    .to_owned()
            }
            SlipKind::Layout(_) if self.is_in_this_pass(slip) => {
                "use it in one layout throughout the pass, and give `Descriptor::layout` the subpass's own".to_owned()
            }
            SlipKind::Layout(_) => self.barrier_remedy(slip),
            SlipKind::Order if self.is_local_read(slip) => format!(
                "`pass.pipeline_barrier_by_region(&[Barrier::memory({}, {})])` between the two; a draw writes each \
                 attachment that has a location and a write mask",
                access_code(slip.earlier.accesses, None),
                access_code(destination(slip).0, None),
            ),
            SlipKind::Order => match slip.earlier.culprit.filter(|earlier| earlier.is_foreign()) {
                Some(earlier) if earlier.progress.chain.is_empty() || slip.barrier.is_none() => {
                    let stages = Some(destination(slip).0.stages()).filter(|_| slip.barrier.is_none());
                    let stages = stages_code(stages.unwrap_or(Stage::ALL_COMMANDS));
                    format!("signal a semaphore in that submit, and give this one `.wait(&semaphore, {stages})`")
                }
                _ if self.is_after_event(slip) => {
                    "set the event after that command, in its stage, and name that stage in the wait's source"
                        .to_owned()
                }
                _ => self.dependency_remedy(slip).unwrap_or_else(|| self.in_pass_remedy(slip)),
            },
        }
    }

    /// Whether the step is an event's wait that names the earlier access, which must then have come after the set.
    fn is_after_event(&self, slip: &Slip) -> bool {
        let wait = slip.barrier.filter(|barrier| barrier.event_set_at.is_some());
        wait.is_some_and(|wait| {
            wait.source.stages.contains(slip.earlier.accesses)
                && wait.source.accesses.contains(slip.earlier.accesses.writes())
        })
    }

    /// Whether the earlier access is in the step's own render pass.
    fn is_in_this_pass(&self, slip: &Slip) -> bool {
        let pass_at = |time| (self.subpass_at)(time).map(|subpass| subpass.pass_began_at);
        let earlier = slip.earlier.culprit.filter(|earlier| !earlier.is_foreign());
        earlier.and_then(|earlier| pass_at(earlier.time)).is_some_and(|pass| Some(pass) == pass_at(slip.time))
    }

    /// Two draws may be in one pass of dynamic rendering, of which there is no record.
    fn in_pass_remedy(&self, slip: &Slip) -> String {
        let are_draws = slip.step.command == Command::Draw
            && slip.earlier.culprit.is_some_and(|each| each.command == Command::Draw);
        let is_shader_write = matches!(slip.step.action, Action::Use(used) if !used.writes.is_empty())
            && slip.step.command.runs_shaders()
            && slip.earlier.culprit.is_some_and(|earlier| earlier.writes && earlier.command == slip.step.command);
        let mut remedy = self.barrier_remedy(slip);
        if are_draws && !slip.can_mend {
            remedy += ", with the two draws in passes of their own";
        }
        if slip.barrier.is_none() && slip.earlier.culprit.is_some_and(|each| each.command == Command::Barrier) {
            remedy += "; or better, add this access to the destination of that barrier";
        }
        if is_shader_write {
            remedy += "; if the two do not race, mark both descriptors `independent`";
        }
        remedy
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_constant_is_spelt_by_its_name() {
        let constants = CONSTANTS.iter();
        #[cfg(feature = "ray-tracing")]
        let constants = constants.chain(RAY_CONSTANTS);
        for &(name, access) in constants {
            let layout = Some(access.layout()).filter(|&layout| layout != Layout::UNDEFINED);
            assert_eq!(access_code(accesses_of(access), layout), name);
        }
    }

    #[test]
    fn other_accesses_are_put_together() {
        let geometry = Accesses::new(Stage::GEOMETRY_SHADER, Flags::SHADER_READ);
        for (accesses, layout, code) in [
            (Accesses::INDEX | Accesses::INDIRECT, None, "Access::INDIRECT.and(Access::VERTEX_INPUT)"),
            (
                Accesses::TRANSFER_READ,
                Some(Layout::GENERAL),
                "Access::TRANSFER_READ.with_layout(vk::ImageLayout::GENERAL)",
            ),
            (Accesses::NONE, Some(Layout::UNDEFINED), "Access::NONE"),
            (geometry, None, "Access::new(vk::PipelineStageFlags::GEOMETRY_SHADER, vk::AccessFlags::SHADER_READ)"),
        ] {
            assert_eq!(access_code(accesses, layout), code);
        }
    }
}
