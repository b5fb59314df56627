//! Transfers from one image to another.

use ash::vk::{self, FormatFeatureFlags as Can, SampleCountFlags as Samples};

use super::TransferImage;
use super::region::{Region, Regions, check_texels_apart, corner};
use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule};
use crate::device::arguments::in_range;
use crate::error::{Result, ensure};
use crate::resource::Image;
use crate::tracking::Command;

/// The two sides of a copy. Its extent is in the source's texels, and the depth of a 3D image meets the other's layers.
fn locate_copy(from: &Image, to: &Image, copy: &vk::ImageCopy) -> Result<(Region, Region)> {
    let is_3d = |image: &Image| image.0.shape.kind == vk::ImageType::TYPE_3D;
    let depth = |own, other| if is_3d(other) && !is_3d(own) { 1 } else { copy.extent.depth };
    let read = Region::at(from, copy.src_subresource, copy.src_offset, copy.extent.depth(depth(from, to)))?;
    let (source_block, block) = (from.0.info.block_extent(), to.0.info.block_extent());
    let convert = |length: u32, axis: usize| {
        if source_block == block { length } else { length.div_ceil(source_block[axis]).saturating_mul(block[axis]) }
    };
    let (width, height) = (convert(copy.extent.width, 0), convert(copy.extent.height, 1));
    let extent = vk::Extent3D { width, height, depth: depth(to, from) };
    Ok((read, Region::at(to, copy.dst_subresource, copy.dst_offset, extent)?))
}

/// The two sides of a blit.
#[inline]
fn locate_blit(from: &Image, to: &Image, blit: &vk::ImageBlit) -> Result<(Region, Region)> {
    for (image, [first, second]) in [(from, blit.src_offsets), (to, blit.dst_offsets)] {
        let kind = image.0.shape.kind;
        let flips_unused_axis = (kind != vk::ImageType::TYPE_3D && first.z > second.z)
            || (kind == vk::ImageType::TYPE_1D && first.y > second.y);
        ensure!(!flips_unused_axis, InvalidArgument, "a region flips an axis that {image:?} does not have";
            "let it run from 0 to 1");
        let layer = blit.src_subresource.base_array_layer.max(blit.dst_subresource.base_array_layer);
        ensure!(kind != vk::ImageType::TYPE_3D || layer == 0, InvalidArgument,
            "a region names layer {layer}, and {image:?} is 3D";
            "use layer 0 on both sides, or use `copy_image`");
    }
    let read = Region::between(from, blit.src_subresource, blit.src_offsets.map(corner))?;
    Ok((read, Region::between(to, blit.dst_subresource, blit.dst_offsets.map(corner))?))
}

impl Recorder {
    /// Checks what copies, blits and resolves share. Returns the two layouts, and the regions that are not empty.
    fn use_pair<T: Copy>(
        &mut self,
        command: Command,
        (source, destination): (TransferImage<'_>, TransferImage<'_>),
        regions: &[T],
        is_filtered: bool,
        locate: impl Fn(&T) -> Result<(Region, Region)>,
    ) -> Result<(vk::ImageLayout, vk::ImageLayout, Regions<T>)> {
        self.start(command);
        let sides = (self.hold_source(source)?, self.hold_destination(destination)?);
        let (source, destination) = (source.image, destination.image);
        let slices = if command == Command::Copy { Region::slices } else { Region::layer_count };
        let (mut kept, mut read, mut written) = (Regions::new(), Regions::new(), Regions::new());
        for region in regions {
            let (from, to) = locate(region)?;
            ensure!(from.aspects == to.aspects && slices(&from) == slices(&to), InvalidArgument,
                "a region reads {} layers of {:?} and writes {} of {:?}", slices(&from), from.aspects, slices(&to),
                to.aspects;
                "make them agree");
            if !from.is_empty() && !to.is_empty() {
                kept.push(*region);
                read.push(if is_filtered { from.filtered_for(&to) } else { from });
                written.push(to);
            }
        }
        for from in read.iter().filter(|_| source.0.is(&destination.0)) {
            for to in &written {
                ensure!(!from.overlaps(to), InvalidArgument, "some texels of {source:?} are both read and written";
                    "go through another image");
                ensure!(!from.shares_subresource(to) || sides.0.layout == sides.1.layout, InvalidArgument,
                    "one mip level of {source:?} would be in two layouts";
                    "use `TransferImage::general` for both sides");
            }
        }
        // Vulkan lets the regions of a blit or a resolve overlap.
        if command == Command::Copy {
            check_texels_apart(destination, &mut written)?;
        }
        read.iter().try_for_each(|region| self.use_region(sides.0, region))?;
        written.iter().try_for_each(|region| self.use_region(sides.1, region))?;
        Ok((sides.0.layout, sides.1.layout, kept))
    }
}

