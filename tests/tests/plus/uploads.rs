//! The uploader, typed buffers and one-off commands.

use lab::{Lab, refused};
use vk_base::ErrorKind::{InvalidArgument, OutOfMemory, Retired};
use vk_base::vk::{self, BufferUsageFlags as Usage};
use vk_base::{Buffer, GraphicsBase, MemoryLocation};
use vk_chaos::Control;
use vk_plus::{IndexBuffer, StorageBuffer, UniformBuffer, Uploader, VertexBuffer, execute_compute, read_buffer};

use crate::{on_each_driver, under};

#[test]
fn random_uploads_through_a_small_ring_match_a_model() {
    under(Lab::new().chaos("late=1,non-coherent-memory"), || {
        let (mut random, mut uploader) = (fastrand::Rng::with_seed(4), Uploader::with_capacity(32 << 10)?);
        let mut buffers = Vec::<(Buffer, Vec<u8>)>::new();
        for _ in 0..300 {
            let most = [3, 300, 1500, 50_000][random.usize(..4)];
            let mut data = vec![0; random.usize(1..=most)];
            random.fill(&mut data);
            match random.u8(..10) {
                0 => uploader.submit()?,
                1..8 if !buffers.is_empty() => {
                    let index = random.usize(buffers.len().saturating_sub(3)..buffers.len());
                    let (buffer, model) = &mut buffers[index];
                    data.truncate(model.len());
                    let offset = random.usize(..=model.len() - data.len());
                    uploader.write_buffer(buffer, offset as u64, &data)?;
                    model[offset..][..data.len()].copy_from_slice(&data);
                }
                _ => buffers.push((uploader.create_buffer(Usage::TRANSFER_SRC, &data)?, data)),
            }
        }
        drop(uploader);
        for (buffer, model) in &buffers {
            assert!(read_buffer::<u8>(buffer)? == *model);
        }
        Ok(())
    });
}

#[test]
fn many_uploads_take_one_submit_that_nothing_waits_for() {
    under(Lab::new().chaos("none"), || {
        let (chaos, mut uploader) = (Control::attach().unwrap(), Uploader::new()?);
        let before = chaos.report();
        chaos.hold();
        let buffers = Vec::from_iter((0..500_u32).map(|n| VertexBuffer::new(&mut uploader, &[n; 64]).unwrap()));
        uploader.submit()?;
        uploader.submit()?;
        let after = chaos.report();
        chaos.release();
        assert_eq!(after.submits(0) - before.submits(0), 1);
        for wait in ["vkDeviceWaitIdle", "vkQueueWaitIdle", "vkWaitSemaphores"] {
            assert_eq!(after.calls(wait), before.calls(wait), "{wait}");
        }
        for n in [0, 63, 64, 65, 499] {
            assert_eq!(buffers[n as usize].read_back()?, [n; 64]);
        }
        Ok(())
    });
}

#[test]
fn later_work_needs_no_barrier_and_earlier_work_sees_the_old_data() {
    under(Lab::new().chaos("late"), || {
        let (base, mut uploader) = (GraphicsBase::base()?, Uploader::new()?);
        let values = StorageBuffer::new(&mut uploader, &[0_u32])?;
        let seen = Buffer::new(40, Usage::TRANSFER_DST, MemoryLocation::Readback)?;
        let pool = vk_base::CommandPool::new(base.queue_family_graphics())?;
        for round in 0..10 {
            values.update(&mut uploader, 0, &[round])?;
            uploader.submit()?;
            let mut commands = pool.allocate()?;
            let mut recording = commands.begin()?;
            recording.copy_buffer(&values, seen.slice(4 * u64::from(round)..));
            recording.end()?;
            base.submit_command_buffer_graphics(&commands, None, None, None)?;
        }
        base.wait_idle()?;
        assert_eq!(seen.read::<u32>(..)?, Vec::from_iter(0..10));
        Ok(())
    });
}

#[test]
fn staging_memory_is_bounded_and_waiting_lets_go_of_the_buffers() {
    under(Lab::new().chaos("late"), || {
        let chaos = Control::attach().unwrap();
        let (before, mut uploader) = (chaos.report(), Uploader::with_capacity(4096)?);
        uploader.create_buffer(Usage::VERTEX_BUFFER, &[7_u8; 40_000])?;
        uploader.wait()?;
        GraphicsBase::base()?.wait_idle()?;
        assert_eq!(chaos.report().created("Buffer") - before.created("Buffer"), 4 + 1);
        assert_eq!(chaos.report().live("Buffer") - before.live("Buffer"), 4);
        Ok(())
    });
}

