//! Images and their views, and the parts of them that a barrier or an attachment leaves undefined.

use ash::vk::{self, Format, ImageAspectFlags as Aspects};
use std::collections::HashMap;

#[derive(Clone, Copy)]
pub struct Image {
    pub handle: vk::Image,
    pub format: Format,
    pub is_multisampled: bool,
    pub is_3d: bool,
    extent: vk::Extent3D,
    mip_levels: u32,
    array_layers: u32,
    /// Each slice of this 3D image has a layout of its own.
    has_slice_layouts: bool,
}

#[derive(Clone, Copy)]
struct View {
    image: vk::Image,
    mip_level: u32,
    base_layer: u32,
}

/// Where a render pass instance draws.
#[derive(Clone, Copy)]
pub struct RenderArea {
    pub rect: vk::Rect2D,
    pub layer_count: u32,
    /// Unless 0, it names the layers in place of `layer_count`.
    pub view_mask: u32,
}

/// Part of one mip level whose contents become undefined.
pub struct Discard {
    pub image: Image,
    pub aspects: Aspects,
    pub mip_level: u32,
    /// Array layers, or the slices of a 3D image.
    pub layers: Vec<u32>,
    /// Set if only the render area of this attachment is meant.
    pub attachment: Option<(vk::ImageView, RenderArea)>,
}

/// An image memory barrier of either generation.
pub struct ImageBarrier {
    image: vk::Image,
    range: vk::ImageSubresourceRange,
    old_layout: vk::ImageLayout,
    new_layout: vk::ImageLayout,
    src_family: u32,
    dst_family: u32,
}

macro_rules! from_barriers {
    ($($type:ident)*) => {$(
        impl From<vk::$type<'_>> for ImageBarrier {
            fn from(barrier: vk::$type<'_>) -> Self {
                Self {
                    image: barrier.image,
                    range: barrier.subresource_range,
                    old_layout: barrier.old_layout,
                    new_layout: barrier.new_layout,
                    src_family: barrier.src_queue_family_index,
                    dst_family: barrier.dst_queue_family_index,
                }
            }
        }
    )*};
}
from_barriers!(ImageMemoryBarrier ImageMemoryBarrier2);

pub fn format_aspects(format: Format) -> Aspects {
    match format {
        Format::D16_UNORM | Format::X8_D24_UNORM_PACK32 | Format::D32_SFLOAT => Aspects::DEPTH,
        Format::S8_UINT => Aspects::STENCIL,
        Format::D16_UNORM_S8_UINT | Format::D24_UNORM_S8_UINT | Format::D32_SFLOAT_S8_UINT => {
            Aspects::DEPTH | Aspects::STENCIL
        }
        _ => Aspects::COLOR,
    }
}

/// Whether a plain copy can fill it. Y′CbCr formats and most others of extensions have planes or odd blocks.
fn can_overwrite(format: Format) -> bool {
    (Format::R4G4_UNORM_PACK8..=Format::ASTC_12X12_SRGB_BLOCK).contains(&format)
        || [Format::A4R4G4B4_UNORM_PACK16, Format::A4B4G4R4_UNORM_PACK16].contains(&format)
        || [Format::A1B5G5R5_UNORM_PACK16_KHR, Format::A8_UNORM_KHR].contains(&format)
}

impl Image {
    pub fn mip_extent(&self, mip_level: u32) -> vk::Extent3D {
        let shrink = |length: u32| (length >> mip_level).max(1);
        let vk::Extent3D { width, height, depth } = self.extent;
        vk::Extent3D { width: shrink(width), height: shrink(height), depth: shrink(depth) }
    }

    /// What a transition of these layers discards. A 3D image's mip level is one subresource with all its slices.
    fn subresources(self, aspects: Aspects, mip_level: u32, layers: impl Iterator<Item = u32>) -> Discard {
        let count = if self.is_3d { self.mip_extent(mip_level).depth } else { self.array_layers };
        let layers = if self.is_3d && !self.has_slice_layouts {
            (0..count).collect()
        } else {
            layers.take_while(|&layer| layer < count).collect()
        };
        Discard { image: self, aspects: aspects & format_aspects(self.format), mip_level, layers, attachment: None }
    }
}

impl RenderArea {
    fn layers(self, base_layer: u32) -> impl Iterator<Item = u32> {
        let count = if self.view_mask == 0 { self.layer_count } else { u32::BITS };
        (0..count)
            .filter(move |layer| self.view_mask == 0 || self.view_mask >> layer & 1 == 1)
            .map(move |layer| base_layer + layer)
    }
}

