//! The image side of copies, blits and resolves: usage, layout and bounds.

use std::ops::Range;

use ash::vk::{self, ImageLayout as Layout, ImageUsageFlags as Usage};
use smallvec::SmallVec;

use crate::command::recorder::Recorder;
use crate::device::arguments::overlap;
use crate::error::{Result, ensure};
use crate::resource::{Buffer, Image};
use crate::sorted::sort_by_key;
use crate::tracking::{self, Accesses, Action, Aspects, Part, Use, UseFlags};

/// An image in a copy, blit, clear or resolve. A `&Image` converts to one in `TRANSFER_SRC_OPTIMAL` as a source,
/// and in `TRANSFER_DST_OPTIMAL` as a destination.
#[derive(Clone, Copy, Debug)]
pub struct TransferImage<'a> {
    pub(super) image: &'a Image,
    is_general: bool,
}

impl<'a> TransferImage<'a> {
    /// An image that is in the `GENERAL` layout.
    pub fn general(image: &'a Image) -> Self {
        Self { image, is_general: true }
    }
}

impl<'a> From<&'a Image> for TransferImage<'a> {
    fn from(image: &'a Image) -> Self {
        Self { image, is_general: false }
    }
}

/// One side of a transfer, which has been checked.
#[derive(Clone, Copy)]
pub(super) struct TransferSide<'a> {
    pub image: &'a Image,
    pub layout: Layout,
    entry: tracking::EntryId,
    accesses: Accesses,
}

impl Recorder {
    pub(super) fn hold_source<'a>(&mut self, image: TransferImage<'a>) -> Result<TransferSide<'a>> {
        self.hold_side(image, Usage::TRANSFER_SRC, Layout::TRANSFER_SRC_OPTIMAL, Accesses::TRANSFER_READ)
    }

    pub(super) fn hold_destination<'a>(&mut self, image: TransferImage<'a>) -> Result<TransferSide<'a>> {
        self.hold_side(image, Usage::TRANSFER_DST, Layout::TRANSFER_DST_OPTIMAL, Accesses::TRANSFER_WRITE)
    }

    fn hold_side<'a>(
        &mut self,
        TransferImage { image, is_general }: TransferImage<'a>,
        usage: Usage,
        optimal: Layout,
        accesses: Accesses,
    ) -> Result<TransferSide<'a>> {
        let entry = self.hold_image(image)?;
        image.check_usage(usage)?;
        Ok(TransferSide { image, layout: if is_general { Layout::GENERAL } else { optimal }, entry, accesses })
    }

    /// Notes the transfer's access to a box of texels.
    pub(super) fn use_region(&mut self, side: TransferSide<'_>, region: &Region) -> Result<()> {
        if self.only_transfers() {
            self.check_granularity(side.image, region)?;
        }
        let (first_layer, layers) = (region.layers.start as u32, region.layer_count() as u32);
        let part = Part::Subresources { first_level: region.level, levels: 1, first_layer, layers };
        let (start, end) =
            (region.axes.clone().map(|axis| axis.start as u32), region.axes.clone().map(|axis| axis.end as u32));
        self.use_subresources(
            side,
            part,
            region.aspects,
            tracking::Region::new(start, end, side.image.mip_extent(region.level)),
        )
    }

    #[cold]
    fn check_granularity(&self, image: &Image, region: &Region) -> Result<()> {
        let grain = self.device.profile.info.families[self.family as usize].min_image_transfer_granularity;
        let ([block_width, block_height], edges) = (image.0.info.block_extent(), image.mip_extent(region.level));
        let steps = [grain.width * block_width, grain.height * block_height, grain.depth];
        for axis in 0..3 {
            // Only 0 is a multiple of 0, which thus allows only whole levels.
            let (span, step) = (&region.axes[axis], u64::from(steps[axis]));
            let fits =
                span.start.is_multiple_of(step) && (span.end.is_multiple_of(step) || span.end == edges[axis].into());
            ensure!(fits || step > 0, InvalidArgument,
                "texels {:?} are only part of mip level {} of {image:?}, and queue family {} copies only whole levels \
                 (minImageTransferGranularity)", region.axes, region.level, self.family;
                "copy all of its {edges:?}, or use the graphics queue");
            ensure!(fits, InvalidArgument,
                "texels {:?} of {image:?} cut through the boxes of {steps:?} that queue family {} copies \
                 (minImageTransferGranularity)", region.axes, self.family;
                "start on a multiple and end on one or at the level's edge, or use the graphics queue");
        }
        Ok(())
    }

    pub(super) fn use_subresources(
        &mut self,
        side: TransferSide<'_>,
        part: Part,
        aspects: vk::ImageAspectFlags,
        region: tracking::Region,
    ) -> Result<()> {
        let accesses = side.accesses & self.contents.journal.command().transfer_stage();
        let flags = if side.accesses == Accesses::TRANSFER_READ { UseFlags::READS_ALL } else { UseFlags::NONE };
        let used = Use { region, flags, ..Use::of_image(accesses, side.layout, Aspects::new(aspects)) };
        self.take_step(side.entry, part, Action::Use(used))
    }
}

/// A box of texels in some layers of one mip level, known to lie within its image. It may be empty.
#[derive(Clone)]
pub(super) struct Region {
    pub aspects: vk::ImageAspectFlags,
    level: u32,
    layers: Range<u64>,
    axes: [Range<u64>; 3],
}

