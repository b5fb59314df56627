//! Barriers, events and ownership transfer.

use crate::support::*;

#[test]
fn barriers_and_events_are_checked() {
    on(Lab::new(), |_| {
        let (buffer, image) =
            (buffer_of(&[0_u32; 2]), Image::builder(RGBA, [2, 2], COPIED).full_mip_chain().layers(2).build()?);
        let (record, (write, read)) = (
            |barrier: Barrier<'_>| run(|it| it.pipeline_barrier(&[barrier])),
            (Access::TRANSFER_WRITE, Access::TRANSFER_READ),
        );
        for (last, bad, words) in [(1, 0, "empty"), (0x10000, 0x20000, "no stage")] {
            boundary(last, bad, words, |bits| {
                record(Barrier::memory(Access::new(Stage::from_raw(bits), Default::default()), read))
            });
        }
        boundary(Stage::ALL_GRAPHICS, Stage::TRANSFER, "cannot make", |stage| {
            record(Barrier::memory(write, Access::new(stage, vk::AccessFlags::INDEX_READ)))
        });
        boundary(8, 9, "has 8", |end| record(Barrier::buffer(buffer.slice(..end), write, read)));
        let fresh = Barrier::image(&image, Access::NONE, write);
        boundary(2, 3, "mip levels", |end| record(fresh.mip_levels(1..end)));
        boundary(2, 3, "layers", |end| record(fresh.layers(1..end)));
        for (access, words) in [
            (Access::NONE, "UNDEFINED"),
            (Access::FRAGMENT_SAMPLED, "needs the usage"),
            (Access::DEPTH_STENCIL_ATTACHMENT, "does not suit"),
            (Access::PRESENT, "no swapchain image"),
        ] {
            boundary(read, access, words, |access| record(Barrier::image(&image, Access::NONE, access)));
        }
        boundary(0, 7, "family 7", |to| record(fresh.release(0, to)));
        invalid(record(Barrier::memory(write, read).release(0, 0)), "nothing to transfer");
        run(|it| it.pipeline_barrier(&[]))?;

        let (event, filled) = (Event::new()?, [Barrier::buffer(&buffer, write, read)]);
        out_of_order(run(|it| it.wait_event(&event, &filled)), "never end");
        invalid(run(|it| it.wait_event(&event, &[])), "no barrier");
        invalid(run(|it| it.set_event(&event, Stage::HOST)), "HOST");
        let other_stage = run(|it| {
            it.set_event(&event, Stage::VERTEX_SHADER);
            it.wait_event(&event, &filled);
        });
        invalid(other_stage, "same stages");
        run(|it| {
            it.fill_buffer(buffer.slice(..4), 7);
            it.set_event(&event, Stage::TRANSFER);
            it.wait_event(&event, &filled);
            it.copy_buffer(buffer.slice(..4), buffer.slice(4..));
        })?;
        assert_eq!((event.is_set()?, buffer.read::<u32>(..)?), (true, vec![7, 7]));
        out_of_order(run(|it| it.set_event(&event, Stage::TRANSFER)), "already set");
        run(|it| it.reset_event(&event, Stage::TRANSFER))?;
        assert!(!event.is_set()?);
        event.set()?;
        run(|it| {
            it.wait_event(&event, &[Barrier::memory(Access::new(Stage::HOST, vk::AccessFlags::HOST_WRITE), read)])
        })?;
        event.reset()?;
        assert!(!event.is_set()?);
        Ok(())
    });
}

