//! Swapchain images, which the program does not create.

use super::canvas::{COLOR, Canvas, GENERAL, Texel, run};
use crate::gpu::FOREVER;
use crate::lab::correct_on_both;
use crate::render_loop::RenderLoop;
use ash::vk::{self, ImageLayout as Layout};

const CORNER: vk::Extent3D = vk::Extent3D { width: 32, height: 16, depth: 1 };

#[test]
fn a_swapchain_image_keeps_its_contents_until_it_leaves_undefined() {
    correct_on_both("spoil,extent=64x48:0", |_| {
        let mut app = RenderLoop::new();
        let (capabilities, format) = (app.capabilities().unwrap(), app.formats()[0]);
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(app.surface)
            .min_image_count(capabilities.min_image_count)
            .image_format(format.format)
            .image_extent(capabilities.current_extent)
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST)
            .pre_transform(capabilities.current_transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
            .present_mode(vk::PresentModeKHR::FIFO);
        app.swapchain = unsafe { app.swapchains.create_swapchain(&info, None) }.unwrap();
        let (gpu, device, fence) = (&app.gpu, &app.gpu.device, app.gpu.fence());
        let (index, _) =
            unsafe { app.swapchains.acquire_next_image(app.swapchain, FOREVER, vk::Semaphore::null(), fence) }.unwrap();
        unsafe { device.wait_for_fences(&[fence], true, FOREVER) }.unwrap();
        let image = unsafe { app.swapchains.get_swapchain_images(app.swapchain) }.unwrap()[index as usize];

        let canvas = Canvas::new(gpu, COLOR, vk::SampleCountFlags::TYPE_1);
        let barrier = canvas.discarding(canvas.whole()).image(image).src_access_mask(vk::AccessFlags2::MEMORY_WRITE);
        run(gpu, 0, |commands| {
            canvas.barrier(commands, barrier);
            unsafe { device.cmd_clear_color_image(commands, image, GENERAL, &Default::default(), &[canvas.whole()]) };
        });
        let copy_corner_from = |layout, commands| {
            canvas.barrier(commands, barrier.old_layout(GENERAL).new_layout(Layout::PRESENT_SRC_KHR));
            canvas.barrier(commands, barrier.old_layout(layout));
            let layer = vk::ImageSubresourceLayers::default().aspect_mask(canvas.aspects).layer_count(1);
            let corner = vk::ImageCopy::default().src_subresource(layer).dst_subresource(layer).extent(CORNER);
            unsafe { device.cmd_copy_image(commands, image, GENERAL, canvas.image, GENERAL, &[corner]) };
        };
        let is_in_corner =
            |texel: Texel| (texel.level, texel.layer) == (0, 0) && texel.x < CORNER.width && texel.y < CORNER.height;
        canvas.assert_spoils("PRESENT_SRC", |commands| copy_corner_from(Layout::PRESENT_SRC_KHR, commands), |_| false);
        canvas.assert_spoils("UNDEFINED", |commands| copy_corner_from(Layout::UNDEFINED, commands), is_in_corner);
    });
}

#[test]
fn a_render_loop_outlives_its_swapchains() {
    correct_on_both("spoil,split-families,alternate-images,image-count-changes=2", |control| {
        RenderLoop::new().frames(12);
        assert!(control.report().presents() >= 8 && control.report().created("Swapchain") >= 4);
    });
}