impl Region {
    /// The box between two opposite corners, given in either order.
    pub fn between(image: &Image, part: vk::ImageSubresourceLayers, corners: [[i64; 3]; 2]) -> Result<Self> {
        ensure!(part.layer_count != vk::REMAINING_ARRAY_LAYERS, InvalidArgument, "a region has no exact layer count";
            "give it one");
        let _ = image.check_maybe_empty(vk::ImageSubresourceRange {
            aspect_mask: part.aspect_mask,
            base_mip_level: part.mip_level,
            level_count: 1,
            base_array_layer: part.base_array_layer,
            layer_count: part.layer_count,
        })?;
        let (size, [a, b]) = (image.mip_extent(part.mip_level), corners);
        let is_inside = |axis: usize| a[axis].min(b[axis]) >= 0 && a[axis].max(b[axis]) <= size[axis].into();
        ensure!((0..3).all(is_inside), InvalidArgument,
            "the texels from {a:?} to {b:?} are not part of mip level {} of {image:?}, which is {size:?}",
            part.mip_level;
            "stay within the level, and give a 2D region the depth 1");
        let first_layer = u64::from(part.base_array_layer);
        Ok(Self {
            aspects: part.aspect_mask,
            level: part.mip_level,
            layers: first_layer..first_layer + u64::from(part.layer_count),
            axes: std::array::from_fn(|axis| a[axis].min(b[axis]) as u64..a[axis].max(b[axis]) as u64),
        })
    }

    /// The box at an offset, which must hold whole blocks of a compressed format except at the image's edge.
    pub fn at(
        image: &Image,
        part: vk::ImageSubresourceLayers,
        offset: vk::Offset3D,
        extent: vk::Extent3D,
    ) -> Result<Self> {
        let (start, size) = (corner(offset), [extent.width, extent.height, extent.depth]);
        let region =
            Self::between(image, part, [start, std::array::from_fn(|axis| start[axis] + i64::from(size[axis]))])?;
        if region.is_empty() {
            return Ok(region);
        }
        let (block, edges) = (image.0.info.block_extent(), image.mip_extent(part.mip_level));
        for ((span, block), edge) in region.axes.iter().zip(block.map(u64::from)).zip(edges) {
            ensure!(span.start.is_multiple_of(block) && (span.end.is_multiple_of(block) || span.end == u64::from(edge)),
                InvalidArgument,
                "texels {span:?} of {image:?} cut through its blocks of {block}";
                "copy whole blocks");
        }
        Ok(region)
    }

    pub fn is_empty(&self) -> bool {
        self.layers.is_empty() || self.axes.iter().any(Range::is_empty)
    }

    /// The texels that a linear filter reads to fill `target`: one more on each side that is stretched.
    #[inline]
    pub fn filtered_for(&self, target: &Self) -> Self {
        let mut wider = self.clone();
        for (own, theirs) in wider.axes.iter_mut().zip(&target.axes) {
            if theirs.end - theirs.start > own.end - own.start {
                *own = own.start.saturating_sub(1)..own.end + 1;
            }
        }
        wider
    }

    pub fn layer_count(&self) -> u64 {
        self.layers.end - self.layers.start
    }

    /// The layers, or the depth of a 3D image.
    pub fn slices(&self) -> u64 {
        self.layer_count() * (self.axes[2].end - self.axes[2].start)
    }

    pub fn shares_subresource(&self, other: &Self) -> bool {
        self.level == other.level && overlap(&self.layers, &other.layers)
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.shares_subresource(other)
            && self.aspects.intersects(other.aspects)
            && self.axes.iter().zip(&other.axes).all(|(a, b)| overlap(a, b))
    }
}

pub(super) fn corner(offset: vk::Offset3D) -> [i64; 3] {
    [offset.x, offset.y, offset.z].map(i64::from)
}

/// The regions of a command that are not empty, which are all that the driver may be given.
pub(super) type Regions<T> = SmallVec<[T; 2]>;

/// Fails if two regions of a copy write the same texel.
pub(super) fn check_texels_apart(image: &Image, written: &mut [Region]) -> Result<()> {
    sort_by_key(written, |region| (region.level, region.axes[1].start));
    for (index, region) in written.iter().enumerate() {
        let shares_rows = |other: &&Region| other.level == region.level && other.axes[1].start < region.axes[1].end;
        ensure!(!written[index + 1..].iter().take_while(shares_rows).any(|other| other.overlaps(region)),
            InvalidArgument,
            "two regions write texels within {:?} of mip level {} of {image:?}", region.axes, region.level;
            "leave one out, or copy them in two commands with a barrier between");
    }
    Ok(())
}

/// Sorts the bytes that the regions of a copy write, and fails if two write the same one.
#[inline]
pub(super) fn check_bytes_apart(buffer: &Buffer, written: &mut [Range<u64>]) -> Result<()> {
    sort_by_key(written, |bytes| bytes.start);
    for pair in written.windows(2) {
        ensure!(pair[0].end <= pair[1].start, InvalidArgument,
            "two regions write bytes {:?} of {buffer:?}", pair[1].start..pair[0].end.min(pair[1].end);
            "leave one out, or copy them in two commands with a barrier between");
    }
    Ok(())
}
