//! Transfers that involve a buffer.

use std::ops::Range;

use ash::vk::{self, BufferUsageFlags as Usage};
use bytemuck::NoUninit;

use super::TransferImage;
use super::region::{Region, Regions, TransferSide, check_bytes_apart, check_texels_apart};
use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule};
use crate::device::arguments::{aligned, overlap};
use crate::error::{Result, ensure};
use crate::resource::{Buffer, BufferSlice};
use crate::tracking::Command;

/// The most that `vkCmdUpdateBuffer` takes.
const MAX_UPDATE: usize = 65536;

fn span(start: u64, size: u64) -> Range<u64> {
    start..start.saturating_add(size)
}

impl Recorder {
    /// Checks a copy between an image and a buffer that it uses for `usage`. Returns the regions that are not empty.
    fn use_all_texels(
        &mut self,
        buffer: &Buffer,
        usage: Usage,
        side: TransferSide<'_>,
        copies: &[vk::BufferImageCopy],
    ) -> Result<Regions<vk::BufferImageCopy>> {
        buffer.slice(..0).check_maybe_empty(&self.device, usage)?;
        let (mut kept, mut texels, mut bytes) = (Regions::new(), Regions::new(), Regions::new());
        for copy in copies {
            let region = Region::at(side.image, copy.image_subresource, copy.image_offset, copy.image_extent)?;
            if !region.is_empty() {
                self.use_texels((buffer, usage), side, copy, &region, &mut bytes)?;
                kept.push(*copy);
                texels.push(region);
            }
        }
        match usage {
            Usage::TRANSFER_DST => check_bytes_apart(buffer, &mut bytes)?,
            _ => check_texels_apart(side.image, &mut texels)?,
        }
        Ok(kept)
    }

    /// Checks one region of such a copy, notes both accesses, and adds the buffer's bytes to `used`.
    fn use_texels(
        &mut self,
        (buffer, usage): (&Buffer, Usage),
        side: TransferSide<'_>,
        copy: &vk::BufferImageCopy,
        region: &Region,
        used: &mut Regions<Range<u64>>,
    ) -> Result<()> {
        let (image, info, extent) = (side.image, side.image.0.info, copy.image_extent);
        ensure!(image.samples() == vk::SampleCountFlags::TYPE_1, InvalidArgument, "{image:?} is multisampled";
            "resolve it first");
        ensure!(region.aspects.as_raw().is_power_of_two(), InvalidArgument, "a region names both depth and stencil";
            "copy one aspect per region");
        ensure!(info.is_color() || self.abilities.contains(vk::QueueFlags::GRAPHICS), InvalidArgument,
            "only the graphics queue copies depth or stencil"; "use a pool of the graphics family");
        let block_size = u64::from(info.copy_size(region.aspects));
        aligned("the buffer offset", copy.buffer_offset, if info.is_color() { block_size } else { 4 })?;
        if self.only_transfers() {
            aligned("on a queue that only transfers, the buffer offset", copy.buffer_offset, 4)?;
        }

        // Each is the pitch and the length along one axis, in blocks.
        let mut axes = [(0, 0); 2];
        for (axis, (pitch, length)) in
            [(copy.buffer_row_length, extent.width), (copy.buffer_image_height, extent.height)].into_iter().enumerate()
        {
            let block = info.block_extent()[axis];
            ensure!(pitch == 0 || pitch >= length, InvalidArgument,
                "the buffer's rows or layers are {pitch} texels apart, and the region has {length}";
                "pass 0 for tightly packed texels");
            aligned("the buffer's row length or image height", pitch.into(), block.into())?;
            axes[axis] = (u64::from(pitch.max(length).div_ceil(block)), u64::from(length.div_ceil(block)));
        }
        let [(row_pitch, width), (rows_per_slice, height)] = axes;
        // Vulkan counts whole texels here, even for one aspect.
        let row_bytes = row_pitch * u64::from(info.block_size());
        ensure!(row_bytes <= i32::MAX as u64, InvalidArgument, "a row of the buffer has {row_bytes} bytes";
            "keep it below 2 GiB");
        let blocks =
            ((region.slices() - 1) * rows_per_slice + height - 1).saturating_mul(row_pitch).saturating_add(width);
        let bytes = span(copy.buffer_offset, blocks.saturating_mul(block_size));
        let is_packed = blocks == region.slices() * height * width;
        if is_packed || usage == Usage::TRANSFER_SRC {
            used.push(self.use_buffer(buffer.slice(bytes), usage)?);
        } else {
            // Another copy may fill the gaps between the rows, as when tiles are read back side by side.
            buffer.slice(bytes.clone()).check(&self.device, usage)?;
            for row in (0..region.slices()).flat_map(|slice| slice * rows_per_slice..slice * rows_per_slice + height) {
                let row = span(bytes.start + row * row_pitch * block_size, width * block_size);
                used.push(self.use_buffer(buffer.slice(row), usage)?);
            }
        }
        self.use_region(side, region)
    }

