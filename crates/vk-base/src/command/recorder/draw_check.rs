//! The checks that what a draw needs is bound and compatible.

use ash::vk::{self, DynamicState as State};
use smallvec::SmallVec;

use super::pass::{PassState, viewport_over};
use super::{Bound, Recorder, StateCommands};
use crate::device::Device;
use crate::error::{Error, Result, ensure, fault};
use crate::pipeline::{DynamicStates, PipelineInner, check_topology, intersect, topology_class};
use crate::tracking::{DrawKind, EntryId, Held};

#[cold]
pub(in crate::command) fn no_pipeline(kind: &str) -> Error {
    fault!(InvalidState, "no {kind} pipeline is bound"; "call `bind_pipeline` first")
}

impl Recorder {
    /// Runs the checks that hold until something is bound or set again.
    #[inline]
    pub(super) fn check_draw(&mut self, pipeline: Held<PipelineInner>, kind: DrawKind) -> Result<()> {
        let (Some(pass), draw) = (&self.pass, &pipeline.draw) else { return Err(no_pipeline("graphics")) };
        let area = pass.area;
        let is_usual =
            !draw.is_unusual && !pass.has_read_only_depth && draw.fixed_areas.iter().all(|area| *area == pass.area);
        if !is_usual || draw.pass_class != pass.class || self.bound.dynamic != draw.dynamic.0 {
            self.check_unusual_draw(pipeline, kind)?;
        }
        if self.level == vk::CommandBufferLevel::SECONDARY {
            self.note_drawn(&pipeline, area);
        }
        self.check_descriptors(&pipeline, &self.bound.graphics.sets)
    }

    #[inline(never)]
    fn check_unusual_draw(&mut self, pipeline: Held<PipelineInner>, kind: DrawKind) -> Result<()> {
        if pipeline.draw.mesh_groups.is_some() || self.bound.dynamic & DynamicStates::MESH_QUERY.0 != 0 {
            self.check_draw_kind(&pipeline, kind)?;
        }
        let (Some(pass), bound) = (&self.pass, &mut self.bound) else { return Ok(()) };
        let (draw, name) = (&pipeline.draw, &pipeline.object);
        if draw.pass_class != pass.class {
            let subpass = pass.subpass().map(|(_, index)| index);
            return Err(draw.target.mismatch(name, pass.formats(&self.pass_lists), subpass));
        }
        for &area in &draw.fixed_areas {
            ensure!(intersect(area, pass.area) == area, InvalidArgument,
                "the fixed viewport and scissor of {name} cover {area:?}, which leaves the render area {:?}", pass.area;
                "make the pipeline again for this size, or leave `viewport` out to follow the render area");
        }
        send_viewports(&self.state, bound, &pipeline, pass.area)?;
        let (unset, unwanted) = (
            DynamicStates(draw.dynamic.0 & !bound.dynamic),
            DynamicStates(bound.dynamic & !(draw.dynamic.0 | DynamicStates::MARKS.0)),
        );
        ensure!(unset.0 == 0, InvalidState, "{name} leaves {:?} dynamic, and that has not been set", unset.list();
            "call its `set_*` command after `bind_pipeline`");
        ensure!(unwanted.0 == 0, InvalidState, "{:?} was set, but {name} has it fixed", unwanted.list();
            "make it `dynamic` in the pipeline, or do not set it");
        check_dynamic_values(&self.device, bound, &pipeline, pass)?;
        self.check_inputs(&pipeline)
    }

    /// 06481, 07073 and 07076: the draw and the active queries suit the way that the pipeline makes its primitives.
    fn check_draw_kind(&self, pipeline: &PipelineInner, kind: DrawKind) -> Result<()> {
        let (name, is_mesh) = (&pipeline.object, pipeline.draw.mesh_groups.is_some());
        ensure!(!is_mesh || kind == DrawKind::Mesh, InvalidState, "{name} has a mesh shader, and takes no vertices";
            "use `draw_mesh_tasks`, or bind a pipeline that has a vertex shader");
        for query in &self.queries {
            let (counted, stage) = (query.pool.kind(), if is_mesh { "mesh" } else { "vertex" });
            ensure!(!if is_mesh { counted.counts_vertex_shading() } else { counted.counts_mesh_shading() }, InvalidState,
                "a query of {counted:?} is active, which Vulkan does not allow while {name} draws with a {stage} shader";
                "end the query first, or count only what such a pipeline has: clipping belongs to vertex shaders");
        }
        Ok(())
    }
}

/// Gives the driver the viewports and scissors: the user's, or else the render area. Scissors are cut to that
/// area, since Vulkan leaves drawing outside it undefined.
fn send_viewports(state: &StateCommands, bound: &mut Bound, pipeline: &PipelineInner, area: vk::Rect2D) -> Result<()> {
    let (count, wanted) = (pipeline.draw.viewports as usize, pipeline.draw.dynamic.0);
    for (what, given) in [("viewports", bound.viewports.len()), ("scissors", bound.scissors.len())] {
        ensure!(given == 0 || given >= count, InvalidState,
            "{} has {count} {what}, but {given} were set", pipeline.object;
            "set them all");
    }
    let stale = if count > 1 { wanted } else { wanted & !bound.dynamic };
    if stale & DynamicStates::VIEWPORT.0 != 0 {
        let whole = viewport_over(area);
        let viewports: SmallVec<[_; 1]> =
            (0..count).map(|index| bound.viewports.get(index).copied().unwrap_or(whole)).collect();
        // SAFETY: the pipeline checked the count, `set_viewports` the user's values, and the pass its area.
        unsafe { (state.set_viewport)(state.to, 0, count as u32, viewports.as_ptr()) };
    }
    if stale & DynamicStates::SCISSOR.0 != 0 {
        let scissors: SmallVec<[_; 1]> =
            (0..count).map(|index| bound.scissors.get(index).map_or(area, |&own| intersect(own, area))).collect();
        // SAFETY: the pipeline checked the count, and each scissor lies within the render area.
        unsafe { (state.set_scissor)(state.to, 0, count as u32, scissors.as_ptr()) };
    }
    bound.sent_area = (count == 1 && bound.viewports.is_empty() && bound.scissors.is_empty()).then_some(area);
    bound.dynamic |= wanted & (DynamicStates::VIEWPORT.0 | DynamicStates::SCISSOR.0);
    Ok(())
}

