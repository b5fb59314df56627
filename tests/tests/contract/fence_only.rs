//! A submit with a fence signals no timeline. Whatever asks after it must still get the right answer.

use lab::{Lab, headless, refused};
use vk::PipelineStageFlags as Stage;
use vk_base::*;
use vk_chaos::Control;

fn fill(pool: &CommandPool, buffer: &Buffer, word: u32) -> Result<CommandBuffer> {
    let mut commands = pool.allocate()?;
    let mut recording = commands.begin()?;
    recording.fill_buffer(buffer, word);
    recording.end()?;
    Ok(commands)
}

fn readable() -> Result<Buffer> {
    Buffer::new(4, vk::BufferUsageFlags::TRANSFER_DST, MemoryLocation::Readback)
}

#[test]
fn its_end_is_seen_without_a_wait_on_the_fence_however_many_there_are() {
    Lab::new().chaos("none").run(|| {
        let (guard, chaos) = (headless(), Control::attach().unwrap());
        let (base, mut fences) = (guard.base(), Vec::new());
        let pool = CommandPool::new(base.queue_family_graphics())?;
        for word in 0..40 {
            let (buffer, fence) = (readable()?, Fence::new()?);
            let commands = fill(&pool, &buffer, word)?;
            chaos.hold();
            base.submit_command_buffer_graphics(&commands, None, None, Some(&fence))?;
            // The submit keeps a dropped fence.
            fences.extend((word % 8 != 0).then_some(fence));
            refused(buffer.read::<u32>(..), ErrorKind::InUse, "may still be writing");
            chaos.release();
            if word % 2 == 0 {
                base.wait_idle()?;
            }
            while commands.is_pending()? {
                std::thread::yield_now();
            }
            assert_eq!(buffer.read::<u32>(..)?, [word]);
        }
        fences.iter().try_for_each(|fence| fence.status().map(|status| assert_eq!(status, FenceStatus::Signaled)))
    });
}

#[test]
fn a_later_submit_can_wait_for_its_semaphore() {
    Lab::new().run(|| {
        let guard = headless();
        let (base, buffer, semaphore) = (guard.base(), readable()?, Semaphore::new()?);
        let (pool, fences) = (CommandPool::new(base.queue_family_graphics())?, [Fence::new()?, Fence::new()?]);
        for word in [1, 3] {
            let [first, second] = [fill(&pool, &buffer, word)?, fill(&pool, &buffer, word + 1)?];
            base.submit_graphics(&Submit::new().commands(&first).signal(&semaphore).fence(&fences[0]))?;
            base.submit_graphics(&Submit::new().wait(&semaphore, Stage::TRANSFER).commands(&second).fence(&fences[1]))?;
            fences.iter().try_for_each(|fence| fence.wait_and_reset().map(drop))?;
            assert_eq!(buffer.read::<u32>(..)?, [word + 1]);
        }
        Ok(())
    });
}
