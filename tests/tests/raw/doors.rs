//! The ways down to raw `ash`, and proof that the harness notices what goes wrong there.

use lab::{Lab, builder, headless};
use vk_base::*;

fn assert_caught(id: &str, mistake: impl FnOnce(&GraphicsBase) -> Result<()>) {
    let body = || {
        mistake(headless().base())?;
        assert!(Validation::message_count() > 0);
        Ok(())
    };
    for run in Lab::new().run_unchecked(body) {
        assert!(run.status.success() && run.messages().iter().any(|message| message.contains(id)), "{}", run.output);
        assert!(run.output.contains("ERROR vulkan]"), "the message did not reach `log`:\n{}", run.output);
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| run.assert_clean())).is_err());
    }
}

#[test]
fn canary_an_invalid_call_a_leak_and_a_hazard_each_fail_the_harness() {
    assert_caught("VUID-VkFenceCreateInfo-flags-parameter", |base| {
        let info = vk::FenceCreateInfo::default().flags(vk::FenceCreateFlags::from_raw(1 << 20));
        // SAFETY: deliberately not; the drivers ignore the unknown flag.
        base.with_raw(|_, _, device| unsafe { device.destroy_fence(device.create_fence(&info, None).unwrap(), None) })
    });
    assert_caught("VUID-vkDestroyDevice-device-05137", |base| {
        // SAFETY: the default info is valid. The fence is leaked on purpose.
        base.with_raw(|_, _, device| _ = unsafe { device.create_fence(&Default::default(), None) })
    });
    assert_caught("SYNC-HAZARD-WRITE-AFTER-WRITE", |base| {
        let buffer = Buffer::new(16, vk::BufferUsageFlags::TRANSFER_DST, MemoryLocation::Device)?;
        let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate()?;
        let mut recording = commands.begin()?;
        recording.fill_buffer(&buffer, 1);
        // SAFETY: deliberately not, since it races with the first fill. The buffer is never submitted.
        unsafe { recording.record_raw(|device, raw| device.cmd_fill_buffer(raw, buffer.raw(), 0, 16, 2)) };
        recording.end()
    });
}

#[test]
fn the_window_and_the_swapchain_have_doors_too() {
    Lab::new().x11().run(|| {
        let swapchain = vk::ImageFormatListCreateInfo::default();
        // SAFETY: an empty format list is allowed there, and changes nothing.
        let graphics = unsafe { builder().push_next_swapchain(swapchain) };
        let mut window = Window::builder("fixed", [64, 64]).resizable(false).graphics(graphics).open()?;
        // SAFETY: the closure only reads.
        assert!(!unsafe { window.with_glfw(|glfw| glfw.is_resizable()) });
        assert_ne!(window.base().swapchain().unwrap().raw_surface(), vk::SurfaceKHR::null());
        Ok(())
    });
}

#[test]
fn raw_commands_queues_and_chains_work() {
    Lab::new().run(|| {
        let counts = vk::DevicePrivateDataCreateInfo::default().private_data_slot_request_count(1);
        // SAFETY: Vulkan 1.3 allows this structure there, and the library does not add it.
        let guard = unsafe { builder().push_next_device(counts) }.start_headless([8, 8])?;
        let (base, family) = (guard.base(), guard.base().queue_family_graphics());
        let readback = Buffer::new(8, vk::BufferUsageFlags::TRANSFER_DST, MemoryLocation::Readback)?;
        let scratch = Buffer::new(
            8,
            vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST,
            MemoryLocation::Device,
        )?;
        let mut commands = CommandPool::new(family)?.allocate()?;
        let mut recording = commands.begin()?;
        recording.keep_alive(&scratch);
        // SAFETY: the fill is valid, and the buffer is kept alive.
        unsafe { recording.record_raw(|device, raw| device.cmd_fill_buffer(raw, scratch.raw(), 0, 8, 7)) };
        recording.pipeline_barrier(&[Barrier::memory(Access::TRANSFER_WRITE, Access::TRANSFER_READ)]);
        recording.copy_buffer(&scratch, &readback);
        recording.end()?;
        let fence = Fence::new()?;

        base.submit_command_buffer_graphics(&commands, None, None, Some(&fence))?;
        // SAFETY: the closure makes one valid call on the locked queue.
        unsafe { base.with_raw_queue(family, |device, queue| device.queue_wait_idle(queue)) }??;
        // SAFETY: the fence is alive.
        assert!(base.with_raw(|_, _, device| unsafe { device.get_fence_status(fence.raw()) })??);
        assert_eq!(readback.read::<u32>(..)?, [7, 7]);
        Ok(())
    });
}