#[test]
fn a_submit_that_runs_out_of_memory_keeps_its_uploads() {
    // The layer counts a failed submit as pending, and so objects to any retry.
    under(Lab::new().chaos("none").without_layer(), || {
        let mut uploader = Uploader::new()?;
        let indices = IndexBuffer::new(&mut uploader, &[1_u16, 2, 3])?;
        Control::attach().unwrap().set("submit-out-of-memory=1").unwrap();
        refused(uploader.submit(), OutOfMemory, "");
        indices.update(&mut uploader, 2, &[9])?;
        uploader.submit()?;
        assert_eq!((indices.read_back()?, indices.index_type()), (vec![1, 2, 9], vk::IndexType::UINT16));
        Ok(())
    });
}

#[test]
fn a_refused_upload_leaves_the_others_whole() {
    on_each_driver(|| {
        let former = Buffer::new(4, Usage::TRANSFER_DST, MemoryLocation::Device)?;
        let former_image = vk_base::Image::new(vk::Format::R8_UNORM, [1, 1], vk::ImageUsageFlags::TRANSFER_DST)?;
        GraphicsBase::base()?.recreate_device()?;
        let mut uploader = Uploader::with_capacity(0)?;
        let values = StorageBuffer::new(&mut uploader, &[1_u32, 2, 3])?;
        values.update(&mut uploader, 2, &[4])?;
        values.update(&mut uploader, 3, &[])?;
        refused(uploader.write_buffer(&former, 0, &[1_u32]), Retired, "former device");
        refused(uploader.write_image(&former_image, &[&[0]]), Retired, "former device");
        refused(values.update(&mut uploader, 2, &[5, 6]), InvalidArgument, "8 bytes at offset 8 pass the end");
        refused(uploader.write_buffer(&values, u64::MAX, &[0_u8]), InvalidArgument, "pass the end");
        let empty = VertexBuffer::<u8>::new(&mut uploader, &[])?;
        refused(empty.update(&mut uploader, 0, &[1]), InvalidArgument, "pass the end");
        assert_eq!((empty.count(), empty.read_back()?, read_buffer::<u8>(values.slice(12..))?), (0, vec![], vec![]));
        let closed = Buffer::new(4, Usage::VERTEX_BUFFER, MemoryLocation::Device)?;
        refused(uploader.write_buffer(&closed, 0, &[0_u8]), InvalidArgument, "TRANSFER_DST");
        uploader.submit()?;
        assert_eq!((values.count(), values.read_back()?), (3, vec![1, 2, 4]));
        assert_eq!(read_buffer::<u32>(values.slice(8..12))?, [4]);
        refused(read_buffer::<u8>(values.slice(8..13)), InvalidArgument, "8..13");
        Ok(())
    });
}

#[test]
fn the_compute_queue_has_its_own_uploads_and_one_off_commands() {
    under(Lab::new().chaos("split-families,late"), || {
        let values = StorageBuffer::new(&mut Uploader::for_compute(4096)?, &[5_u32, 6])?;
        let copy = Buffer::new(8, Usage::TRANSFER_DST, MemoryLocation::Readback)?;
        let family = execute_compute(|recording| {
            recording.copy_buffer(&values, &copy);
            Ok(recording.queue_family())
        })?;
        assert_eq!((family, copy.read::<u32>(..)?), (2, vec![5, 6]));
        assert_eq!(Control::attach().unwrap().report().submits(2), 2);
        Ok(())
    });
}

#[test]
fn uniform_slots_are_aligned_and_start_as_zeros() {
    on_each_driver(|| {
        let uniforms = UniformBuffer::<[u32; 3]>::new(3)?;
        let stride = u64::from(uniforms.offset(1));
        assert!(
            stride >= 12 && stride.is_multiple_of(GraphicsBase::base()?.limits().min_uniform_buffer_offset_alignment)
        );
        uniforms.write(2, &[7, 8, 9])?;
        assert_eq!(uniforms.buffer().read::<u32>(2 * stride - 4..2 * stride + 12)?, [0, 7, 8, 9]);
        refused(uniforms.write(3, &[0; 3]), InvalidArgument, "");
        refused(UniformBuffer::<u32>::new(0), InvalidArgument, "");
        refused(UniformBuffer::<u32>::new(u32::MAX), InvalidArgument, "dynamic offset");
        Ok(())
    });
}