/// The images that can be spoiled, and their views.
pub struct Images {
    images: HashMap<vk::Image, Image>,
    views: HashMap<vk::ImageView, View>,
    has_maintenance9: bool,
}

impl Images {
    pub fn new(has_maintenance9: bool) -> Self {
        Self { images: HashMap::new(), views: HashMap::new(), has_maintenance9 }
    }

    pub fn add(&mut self, handle: vk::Image, info: &vk::ImageCreateInfo<'_>) {
        if !can_overwrite(info.format) || info.flags.contains(vk::ImageCreateFlags::SPARSE_BINDING) {
            // SwiftShader may hand out the handle of a retired swapchain's image again.
            return self.remove(handle);
        }
        let is_array_compatible = info.flags.contains(vk::ImageCreateFlags::TYPE_2D_ARRAY_COMPATIBLE);
        let image = Image {
            handle,
            format: info.format,
            is_multisampled: info.samples != vk::SampleCountFlags::TYPE_1,
            is_3d: info.image_type == vk::ImageType::TYPE_3D,
            extent: info.extent,
            mip_levels: info.mip_levels,
            array_layers: info.array_layers,
            has_slice_layouts: self.has_maintenance9 && is_array_compatible,
        };
        self.images.insert(handle, image);
    }

    /// They are never removed: their handles may by then belong to other images, whose records replace theirs.
    pub fn add_swapchain(&mut self, handles: &[vk::Image], info: &vk::SwapchainCreateInfoKHR<'_>) {
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(info.image_format)
            .extent(info.image_extent.into())
            .mip_levels(1)
            .array_layers(info.image_array_layers)
            .samples(vk::SampleCountFlags::TYPE_1);
        handles.iter().for_each(|&handle| self.add(handle, &info));
    }

    pub fn remove(&mut self, handle: vk::Image) {
        self.images.remove(&handle);
    }

    pub fn add_view(&mut self, handle: vk::ImageView, info: &vk::ImageViewCreateInfo<'_>) {
        let range = info.subresource_range;
        let view = View { image: info.image, mip_level: range.base_mip_level, base_layer: range.base_array_layer };
        self.views.insert(handle, view);
    }

    pub fn remove_view(&mut self, handle: vk::ImageView) {
        self.views.remove(&handle);
    }

    /// What a barrier discards when it is recorded for this queue family.
    pub fn discarded_by(&self, barrier: &ImageBarrier, family: u32) -> Vec<Discard> {
        // With `UNDEFINED` on both sides there is no transition, and the contents stay.
        let leaves_undefined =
            barrier.old_layout == vk::ImageLayout::UNDEFINED && barrier.new_layout != vk::ImageLayout::UNDEFINED;
        // An acquire only repeats the transition of its release.
        let is_acquire = barrier.src_family != barrier.dst_family && barrier.src_family != family;
        let Some(image) = self.images.get(&barrier.image).filter(|_| leaves_undefined && !is_acquire) else {
            return Vec::new();
        };
        let range = barrier.range;
        let levels = (range.base_mip_level..image.mip_levels).take(range.level_count as usize);
        let layers = range.base_array_layer..range.base_array_layer.saturating_add(range.layer_count);
        levels.map(|level| image.subresources(range.aspect_mask, level, layers.clone())).collect()
    }

    fn viewed(&self, handle: vk::ImageView, aspects: Aspects) -> Option<(View, Image)> {
        let view = *self.views.get(&handle)?;
        let image = *self.images.get(&view.image)?;
        format_aspects(image.format).intersects(aspects).then_some((view, image))
    }

    /// What an attachment's transition from `UNDEFINED` discards: whole subresources, whatever the rectangle.
    pub fn attached_subresources(&self, handle: vk::ImageView, aspects: Aspects, area: RenderArea) -> Option<Discard> {
        let (view, image) = self.viewed(handle, aspects)?;
        Some(image.subresources(aspects, view.mip_level, area.layers(view.base_layer)))
    }

    /// What a load or store operation of `DONT_CARE` discards.
    pub fn render_area(&self, handle: vk::ImageView, aspects: Aspects, area: RenderArea) -> Option<Discard> {
        let (view, image) = self.viewed(handle, aspects)?;
        (area.rect.extent.width > 0 && area.rect.extent.height > 0).then(|| Discard {
            image,
            aspects: aspects & format_aspects(image.format),
            mip_level: view.mip_level,
            layers: area.layers(view.base_layer).collect(),
            attachment: Some((handle, area)),
        })
    }
}
