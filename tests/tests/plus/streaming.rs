//! An uploader on the transfer queue, with the validation layer and `vk-chaos` as judges of its ownership transfers.

use lab::{Driver, Lab};
use vk_base::vk::{BufferUsageFlags as BufferUsage, Format, ImageLayout as Layout, ImageUsageFlags as Usage};
use vk_base::{
    Access, Barrier, Buffer, CommandPool, ErrorKind, FramesInFlight, GraphicsBase, Image, MemoryLocation, Result,
    Submit,
};
use vk_chaos::Control;
use vk_plus::image_file::{ColorEncoding, Pixels};
use vk_plus::{StorageBuffer, Texture, Uploader, read_buffer, read_image};

use crate::textures::assert_near;

const SAMPLED: Layout = Layout::SHADER_READ_ONLY_OPTIMAL;
const IMAGE_USAGE: Usage =
    Usage::from_raw(Usage::SAMPLED.as_raw() | Usage::TRANSFER_SRC.as_raw() | Usage::TRANSFER_DST.as_raw());

#[track_caller]
fn streaming(lab: Lab, body: impl FnOnce(&GraphicsBase) -> Result<()>) {
    lab.run(|| {
        let options = lab::builder().prefer_dedicated_transfer_queue(true).prefer_dedicated_compute_queue(true);
        body(options.start_headless([16, 16])?.base())
    });
}

fn on_lavapipe(scenarios: &str) -> Lab {
    Lab::new().only(Driver::Lavapipe).chaos(scenarios)
}

fn empty_buffer(size: u64) -> Result<Buffer> {
    Buffer::new(size, BufferUsage::TRANSFER_SRC | BufferUsage::TRANSFER_DST, MemoryLocation::Device)
}

fn linear_texture(uploader: &mut Uploader, size: [u32; 2], bytes: &[u8]) -> Result<Texture> {
    Texture::builder().encoding(ColorEncoding::Linear).build(uploader, &Pixels::from_rgba8(size, bytes)?)
}

/// Draws frames that each wait for the last, and so would stop behind any submit that waits for a transfer.
fn draw_frames(count: u32) -> Result<()> {
    let mut frames = FramesInFlight::new(1, |_| Ok(()))?;
    (0..count).try_for_each(|_| frames.draw(|_, _, ()| Ok(())).map(drop))
}

#[test]
fn every_kind_of_upload_arrives_whatever_the_granularity() {
    let labs = [
        Lab::new().only(Driver::Lavapipe),
        Lab::new().chaos("transfer-family,late,spoil,non-coherent-memory"),
        on_lavapipe("transfer-family=8,split-families,spoil"),
        on_lavapipe("transfer-family=0,spoil"),
    ];
    for lab in labs {
        streaming(lab, |base| {
            // A segment holds 12 rows of the texture, and a sixth of the buffer.
            let mut uploader = Uploader::for_transfer(4096)?;
            let (words, bytes) = (Vec::from_iter(0..1500_u32), Vec::from_iter((0..21 * 37 * 4).map(|at| at as u8)));
            let large = StorageBuffer::new(&mut uploader, &words)?;
            let banded = linear_texture(&mut uploader, [21, 37], &bytes)?;
            let small = linear_texture(&mut uploader, [2, 1], &[0, 0, 0, 0, 200, 100, 50, 20])?;
            let odd = Image::builder(Format::R8_UNORM, [3, 1], IMAGE_USAGE).full_mip_chain().build()?;
            uploader.write_image(&odd, &[&[1, 2, 3], &[4]])?;
            let parts = empty_buffer(3)?;
            uploader.write_buffer(&parts, 1, &[7_u8, 8])?;
            let streamed = uploader.send()?;

            // These overlap earlier writes and each other, or are no work for a transfer queue.
            uploader.write_buffer(&parts, 0, &[5_u8, 6])?;
            uploader.write_buffer(&parts, 0, &[9_u8])?;
            uploader.write_image_region(&odd, odd.subresource_layers(0), [1, 0, 0], [1, 1, 1], &[20])?;
            let depth = Image::new(Format::D16_UNORM, [1, 1], IMAGE_USAGE)?;
            uploader.write_image(&depth, &[&300_u16.to_ne_bytes()])?;
            let updated = StorageBuffer::new(&mut uploader, &[1_u32, 2])?;
            updated.update(&mut uploader, 1, &[3])?;
            let all = uploader.send()?;
            drop(uploader);
            all.wait()?;
            assert!(streamed.is_ready()? && all.is_ready()?);

            assert_eq!((large.read_back()?, updated.read_back()?), (words, vec![1, 3]));
            assert_eq!(read_buffer::<u8>(&parts)?, [9, 6, 8]);
            assert_eq!(read_image::<u8>(banded.image(), 0, SAMPLED)?, bytes);
            assert_near(&read_image(small.image(), 1, SAMPLED)?, &[100, 50, 25, 10], 1);
            assert_eq!([read_image::<u8>(&odd, 0, SAMPLED)?, read_image(&odd, 1, SAMPLED)?], [vec![1, 20, 3], vec![4]]);
            assert_eq!(read_image::<u16>(&depth, 0, SAMPLED)?, [300]);
            if let Ok(control) = Control::attach() {
                // Six pieces of the large buffer, three images and two small buffers.
                let ownership = control.report().ownership();
                assert_eq!((ownership.releases, ownership.matched), (11, 11));
                assert_ne!(base.queue_family_transfer(), base.queue_family_graphics());
            } else {
                assert_eq!(base.queue_family_transfer(), base.queue_family_graphics());
            }
            Ok(())
        });
    }
}