    #[inline]
    fn copy_buffer(&mut self, source: &Buffer, destination: &Buffer, regions: &[vk::BufferCopy]) -> Result<()> {
        self.start(Command::Copy);
        let (mut kept, mut written) = (Regions::new(), Regions::new());
        for region in regions {
            let from = source.slice(span(region.src_offset, region.size));
            let to = destination.slice(span(region.dst_offset, region.size));
            if region.size == 0 {
                from.check_maybe_empty(&self.device, Usage::TRANSFER_SRC)?;
                to.check_maybe_empty(&self.device, Usage::TRANSFER_DST)?;
            } else {
                self.use_buffer(from, Usage::TRANSFER_SRC)?;
                written.push(self.use_buffer(to, Usage::TRANSFER_DST)?);
                kept.push(*region);
            }
        }
        check_bytes_apart(destination, &mut written)?;
        for region in kept.iter().filter(|_| source.raw() == destination.raw()) {
            let from = span(region.src_offset, region.size);
            let next = written.get(written.partition_point(|to| to.end <= from.start));
            ensure!(next.is_none_or(|to| !overlap(&from, to)), InvalidArgument,
                "bytes {from:?} of {source:?} are both read and written";
                "copy through another buffer");
        }
        if kept.is_empty() {
            return Ok(());
        }
        // SAFETY: both buffers are held, and each region lies within them with no overlap.
        unsafe { self.device.raw.cmd_copy_buffer(self.raw, source.raw(), destination.raw(), &kept) };
        Ok(())
    }
}

