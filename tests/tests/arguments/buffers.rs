//! Buffers, mapping and buffer views.

use vk_chaos::Control;

use crate::support::*;

#[test]
fn the_cpu_and_the_gpu_see_each_others_bytes() {
    for lab in [Lab::new(), Lab::new().chaos("non-coherent-memory")] {
        on(lab, |_| {
            let usage = BufferUsage::TRANSFER_SRC | BufferUsage::TRANSFER_DST;
            for location in [MemoryLocation::Upload, MemoryLocation::Staging, MemoryLocation::Readback] {
                let (near, far) =
                    (Buffer::new(1000, usage, location)?, Buffer::new(1000, usage, MemoryLocation::Device)?);
                let mut expected: Vec<u32> = (0..250).collect();
                near.write(0, &expected)?;
                run(|it| it.fill_buffer(near.slice(260..264), 7))?;
                // These share an atom with the GPU's write, which must survive them.
                near.write(264, &[8_u32])?;
                near.map(268..272, |values: &mut [u32]| values[0] += 100)?;
                expected[65..68].copy_from_slice(&[7, 8, 167]);
                let back = buffer_of(&[0_u32; 250]);
                run(|it| {
                    it.copy_buffer(&near, &far);
                    settle(it);
                    it.copy_buffer(&far, &back);
                })?;
                assert_eq!((back.read::<u32>(..)?, near.read::<u32>(..)?), (expected.clone(), expected));
            }
            Ok(())
        });
    }
}

#[test]
fn sizes_usages_and_mapped_ranges_are_checked() {
    on(Lab::new(), |_| {
        let make = |size, usage| Buffer::new(size, usage, MemoryLocation::Device);
        boundary(1, 0, "size is 0", |size| make(size, BufferUsage::INDEX_BUFFER));
        invalid(make(u64::MAX, BufferUsage::INDEX_BUFFER), "limit");
        boundary(1, 0, "usage", |bits| make(4, BufferUsage::from_raw(bits)));
        boundary(0x1FF, 0x800, "usage", |bits| make(4, BufferUsage::from_raw(bits)));
        unsupported(make(4, BufferUsage::SHADER_DEVICE_ADDRESS), "BufferDeviceAddress");
        invalid(Buffer::from_data(BufferUsage::INDEX_BUFFER, &[(); 3]), "size is 0");
        invalid(make(4, BufferUsage::INDEX_BUFFER)?.read::<u8>(..), "device memory");

        let buffer = buffer_of(&[1_u32, 2, 3, 4]).named("four");
        boundary(12, 13, "\"four\"", |offset| buffer.write(offset, &[9_u32]));
        invalid(buffer.write(u64::MAX, &[9_u32]), "bytes");
        boundary(16, 17, "which has 16", |end| buffer.read::<u8>(..end));
        boundary(16, 17, "not part", |start| buffer.read::<u8>(start..));
        invalid(buffer.read::<u8>(..=u64::MAX), "which has 16");
        boundary(8, 7, "multiple of 4", |end| buffer.read::<u32>(..end));
        boundary(4, 2, "alignment", |start| buffer.map(start..start + 4, |_: &mut [u32]| ()));
        invalid(buffer.read::<()>(..), "multiple of 0");
        invalid(buffer.map(.., |_: &mut [()]| ()), "multiple of 0");
        buffer.write(0, &[(); 2])?;
        assert_eq!(buffer.read::<u32>(..)?, [1, 2, 3, 9]);

        let fill = recorded(|it| it.fill_buffer(buffer.slice(4..8), 5))?;
        buffer.map(4..8, |_: &mut [u32]| {
            refused(start(&fill), ErrorKind::InUse, "the CPU is writing bytes 4..8");
            refused(buffer.read::<u8>(7..8), ErrorKind::InUse, "the CPU is writing");
            buffer.read::<u8>(8..9).unwrap();
        })?;
        start(&fill)?.wait()?;
        assert_eq!(buffer.read::<u32>(..)?, [1, 5, 3, 9]);
        Ok(())
    });
}