#[test]
fn frames_go_on_while_a_transfer_is_stuck() {
    streaming(Lab::new().chaos("transfer-family,hold-transfers=600000"), |_| {
        let control = Control::attach().unwrap();
        let worker = std::thread::spawn(|| {
            let mut uploader = Uploader::for_transfer(4096)?;
            let texture = linear_texture(&mut uploader, [2, 2], &[40; 16])?;
            uploader.send().map(|upload| (texture, upload))
        });
        let (texture, upload) = worker.join().unwrap()?;
        draw_frames(40)?;
        assert!(!upload.is_ready()?);
        assert_eq!(control.report().ownership().matched, 0);

        control.set("hold-transfers=off").unwrap();
        lab::wait_until("the upload is ready", || upload.is_ready().unwrap());
        assert_eq!(control.report().ownership().matched, 1);
        assert_eq!(read_image::<u8>(texture.image(), 1, SAMPLED)?, [40; 4]);
        Ok(())
    });
}

#[test]
fn work_that_comes_too_soon_waits_for_its_own_upload_and_no_later_one() {
    streaming(on_lavapipe("transfer-family"), |_| {
        let (control, mut uploader) = (Control::attach().unwrap(), Uploader::for_transfer(4096)?);
        let (shared, copy) = (empty_buffer(8)?, empty_buffer(4)?);
        control.set("hold-transfers=600000").unwrap();
        uploader.write_buffer(&shared, 0, &[1_u32])?;
        uploader.submit()?;
        uploader.write_buffer(&shared, 4, &[2_u32])?;
        let texture = linear_texture(&mut uploader, [2, 2], &[40; 16])?;
        uploader.submit()?;

        let mut frames = FramesInFlight::new(1, |_| Ok(()))?;
        frames.draw(|recording, _, ()| {
            recording.copy_buffer(shared.slice(..4), &copy);
            Ok(())
        })?;
        assert_eq!(control.report().ownership().matched, 1);
        control.set("hold-transfers=off").unwrap();
        assert_eq!(read_image::<u8>(texture.image(), 1, SAMPLED)?, [40; 4]);
        assert_eq!((read_buffer::<u32>(&copy)?, read_buffer::<u32>(&shared)?), (vec![1], vec![1, 2]));
        Ok(())
    });
}

