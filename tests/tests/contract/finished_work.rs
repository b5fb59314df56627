//! A command buffer that cannot run again keeps nothing alive, and one that can keeps everything.

use lab::{Lab, Triangle, headless, refused};
use vk_base::*;
use vk_chaos::Control;

fn submit(commands: &CommandBuffer) -> Result<Fence> {
    let fence = Fence::new()?;
    GraphicsBase::base()?.submit_graphics(&Submit::new().commands(commands).fence(&fence))?;
    Ok(fence)
}

#[test]
fn a_dropped_set_returns_to_its_pool_once_nothing_can_use_it() {
    Lab::new().chaos("none").run(|| {
        let (guard, chaos) = (headless(), Control::attach().unwrap());
        let binding = Binding::new(0, vk::DescriptorType::STORAGE_BUFFER, vk::ShaderStageFlags::COMPUTE);
        let set_layout = DescriptorSetLayout::new(&[binding])?;
        let (sets, layout) = (DescriptorPool::for_layout(&set_layout, 1)?, PipelineLayout::new(&[&set_layout], &[])?);
        let pool = CommandPool::new(guard.base().queue_family_graphics())?;
        let bound = |mut commands: CommandBuffer, usage| -> Result<_> {
            let (set, mut recording) = (sets.allocate(&set_layout)?, commands.begin_with(usage)?);
            recording.bind_descriptor_sets(vk::PipelineBindPoint::COMPUTE, &layout, 0, &[&set], &[]);
            recording.end()?;
            Ok((commands, set))
        };

        let (once, set) = bound(pool.allocate()?, CommandUsage::OneTime)?;
        submit(&once)?.wait()?;
        drop(set);
        let (early, _) = bound(pool.allocate()?, CommandUsage::OneTime)?;
        chaos.hold();
        let fence = submit(&early)?;
        refused(sets.allocate(&set_layout), ErrorKind::OutOfMemory, "no set left");
        chaos.release();
        fence.wait()?;
        refused(submit(&early), ErrorKind::InvalidState, "one submit");

        let mut primary = pool.allocate()?;
        for is_dropped_early in [true, false] {
            let ((secondary, _), mut recording) =
                (bound(pool.allocate_secondary()?, CommandUsage::OneTime)?, primary.begin()?);
            recording.execute_commands(&[&secondary]);
            recording.end()?;
            let _kept = (!is_dropped_early).then_some(secondary);
            refused(sets.allocate(&set_layout), ErrorKind::OutOfMemory, "no set left");
            submit(&primary)?.wait()?;
            assert_eq!(sets.allocate(&set_layout).is_ok(), is_dropped_early);
        }

        let (reusable, _) = bound(pool.allocate()?, CommandUsage::Reusable)?;
        for _ in 0..2 {
            submit(&reusable)?.wait()?;
            refused(sets.allocate(&set_layout), ErrorKind::OutOfMemory, "no set left");
        }
        pool.reset()?;
        let (_secondary, _) = bound(pool.allocate_secondary()?, CommandUsage::Reusable)?;
        pool.reset()?;
        refused(submit(&reusable), ErrorKind::InvalidState, "record it again");
        sets.allocate(&set_layout).map(drop)
    });
}

#[test]
fn an_idle_uploader_keeps_no_buffer_alive() {
    Lab::new().chaos("late,split-families").run(|| {
        let _guard = lab::builder().prefer_dedicated_compute_queue(true).start_headless([16, 16])?;
        let (chaos, mut triangle, mut frames) =
            (Control::attach().unwrap(), Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
        for mut uploader in [vk_plus::Uploader::with_capacity(4096)?, vk_plus::Uploader::for_compute(4096)?] {
            let before = chaos.report().live("Buffer");
            let buffer = uploader.create_buffer(vk::BufferUsageFlags::VERTEX_BUFFER, &[0_u8; 9000])?;
            uploader.write_buffer(&buffer, 0, &[1_u8; 9000])?;
            uploader.submit()?;
            drop(buffer);
            // Nothing waits for the compute queue, so its work counts as seen only after 64 to 128 other submits.
            triangle.present(&mut frames, 40)?;
            assert_eq!(chaos.report().live("Buffer") - before, 3, "only the ring's other segments may be left");
        }
        Ok(())
    });
}