impl Recording<'_> {
    /// Copies texels unchanged, between formats whose texels or blocks have the same size. The layers of a 2D image
    /// can be copied to or from the depth of a 3D one.
    #[track_caller]
    pub fn copy_image<'b>(
        &mut self,
        source: impl Into<TransferImage<'b>>,
        destination: impl Into<TransferImage<'b>>,
        regions: &[vk::ImageCopy],
    ) {
        let pair = (source.into(), destination.into());
        let (from, to) = (pair.0.image, pair.1.image);
        let is_plain = from.0.info.is_color() && from.samples() == Samples::TYPE_1;
        self.recorder.run(
            "copy an image",
            if is_plain { Rule::TRANSFER } else { Rule::GRAPHICS_OUTSIDE },
            |recorder| {
                let (a, b) = (from.0.info, to.0.info);
                let blocks_agree = a.block_extent() == b.block_extent() || a.is_compressed() != b.is_compressed();
                let is_alike =
                    a == b || (a.is_color() && b.is_color() && a.block_size() == b.block_size() && blocks_agree);
                let is_1d = |image: &Image| image.0.shape.kind == vk::ImageType::TYPE_1D;
                ensure!(is_1d(from) == is_1d(to), InvalidArgument, "only one of {from:?} and {to:?} is 1D";
                "blit, or copy through a buffer");
                ensure!(is_alike && from.samples() == to.samples(), InvalidArgument,
                "{:?} with {:?} cannot be copied to {:?} with {:?}", from.format(), from.samples(), to.format(),
                to.samples();
                "use `blit_image` to convert, or `resolve_image` to merge samples");
                let (from_layout, to_layout, regions) =
                    recorder.use_pair(Command::Copy, pair, regions, false, |region| locate_copy(from, to, region))?;
                if regions.is_empty() {
                    return Ok(());
                }
                // SAFETY: both images are held and alike, and each region lies within both with no overlap.
                unsafe {
                    recorder.device.raw.cmd_copy_image(
                        recorder.raw,
                        from.handle(),
                        from_layout,
                        to.handle(),
                        to_layout,
                        &regions,
                    )
                };
                Ok(())
            },
        );
    }

    /// Copies with scaling, flipping and format conversion.
    #[track_caller]
    pub fn blit_image<'b>(
        &mut self,
        source: impl Into<TransferImage<'b>>,
        destination: impl Into<TransferImage<'b>>,
        regions: &[vk::ImageBlit],
        filter: vk::Filter,
    ) {
        let pair = (source.into(), destination.into());
        let (from, to) = (pair.0.image, pair.1.image);
        self.recorder.run("blit an image", Rule::GRAPHICS_OUTSIDE, |recorder| {
            in_range(filter, vk::Filter::NEAREST, vk::Filter::LINEAR)?;
            let reads = if filter == vk::Filter::LINEAR {
                Can::BLIT_SRC | Can::SAMPLED_IMAGE_FILTER_LINEAR
            } else {
                Can::BLIT_SRC
            };
            for (image, needed) in [(from, reads), (to, Can::BLIT_DST)] {
                ensure!(image.0.features.contains(needed), Unsupported,
                    "the device lacks {needed:?} for {:?}", image.format();
                    "use another format or filter");
                ensure!(image.samples() == Samples::TYPE_1, InvalidArgument, "{image:?} is multisampled";
                    "use `resolve_image`");
            }
            let (a, b) = (from.0.info, to.0.info);
            let converts = if a.is_color() && b.is_color() {
                a.numeric == b.numeric
            } else {
                a == b && filter == vk::Filter::NEAREST
            };
            ensure!(converts, InvalidArgument,
                "{:?} cannot be blitted to {:?} with {filter:?}", from.format(), to.format();
                "keep integers to integers of the same sign, and depth to the same format with `NEAREST`");
            let is_filtered = filter == vk::Filter::LINEAR;
            let locate = |region: &vk::ImageBlit| locate_blit(from, to, region);
            let (from_layout, to_layout, regions) =
                recorder.use_pair(Command::Blit, pair, regions, is_filtered, locate)?;
            if regions.is_empty() {
                return Ok(());
            }
            // SAFETY: both images are held, the formats and filter allow it, and each region lies within its image.
            unsafe {
                recorder.device.raw.cmd_blit_image(
                    recorder.raw,
                    from.handle(),
                    from_layout,
                    to.handle(),
                    to_layout,
                    &regions,
                    filter,
                )
            };
            Ok(())
        });
    }

    /// Merges the samples of a multisampled colour image into a single-sampled one of the same format.
    #[track_caller]
    pub fn resolve_image<'b>(
        &mut self,
        source: impl Into<TransferImage<'b>>,
        destination: impl Into<TransferImage<'b>>,
        regions: &[vk::ImageResolve],
    ) {
        let pair = (source.into(), destination.into());
        let (from, to) = (pair.0.image, pair.1.image);
        self.recorder.run("resolve an image", Rule::GRAPHICS_OUTSIDE, |recorder| {
            let merges = from.samples() != Samples::TYPE_1 && to.samples() == Samples::TYPE_1;
            ensure!(merges && from.format() == to.format() && to.0.features.contains(Can::COLOR_ATTACHMENT),
                InvalidArgument,
                "{:?} with {:?} cannot be resolved to {:?} with {:?}", from.format(), from.samples(), to.format(),
                to.samples();
                "resolve a multisampled image into a single-sampled one of the same colour attachment format");
            let (from_layout, to_layout, regions) =
                recorder.use_pair(Command::Resolve, pair, regions, false, |region| {
                    let read = Region::at(from, region.src_subresource, region.src_offset, region.extent)?;
                    Ok((read, Region::at(to, region.dst_subresource, region.dst_offset, region.extent)?))
                })?;
            if regions.is_empty() {
                return Ok(());
            }
            // SAFETY: both images are held and suit a resolve, and each region lies within both.
            unsafe {
                recorder.device.raw.cmd_resolve_image(
                    recorder.raw,
                    from.handle(),
                    from_layout,
                    to.handle(),
                    to_layout,
                    &regions,
                )
            };
            Ok(())
        });
    }
}