#[test]
fn buffers_and_images_change_families() {
    for lab in [Lab::new(), Lab::new().chaos("split-families,late")] {
        lab.run(|| {
            let guard = builder().prefer_dedicated_compute_queue(true).start_headless([4, 4])?;
            let (base, (write, read)) = (guard.base(), (Access::TRANSFER_WRITE, Access::TRANSFER_READ));
            let (from, to) = (base.queue_family_compute(), base.queue_family_graphics());
            assert_eq!(from != to, vk_chaos::Control::attach().is_ok());
            for is_concurrent in [false, true] {
                let (buffer, image) = (
                    Buffer::builder(4, BufferUsage::TRANSFER_SRC | BufferUsage::TRANSFER_DST),
                    Image::builder(Format::R32_UINT, [1, 1], COPIED),
                );
                let (buffer, image) =
                    if is_concurrent { (buffer.concurrent(), image.concurrent()) } else { (buffer, image) };
                let (buffer, image, output) = (buffer.build()?, image.build()?, buffer_of(&[0_u32; 2]));
                let barriers = [Barrier::buffer(&buffer, write, read), Barrier::image(&image, write, read)];
                let release = recorded_for(from, |it| {
                    it.pipeline_barrier(&[Barrier::image(&image, Access::NONE, write)]);
                    it.clear_image(&image, Clear::ColorUint([5; 4]));
                    it.fill_buffer(&buffer, 6);
                    it.pipeline_barrier(&barriers.map(|barrier| barrier.release(from, to)));
                })?;
                let acquire = recorded_for(to, |it| {
                    it.pipeline_barrier(&barriers.map(|barrier| barrier.acquire(from, to)));
                    it.copy_image_to_buffer(&image, &output, &[image.buffer_copy(0)]);
                    it.copy_buffer(&buffer, output.slice(4..));
                })?;
                let (released, fence) = (Semaphore::new()?, Fence::new()?);
                base.submit_compute(&Submit::new().commands(&release).signal(&released))?;
                base.submit_graphics(
                    &Submit::new().wait(&released, Stage::ALL_COMMANDS).commands(&acquire).fence(&fence),
                )?;
                fence.wait()?;
                assert_eq!(output.read::<u32>(..)?, [5, 6]);
                if from != to {
                    invalid(
                        recorded_for(to, |it| it.pipeline_barrier(&[barriers[0].release(from, to)])),
                        "Release half",
                    );
                }
            }
            if from != to {
                invalid(recorded_for(from, |it| it.set_line_width(1.0)), "GRAPHICS");
                invalid(
                    recorded_for(from, |it| it.pipeline_barrier(&[Barrier::memory(write, Access::VERTEX_INPUT)])),
                    "no stage",
                );
                let event = Event::new()?;
                base.submit_compute(
                    &Submit::new().commands(&recorded_for(from, |it| it.set_event(&event, Stage::TRANSFER))?),
                )?;
                out_of_order(run(|it| it.wait_event(&event, &[Barrier::memory(write, read)])), "another queue");
            }
            Ok(())
        });
    }
}

#[test]
fn a_transfer_and_a_barrier_for_the_host_can_be_given_together() {
    Lab::new().chaos("split-families,late").run(|| {
        let guard = builder().prefer_dedicated_compute_queue(true).start_headless([4, 4])?;
        let (base, (write, read)) = (guard.base(), (Access::TRANSFER_WRITE, Access::TRANSFER_READ));
        let (from, to) = (base.queue_family_compute(), base.queue_family_graphics());
        let ([moved, first, second], image) = ([0; 3].map(|_| buffer_of(&[0_u32])), Image::new(RGBA, [1, 1], COPIED)?);
        let barriers = [Barrier::buffer(&moved, write, read), Barrier::image(&image, write, read)];
        let for_host = |buffer| Barrier::buffer(buffer, write, Access::HOST_READ);
        let release = recorded_for(from, |it| {
            it.transition(&image, write);
            it.clear_image(&image, Clear::BLACK);
            it.fill_buffer(&moved, 6);
            it.fill_buffer(&first, 7);
            it.pipeline_barrier(&[barriers[0].release(from, to), for_host(&first), barriers[1].release(from, to)]);
        })?;
        let acquire = recorded_for(to, |it| {
            it.pipeline_barrier(&[for_host(&second), barriers[0].acquire(from, to), barriers[1].acquire(from, to)]);
            it.copy_buffer(&moved, &second);
        })?;
        let released = Semaphore::new()?;
        base.submit_compute(&Submit::new().commands(&release).signal(&released))?;
        base.submit_graphics(&Submit::new().wait(&released, Stage::ALL_COMMANDS).commands(&acquire))?;
        base.wait_idle()?;
        assert_eq!([first.read::<u32>(..)?, second.read(..)?], [[7], [6]]);
        Ok(())
    });
}

#[test]
fn an_event_is_pending_on_one_queue_at_a_time() {
    Lab::new().chaos("split-families").run(|| {
        let guard = builder().prefer_dedicated_compute_queue(true).start_headless([4, 4])?;
        let (base, event, chaos) = (guard.base(), Event::new()?, vk_chaos::Control::attach().unwrap());
        let set = recorded_for(base.queue_family_compute(), |it| it.set_event(&event, Stage::TRANSFER))?;
        let (reset, fence) = (recorded(|it| it.reset_event(&event, Stage::TRANSFER))?, Fence::new()?);
        chaos.hold();
        base.submit_compute(&Submit::new().commands(&set).fence(&fence))?;
        refused(start(&reset), ErrorKind::InUse, "another queue");
        chaos.release();
        fence.wait()?;
        start(&reset)?.wait()?;
        assert!(!event.is_set()?);
        Ok(())
    });
}
