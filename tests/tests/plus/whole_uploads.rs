//! Other work sees all of an upload or none of it, whatever its size.

use lab::Lab;
use vk_base::vk::{Format, ImageLayout as Layout, ImageUsageFlags as Usage};
use vk_base::{ErrorKind, Image, Result};
use vk_chaos::Control;
use vk_plus::image_file::Pixels;
use vk_plus::{StorageBuffer, Texture, Uploader, read_image};

use crate::textures::level;
use crate::{on_each_driver, under};

/// A buffer and an image, each `size` bytes of one value.
struct Targets(StorageBuffer<u8>, Image);

impl Targets {
    fn new(uploader: &mut Uploader, size: usize) -> Result<Self> {
        let usage = Usage::SAMPLED | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        let image = Image::builder(Format::R8_UNORM, [10, size as u32 / 20], usage).layers(2).build()?;
        uploader.write_image(&image, &[&vec![0; size]])?;
        let targets = Self(StorageBuffer::new(uploader, &vec![0; size])?, image);
        uploader.submit().map(|()| targets)
    }

    fn write(&self, uploader: &mut Uploader, value: u8) -> [Result<()>; 2] {
        let data = vec![value; self.0.count() as usize];
        [self.0.update(uploader, 0, &data), uploader.write_image(&self.1, &[&data])]
    }

    fn values(&self) -> Result<[u8; 2]> {
        let both = [self.0.read_back()?, read_image(&self.1, 0, Layout::SHADER_READ_ONLY_OPTIMAL)?];
        assert!(both.iter().all(|bytes| bytes.iter().all(|byte| *byte == bytes[0])), "half an upload shows");
        Ok(both.map(|bytes| bytes[0]))
    }
}

#[test]
fn a_read_before_the_submit_sees_all_old_or_all_new() {
    on_each_driver(|| {
        let mut uploader = Uploader::with_capacity(4096)?;
        for size in [600, 1020, 1040, 9000] {
            let targets = Targets::new(&mut uploader, size)?;
            for value in 1..6 {
                targets.write(&mut uploader, value).into_iter().collect::<Result<()>>()?;
                targets.values()?;
            }
            uploader.submit()?;
            assert_eq!(targets.values()?, [5; 2]);
        }
        Ok(())
    });
}

#[test]
fn an_upload_that_runs_out_of_memory_changes_nothing() {
    // The layer counts a failed submit as pending, and so objects to any retry.
    under(Lab::new().chaos("none").without_layer(), || {
        let (chaos, mut failures) = (Control::attach().unwrap(), 0);
        for (size, nth) in [600, 9000].into_iter().flat_map(|size| (1..12).map(move |nth| (size, nth))) {
            let mut uploader = Uploader::with_capacity(4096)?;
            let targets = Targets::new(&mut uploader, size)?;
            chaos.fail_nth(nth);
            let outcomes = targets.write(&mut uploader, 1);
            chaos.set("out-of-memory=off").unwrap();
            uploader.submit()?;
            assert!(outcomes.iter().all(|it| it.as_ref().err().is_none_or(|it| it.kind() == ErrorKind::OutOfMemory)));
            failures += outcomes.iter().filter(|outcome| outcome.is_err()).count();
            assert_eq!(targets.values()?, outcomes.map(|outcome| u8::from(outcome.is_ok())));
        }
        assert!(failures >= 4, "only {failures} uploads failed");
        Ok(())
    });
}

#[test]
fn a_new_texture_passes_through_the_ring_and_large_writes_do_not_pile_up() {
    under(Lab::new().chaos("late"), || {
        let (chaos, mut uploader) = (Control::attach().unwrap(), Uploader::with_capacity(4096)?);
        let bytes = Vec::from_iter((0..50 * 41 * 4).map(|n| (n % 251) as u8));
        let layers = [0, 1].map(|_| Pixels::from_rgba8([50, 41], bytes.clone()).unwrap());
        let before = chaos.report();
        let texture = Texture::builder().build_array(&mut uploader, &layers)?;
        assert_eq!(chaos.report().created("Buffer") - before.created("Buffer"), 3);
        assert!(level::<u8>(&mut uploader, texture.image(), 0)? == bytes.repeat(2));

        let data = vec![0_u8; 6 << 20];
        let buffer = vk_base::Buffer::builder(6 << 20, vk_base::vk::BufferUsageFlags::TRANSFER_DST).build()?;
        for _ in 0..12 {
            uploader.write_buffer(&buffer, 0, &data)?;
            assert!(chaos.report().live("Buffer") - before.live("Buffer") <= 4 + 4);
        }
        Ok(())
    });
}
