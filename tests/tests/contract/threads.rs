//! Queues and pools under several threads.

use std::sync::atomic::{AtomicBool, Ordering};

use lab::{Lab, Triangle, builder, refused};
use vk_base::*;

#[test]
fn a_pool_serves_one_thread_at_a_time() {
    Lab::new().run(|| {
        let guard = lab::headless();
        let pool = CommandPool::new(guard.base().queue_family_graphics())?;
        let (mut here, mut also_here, mut there, doomed) =
            (pool.allocate()?, pool.allocate()?, pool.allocate()?, pool.allocate()?);
        let (first, second) = (here.begin()?, also_here.begin()?);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                for outcome in [there.begin().map(drop), pool.allocate().map(drop), pool.trim(), pool.reset()] {
                    refused(outcome, ErrorKind::InUse, "another thread");
                }
                drop(doomed);
            });
        });
        first.end().and(second.end())?;
        std::thread::scope(|scope| scope.spawn(|| there.begin()?.end()).join().unwrap())?;
        guard.base().submit_graphics(&Submit::new().commands(&here).commands(&there))
    });
}

/// Fills a buffer on the compute queue and reads it back, over and over.
fn compute_until(stop: &AtomicBool, base: &GraphicsBase) -> Result<u32> {
    let (fence, mut commands) = (Fence::new()?, CommandPool::new(base.queue_family_compute())?.allocate()?);
    for round in 1.. {
        let buffer = Buffer::new(4, vk::BufferUsageFlags::TRANSFER_DST, MemoryLocation::Readback)?;
        let mut recording = commands.begin()?;
        recording.fill_buffer(&buffer, round);
        recording.end()?;
        base.submit_command_buffer_compute(&commands, None, None, Some(&fence))?;
        fence.wait_and_reset()?;
        assert_eq!(buffer.read::<u32>(..)?, [round]);
        if round % 8 == 0 {
            base.recreate_swapchain()?;
        }
        if stop.load(Ordering::Relaxed) {
            return Ok(round);
        }
    }
    unreachable!()
}

#[test]
fn other_threads_compute_while_the_main_one_presents_rebuilds_and_waits_idle() {
    for scenario in ["alternate-images", "split-families,late=1"] {
        Lab::new().x11().chaos(scenario).run(|| {
            let window = lab::window(builder().prefer_dedicated_compute_queue(true));
            let (base, stop) = (window.base().clone(), AtomicBool::new(false));
            let (mut triangle, mut frames) = (Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
            std::thread::scope(|scope| {
                let workers = [(); 2].map(|()| scope.spawn(|| compute_until(&stop, &base)));
                let drawn = (0..20).try_for_each(|_| {
                    triangle.present(&mut frames, 3).and(base.recreate_swapchain()).and(base.wait_idle())
                });
                stop.store(true, Ordering::Relaxed);
                workers
                    .into_iter()
                    .try_for_each(|worker| worker.join().unwrap().map(|rounds| assert!(rounds > 1)))
                    .and(drawn)
            })?;
            triangle.assert_draws(&mut frames);
            Ok(())
        });
    }
}

#[test]
fn shutting_down_under_a_busy_thread_gives_it_an_error() {
    Lab::new().x11().chaos("late=1").run(|| {
        let window = lab::window(builder());
        let base = window.base().clone();
        let worker = std::thread::spawn(move || compute_until(&AtomicBool::new(false), &base));
        Triangle::default().present(&mut FramesInFlight::new(2, |_| Ok(()))?, 10)?;
        drop(window);
        assert!(matches!(worker.join().unwrap().unwrap_err().kind(), ErrorKind::NotRunning | ErrorKind::Retired));
        Ok(())
    });
}

#[test]
fn a_wait_for_a_signal_that_never_comes_ends_with_its_device() {
    Lab::new().run(|| {
        let mut guard = Some(lab::headless());
        for recreates in [true, false] {
            let timeline = TimelineSemaphore::new(0)?;
            assert!(!timeline.wait_timeout(1, std::time::Duration::from_millis(70))?);
            let waiter = std::thread::spawn(move || timeline.wait_timeout(1, std::time::Duration::MAX));
            std::thread::sleep(std::time::Duration::from_millis(100));
            if recreates {
                GraphicsBase::base()?.recreate_device()?;
            } else {
                drop(guard.take());
            }
            lab::refused(waiter.join().unwrap(), ErrorKind::Retired, "shut down or recreated");
        }
        Ok(())
    });
}
