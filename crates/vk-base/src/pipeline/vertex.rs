//! How vertex buffers feed the vertex shader.

use ash::vk::{self, VertexInputRate as Rate};

use super::shader::Prepared;
use crate::device::arguments::{aligned, within_limit};
use crate::device::{Device, Feature, FormatInfo};
use crate::error::{Result, bail, ensure};
use crate::sorted::sort_by_key;
use crate::tracking::{Fetch, INDEX_BINDING};

/// Devices offer 16 to 64.
pub(crate) const MAX_VERTEX_BINDINGS: usize = INDEX_BINDING;

/// The layout of one vertex buffer: its stride, and the attributes in each element.
///
/// ```
/// # use vk_base::{VertexInput, vk};
/// # use std::mem::offset_of;
/// #[repr(C)]
/// struct Vertex { position: [f32; 2], color: [f32; 4] }
/// let input = VertexInput::per_vertex(size_of::<Vertex>())
///     .attribute(0, vk::Format::R32G32_SFLOAT, offset_of!(Vertex, position))
///     .attribute(1, vk::Format::R32G32B32A32_SFLOAT, offset_of!(Vertex, color));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct VertexInput {
    stride: usize,
    rate: Rate,
    attributes: Vec<(u32, vk::Format, usize)>,
}

impl VertexInput {
    /// A buffer with one element of `stride` bytes for each vertex.
    pub fn per_vertex(stride: usize) -> Self {
        Self { stride, rate: Rate::VERTEX, attributes: Vec::new() }
    }

    /// A buffer with one element of `stride` bytes for each instance.
    pub fn per_instance(stride: usize) -> Self {
        Self { stride, rate: Rate::INSTANCE, attributes: Vec::new() }
    }

    /// Feeds `layout(location = ..)` from `offset` bytes into each element.
    pub fn attribute(mut self, location: u32, format: vk::Format, offset: usize) -> Self {
        self.attributes.push((location, format, offset));
        self
    }
}

#[derive(Default)]
pub(super) struct VertexLayout {
    pub bindings: Vec<vk::VertexInputBindingDescription>,
    pub attributes: Vec<vk::VertexInputAttributeDescription>,
    /// Those that are per instance come first.
    pub fetches: Vec<Fetch>,
}

impl VertexLayout {
    /// Checks the inputs, which are numbered by position, against the device and the vertex shader.
    pub fn new(device: &Device, inputs: &[VertexInput], shader: &Prepared<'_>) -> Result<Self> {
        let most = MAX_VERTEX_BINDINGS.min(device.limits().max_vertex_input_bindings as usize);
        within_limit("the number of vertex bindings", inputs.len(), most, "maxVertexInputBindings")?;
        let mut layout = Self::default();
        inputs.iter().try_for_each(|input| layout.add(device, input))?;
        for &((location, first), ref input) in &shader.reflection.inputs {
            let reads = format_args!("{shader} reads `{}` at location {location}", input.name);
            let Some(attribute) = layout.attributes.iter().find(|attribute| attribute.location == location) else {
                bail!(Shader, "{reads}, which no vertex attribute feeds"; "add it with `VertexInput::attribute`");
            };
            let info = FormatInfo::known(attribute.format)?;
            ensure!(info.numeric == input.numeric && (info.alignment == 8) == (input.bits == 64), Shader,
                "{reads} as {:?}{}, but the attribute is {:?}", input.numeric, input.bits, attribute.format;
                "make the types agree");
            // Missing components have default values only in narrower formats.
            ensure!(input.bits != 64 || first.saturating_add(input.words()) <= info.block_size() / 4, Shader,
                "{reads} as {} 64-bit numbers, which {:?} does not all hold", input.components, attribute.format;
                "give the attribute every component");
        }
        // Vulkan allows attributes that the shader ignores, but validation warns of them.
        layout
            .attributes
            .retain(|attribute| shader.reflection.inputs.keys().any(|place| place.0 == attribute.location));
        let is_read = |binding| layout.attributes.iter().any(|attribute| attribute.binding == binding);
        layout.bindings.retain(|binding| is_read(binding.binding));
        layout.fetches.retain(|fetch| is_read(fetch.binding as u32));
        sort_by_key(&mut layout.fetches, |fetch| !fetch.is_per_instance);
        Ok(layout)
    }

    fn add(&mut self, device: &Device, input: &VertexInput) -> Result<()> {
        let (limits, binding, stride) = (device.limits(), self.bindings.len(), input.stride as u64);
        within_limit(
            "a vertex stride",
            stride,
            limits.max_vertex_input_binding_stride.into(),
            "maxVertexInputBindingStride",
        )?;
        aligned("a vertex stride", stride, device.profile.info.vertex_stride_alignment.into())?;
        ensure!(stride > 0 || !device.profile.info.is_portability_subset(), Unsupported,
            "vertex binding {binding} has the stride 0, which a portability device does not allow";
            "repeat the element in the buffer, or pass it as a push constant");
        ensure!(!input.attributes.is_empty(), InvalidArgument, "vertex binding {binding} has no attribute";
            "add one, or leave the binding out");
        let mut fetch =
            Fetch { binding, is_per_instance: input.rate == Rate::INSTANCE, stride, reach: 0, alignment: 1 };
        for &(location, format, offset) in &input.attributes {
            let (info, offset) = (FormatInfo::known(format)?, offset as u64);
            within_limit(
                "an attribute's location",
                location,
                limits.max_vertex_input_attributes - 1,
                "maxVertexInputAttributes - 1",
            )?;
            within_limit(
                "an attribute's offset",
                offset,
                limits.max_vertex_input_attribute_offset.into(),
                "maxVertexInputAttributeOffset",
            )?;
            ensure!(self.attributes.iter().all(|other| other.location != location), InvalidArgument,
                "two attributes feed location {location}"; "give each its own");
            ensure!(device.format_properties(format).buffer_features.contains(vk::FormatFeatureFlags::VERTEX_BUFFER),
                Unsupported,
                "the device cannot read {format:?} from a vertex buffer";
                "choose another format");
            aligned("an attribute's offset", offset, info.alignment.into())?;
            aligned("a vertex stride", stride, info.alignment.into())?;
            fetch.reach = fetch.reach.max(offset + u64::from(info.block_size()));
            fetch.alignment = fetch.alignment.max(info.alignment.into());
            self.attributes.push(vk::VertexInputAttributeDescription {
                location,
                binding: binding as u32,
                format,
                offset: offset as u32,
            });
        }
        device.need(
            fetch.reach > stride,
            Feature::VertexAttributeAccessBeyondStride,
            "an attribute past the stride",
        )?;
        self.bindings.push(vk::VertexInputBindingDescription {
            binding: binding as u32,
            stride: stride as u32,
            input_rate: input.rate,
        });
        self.fetches.push(fetch);
        Ok(())
    }
}
