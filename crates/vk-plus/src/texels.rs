//! How a box of texels lies in a tightly packed buffer.

use vk_base::vk::{self, Format, ImageAspectFlags as Aspect};
use vk_base::{Error, ErrorKind, FormatInfo, Image, Result};

/// A box in one aspect and one mip level, which is known to suit a copy to or from a buffer.
#[derive(Clone, Copy)]
pub(crate) struct Texels {
    /// With the buffer offset 0.
    pub region: vk::BufferImageCopy,
    block_size: u64,
    block_extent: [u32; 2],
}

/// The aspect that is meant where none is named: depth, of a format that has stencil too.
pub(crate) fn first_aspect(image: &Image) -> Aspect {
    let aspects = image.subresource_range().aspect_mask;
    if aspects.contains(Aspect::DEPTH) { Aspect::DEPTH } else { aspects }
}

impl Texels {
    /// Every layer of a mip level.
    #[track_caller]
    pub fn of_level(image: &Image, level: u32, aspect: Aspect, action: &'static str) -> Result<Self> {
        let part = image.subresource_layers(level).aspect_mask(aspect);
        Self::new(image, part, [0; 3], image.mip_extent(level), action)
    }

    #[track_caller]
    pub fn new(
        image: &Image,
        part: vk::ImageSubresourceLayers,
        offset: [u32; 3],
        extent: [u32; 3],
        action: &'static str,
    ) -> Result<Self> {
        let info = FormatInfo::of(image.format()).filter(|_| image.samples() == vk::SampleCountFlags::TYPE_1);
        let Some(info) = info else {
            let problem = format!("{image:?} has {:?} samples", image.samples());
            return Err(Error::new(ErrorKind::InvalidArgument, action, problem, "pass an image of one sample"));
        };
        if let Some((problem, remedy)) = misfit(image, info, part, offset, extent) {
            return Err(Error::new(ErrorKind::InvalidArgument, action, problem, remedy));
        }
        let block_size = match (part.aspect_mask, image.format()) {
            (Aspect::STENCIL, _) => 1,
            (Aspect::DEPTH, Format::D16_UNORM | Format::D16_UNORM_S8_UINT) => 2,
            (Aspect::DEPTH, _) => 4,
            _ => info.block_size().into(),
        };
        let ([x, y, z], [width, height, depth]) = (offset.map(|start| start as i32), extent);
        let region = vk::BufferImageCopy::default()
            .image_subresource(part)
            .image_offset(vk::Offset3D { x, y, z })
            .image_extent(vk::Extent3D { width, height, depth });
        Ok(Self { region, block_size, block_extent: info.block_extent() })
    }

    /// The bytes in a row of blocks.
    pub fn row_size(&self) -> u64 {
        u64::from(self.region.image_extent.width.div_ceil(self.block_extent[0])) * self.block_size
    }

    pub fn size(&self) -> u64 {
        let vk::Extent3D { height, depth, .. } = self.region.image_extent;
        let slices = u64::from(depth) * u64::from(self.region.image_subresource.layer_count);
        self.row_size() * u64::from(height.div_ceil(self.block_extent[1])) * slices
    }

    /// What the buffer offset must be a multiple of.
    pub fn alignment(&self) -> u64 {
        4 * self.block_size
    }

    /// The rows of blocks in one layer.
    pub fn rows(&self) -> u32 {
        self.region.image_extent.height.div_ceil(self.block_extent[1])
    }

    /// Cuts a whole level of a 2D image into bands of so many rows of blocks, in the order of their bytes.
    pub fn bands(self, rows: u64) -> impl Iterator<Item = Self> {
        let vk::BufferImageCopy { image_subresource: part, image_extent: extent, .. } = self.region;
        let step = (rows * u64::from(self.block_extent[1])).min(extent.height.into());
        (0..part.layer_count).flat_map(move |layer| {
            (0..extent.height).step_by(step as usize).map(move |y| {
                let region = vk::BufferImageCopy::default()
                    .image_subresource(part.base_array_layer(layer).layer_count(1))
                    .image_offset(vk::Offset3D { x: 0, y: y as i32, z: 0 })
                    .image_extent(extent.height((extent.height - y).min(step as u32)));
                Self { region, ..self }
            })
        })
    }
}

/// What is wrong with a box, if anything, and the remedy.
fn misfit(
    image: &Image,
    info: FormatInfo,
    part: vk::ImageSubresourceLayers,
    offset: [u32; 3],
    extent: [u32; 3],
) -> Option<(String, &'static str)> {
    let (aspect, level, size) = (part.aspect_mask, part.mip_level, image.mip_extent(part.mip_level));
    let ends = |start: u32, length: u32| u64::from(start) + u64::from(length);
    let cuts_blocks = |axis: usize| {
        let (block, end) = (info.block_extent()[axis], ends(offset[axis], extent[axis]));
        !offset[axis].is_multiple_of(block) || !(end.is_multiple_of(block.into()) || end == u64::from(size[axis]))
    };
    Some(if aspect.is_empty() {
        (format!("{image:?} has the aspects {:?}, and none was named", info.aspects()), "name one of them")
    } else if !aspect.as_raw().is_power_of_two() || !info.aspects().contains(aspect) {
        (format!("{image:?} has the aspects {:?}, and {aspect:?} is not one", info.aspects()), "name one of them")
    } else if level >= image.mip_levels() {
        (format!("{image:?} has {} mip levels, and so no level {level}", image.mip_levels()), "count levels from 0")
    } else if ends(part.base_array_layer, part.layer_count) > image.layers().into() {
        let (first, count) = (part.base_array_layer, part.layer_count);
        (format!("{image:?} has {} layers, not {count} from layer {first}", image.layers()), "stay within them")
    } else if (0..3).any(|axis| ends(offset[axis], extent[axis]) > size[axis].into()) {
        let problem = format!("{extent:?} texels at {offset:?} leave level {level} of {image:?}, which is {size:?}");
        (problem, "stay within the level, and give a 2D region the depth 1")
    } else if !extent.contains(&0) && (0..2).any(cuts_blocks) {
        (format!("{extent:?} texels at {offset:?} cut through the blocks of {image:?}"), "write whole blocks")
    } else {
        return None;
    })
}
