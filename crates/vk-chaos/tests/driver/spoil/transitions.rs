//! Barriers from `UNDEFINED`.

use super::canvas::{COLOR, Canvas, DEPTH_STENCIL, GENERAL, attachments, run};
use crate::gpu::Gpu;
use crate::lab::correct_on_both;
use ash::vk::{self, Format, ImageAspectFlags as Aspects, SampleCountFlags as Samples};

#[test]
fn the_real_drivers_keep_what_a_barrier_discards() {
    correct_on_both("none", |_| {
        for canvas in attachments(&Gpu::new()) {
            canvas.assert_spoils(
                "none",
                |commands| canvas.barrier(commands, canvas.discarding(canvas.whole())),
                |_| false,
            );
        }
    });
}

#[test]
fn a_barrier_spoils_just_its_levels_and_layers_in_any_format() {
    correct_on_both("spoil", |control| {
        let gpu = Gpu::new();
        let formats =
            [Format::D16_UNORM, Format::R32G32B32A32_SFLOAT, Format::BC1_RGBA_UNORM_BLOCK, Format::BC7_UNORM_BLOCK];
        for canvas in attachments(&gpu).chain(formats.map(|format| Canvas::new(&gpu, format, Samples::TYPE_1))) {
            let level = canvas.view_level();
            let part = canvas.whole().base_mip_level(level).level_count(1).base_array_layer(1).layer_count(2);
            canvas.assert_spoils(
                "a part",
                |commands| canvas.barrier(commands, canvas.discarding(part)),
                |texel| texel.level == level && (1..3).contains(&texel.layer),
            );
            canvas.assert_spoils(
                "the remaining layers",
                |commands| canvas.barrier(commands, canvas.discarding(canvas.whole().base_array_layer(2))),
                |texel| texel.layer >= 2,
            );
        }
        let volume = Canvas::volume(&gpu);
        let barrier = volume.discarding(volume.whole().base_mip_level(1));
        volume.assert_spoils("3D", |commands| volume.barrier(commands, barrier), |texel| texel.level == 1);

        let before = control.report();
        gpu.record(0, |commands| volume.barrier(commands, barrier));
        let after = control.report();
        assert_eq!(after.barriers().commands, before.barriers().commands + 1, "the driver's own do not count");
        assert_eq!(after.calls("vkCmdCopyBufferToImage"), before.calls("vkCmdCopyBufferToImage"));
    });
}

#[test]
fn a_barrier_spoils_just_its_aspect() {
    correct_on_both("spoil", |_| {
        let gpu = Gpu::new();
        for samples in [Samples::TYPE_1, Samples::TYPE_4] {
            let canvas = Canvas::new(&gpu, DEPTH_STENCIL, samples);
            for aspect in [Aspects::DEPTH, Aspects::STENCIL] {
                let barrier = canvas.discarding(canvas.whole().aspect_mask(aspect));
                canvas.assert_spoils(
                    "one aspect",
                    |commands| canvas.barrier(commands, barrier),
                    |texel| texel.aspect == aspect,
                );
            }
        }
    });
}

#[test]
fn both_generations_of_barriers_and_events_spoil() {
    correct_on_both("spoil", |_| {
        let gpu = Gpu::new();
        let (device, canvas) = (&gpu.device, Canvas::new(&gpu, COLOR, Samples::TYPE_1));
        let events = [(); 2].map(|()| unsafe { device.create_event(&Default::default(), None) }.unwrap());
        let all = vk::PipelineStageFlags::ALL_COMMANDS;
        let first = [vk::ImageMemoryBarrier::default()
            .image(canvas.image)
            .subresource_range(canvas.whole())
            .new_layout(GENERAL)];
        let second = [canvas.discarding(canvas.whole())];
        let dependency = vk::DependencyInfo::default().image_memory_barriers(&second);
        let barrier = |commands| unsafe {
            device.cmd_pipeline_barrier(commands, all, all, Default::default(), &[], &[], &first);
        };
        let wait = |commands| unsafe {
            device.cmd_set_event(commands, events[0], all);
            device.cmd_wait_events(commands, &events[..1], all, all, &[], &[], &first);
        };
        let wait2 = |commands| unsafe {
            device.cmd_set_event2(commands, events[1], &dependency);
            device.cmd_wait_events2(commands, &events[1..], &[dependency]);
        };
        canvas.assert_spoils("vkCmdPipelineBarrier", barrier, |_| true);
        canvas.assert_spoils("vkCmdWaitEvents", wait, |_| true);
        canvas.assert_spoils("vkCmdWaitEvents2", wait2, |_| true);
        events.into_iter().for_each(|event| unsafe { device.destroy_event(event, None) });
    });
}

#[test]
fn a_known_old_layout_or_no_transition_keeps_everything() {
    correct_on_both("spoil", |_| {
        let gpu = Gpu::new();
        let canvas = Canvas::new(&gpu, COLOR, Samples::TYPE_1);
        let (barrier, other) = (canvas.discarding(canvas.whole()), vk::ImageLayout::TRANSFER_SRC_OPTIMAL);
        let there_and_back = |commands| {
            canvas.barrier(commands, barrier.old_layout(GENERAL).new_layout(other));
            canvas.barrier(commands, barrier.old_layout(other));
        };
        canvas.assert_spoils("there and back", there_and_back, |_| false);
        let stay = barrier.new_layout(vk::ImageLayout::UNDEFINED);
        canvas.assert_spoils("UNDEFINED on both sides", |commands| canvas.barrier(commands, stay), |_| false);
    });
}

#[test]
fn a_release_from_undefined_spoils_and_its_acquire_does_not() {
    correct_on_both("spoil,split-families", |_| {
        let gpu = Gpu::new();
        let canvas = Canvas::new(&gpu, COLOR, Samples::TYPE_1);
        let transfer = canvas.discarding(canvas.whole()).src_queue_family_index(2).dst_queue_family_index(0);
        canvas.fill();
        run(&gpu, 2, |commands| canvas.barrier(commands, transfer));
        canvas.assert_spoiled("the release", |_| true);
        // Only a write between the halves can tell which one spoils. These drivers let it through.
        canvas.assert_spoils("the acquire", |commands| canvas.barrier(commands, transfer), |_| false);
    });
}
