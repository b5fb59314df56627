//! Clear values, and the commands that clear.

use ash::vk::{self, ImageAspectFlags as Aspect};

use super::TransferImage;
use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule, is_empty, is_within};
use crate::command::scope::Drawing;
use crate::device::{FormatInfo, Numeric};
use crate::error::{Result, bail, ensure, fault};
use crate::pipeline::check_depth;
use crate::tracking::{Command, Part, Region};

/// What an attachment or an image is cleared to. It must suit the format.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Clear {
    /// Red, green, blue and alpha, for normalised and float formats. For sRGB formats they are linear light.
    Color([f32; 4]),
    /// For `SINT` formats.
    ColorInt([i32; 4]),
    /// For `UINT` formats.
    ColorUint([u32; 4]),
    /// A depth from 0 to 1, and a stencil value.
    DepthStencil(f32, u32),
}

impl Clear {
    /// Opaque black.
    pub const BLACK: Self = Self::Color([0.0, 0.0, 0.0, 1.0]);
    /// Transparent black.
    pub const TRANSPARENT: Self = Self::Color([0.0; 4]);
    /// The far plane, with stencil 0.
    pub const FAR: Self = Self::DepthStencil(1.0, 0);

    pub(super) fn for_format(self, format: vk::Format) -> Result<vk::ClearValue> {
        self.for_info(FormatInfo::known(format)?)
    }

    #[inline]
    pub(super) fn for_info(self, info: FormatInfo) -> Result<vk::ClearValue> {
        let color = match (self, info.is_color(), info.numeric) {
            (Self::Color(float32), true, Numeric::Float) => vk::ClearColorValue { float32 },
            (Self::ColorInt(int32), true, Numeric::Int) => vk::ClearColorValue { int32 },
            (Self::ColorUint(uint32), true, Numeric::Uint) => vk::ClearColorValue { uint32 },
            (Self::DepthStencil(depth, stencil), false, _) => {
                check_depth(depth)?;
                return Ok(vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth, stencil } });
            }
            _ => {
                bail!(InvalidArgument, "{self:?} cannot clear {:?}", info.format;
                    "give clear values in the order of the attachments, each of its format's kind")
            }
        };
        Ok(vk::ClearValue { color })
    }
}

/// A clear value has 16 bytes, which is too few for three or four components of 64 bits.
fn check_clearable(info: FormatInfo) -> Result<()> {
    ensure!(info.block_size() <= 16, Unsupported, "no command clears {:?}", info.format; "copy into it instead");
    Ok(())
}

impl Recording<'_> {
    /// Clears a whole colour or depth and stencil image.
    #[track_caller]
    pub fn clear_image<'b>(&mut self, image: impl Into<TransferImage<'b>>, value: Clear) {
        let image = image.into();
        self.clear_image_range(image, value, image.image.subresource_range());
    }

    /// Clears some aspects, mip levels and layers of an image.
    #[track_caller]
    pub fn clear_image_range<'b>(
        &mut self,
        image: impl Into<TransferImage<'b>>,
        value: Clear,
        range: vk::ImageSubresourceRange,
    ) {
        let target = image.into();
        let (image, info) = (target.image, target.image.0.info);
        let rule = if info.is_color() { Rule::SHADING_OUTSIDE } else { Rule::GRAPHICS_OUTSIDE };
        self.recorder.run("clear an image", rule, |recorder| {
            let side = recorder.hold_destination(target)?;
            let (layout, value) = (side.layout, value.for_format(image.format())?);
            ensure!(!info.is_compressed(), InvalidArgument, "{image:?} is compressed"; "copy blocks into it instead");
            check_clearable(info)?;
            let Some(ranges) = image.check_maybe_empty(range)?.map(|range| [range]) else { return Ok(()) };
            recorder.start(Command::Clear);
            recorder.use_subresources(side, Part::of_image(&ranges[0]), range.aspect_mask, Region::WHOLE)?;
            if info.is_color() {
                // SAFETY: the usage, layout and range were checked, and `for_format` wrote this field.
                unsafe {
                    recorder.device.raw.cmd_clear_color_image(
                        recorder.raw,
                        image.handle(),
                        layout,
                        &value.color,
                        &ranges,
                    )
                };
            } else {
                // SAFETY: the usage, layout and range were checked, and `for_format` wrote this field.
                unsafe {
                    recorder.device.raw.cmd_clear_depth_stencil_image(
                        recorder.raw,
                        image.handle(),
                        layout,
                        &value.depth_stencil,
                        &ranges,
                    )
                };
            }
            Ok(())
        });
    }
}

