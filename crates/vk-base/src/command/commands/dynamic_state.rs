//! The `set_*` commands.

use ash::vk::{self, DynamicState as State, StencilFaceFlags as Faces};

use crate::command::Recording;
use crate::command::recorder::{Bound, PassState, Readiness, Rule, is_empty, viewport_over};
use crate::command::scope::Scope;
use crate::device::arguments::{in_range, within_limit};
use crate::device::{Device, Feature};
use crate::error::Result;
use crate::pipeline::{
    DynamicStates, check_depth_bias, check_depth_bounds, check_line_width, check_scissor, check_stencil,
    check_topology, check_viewport, intersect, is_valid_scissor,
};

/// Defines commands that check their arguments, note them and pass them on in the same order.
macro_rules! setters {
    ($(
        $(#[$doc:meta])*
        $name:ident($($argument:ident: $type:ty $(as $lent:tt)?),+) => $state:ident $([$faces:ident])?, $command:ident,
        |$device:pat_param, $bound:pat_param| $check:expr;
    )+) => {$(
        $(#[$doc])*
        #[track_caller]
        pub fn $name(&mut self, $($argument: $type),+) {
            self.recorder.run("set dynamic state", Rule::GRAPHICS, |recorder| {
                let state = DynamicStates::of(&recorder.device, State::$state)?;
                $(in_range($faces, Faces::FRONT, Faces::FRONT_AND_BACK)?; let state = state.only($faces);)?
                let check = |$device: &Device, $bound: &mut Bound| -> Result<()> { $check };
                check(&recorder.device, &mut recorder.bound)?;
                recorder.bound.dynamic |= state.0;
                recorder.bound.note_change();
                $(let $argument = $argument.to_owned();)+
                // SAFETY: the device has this dynamic state, and the arguments passed `check`.
                recorder.state.record(&recorder.device, move |device, raw| unsafe {
                    device.raw.$command(raw, $($($lent)? $argument),+)
                });
                Ok(())
            });
        }
    )+};
}

fn note<T>(field: &mut T, value: T) -> Result<()> {
    *field = value;
    Ok(())
}

#[inline(always)]
fn lies_in(scissor: &vk::Rect2D, area: &vk::Rect2D) -> bool {
    // A start before the area wraps round to far beyond it.
    let end = |start: i32, origin: i32, length: u32| u64::from(start.wrapping_sub(origin) as u32) + u64::from(length);
    end(scissor.offset.x, area.offset.x, scissor.extent.width) <= area.extent.width.into()
        && end(scissor.offset.y, area.offset.y, scissor.extent.height) <= area.extent.height.into()
}

/// The part of a scissor that is in the render area, if that draws only within `allowed`.
#[cold]
fn cut_to(scissor: vk::Rect2D, pass: &Option<PassState>, allowed: &vk::Rect2D) -> Option<vk::Rect2D> {
    let cut = intersect(Some(scissor).filter(is_valid_scissor)?, pass.as_ref()?.area);
    (is_empty(cut) || lies_in(&cut, allowed)).then_some(cut)
}

impl<S: Scope> Recording<'_, S> {
    /// Sets the viewport until the end of the pass, in place of the render area.
    #[track_caller]
    pub fn set_viewport(&mut self, viewport: vk::Viewport) {
        self.set_viewports(&[viewport]);
    }

    /// [`set_viewport`](Self::set_viewport) to a rectangle, with depths from 0 to 1.
    #[track_caller]
    pub fn set_viewport_rect(&mut self, rect: vk::Rect2D) {
        self.set_viewport(viewport_over(rect));
    }

    /// [`set_viewport`](Self::set_viewport), for a pipeline with several. An empty list restores the render area.
    #[track_caller]
    pub fn set_viewports(&mut self, viewports: &[vk::Viewport]) {
        self.recorder.run("set the viewport", Rule::GRAPHICS, |recorder| {
            within_limit(
                "the number of viewports",
                viewports.len(),
                recorder.device.limits().max_viewports as usize,
                "maxViewports",
            )?;
            viewports.iter().try_for_each(|viewport| check_viewport(&recorder.device, viewport))?;
            recorder.bound.dynamic &= !DynamicStates::VIEWPORT.0;
            recorder.bound.sent_area = None;
            viewports.clone_into(&mut recorder.bound.viewports);
            recorder.bound.note_change();
            Ok(())
        });
    }

    /// Draws only within a rectangle, and within the render area, until the end of the pass.
    #[inline(always)]
    #[track_caller]
    pub fn set_scissor(&mut self, scissor: vk::Rect2D) {
        let recorder = &mut *self.recorder;
        let bound = &mut recorder.bound;
        // Between the draws of a UI nothing else changes, so the next one needs no new checks.
        if bound.readiness != Readiness::Unchecked
            && let (Some(area), Some(stored)) = (&bound.shortcuts.scissor_area, bound.scissors.first_mut())
            && let Some(cut) =
                if lies_in(&scissor, area) { Some(scissor) } else { cut_to(scissor, &recorder.pass, area) }
        {
            *stored = scissor;
            // SAFETY: the last draw took one dynamic scissor, and this one lies within the render area.
            unsafe { recorder.device.raw.cmd_set_scissor(recorder.raw, 0, &[cut]) };
        } else {
            self.set_scissors(&[scissor]);
        }
    }

    /// [`set_scissor`](Self::set_scissor), for a pipeline with several. An empty list restores the render area.
    #[track_caller]
    pub fn set_scissors(&mut self, scissors: &[vk::Rect2D]) {
        self.recorder.run("set the scissor", Rule::GRAPHICS, |recorder| {
            within_limit(
                "the number of scissors",
                scissors.len(),
                recorder.device.limits().max_viewports as usize,
                "maxViewports",
            )?;
            scissors.iter().try_for_each(check_scissor)?;
            recorder.bound.dynamic &= !DynamicStates::SCISSOR.0;
            recorder.bound.sent_area = None;
            scissors.clone_into(&mut recorder.bound.scissors);
            recorder.bound.note_change();
            Ok(())
        });
    }

    setters! {
        /// Sets the width of lines.
        set_line_width(width: f32) => LINE_WIDTH, cmd_set_line_width, |device, _| check_line_width(device, width);

        /// Sets the depth bias.
        set_depth_bias(constant: f32, clamp: f32, slope: f32) => DEPTH_BIAS, cmd_set_depth_bias,
        |device, _| check_depth_bias(device, clamp);

        /// Sets the colour that the `CONSTANT_*` blend factors use.
        set_blend_constants(constants: &[f32; 4] as &) => BLEND_CONSTANTS, cmd_set_blend_constants,
        |_, _| Ok(());

        /// Sets the range of the depth bounds test.
        set_depth_bounds(min: f32, max: f32) => DEPTH_BOUNDS, cmd_set_depth_bounds, |_, _| check_depth_bounds(min, max);

        /// Sets the stencil bits that are compared.
        set_stencil_compare_mask(faces: Faces, mask: u32) => STENCIL_COMPARE_MASK[faces], cmd_set_stencil_compare_mask,
        |_, _| Ok(());

        /// Sets the stencil bits that are written.
        set_stencil_write_mask(faces: Faces, mask: u32) => STENCIL_WRITE_MASK[faces], cmd_set_stencil_write_mask,
        |_, _| Ok(());

        /// Sets the stencil reference value.
        set_stencil_reference(faces: Faces, reference: u32) => STENCIL_REFERENCE[faces], cmd_set_stencil_reference,
        |device, _| device.need(faces != Faces::FRONT_AND_BACK, Feature::SeparateStencilMaskRef, "a face of its own");

        /// Sets which faces are skipped. It needs Vulkan 1.3.
        set_cull_mode(mode: vk::CullModeFlags) => CULL_MODE, cmd_set_cull_mode,
        |_, _| in_range(mode, vk::CullModeFlags::NONE, vk::CullModeFlags::FRONT_AND_BACK);

        /// Sets which winding is the front. It needs Vulkan 1.3.
        set_front_face(face: vk::FrontFace) => FRONT_FACE, cmd_set_front_face,
        |_, _| in_range(face, vk::FrontFace::COUNTER_CLOCKWISE, vk::FrontFace::CLOCKWISE);

        /// Sets the topology, to one of the same kind as the pipeline's. It needs Vulkan 1.3.
        set_primitive_topology(topology: vk::PrimitiveTopology) => PRIMITIVE_TOPOLOGY, cmd_set_primitive_topology,
        |device, bound| check_topology(device, topology, false).and(note(&mut bound.topology, topology));

        /// Turns primitive restart on or off. It needs Vulkan 1.3.
        set_primitive_restart_enable(enable: bool) => PRIMITIVE_RESTART_ENABLE, cmd_set_primitive_restart_enable,
        |_, bound| note(&mut bound.restarts, enable);

        /// Turns the depth test on or off. It needs Vulkan 1.3.
        set_depth_test_enable(enable: bool) => DEPTH_TEST_ENABLE, cmd_set_depth_test_enable, |_, _| Ok(());

        /// Turns depth writes on or off. It needs Vulkan 1.3.
        set_depth_write_enable(enable: bool) => DEPTH_WRITE_ENABLE, cmd_set_depth_write_enable,
        |_, bound| note(&mut bound.writes_depth, enable);

        /// Sets the depth comparison. It needs Vulkan 1.3.
        set_depth_compare_op(op: vk::CompareOp) => DEPTH_COMPARE_OP, cmd_set_depth_compare_op,
        |_, _| in_range(op, vk::CompareOp::NEVER, vk::CompareOp::ALWAYS);

        /// Turns the depth bounds test on or off. It needs Vulkan 1.3.
        set_depth_bounds_test_enable(enable: bool) => DEPTH_BOUNDS_TEST_ENABLE, cmd_set_depth_bounds_test_enable,
        |device, _| device.need(enable, Feature::DepthBounds, "the depth bounds test");

        /// Turns the depth bias on or off. It needs Vulkan 1.3.
        set_depth_bias_enable(enable: bool) => DEPTH_BIAS_ENABLE, cmd_set_depth_bias_enable, |_, _| Ok(());

        /// Turns the stencil test on or off. It needs Vulkan 1.3.
        set_stencil_test_enable(enable: bool) => STENCIL_TEST_ENABLE, cmd_set_stencil_test_enable, |_, _| Ok(());

        /// Sets the stencil operations and comparison. It needs Vulkan 1.3.
        set_stencil_op(
            faces: Faces,
            fail_op: vk::StencilOp,
            pass_op: vk::StencilOp,
            depth_fail_op: vk::StencilOp,
            compare_op: vk::CompareOp
        ) => STENCIL_OP[faces], cmd_set_stencil_op,
        |_, bound| {
            let other_face_writes = faces != Faces::FRONT_AND_BACK && bound.writes_stencil;
            bound.writes_stencil = other_face_writes || [fail_op, pass_op, depth_fail_op] != [vk::StencilOp::KEEP; 3];
            check_stencil(&vk::StencilOpState { fail_op, pass_op, depth_fail_op, compare_op, ..Default::default() })
        };

        /// Turns rasteriser discard on or off. It needs Vulkan 1.3.
        set_rasterizer_discard_enable(enable: bool) => RASTERIZER_DISCARD_ENABLE, cmd_set_rasterizer_discard_enable,
        |_, _| Ok(());
    }
}
