//! Descriptor set layouts.

use std::ops::Range;

use ash::vk::{self, DescriptorType as Kind, ShaderStageFlags as Stage};

use crate::device::arguments::{in_range, within_limit};
use crate::device::{Device, Feature, Owned, create, object};
use crate::error::{Result, ensure};
use crate::sorted::sort_by_key;
use crate::tracking::Shared;

/// More than this would need descriptor indexing, and every descriptor of a set is tracked.
const MAX_DESCRIPTORS: u64 = 1 << 20;

/// One binding of a [`DescriptorSetLayout`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct Binding {
    pub(crate) number: u32,
    pub(crate) kind: Kind,
    pub(crate) stages: Stage,
    pub(crate) count: u32,
}

impl Binding {
    /// One descriptor at `layout(binding = number)`, seen by `stages`.
    pub const fn new(number: u32, kind: Kind, stages: Stage) -> Self {
        Self { number, kind, stages, count: 1 }
    }

    /// Makes the binding an array.
    pub const fn count(self, count: u32) -> Self {
        Self { count, ..self }
    }

    pub(crate) fn is_dynamic(&self) -> bool {
        matches!(self.kind, Kind::UNIFORM_BUFFER_DYNAMIC | Kind::STORAGE_BUFFER_DYNAMIC)
    }
}

pub(super) fn check_shader_stages(device: &Device, stages: Stage) -> Result<()> {
    let mut known = Stage::ALL_GRAPHICS | Stage::COMPUTE;
    let hits = Stage::ANY_HIT_KHR | Stage::CLOSEST_HIT_KHR | Stage::INTERSECTION_KHR;
    let rays = Stage::RAYGEN_KHR | Stage::MISS_KHR | Stage::CALLABLE_KHR | hits;
    for (optional, feature) in [
        (Stage::TASK_EXT, Feature::TaskShader),
        (Stage::MESH_EXT, Feature::MeshShader),
        (rays, Feature::RayTracingPipeline),
    ] {
        let is_named = stages != Stage::ALL && stages.intersects(optional);
        device.need(is_named, feature, format_args!("the shader stage {:?}", stages & optional))?;
        known |= if device.has(feature) { optional } else { Stage::empty() };
    }
    ensure!(!stages.is_empty() && (stages == Stage::ALL || known.contains(stages)), InvalidArgument,
        "the shader stages are {stages:?}"; "name one or more of {known:?}");
    Ok(())
}