impl Recording<'_> {
    /// Copies a buffer or a slice to the start of another, which must be at least as long.
    #[track_caller]
    pub fn copy_buffer<'b>(&mut self, source: impl Into<BufferSlice<'b>>, destination: impl Into<BufferSlice<'b>>) {
        let (source, destination) = (source.into(), destination.into());
        self.recorder.run("copy a buffer", Rule::TRANSFER, |recorder| {
            let from = source.check_maybe_empty(&recorder.device, Usage::TRANSFER_SRC)?;
            let to = destination.check_maybe_empty(&recorder.device, Usage::TRANSFER_DST)?;
            let size = from.end - from.start;
            ensure!(size <= to.end - to.start, InvalidArgument,
                "{size} bytes do not fit in bytes {to:?} of {:?}", destination.buffer;
                "copy a shorter slice");
            recorder.copy_buffer(
                source.buffer,
                destination.buffer,
                &[vk::BufferCopy { src_offset: from.start, dst_offset: to.start, size }],
            )
        });
    }

    /// Copies several ranges from one buffer to another. No two may write the same byte.
    #[inline]
    #[track_caller]
    pub fn copy_buffer_regions(&mut self, source: &Buffer, destination: &Buffer, regions: &[vk::BufferCopy]) {
        self.recorder
            .run("copy a buffer", Rule::TRANSFER, |recorder| recorder.copy_buffer(source, destination, regions));
    }

    /// Fills a buffer or a slice with a 32-bit value. Its start and length must be multiples of 4.
    #[track_caller]
    pub fn fill_buffer<'b>(&mut self, buffer: impl Into<BufferSlice<'b>>, value: u32) {
        let slice = buffer.into();
        self.recorder.run("fill a buffer", Rule::TRANSFER, |recorder| {
            if slice.check_maybe_empty(&recorder.device, Usage::TRANSFER_DST)?.is_empty() {
                return Ok(());
            }
            recorder.start(Command::Fill);
            let bytes = recorder.use_buffer(slice, Usage::TRANSFER_DST)?;
            aligned("the offset", bytes.start, 4)?;
            aligned("the size", bytes.end - bytes.start, 4)?;
            // SAFETY: the buffer is held, and the range lies within it and is aligned.
            unsafe {
                recorder.device.raw.cmd_fill_buffer(
                    recorder.raw,
                    slice.buffer.raw(),
                    bytes.start,
                    bytes.end - bytes.start,
                    value,
                )
            };
            Ok(())
        });
    }

    /// Writes up to 65,536 bytes that the command buffer itself carries. The offset and size must be multiples of 4.
    #[track_caller]
    pub fn update_buffer<T: NoUninit>(&mut self, buffer: &Buffer, offset: u64, data: &[T]) {
        self.recorder.run("update a buffer", Rule::TRANSFER, |recorder| {
            let size = size_of_val(data);
            if size == 0 {
                return buffer.slice(offset..offset).check_maybe_empty(&recorder.device, Usage::TRANSFER_DST).map(drop);
            }
            recorder.start(Command::Update);
            recorder.use_buffer(buffer.slice(span(offset, size as u64)), Usage::TRANSFER_DST)?;
            ensure!(size <= MAX_UPDATE, InvalidArgument, "the data has {size} bytes, past the limit of {MAX_UPDATE}";
                "copy from a staging buffer");
            aligned("the offset", offset, 4)?;
            aligned("the size", size as u64, 4)?;
            // SAFETY: the buffer is held, and the range lies within it, is aligned and is short enough.
            unsafe {
                recorder.device.raw.cmd_update_buffer(recorder.raw, buffer.raw(), offset, bytemuck::cast_slice(data))
            };
            Ok(())
        });
    }

    /// Copies texels from a buffer into an image. [`Image::buffer_copy`](crate::Image::buffer_copy) describes a whole mip level.
    #[track_caller]
    pub fn copy_buffer_to_image<'b>(
        &mut self,
        source: &Buffer,
        destination: impl Into<TransferImage<'b>>,
        regions: &[vk::BufferImageCopy],
    ) {
        let destination = destination.into();
        self.recorder.run("copy a buffer to an image", Rule::TRANSFER, |recorder| {
            recorder.start(Command::Copy);
            let side @ TransferSide { image, layout, .. } = recorder.hold_destination(destination)?;
            let regions = &recorder.use_all_texels(source, Usage::TRANSFER_SRC, side, regions)?;
            if regions.is_empty() {
                return Ok(());
            }
            // SAFETY: both are held, and each region lies within both.
            unsafe {
                recorder.device.raw.cmd_copy_buffer_to_image(
                    recorder.raw,
                    source.raw(),
                    image.handle(),
                    layout,
                    regions,
                )
            };
            Ok(())
        });
    }

    /// Copies texels from an image into a buffer. [`Image::buffer_copy`](crate::Image::buffer_copy) describes a whole mip level.
    #[track_caller]
    pub fn copy_image_to_buffer<'b>(
        &mut self,
        source: impl Into<TransferImage<'b>>,
        destination: &Buffer,
        regions: &[vk::BufferImageCopy],
    ) {
        let source = source.into();
        self.recorder.run("copy an image to a buffer", Rule::TRANSFER, |recorder| {
            recorder.start(Command::Copy);
            let side @ TransferSide { image, layout, .. } = recorder.hold_source(source)?;
            let regions = &recorder.use_all_texels(destination, Usage::TRANSFER_DST, side, regions)?;
            if regions.is_empty() {
                return Ok(());
            }
            // SAFETY: both are held, and each region lies within both.
            unsafe {
                recorder.device.raw.cmd_copy_image_to_buffer(
                    recorder.raw,
                    image.handle(),
                    layout,
                    destination.raw(),
                    regions,
                )
            };
            Ok(())
        });
    }
}
