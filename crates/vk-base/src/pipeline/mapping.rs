//! Which output location and which input attachment index each attachment of dynamic rendering has.

use ash::vk::{self, ATTACHMENT_UNUSED as UNUSED, ImageAspectFlags as Aspect};

use super::Formats;
use crate::device::arguments::within_limit;
use crate::device::{Device, Feature};
use crate::error::{Result, ensure};

/// In place of an `input_attachment_index` that a shader leaves out.
pub(super) const NO_INPUT_INDEX: u32 = u32::MAX - 1;

/// Without a list, each colour attachment has its own index.
#[derive(Clone, Debug, Default, Hash)]
pub(crate) struct Mapping {
    pub locations: Option<Vec<u32>>,
    pub inputs: Option<Vec<u32>>,
    /// Without an index, they serve the input attachments that have none.
    pub depth_input: Option<u32>,
    pub stencil_input: Option<u32>,
}

/// Checks a list for `count` colour attachments, and drops it if it changes nothing.
fn check_list(list: &mut Option<Vec<u32>>, what: &str, count: usize, limit: u32, name: &str) -> Result<()> {
    let Some(values) = list else { return Ok(()) };
    ensure!(values.len() == count, InvalidArgument,
        "the list has {} values, but there are {count} colour attachments", values.len();
        "give each its {what}, or `vk::ATTACHMENT_UNUSED`");
    let mut is_identity = true;
    for (index, &value) in values.iter().enumerate() {
        is_identity &= value as usize == index;
        if value != UNUSED {
            within_limit(format_args!("one more than the {what} {value}"), value + 1, limit, name)?;
            ensure!(!values[..index].contains(&value), InvalidArgument,
                "two colour attachments have the {what} {value}"; "give each its own, or `vk::ATTACHMENT_UNUSED`");
        }
    }
    if is_identity {
        *list = None;
    }
    Ok(())
}

fn position(list: Option<&Vec<u32>>, value: u32) -> usize {
    list.map_or(value as usize, |list| list.iter().take_while(|&&each| each != value).count())
}

fn list_text(list: Option<&Vec<u32>>, count: usize) -> String {
    let mut text = String::from("[");
    for index in 0..count {
        let value = list.map_or(index as u32, |list| list[index]);
        text += if index > 0 { ", " } else { "" };
        text += &if value == UNUSED { "ATTACHMENT_UNUSED".to_owned() } else { value.to_string() };
    }
    text + "]"
}

impl Mapping {
    #[inline]
    pub fn set_inputs(&mut self, colors: &[u32], depth: Option<u32>, stencil: Option<u32>) {
        self.inputs = Some(colors.to_vec());
        self.depth_input = depth;
        self.stencil_input = stencil;
    }

    #[inline]
    pub fn raw_locations(&self, count: usize) -> vk::RenderingAttachmentLocationInfoKHR<'_> {
        vk::RenderingAttachmentLocationInfoKHR {
            color_attachment_count: count as u32,
            p_color_attachment_locations: self.locations.as_ref().map_or(std::ptr::null(), Vec::as_ptr),
            ..Default::default()
        }
    }

    #[inline]
    pub fn raw_inputs(&self, count: usize) -> vk::RenderingInputAttachmentIndexInfoKHR<'_> {
        let pointer = |index: &Option<u32>| index.as_ref().map_or(std::ptr::null(), std::ptr::from_ref);
        vk::RenderingInputAttachmentIndexInfoKHR {
            color_attachment_count: count as u32,
            p_color_attachment_input_indices: self.inputs.as_ref().map_or(std::ptr::null(), Vec::as_ptr),
            p_depth_input_attachment_index: pointer(&self.depth_input),
            p_stencil_input_attachment_index: pointer(&self.stencil_input),
            ..Default::default()
        }
    }
}

impl Formats {
    /// Checks any mapping, and drops what equals the default, so that equal mappings have one class.
    pub fn check_mapping(&mut self, device: &Device) -> Result<()> {
        let Some(mapping) = &mut self.mapping else { return Ok(()) };
        device.need(true, Feature::DynamicRenderingLocalRead, "a mapping of attachments")?;
        let (count, limits) = (self.colors.len(), device.limits());
        let (most, name) = (limits.max_per_stage_descriptor_input_attachments, "maxPerStageDescriptorInputAttachments");
        check_list(&mut mapping.locations, "location", count, limits.max_color_attachments, "maxColorAttachments")?;
        check_list(&mut mapping.inputs, "input index", count, most, name)?;
        for index in [mapping.depth_input, mapping.stencil_input] {
            let Some(index) = index.filter(|&index| index != UNUSED) else { continue };
            within_limit(format_args!("one more than the input index {index}"), index + 1, most, name)?;
            ensure!(position(mapping.inputs.as_ref(), index) >= count, InvalidArgument,
                "a colour attachment has the input index {index} too"; "give depth and stencil another");
        }
        if let Mapping { locations: None, inputs: None, depth_input: None, stencil_input: None } = **mapping {
            self.mapping = None;
        }
        Ok(())
    }

    /// The structures for a pipeline or a secondary, unless the mapping is the default.
    pub fn raw_mapping(
        &self,
    ) -> Option<(vk::RenderingAttachmentLocationInfoKHR<'_>, vk::RenderingInputAttachmentIndexInfoKHR<'_>)> {
        let (mapping, count) = (self.mapping.as_ref()?, self.colors.len());
        Some((mapping.raw_locations(count), mapping.raw_inputs(count)))
    }

    /// The locations and the input indices of a checked mapping, for an error.
    pub(super) fn mapping_text(&self) -> [String; 2] {
        let (default, count) = (Mapping::default(), self.colors.len());
        let mapping = self.mapping.as_deref().unwrap_or(&default);
        let mut inputs = list_text(mapping.inputs.as_ref(), count);
        for (aspect, index) in [("depth", mapping.depth_input), ("stencil", mapping.stencil_input)] {
            if let Some(index) = index {
                inputs += &format!(" and {} for {aspect}", list_text(Some(&vec![index]), 1));
            }
        }
        [list_text(mapping.locations.as_ref(), count), inputs]
    }

    /// Whether a colour attachment has an output location.
    pub fn has_location(&self, attachment: usize) -> bool {
        let locations = self.mapping.as_ref().and_then(|mapping| mapping.locations.as_ref());
        locations.is_none_or(|locations| locations.get(attachment) != Some(&UNUSED))
    }

    /// The format of the colour attachment that an output location writes.
    pub fn at_location(&self, location: u32) -> Option<vk::Format> {
        let locations = self.mapping.as_ref().and_then(|mapping| mapping.locations.as_ref());
        self.colors.get(position(locations, location)).copied()
    }

    /// In dynamic rendering, the attachment that an input index reads, and which aspects of it may be read so. Depth
    /// and stencil come after the colours.
    pub fn input_attachment(&self, index: u32) -> Option<(usize, Aspect)> {
        let default = Mapping::default();
        let mapping = self.mapping.as_deref().unwrap_or(&default);
        let (color, mut aspects) = (position(mapping.inputs.as_ref(), index), Aspect::empty());
        if color < self.colors.len() {
            return Some((color, Aspect::COLOR));
        }
        for (aspect, own) in [(Aspect::DEPTH, mapping.depth_input), (Aspect::STENCIL, mapping.stencil_input)] {
            if own.unwrap_or(NO_INPUT_INDEX) == index && self.with_aspect(aspect) != vk::Format::UNDEFINED {
                aspects |= aspect;
            }
        }
        (!aspects.is_empty()).then_some((self.colors.len(), aspects))
    }
}