/// The shape of a descriptor set. Clones share the layout.
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<()> {
/// let layout = DescriptorSetLayout::new(&[
///     Binding::new(0, vk::DescriptorType::UNIFORM_BUFFER, vk::ShaderStageFlags::VERTEX),
///     Binding::new(1, vk::DescriptorType::COMBINED_IMAGE_SAMPLER, vk::ShaderStageFlags::FRAGMENT),
/// ])?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct DescriptorSetLayout(pub(crate) Shared<Inner>);

pub(crate) struct Inner {
    pub object: Owned<vk::DescriptorSetLayout>,
    /// In order of their numbers, which is also the order of a set's slots and of dynamic offsets.
    pub bindings: Vec<Binding>,
    /// For each binding, the slot of its element 0.
    first_slots: Vec<usize>,
    /// In the order of their offsets.
    pub dynamic_slots: Vec<DynamicSlot>,
    /// Equal for layouts that Vulkan calls identically defined.
    pub fingerprint: u64,
}

/// A descriptor that an offset moves when its set is bound.
pub(crate) struct DynamicSlot {
    pub slot: usize,
    pub binding: u32,
    /// A power of two.
    pub alignment: u64,
}

object!(DescriptorSetLayout(Inner), DescriptorSetLayout);

#[inline]
fn slots_of(bindings: &[Binding]) -> impl Iterator<Item = (&Binding, Range<usize>)> {
    bindings.iter().scan(0, |next, binding| {
        let start = std::mem::replace(next, *next + binding.count as usize);
        Some((binding, start..*next))
    })
}

fn dynamic_slots(bindings: &[Binding], limits: &vk::PhysicalDeviceLimits) -> Vec<DynamicSlot> {
    let mut found = Vec::new();
    for (binding, slots) in slots_of(bindings).filter(|(binding, _)| binding.is_dynamic()) {
        let alignment = match binding.kind == Kind::STORAGE_BUFFER_DYNAMIC {
            true => limits.min_storage_buffer_offset_alignment,
            false => limits.min_uniform_buffer_offset_alignment,
        };
        found.extend(slots.map(|slot| DynamicSlot { slot, binding: binding.number, alignment }));
    }
    found
}

impl DescriptorSetLayout {
    /// Creates a layout.
    #[track_caller]
    pub fn new(bindings: &[Binding]) -> Result<Self> {
        create("create a descriptor set layout", |site| {
            let (device, mut bindings) = (&site.device, bindings.to_vec());
            sort_by_key(&mut bindings, |binding| binding.number);
            for (index, &Binding { number, kind, stages, count }) in bindings.iter().enumerate() {
                ensure!(index == 0 || bindings[index - 1].number != number, InvalidArgument,
                    "binding {number} appears twice";
                    "give each its own number");
                // Drivers size tables by the highest number.
                ensure!(number <= u16::MAX.into() && count > 0, InvalidArgument,
                    "binding {number} has {count} descriptors";
                    "use a number below 65536, and at least one descriptor");
                in_range(kind, Kind::SAMPLER, Kind::INPUT_ATTACHMENT)?;
                check_shader_stages(device, stages)?;
                ensure!(kind != Kind::INPUT_ATTACHMENT || stages == Stage::FRAGMENT, InvalidArgument,
                    "the input attachment at binding {number} is for {stages:?}"; "give it to `FRAGMENT` alone");
            }
            let total = bindings.iter().map(|binding| u64::from(binding.count)).sum();
            let limit = MAX_DESCRIPTORS.min(device.profile.info.v11.max_per_set_descriptors.into());
            within_limit("the number of descriptors", total, limit, "maxPerSetDescriptors")?;

            let raw = |each: &Binding| {
                vk::DescriptorSetLayoutBinding::default()
                    .binding(each.number)
                    .descriptor_type(each.kind)
                    .descriptor_count(each.count)
                    .stage_flags(each.stages)
            };
            let raw: Vec<_> = bindings.iter().map(raw).collect();
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&raw);
            // SAFETY: each binding and the total were checked above.
            let object = site.own(unsafe { device.raw.create_descriptor_set_layout(&info, None) }?);
            Ok(Self(Shared::new(Inner {
                object,
                fingerprint: crate::device::arguments::fingerprint(&bindings),
                first_slots: slots_of(&bindings).map(|(_, slots)| slots.start).collect(),
                dynamic_slots: dynamic_slots(&bindings, device.limits()),
                bindings,
            })))
        })
    }

    /// The binding with a number, and its slots among the descriptors of a set.
    #[inline]
    pub(crate) fn find(&self, number: u32) -> Option<(&Binding, Range<usize>)> {
        let bindings = &self.0.bindings;
        // Most layouts count their bindings from 0.
        let index = match bindings.get(number as usize) {
            Some(binding) if binding.number == number => number as usize,
            _ => bindings.binary_search_by_key(&number, |binding| binding.number).ok()?,
        };
        let (binding, first) = (bindings.get(index)?, *self.0.first_slots.get(index)?);
        Some((binding, first..first + binding.count as usize))
    }

    /// Which of a bind's offsets moves the descriptor in a slot, if it is dynamic.
    #[inline]
    pub(crate) fn offset_index(&self, slot: usize) -> Option<usize> {
        self.0.dynamic_slots.iter().position(|dynamic| dynamic.slot == slot)
    }
}