#[test]
fn the_cpu_is_kept_from_what_the_gpu_may_be_using() {
    on(Lab::new().chaos("none"), |_| {
        let (control, buffer, output) = (Control::attach().unwrap(), buffer_of(&[1_u32, 2, 3, 4]), buffer_of(&[0_u32]));
        let kernel = Kernel::new(shader!("constants.comp"), &[Kind::STORAGE_BUFFER])?;
        kernel.set.write(0, Descriptor::buffer(&output))?;
        let (event, clock) = (Event::new()?, QueryPool::new(QueryKind::Timestamp, 1)?);
        let commands = recorded(|it| {
            it.copy_buffer(buffer.slice(4..8), buffer.slice(8..12));
            kernel.bind(it, &[6, 0]);
            it.dispatch(1, 1, 1);
            it.set_event(&event, Stage::TRANSFER);
            it.reset_query_pool(&clock, ..);
            it.write_timestamp(Stage::TRANSFER, &clock, 0);
        })?;
        control.hold();
        let fence = start(&commands)?;
        refused(buffer.write(7, &[0_u8]), ErrorKind::InUse, "reading bytes 4..8");
        refused(buffer.read::<u8>(11..12), ErrorKind::InUse, "writing bytes 8..12");
        refused(output.map(.., |_: &mut [u8]| ()), ErrorKind::InUse, "writing bytes 0..4");
        refused(kernel.set.write(0, Descriptor::buffer(&buffer)), ErrorKind::InUse, "still running");
        refused(event.reset(), ErrorKind::InUse, "still running");
        refused(clock.reset(..), ErrorKind::InUse, "still running");
        assert_eq!((clock.results(..)?, buffer.read::<u32>(..8)?), (None, vec![1, 2]));
        buffer.write(0, &[10_u32])?;
        buffer.write(12, &[40_u32])?;
        control.release();
        fence.wait()?;
        assert_eq!((buffer.read::<u32>(..)?, output.read::<u32>(..)?), (vec![10, 2, 2, 40], vec![6]));
        event.reset().and(clock.reset(..))
    });
}

#[test]
fn shaders_reach_texels_through_views() {
    on(Lab::new(), |base| {
        let (step, buffer) = (base.limits().min_texel_buffer_offset_alignment, buffer_of(&[0_u8; 1024]));
        boundary(step, step / 2, "offset", |start| BufferView::new(buffer.slice(start..), Format::R8_UINT));
        boundary(8, 7, "size", |end| BufferView::new(buffer.slice(..end), Format::R32_UINT));
        boundary(1024, 1028, "which has 1024", |end| BufferView::new(buffer.slice(..end), Format::R32_UINT));
        invalid(
            BufferView::new(&Buffer::from_data(BufferUsage::INDEX_BUFFER, &[0])?, Format::R32_UINT),
            "UNIFORM_TEXEL",
        );
        unsupported(BufferView::new(&buffer, Format::BC1_RGB_UNORM_BLOCK), "cannot use");
        unsupported(BufferView::new(&buffer, Format::UNDEFINED), "format");

        let kinds = [Kind::UNIFORM_TEXEL_BUFFER, Kind::STORAGE_TEXEL_BUFFER, Kind::STORAGE_IMAGE];
        let kernel = Kernel::new(shader!("texels.comp"), &kinds)?;
        let image = general(Image::builder(Format::R32_UINT, [1, 1], COPIED | ImageUsage::STORAGE))?;
        upload(&image, 0, &[100_u32])?;
        buffer.write(step, &[1_u8, 2, 3, 4, 5, 6, 7, 8])?;
        let output = buffer_of(&[0_u32]);
        kernel.set.write(2, Descriptor::image(&ImageView::new(&image)?))?;
        let run_with = |source, destination| {
            kernel.set.write(0, Descriptor::texel_buffer(&BufferView::new(buffer.slice(step..), source)?))?;
            kernel.set.write(1, Descriptor::texel_buffer(&BufferView::new(&output, destination)?))?;
            kernel.run(&0, 1)
        };
        mismatched(run_with(RGBA, Format::R32_UINT), "`source` (set 0, binding 0)");
        mismatched(run_with(Format::R8G8B8A8_UINT, Format::R32_SINT), "binding 1) is declared as R32_UINT");
        run_with(Format::R8G8B8A8_UINT, Format::R32_UINT)?;
        assert_eq!((output.read::<u32>(..)?, download::<u32>(&image, 0)?), (vec![5 + 8], vec![106]));
        Ok(())
    });
}