impl<S: Drawing> Recording<'_, S> {
    /// Clears a rectangle in the first layer, or in each view, of one of the subpass's colour attachments.
    #[track_caller]
    pub fn clear_color_attachment(&mut self, index: u32, value: Clear, rect: vk::Rect2D) {
        self.recorder.run("clear an attachment", Rule::GRAPHICS, |recorder| {
            recorder.clear_attachment(Aspect::COLOR, index, value, rect)
        });
    }

    /// Clears a rectangle in the first layer, or in each view, of the depth aspect, the stencil aspect or both.
    #[track_caller]
    pub fn clear_depth_stencil_attachment(&mut self, aspects: Aspect, value: Clear, rect: vk::Rect2D) {
        self.recorder.run("clear an attachment", Rule::GRAPHICS, |recorder| {
            recorder.clear_attachment(aspects & !Aspect::COLOR, 0, value, rect)
        });
    }
}

impl Recorder {
    #[inline]
    fn clear_attachment(
        &mut self,
        aspect_mask: Aspect,
        color_attachment: u32,
        value: Clear,
        rect: vk::Rect2D,
    ) -> Result<()> {
        let missing = || {
            fault!(InvalidArgument,
            "the subpass has no writable {aspect_mask:?} attachment {color_attachment}";
            "clear one that it has")
        };
        let pass = self.pass.as_ref().ok_or_else(missing)?;
        let formats = pass.formats(&self.pass_lists);
        let format = match aspect_mask {
            Aspect::COLOR => formats.colors.get(color_attachment as usize).copied(),
            _ => formats.depth_stencil.filter(|_| !pass.has_read_only_depth && !aspect_mask.is_empty()),
        };
        let format = format
            .filter(|&format| FormatInfo::of(format).is_some_and(|info| info.aspects().contains(aspect_mask)))
            .ok_or_else(missing)?;
        ensure!(aspect_mask != Aspect::COLOR || formats.has_location(color_attachment as usize), InvalidState,
            "colour attachment {color_attachment} has no location at present";
            "clear it before `set_rendering_attachment_locations` takes that away");
        let index = if aspect_mask == Aspect::COLOR { color_attachment as usize } else { formats.colors.len() };
        let attachment = vk::ClearAttachment { aspect_mask, color_attachment, clear_value: value.for_format(format)? };
        check_clearable(FormatInfo::known(format)?)?;
        if is_empty(rect) {
            return Ok(());
        }
        ensure!(is_within(rect, pass.area), InvalidArgument,
            "{rect:?} is not part of the render area {:?}", pass.area;
            "clamp it");
        self.contents.drawn.cover(rect);
        self.contents.drawn.writes_depth_stencil |= aspect_mask != Aspect::COLOR;
        if self.reads_locally() {
            self.start(Command::Clear);
            self.bound.note_change();
            self.write_attachments(1 << index);
            self.settle_slips()?;
        }
        self.begin_deferred_pass();
        // SAFETY: the subpass has this attachment, and the rectangle lies within its render area.
        unsafe {
            self.device.raw.cmd_clear_attachments(
                self.raw,
                &[attachment],
                &[vk::ClearRect { rect, base_array_layer: 0, layer_count: 1 }],
            )
        };
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_two_components_of_64_bits_are_cleared() {
        let is_clearable = |format| check_clearable(FormatInfo::of(format).unwrap()).is_ok();
        assert!(is_clearable(vk::Format::R64G64_UINT) && !is_clearable(vk::Format::R64G64B64_UINT));
    }
}
