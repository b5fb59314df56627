//! Initial layouts, and load and store operations.

use super::canvas::{COLOR, Canvas, DEPTH_STENCIL, GENERAL, Texel, attachments};
use super::pass::{APIS, AREA, Api, Pass};
use crate::gpu::Gpu;
use crate::lab::correct_on_both;
use ash::vk::{self, AttachmentLoadOp as Load, AttachmentStoreOp as Store, SampleCountFlags as Samples};

const UNDEFINED: vk::ImageLayout = vk::ImageLayout::UNDEFINED;
const RENDER_PASSES: [Api; 3] = [Api::RenderPass, Api::RenderPass2, Api::Imageless];

fn is_stencil(texel: Texel) -> bool {
    texel.aspect == vk::ImageAspectFlags::STENCIL
}

fn on_each_attachment(apis: &[Api], test: impl Fn(&Canvas<'_>, Pass)) {
    correct_on_both("spoil", |_| {
        for canvas in attachments(&Gpu::new()) {
            apis.iter().for_each(|&api| test(&canvas, Pass::keeping(api)));
        }
    });
}

#[test]
fn loading_clearing_storing_and_none_keep_everything() {
    on_each_attachment(&APIS, |canvas, pass| {
        pass.assert_spoils(canvas, |_| false);
        // It clears to what the canvas was filled with.
        Pass { load: [Load::CLEAR; 2], ..pass }.assert_spoils(canvas, |_| false);
        let load = if canvas.gpu.has_load_op_none { Load::NONE_EXT } else { Load::LOAD };
        Pass { load: [load; 2], store: [Store::NONE; 2], ..pass }.assert_spoils(canvas, |_| false);
    });
}

#[test]
fn a_load_of_dont_care_spoils_the_render_area_of_its_aspect() {
    on_each_attachment(&APIS, |canvas, pass| {
        Pass { load: [Load::DONT_CARE, Load::LOAD], ..pass }
            .assert_spoils(canvas, |texel| pass.is_in_area(canvas, texel) && !is_stencil(texel));
        Pass { load: [Load::LOAD, Load::DONT_CARE], ..pass }
            .assert_spoils(canvas, |texel| pass.is_in_area(canvas, texel) && is_stencil(texel));
    });
}

#[test]
fn a_store_of_dont_care_spoils_the_render_area_of_its_aspect() {
    on_each_attachment(&APIS, |canvas, pass| {
        // The clear would undo a spoiling that came too early.
        let pass = Pass { load: [Load::CLEAR; 2], ..pass };
        Pass { store: [Store::DONT_CARE, Store::STORE], ..pass }
            .assert_spoils(canvas, |texel| pass.is_in_area(canvas, texel) && !is_stencil(texel));
        Pass { store: [Store::STORE, Store::DONT_CARE], ..pass }
            .assert_spoils(canvas, |texel| pass.is_in_area(canvas, texel) && is_stencil(texel));
    });
}

#[test]
fn an_undefined_initial_layout_spoils_beyond_the_render_area() {
    on_each_attachment(&RENDER_PASSES, |canvas, pass| {
        let pass = Pass { load: [Load::CLEAR; 2], initial_layout: [UNDEFINED; 2], ..pass };
        let is_left = |texel| pass.is_attached(canvas, texel) && !pass.is_in_area(canvas, texel);
        pass.assert_spoils(canvas, is_left);
        if pass.api != Api::RenderPass && canvas.info.format == DEPTH_STENCIL {
            Pass { initial_layout: [GENERAL, UNDEFINED], ..pass }
                .assert_spoils(canvas, |texel| is_left(texel) && is_stencil(texel));
        }
    });
}

#[test]
fn multiview_spoils_the_layers_of_its_views() {
    on_each_attachment(&APIS, |canvas, pass| {
        let pass = Pass { view_mask: 0b101, store: [Store::DONT_CARE; 2], ..pass };
        pass.assert_spoils(canvas, |texel| pass.is_in_area(canvas, texel));
    });
}

#[test]
fn an_unused_attachment_has_only_its_transition_and_an_alias_is_left_alone() {
    on_each_attachment(&[Api::RenderPass, Api::RenderPass2], |canvas, pass| {
        let pass = Pass { load: [Load::DONT_CARE; 2], store: [Store::DONT_CARE; 2], ..pass };
        Pass { is_used: false, ..pass }.assert_spoils(canvas, |_| false);
        let pass = Pass { initial_layout: [UNDEFINED; 2], ..pass };
        Pass { is_used: false, ..pass }.assert_spoils(canvas, |texel| pass.is_attached(canvas, texel));
        Pass { may_alias: true, ..pass }.assert_spoils(canvas, |_| false);
    });
}

#[test]
fn slices_are_stored_apart_but_leave_undefined_together() {
    correct_on_both("spoil", |_| {
        let gpu = Gpu::new();
        let (volume, pass) = (Canvas::volume(&gpu), Pass::keeping(Api::RenderPass));
        Pass { store: [Store::DONT_CARE; 2], ..pass }.assert_spoils(&volume, |texel| pass.is_in_area(&volume, texel));
        Pass { load: [Load::DONT_CARE; 2], initial_layout: [UNDEFINED; 2], ..pass }
            .assert_spoils(&volume, |texel| texel.level == volume.view_level());
    });
}

#[test]
fn suspending_stores_nothing_and_resuming_loads_nothing() {
    correct_on_both("spoil", |_| {
        let gpu = Gpu::new();
        let (canvas, pass) = (Canvas::new(&gpu, COLOR, Samples::TYPE_1), Pass::keeping(Api::Dynamic));
        let clear = |commands| {
            let attachment = vk::ClearAttachment::default().aspect_mask(canvas.aspects);
            let rect = vk::ClearRect::default().rect(AREA).layer_count(2);
            unsafe { gpu.device.cmd_clear_attachments(commands, &[attachment], &[rect]) };
        };
        let in_two_parts = |pass: Pass, commands| {
            pass.render(&canvas, commands, vk::RenderingFlags::SUSPENDING, || clear(commands));
            pass.render(&canvas, commands, vk::RenderingFlags::RESUMING, || ());
        };
        let careless_load = Pass { load: [Load::DONT_CARE; 2], ..pass };
        canvas.assert_spoils("resuming", |commands| in_two_parts(careless_load, commands), |_| false);
        let careless_store = Pass { store: [Store::DONT_CARE; 2], ..pass };
        let is_in_area = |texel| pass.is_in_area(&canvas, texel);
        canvas.assert_spoils("the last part", |commands| in_two_parts(careless_store, commands), is_in_area);

        // Only a resolve can see what a suspended part has left, since the last part discards it again.
        let many = Canvas::new(&gpu, COLOR, Samples::TYPE_4);
        many.fill();
        let parts = [vk::RenderingFlags::SUSPENDING, vk::RenderingFlags::RESUMING];
        many.resolve(Store::DONT_CARE, &parts).assert_spoiled("suspending", |_| false);
        many.assert_spoiled("after the resolve", |_| true);
    });
}

#[test]
fn a_multisampled_attachment_is_spoiled_in_a_program_without_dynamic_rendering() {
    correct_on_both("spoil", |_| {
        let gpu = Gpu::with_version(vk::API_VERSION_1_2);
        let (canvas, pass) = (Canvas::new(&gpu, COLOR, Samples::TYPE_4), Pass::keeping(Api::RenderPass));
        Pass { store: [Store::DONT_CARE; 2], ..pass }.assert_spoils(&canvas, |texel| pass.is_in_area(&canvas, texel));
    });
}
