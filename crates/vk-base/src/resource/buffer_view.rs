//! Buffer views.

use std::ops::Range;

use ash::vk::{self, BufferUsageFlags as Usage, FormatFeatureFlags as Can};

use super::{Buffer, BufferSlice};
use crate::device::arguments::{aligned, within_limit};
use crate::device::{FormatInfo, Owned, create, object};
use crate::error::{Result, ensure};
use crate::tracking::Shared;

/// Part of a buffer seen as texels of a format, for a texel buffer descriptor. Clones share the view.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(set: &DescriptorSet) -> Result<()> {
/// let buffer = Buffer::from_data(vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER, &[0.5_f32; 64])?;
/// let view = BufferView::new(&buffer, vk::Format::R32_SFLOAT)?;
/// set.write(0, Descriptor::texel_buffer(&view))?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct BufferView(pub(crate) Shared<Inner>);

pub(crate) struct Inner {
    pub object: Owned<vk::BufferView>,
    pub buffer: Buffer,
    pub bytes: Range<u64>,
    pub format: vk::Format,
    pub info: FormatInfo,
}

object!(BufferView(Inner), BufferView);

impl BufferView {
    /// Creates a view of a buffer that has a texel buffer usage.
    #[track_caller]
    pub fn new<'a>(slice: impl Into<BufferSlice<'a>>, format: vk::Format) -> Result<Self> {
        let slice = slice.into();
        create("create a buffer view", |site| {
            let (device, usage, info) = (&site.device, slice.buffer.usage(), FormatInfo::known(format)?);
            let is_storage = usage.contains(Usage::STORAGE_TEXEL_BUFFER);
            let bytes = slice
                .check(device, if is_storage { Usage::STORAGE_TEXEL_BUFFER } else { Usage::UNIFORM_TEXEL_BUFFER })?;
            let features = device.format_properties(format).buffer_features;
            for (flag, needed) in [
                (Usage::UNIFORM_TEXEL_BUFFER, Can::UNIFORM_TEXEL_BUFFER),
                (Usage::STORAGE_TEXEL_BUFFER, Can::STORAGE_TEXEL_BUFFER),
            ] {
                ensure!(!usage.contains(flag) || features.contains(needed), Unsupported,
                    "the device cannot use {format:?} for a {needed:?}"; "choose another format");
            }
            let (size, texel, limits) = (bytes.end - bytes.start, u64::from(info.block_size()), device.limits());
            aligned("the offset", bytes.start, limits.min_texel_buffer_offset_alignment)?;
            aligned("the size", size, texel)?;
            within_limit(
                "the number of texels",
                size / texel,
                limits.max_texel_buffer_elements.into(),
                "maxTexelBufferElements",
            )?;

            let raw = vk::BufferViewCreateInfo::default()
                .buffer(slice.buffer.raw())
                .format(format)
                .offset(bytes.start)
                .range(size);
            // SAFETY: the usage, format, range and alignment were checked above.
            let object = site.own(unsafe { device.raw.create_buffer_view(&raw, None) }?);
            Ok(Self(Shared::new(Inner { object, buffer: slice.buffer.clone(), bytes, format, info })))
        })
    }

    /// The buffer that the view looks at.
    pub fn buffer(&self) -> &Buffer {
        &self.0.buffer
    }

    /// The format of the texels.
    pub fn format(&self) -> vk::Format {
        self.0.format
    }
}
