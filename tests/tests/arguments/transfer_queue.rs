//! What a queue family that only transfers takes, and what it refuses.

use lab::{Driver, Lab, refused};
use vk::{BufferUsageFlags as BufferUsage, ImageUsageFlags as Usage, PipelineStageFlags as Stage};
use vk_base::ErrorKind::{InvalidArgument, Synchronization};
use vk_base::*;

use crate::support::recorded_for;

#[track_caller]
fn on(lab: Lab, body: impl FnOnce(&GraphicsBase) -> Result<()>) {
    lab.run(|| body(lab::builder().prefer_dedicated_transfer_queue(true).start_headless([16, 16])?.base()));
}

fn with_granularity(side: u32) -> Lab {
    Lab::new().only(Driver::Lavapipe).chaos(&format!("transfer-family={side}"))
}

fn transfer(record: impl FnOnce(&mut Recording<'_>)) -> Result<()> {
    let base = GraphicsBase::base()?;
    base.submit_transfer(&Submit::new().commands(&recorded_for(base.queue_family_transfer(), record)?))?;
    base.wait_idle()
}

fn buffer(size: u64) -> Result<Buffer> {
    Buffer::new(size, BufferUsage::TRANSFER_SRC | BufferUsage::TRANSFER_DST, MemoryLocation::Readback)
}

fn image(format: vk::Format, size: [u32; 2]) -> Result<Image> {
    Image::new(format, size, Usage::TRANSFER_SRC | Usage::TRANSFER_DST)
}

/// Copies a box into a new image, and out of it.
fn copy_box(image: &Image, buffer_offset: u64, [x, y]: [i32; 2], [width, height]: [u32; 2]) -> Result<()> {
    let (from, to) = (buffer(8192)?, buffer(8192)?);
    let region = image.buffer_copy(0).buffer_offset(buffer_offset).image_offset(vk::Offset3D { x, y, z: 0 });
    let region = [region.image_extent(vk::Extent3D { width, height, depth: 1 })];
    transfer(|recording| {
        recording.transition(image, Access::TRANSFER_WRITE);
        recording.copy_buffer_to_image(&from, image, &region);
        recording.transition(image, Access::TRANSFER_READ);
        recording.copy_image_to_buffer(image, &to, &region);
    })
}

#[test]
fn the_queue_is_there_only_for_a_program_that_asks() {
    with_granularity(1).run(|| {
        let guard = lab::headless();
        assert_eq!(guard.base().queue_family_transfer(), guard.base().queue_family_graphics());
        refused(CommandPool::new(1), InvalidArgument, "no queue of family 1");
        let target = buffer(4)?;
        transfer(|recording| recording.fill_buffer(&target, 7))?;
        assert_eq!(target.read::<u32>(..)?, [7]);
        assert!(!image(vk::Format::R8_UNORM, [1, 1])?.reserve_for_transfer());
        Ok(())
    });
}

#[test]
fn it_copies_fills_updates_and_times_and_does_nothing_else() {
    on(with_granularity(1), |base| {
        assert_eq!(base.queue_family_transfer(), 1);
        let (first, second, times) = (buffer(8)?, buffer(8)?, QueryPool::new(QueryKind::Timestamp, 1)?);
        let mut secondary = CommandPool::new(1)?.allocate_secondary()?;
        let mut recording = secondary.begin()?;
        recording.fill_buffer(first.slice(..4), 7);
        recording.end()?;
        times.reset(..)?;
        transfer(|recording| {
            recording.execute_commands(&[&secondary]);
            recording.update_buffer(&first, 4, &[8_u32]);
            recording.pipeline_barrier(&[Barrier::memory(Access::TRANSFER_WRITE, Access::TRANSFER_READ)]);
            recording.copy_buffer(&first, &second);
            recording.write_timestamp(Stage::TRANSFER, &times, 0);
        })?;
        assert_eq!(second.read::<u32>(..)?, [7, 8]);

        let (color, event) = (image(vk::Format::R8G8B8A8_UNORM, [1, 1])?, Event::new()?);
        let lacks = |outcome| refused(outcome, InvalidArgument, "family 1 can do TRANSFER");
        lacks(transfer(|recording| recording.blit_image(&color, &color, &[], vk::Filter::NEAREST)));
        lacks(transfer(|recording| recording.clear_image(&color, Clear::BLACK)));
        lacks(transfer(|recording| recording.set_event(&event, Stage::TRANSFER)));
        lacks(transfer(|recording| recording.reset_query_pool(&times, ..)));
        lacks(transfer(|recording| recording.copy_query_pool_results(&times, .., &first)));
        refused(
            transfer(|recording| recording.transition(&color, Access::FRAGMENT_SAMPLED)),
            InvalidArgument,
            "no stage",
        );
        let depth = image(vk::Format::D16_UNORM, [2, 2])?;
        refused(copy_box(&depth, 0, [0, 0], [2, 2]), InvalidArgument, "only the graphics queue copies depth");

        let bytes = image(vk::Format::R8_UNORM, [4, 4])?;
        copy_box(&bytes, 4, [1, 1], [1, 1])?;
        refused(copy_box(&bytes, 2, [1, 1], [1, 1]), InvalidArgument, "only transfers, the buffer offset");
        Ok(())
    });
}

#[test]
fn copies_of_images_keep_to_the_granularity() {
    on(with_granularity(16), |_| {
        let cuts = |outcome| refused(outcome, InvalidArgument, "minImageTransferGranularity");
        let plain = image(vk::Format::R8G8B8A8_UNORM, [40, 40])?;
        copy_box(&plain, 0, [16, 0], [16, 32])?;
        copy_box(&plain, 0, [32, 16], [8, 24])?;
        cuts(copy_box(&plain, 0, [15, 0], [17, 16]));
        cuts(copy_box(&plain, 0, [0, 16], [16, 23]));

        let blocks = image(vk::Format::BC1_RGB_UNORM_BLOCK, [128, 128])?;
        copy_box(&blocks, 0, [64, 0], [64, 64])?;
        cuts(copy_box(&blocks, 0, [16, 0], [64, 64]));

        let (other, part) = (image(plain.format(), [40, 40])?, plain.subresource_layers(0));
        let copy = |from, to| {
            let region = vk::ImageCopy {
                src_subresource: part,
                src_offset: vk::Offset3D { x: from, y: 0, z: 0 },
                dst_subresource: part,
                dst_offset: vk::Offset3D { x: to, y: 0, z: 0 },
                extent: vk::Extent3D { width: 16, height: 16, depth: 1 },
            };
            transfer(|recording| {
                recording.transition(&other, Access::TRANSFER_WRITE);
                recording.copy_image(&plain, &other, &[region]);
            })
        };
        copy(16, 0)?;
        cuts(copy(8, 0));
        cuts(copy(16, 8));
        Ok(())
    });
    on(with_granularity(0), |_| {
        let plain = image(vk::Format::R8G8B8A8_UNORM, [5, 3])?;
        refused(copy_box(&plain, 0, [0, 0], [5, 2]), InvalidArgument, "only whole levels");
        refused(copy_box(&plain, 0, [1, 0], [4, 3]), InvalidArgument, "only whole levels");
        copy_box(&plain, 0, [0, 0], [5, 3])
    });
}

#[test]
fn only_what_nothing_has_used_can_be_reserved() {
    on(with_granularity(1), |base| {
        let builder = || Buffer::builder(12, BufferUsage::TRANSFER_DST);
        let fresh = builder().build()?;
        let fill = recorded_for(0, |recording| recording.fill_buffer(fresh.slice(8..), 1))?;
        base.submit_graphics(&Submit::new().commands(&fill))?;
        let reserved = [0..0, 4..13, 4..9, 0..4, 3..8, 4..8].map(|bytes| fresh.slice(bytes).reserve_for_transfer());
        assert_eq!(reserved, [false, false, false, true, false, true]);
        assert!(!builder().concurrent().build()?.slice(..).reserve_for_transfer());
        assert!(!buffer(4)?.slice(..).reserve_for_transfer());
        Ok(())
    });
}

#[test]
fn a_hand_over_that_is_refused_says_so_and_holds_up_no_other() {
    on(with_granularity(1), |base| {
        let (nothing, stray) = (Submit::new(), buffer(4)?);
        refused(
            base.submit_transfer_and_hand_over(&nothing, recorded_for(1, |_| {})?),
            InvalidArgument,
            "family 1, not 0",
        );
        let image = base.swap_image_with_fence(None, &Fence::new()?)?.unwrap();
        let drawing = recorded_for(0, |it| it.transition(image.image(), Access::COLOR_ATTACHMENT))?;
        refused(base.submit_transfer_and_hand_over(&nothing, drawing), InvalidArgument, "uses a swapchain image");
        let acquire = Barrier::buffer(&stray, Access::TRANSFER_WRITE, Access::TRANSFER_READ).acquire(1, 0);
        let wrong =
            base.submit_transfer_and_hand_over(&nothing, recorded_for(0, |it| it.pipeline_barrier(&[acquire]))?)?;
        base.submit_transfer_and_hand_over(&nothing, recorded_for(0, |_| {})?)?.wait()?;
        refused(wrong.is_ready(), Synchronization, "nothing has released it");
        refused(wrong.wait(), Synchronization, "nothing has released it");
        Ok(())
    });
}

#[test]
fn what_the_cpu_writes_to_a_resting_buffer_belongs_to_its_next_reader() {
    on(with_granularity(1), |base| {
        let source = Buffer::from_data(BufferUsage::TRANSFER_SRC, &[1_u32])?;
        let read_on = |family| {
            let target = buffer(4)?;
            let commands = recorded_for(family, |recording| recording.copy_buffer(&source, &target))?;
            let work = Submit::new().commands(&commands);
            if family == 0 { base.submit_graphics(&work) } else { base.submit_transfer(&work) }?;
            base.wait_idle()
        };
        read_on(0)?;
        source.write(0, &[2_u32])?;
        read_on(0)?;
        refused(read_on(1), Synchronization, "belongs to family 0");
        source.write(0, &[3_u32])?;
        read_on(1)
    });
}

#[test]
fn the_queue_and_its_commands_take_labels() {
    on(Lab::all_drivers().chaos("transfer-family"), |base| {
        let words = buffer(4)?;
        base.with_queue_label(base.queue_family_transfer(), "streaming", None, || {
            transfer(|it| {
                it.begin_label("fill", None);
                it.insert_label("now", None);
                it.fill_buffer(&words, 1);
            })
        })
    });
}