pub(super) fn writes_depth_stencil(bound: &Bound, PipelineInner { draw, .. }: &PipelineInner) -> bool {
    let pick = |state, dynamic, fixed| if draw.dynamic.has(state) { dynamic } else { fixed };
    pick(State::DEPTH_WRITE_ENABLE, bound.writes_depth, draw.writes_depth)
        || pick(State::STENCIL_OP, bound.writes_stencil, draw.writes_stencil)
}

fn check_dynamic_values(device: &Device, bound: &Bound, pipeline: &PipelineInner, pass: &PassState) -> Result<()> {
    let (draw, name) = (&pipeline.draw, &pipeline.object);
    if !draw.is_unusual && !pass.has_read_only_depth {
        return Ok(());
    }
    let pick = |state, dynamic, fixed| if draw.dynamic.has(state) { dynamic } else { fixed };
    let topology = if draw.dynamic.has(State::PRIMITIVE_TOPOLOGY) { bound.topology } else { draw.topology };
    let is_alike = topology_class(topology) == topology_class(draw.topology);
    ensure!(topology == draw.topology || (is_alike && !draw.has_geometry_shader), InvalidArgument,
        "the topology {topology:?} cannot stand in for the {:?} of {name}", draw.topology;
        "keep to the pipeline's kind of primitive, and to its very topology if it has a geometry shader");
    check_topology(device, topology, pick(State::PRIMITIVE_RESTART_ENABLE, bound.restarts, draw.restarts))?;
    ensure!(!writes_depth_stencil(bound, pipeline) || !pass.has_read_only_depth, InvalidArgument,
        "{name} writes depth or stencil, which this subpass only reads";
        "use `depth_test_without_write`, and stencil operations that keep");
    Ok(())
}

impl Recorder {
    /// Checks that each input attachment's descriptor is the attached image. A secondary cannot know that image.
    fn check_inputs(&self, pipeline: &PipelineInner) -> Result<()> {
        let (subpass, formats) = (self.pass.as_ref().and_then(PassState::subpass), &pipeline.draw.target.formats);
        for &(input, set, slot) in &pipeline.needs.inputs {
            // An unbound set and an unwritten descriptor have errors of their own, unless that is partially bound.
            let Some(view) = self.bound.graphics.sets[set].set.as_ref().and_then(|set| set.contents().view_in(slot))
            else {
                continue;
            };
            let (attachment, attached) = if let Some((render_pass, subpass)) = subpass {
                let attachment = render_pass.subpasses[subpass as usize].inputs[input] as usize;
                (attachment, &self.pass_lists.attached[attachment])
            } else {
                let mapped = formats.input_attachment(input as u32).filter(|_| formats.inputs.is_none());
                let Some((attachment, aspects)) = mapped else { continue };
                ensure!(aspects.contains(view.0.range.aspect_mask), InvalidArgument,
                    "the shader's input attachment stands for {aspects:?}, but its descriptor sees {:?}",
                    view.0.range.aspect_mask;
                    "write a view of that aspect, or mind the indices of depth and stencil");
                let Some(local) = self.local_read.attachments.get(attachment) else { continue };
                (attachment, &local.attached)
            };
            let entry = self.contents.journal.find(view.image().0.object.key());
            let layers = view.ranges().next().unwrap_or_default();
            let has_layers = match formats.view_mask {
                0 => attached.range.contains(&layers.start),
                _ => attached.range == layers,
            };
            if entry != Some(attached.entry) || !has_layers {
                return Err(self.wrong_input(input, attachment, entry, layers.start));
            }
        }
        Ok(())
    }

    /// The descriptor's view begins at `first` of the image with `entry`.
    #[cold]
    fn wrong_input(&self, input: usize, attachment: usize, entry: Option<EntryId>, first: u64) -> Error {
        let (owner, count) = match self.pass.as_ref().and_then(PassState::subpass) {
            Some((render_pass, _)) => ("framebuffer", render_pass.attachments.len()),
            None => ("pass", self.local_read.attachments.len()),
        };
        let start = format_args!(
            "the descriptor of input attachment {input} is not the image at attachment {attachment} of the {owner}"
        );
        for other in 0..count {
            let attached = match self.reads_locally() {
                true => &self.local_read.attachments[other].attached,
                false => &self.pass_lists.attached[other],
            };
            if other != attachment && entry == Some(attached.entry) && attached.range.contains(&first) {
                return fault!(InvalidArgument, "{start}, but that at attachment {other}";
                    "give the shader the `input_attachment_index` that stands for attachment {other}, or write the \
                     view at attachment {attachment} to the set");
            }
        }
        fault!(InvalidArgument, "{start}";
            "write the set again whenever the {owner}'s views change, with a view of the same mip level and layers")
    }
}
