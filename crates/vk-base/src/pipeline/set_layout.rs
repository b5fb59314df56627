//! Descriptor set layouts.

use std::ops::Range;

use ash::vk::{self, DescriptorBindingFlags as Flags, DescriptorType as Kind, ShaderStageFlags as Stage};

use super::Binding;
use crate::device::arguments::{fingerprint, in_range, within_limit};
use crate::device::{Device, Feature, Owned, Site, create, object};
use crate::error::{Error, Result, ensure, fault};
use crate::sorted::sort_by_key;
use crate::tracking::Shared;

/// Every descriptor of a set is tracked.
const MAX_DESCRIPTORS: u64 = 1 << 20;

/// The same, for a layout whose bindings have options.
const MAX_INDEXED_DESCRIPTORS: u64 = 1 << 22;

pub(super) fn check_structure_descriptors(device: &Device) -> Result<()> {
    ensure!(cfg!(feature = "ray-tracing"), InvalidArgument, "this build has no ACCELERATION_STRUCTURE_KHR descriptors";
        "turn on the Cargo feature `ray-tracing` of vk-base");
    device.need(true, Feature::AccelerationStructure, "a descriptor of an acceleration structure")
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
    /// For each binding, its slots. A table or an inline uniform block has none, and a set may lack the last few.
    slots: Vec<Range<usize>>,
    /// Those of all bindings together.
    pub flags: Flags,
    pub is_for_push: bool,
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
        let start = std::mem::replace(next, *next + binding.slot_count(binding.count));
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

fn check_size(
    device: &Device,
    bindings: &[Binding],
    indexed: Option<&vk::DescriptorSetLayoutCreateInfo<'_>>,
) -> Result<()> {
    let total = bindings.iter().map(|binding| u64::from(binding.descriptor_count())).sum();
    let mut limit = MAX_DESCRIPTORS.min(device.profile.info.v11.max_per_set_descriptors.into());
    if let Some(info) = indexed.filter(|_| total > limit && total <= MAX_INDEXED_DESCRIPTORS) {
        // That limit is only what is certain. Some drivers give 1,024, and take far larger tables.
        let mut support = vk::DescriptorSetLayoutSupport::default();
        // SAFETY: the caller has checked each binding.
        unsafe { device.raw.get_descriptor_set_layout_support(info, &mut support) };
        limit = if support.supported == vk::FALSE { limit } else { total };
    }
    within_limit("the number of descriptors", total, limit, "maxPerSetDescriptors")
}

impl DescriptorSetLayout {
    /// Creates a layout.
    #[inline]
    #[track_caller]
    pub fn new(bindings: &[Binding]) -> Result<Self> {
        create("create a descriptor set layout", |site| Self::on(site, bindings, false))
    }

    /// With `is_for_push`, the caller has checked the rules for push descriptors.
    #[inline]
    pub(super) fn on(site: &Site, bindings: &[Binding], is_for_push: bool) -> Result<Self> {
        let (device, mut bindings) = (&site.device, bindings.to_vec());
        sort_by_key(&mut bindings, |binding| binding.number);
        let (mut raw, mut raw_flags, mut flags) = (Vec::new(), Vec::new(), Flags::empty());
        for (index, binding @ &Binding { number, kind, stages, count, .. }) in bindings.iter().enumerate() {
            ensure!(index == 0 || bindings[index - 1].number != number, InvalidArgument,
                    "binding {number} appears twice";
                    "give each its own number");
            // Drivers size tables by the highest number.
            ensure!(number <= u16::MAX.into() && count > 0, InvalidArgument,
                    "binding {number} has {count} descriptors";
                    "use a number below 65536, and at least one descriptor");
            match kind {
                Kind::INLINE_UNIFORM_BLOCK => binding.check_inline(device)?,
                Kind::ACCELERATION_STRUCTURE_KHR => check_structure_descriptors(device)?,
                _ => in_range(kind, Kind::SAMPLER, Kind::INPUT_ATTACHMENT)?,
            }
            check_shader_stages(device, stages)?;
            ensure!(kind != Kind::INPUT_ATTACHMENT || stages == Stage::FRAGMENT, InvalidArgument,
                    "the input attachment at binding {number} is for {stages:?}"; "give it to `FRAGMENT` alone");
            binding.check_flags(device, index + 1 == bindings.len())?;
            raw.push(binding.raw());
            raw_flags.push(binding.flags);
            flags |= binding.flags;
        }
        let mut info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&raw);
        let mut options = vk::DescriptorSetLayoutBindingFlagsCreateInfo::default().binding_flags(&raw_flags);
        if !flags.is_empty() {
            info = info.push_next(&mut options);
        }
        if is_for_push {
            info.flags = vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR;
        } else if flags.contains(Flags::UPDATE_AFTER_BIND) {
            ensure!(!bindings.iter().any(Binding::is_dynamic), InvalidArgument,
                    "it has both a dynamic buffer and a binding that is updated after a bind"; "put them in two sets");
            info.flags = vk::DescriptorSetLayoutCreateFlags::UPDATE_AFTER_BIND_POOL;
        }
        check_size(device, &bindings, (!flags.is_empty()).then_some(&info))?;
        // SAFETY: each binding, its flags and the total were checked above.
        let object = site.own(unsafe { device.raw.create_descriptor_set_layout(&info, None) }?);
        Ok(Self(Shared::new(Inner {
            object,
            fingerprint: fingerprint((&bindings, is_for_push)),
            slots: slots_of(&bindings).map(|(_, slots)| slots).collect(),
            flags,
            is_for_push,
            dynamic_slots: dynamic_slots(&bindings, device.limits()),
            bindings,
        })))
    }

    /// Whether it needs a pool that was made for that, and counts only against the update-after-bind limits.
    pub(super) fn is_updated_after_bind(&self) -> bool {
        self.0.flags.contains(Flags::UPDATE_AFTER_BIND)
    }

    /// The upper bound of its binding with a variable count, if it has one.
    pub(super) fn variable_bound(&self) -> Option<u32> {
        self.0.bindings.last().filter(|last| last.has(Flags::VARIABLE_DESCRIPTOR_COUNT)).map(|last| last.count)
    }

    /// How many slots a set has that was allocated with `variable_count`.
    #[inline]
    pub(super) fn slot_count(&self, variable_count: u32) -> usize {
        let last = self.0.bindings.last().zip(self.0.slots.last());
        last.map_or(0, |(binding, slots)| slots.start + binding.slot_count(variable_count))
    }

    #[cold]
    pub(super) fn no_binding(&self, number: u32) -> Error {
        fault!(InvalidArgument, "{self:?} has no binding {number}"; "add it to the layout, or write another")
    }

    pub(super) fn binding(&self, number: u32) -> Result<&Binding> {
        self.find(number).map(|(binding, _)| binding).ok_or_else(|| self.no_binding(number))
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
        Some((bindings.get(index)?, self.0.slots.get(index)?.clone()))
    }

    /// Which of a bind's offsets moves the descriptor in a slot, if it is dynamic.
    #[inline]
    pub(crate) fn offset_index(&self, slot: usize) -> Option<usize> {
        self.0.dynamic_slots.iter().position(|dynamic| dynamic.slot == slot)
    }
}