#[test]
fn several_threads_stream_ask_and_read_at_once() {
    streaming(Lab::new().chaos("transfer-family,late=1"), |_| {
        let (sender, deliveries) = std::sync::mpsc::channel();
        let workers = [0, 100].map(|first: u32| {
            let sender = sender.clone();
            std::thread::spawn(move || -> Result<()> {
                let mut uploader = Uploader::for_transfer(1024)?;
                for value in first..first + 12 {
                    let buffer = StorageBuffer::new(&mut uploader, &[value; 80])?;
                    let upload = uploader.send()?;
                    sender.send((value, buffer, upload.clone())).unwrap();
                    if value % 3 == 0 { upload.wait() } else { upload.is_ready().map(drop) }?;
                }
                Ok(())
            })
        });
        drop(sender);
        for (value, buffer, upload) in deliveries {
            if value % 2 == 0 {
                upload.is_ready()?;
            }
            assert_eq!(buffer.read_back()?, [value; 80]);
        }
        workers.into_iter().try_for_each(|worker| worker.join().unwrap())?;
        let ownership = Control::attach().unwrap().report().ownership();
        assert!(ownership.releases >= 48 && ownership.matched == ownership.releases);
        Ok(())
    });
}

#[test]
fn an_upload_that_nobody_asks_about_is_handed_over_and_let_go() {
    on_lavapipe("transfer-family").run(|| {
        let control = Control::attach().unwrap();
        let guard = lab::builder().prefer_dedicated_transfer_queue(true).start_headless([16, 16])?;
        let forget_one = || {
            control.set("hold-transfers=600000").unwrap();
            let mut uploader = Uploader::for_transfer(4096)?;
            StorageBuffer::new(&mut uploader, &[1_u32])?;
            uploader.send().inspect(|_| control.set("hold-transfers=off").unwrap())
        };
        forget_one()?;
        lab::wait_until("the frames hand it over", || {
            draw_frames(8).is_ok() && control.report().ownership().matched == 1
        });
        forget_one()?;
        guard.base().wait_idle()?;
        assert_eq!(control.report().ownership().matched, 2);

        let upload = forget_one()?;
        drop(guard);
        lab::refused(upload.is_ready(), ErrorKind::Retired, "shut down");
        drop(upload);
        assert!(control.report().live_objects().is_empty());
        Ok(())
    });
}

#[test]
fn a_hand_over_outlasts_a_lack_of_memory() {
    // The layer takes a submit that ran out of memory for a real one.
    streaming(on_lavapipe("transfer-family,hold-transfers=600000").without_layer(), |_| {
        let (control, mut uploader) = (Control::attach().unwrap(), Uploader::for_transfer(4096)?);
        let values = StorageBuffer::new(&mut uploader, &[4_u32])?;
        control.set("submit-out-of-memory=1").unwrap();
        assert_eq!(uploader.send().unwrap_err().kind(), ErrorKind::OutOfMemory);
        let upload = uploader.send()?;
        control.set("hold-transfers=off,submit-out-of-memory=1").unwrap();
        assert_eq!(upload.wait().unwrap_err().kind(), ErrorKind::OutOfMemory);
        upload.wait()?;
        assert_eq!(values.read_back()?, [4]);
        Ok(())
    });
}

#[test]
fn a_refusal_is_reported_though_later_hand_overs_pass() {
    streaming(on_lavapipe("transfer-family,hold-transfers=600000"), |base| {
        let (control, mut uploader) = (Control::attach().unwrap(), Uploader::for_transfer(4096)?);
        let stolen = uploader.create_buffer(BufferUsage::TRANSFER_SRC, &[1_u32])?;
        uploader.submit()?;
        // A write takes it back from its release, so nothing is left to acquire.
        let mut commands = CommandPool::new(base.queue_family_transfer())?.allocate()?;
        let mut recording = commands.begin()?;
        recording.pipeline_barrier(&[Barrier::memory(Access::ANY, Access::ANY)]);
        recording.fill_buffer(&stolen, 2);
        recording.end()?;
        base.submit_transfer(&Submit::new().commands(&commands))?;

        let values = StorageBuffer::new(&mut uploader, &[4_u32])?;
        let upload = uploader.send()?;
        control.set("hold-transfers=off").unwrap();
        lab::refused(upload.wait(), ErrorKind::Synchronization, "nothing has released it");
        lab::refused(upload.is_ready(), ErrorKind::Synchronization, "nothing has released it");
        uploader.send()?.wait()?;
        assert_eq!(values.read_back()?, [4]);
        Ok(())
    });
}
