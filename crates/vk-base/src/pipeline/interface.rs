//! Checks of shaders against their layout, each other and their attachments.

use std::ops::Range;

use ash::vk::{self, DescriptorType as Kind, ShaderStageFlags as Stage};

use super::layout::SetSlot;
use super::reflect::Resource;
use super::shader::Prepared;
use super::{Formats, PipelineLayout, push_words};
use crate::device::arguments::fingerprint;
use crate::device::{Device, Feature, FormatInfo};
use crate::error::{Result, bail, ensure};
use crate::sorted::SortedMap;
use crate::tracking::{Accesses, SlotUse};

/// What a pipeline needs of the set bound at one index.
pub(crate) struct SetNeeds {
    pub index: usize,
    /// The compatibility class that the set must have been bound with.
    pub class: u64,
    /// Each resource with its slots in the set. Those in tables and inline uniform blocks have none.
    pub resources: Vec<(Resource, Range<usize>)>,
    /// What the shaders read and write, by slot. Elements that they pick at run time are not known.
    pub uses: Vec<SlotUse>,
    /// Whether the shaders declare any of its slots as writable.
    pub may_write: bool,
    /// Whether one of `uses` is of an acceleration structure.
    #[cfg(feature = "ray-tracing")]
    pub traces_rays: bool,
    pub fingerprint: u64,
}

/// What must be bound and pushed before a pipeline runs.
#[derive(Default)]
pub(crate) struct Needs {
    pub sets: Vec<SetNeeds>,
    pub push_words: u64,
    pub push_class: u64,
    /// For each input attachment that the fragment shader reads: its index, its set and its slot there.
    pub inputs: Vec<(usize, usize, usize)>,
    /// Whether the shaders may write buffers in a table or by their addresses, which the CPU may read afterwards.
    pub may_write_unseen_buffers: bool,
}

fn can_stand_for(given: Kind, declared: Kind) -> bool {
    given == declared
        || matches!(
            (given, declared),
            (Kind::UNIFORM_BUFFER_DYNAMIC | Kind::INLINE_UNIFORM_BLOCK, Kind::UNIFORM_BUFFER)
                | (Kind::STORAGE_BUFFER_DYNAMIC, Kind::STORAGE_BUFFER)
                | (Kind::COMBINED_IMAGE_SAMPLER, Kind::SAMPLER | Kind::SAMPLED_IMAGE)
        )
}

/// Checks one resource against the layout, and returns the slots that the shader can reach.
fn locate(
    device: &Device,
    layout: &PipelineLayout,
    shader: &Prepared<'_>,
    resource: &Resource,
) -> Result<Range<usize>> {
    let (&Resource { ref name, set, binding, kind, count, writes, .. }, stage) = (resource, shader.reflection.stage);
    let place = format_args!("{shader} uses `{name}` at set {set}, binding {binding}");
    let Some((given, slots)) = layout.0.sets.get(set as usize).and_then(|set| set.layout.find(binding)) else {
        bail!(Shader, "{place}, which {layout:?} does not have"; "add a {kind:?} binding there");
    };
    ensure!(can_stand_for(given.kind, kind), Shader, "{place} as a {kind:?}, but the layout has a {:?}", given.kind;
        "make the types agree");
    ensure!(given.stages.contains(stage), Shader, "{place}, which the layout gives only to {:?}", given.stages;
        "add {stage:?} to the binding");
    ensure!(!given.is_inline() || !resource.is_array, Shader,
        "{place} as an array, which an inline uniform block cannot be";
        "declare one block");
    ensure!(!given.is_inline() || resource.min_bytes <= given.count.into(), Shader,
        "{place} with {} bytes, but the inline uniform block has {}", resource.min_bytes, given.count;
        "make the block larger, and mind the padding of std140");
    ensure!(given.count >= count, Shader, "{place} as an array of {count}, but the layout has {}", given.count;
        "raise the binding's `count`");
    match stage {
        Stage::COMPUTE | Stage::TASK_EXT | Stage::MESH_EXT => {}
        _ if stage >= Stage::RAYGEN_KHR => {}
        Stage::FRAGMENT => device.need(writes, Feature::FragmentStoresAndAtomics, format_args!("writable `{name}`"))?,
        _ => device.need(writes, Feature::VertexPipelineStoresAndAtomics, format_args!("writable `{name}`"))?,
    }
    Ok(if count == 0 || slots.is_empty() { slots } else { slots.start..slots.start + count as usize })
}

/// Adds what one shader does to a resource, whose first slot is `first_slot`.
fn add_uses(uses: &mut SortedMap<usize, (Kind, Accesses)>, resource: &Resource, stage: Stage, first_slot: usize) {
    use vk::{AccessFlags2 as Flags, PipelineStageFlags2 as Pipeline};
    let stage = match stage {
        Stage::VERTEX => Pipeline::VERTEX_SHADER,
        Stage::TESSELLATION_CONTROL => Pipeline::TESSELLATION_CONTROL_SHADER,
        Stage::TESSELLATION_EVALUATION => Pipeline::TESSELLATION_EVALUATION_SHADER,
        Stage::GEOMETRY => Pipeline::GEOMETRY_SHADER,
        Stage::FRAGMENT => Pipeline::FRAGMENT_SHADER,
        Stage::COMPUTE => Pipeline::COMPUTE_SHADER,
        Stage::TASK_EXT => Pipeline::TASK_SHADER_EXT,
        Stage::MESH_EXT => Pipeline::MESH_SHADER_EXT,
        _ => Pipeline::RAY_TRACING_SHADER_KHR,
    };
    let read = match resource.kind {
        Kind::SAMPLER => return,
        Kind::UNIFORM_BUFFER => Flags::UNIFORM_READ,
        Kind::INPUT_ATTACHMENT => Flags::INPUT_ATTACHMENT_READ,
        Kind::ACCELERATION_STRUCTURE_KHR => Flags::ACCELERATION_STRUCTURE_READ_KHR,
        Kind::STORAGE_BUFFER | Kind::STORAGE_IMAGE | Kind::STORAGE_TEXEL_BUFFER => Flags::SHADER_STORAGE_READ,
        _ => Flags::SHADER_SAMPLED_READ,
    };
    for touch in &resource.touches {
        let flag = if touch.writes { Flags::SHADER_WRITE } else { read };
        let slot = first_slot + touch.element as usize;
        let (kind, known) = uses.get(&slot).copied().unwrap_or((resource.kind, Accesses::NONE));
        uses.insert(slot, (kind, known | Accesses::new2(stage, flag)));
    }
}

/// Checks the shaders' descriptors and push constants against the layout.
pub(super) fn check_layout(device: &Device, layout: &PipelineLayout, shaders: &[Prepared<'_>]) -> Result<Needs> {
    layout.0.object.belongs_to(device)?;
    let mut needs = Needs { push_class: layout.0.push_class, ..Needs::default() };
    let mut by_set = vec![Vec::new(); layout.0.sets.len()];
    let mut uses_by_set = vec![SortedMap::default(); layout.0.sets.len()];
    for shader in shaders {
        for resource in &shader.reflection.resources {
            let slots = locate(device, layout, shader, resource)?;
            if let Some(first) = resource.input_attachment {
                needs.inputs.extend(
                    (first as usize..).zip(slots.clone()).map(|(input, slot)| (input, resource.set as usize, slot)),
                );
            }
            let mut resource = resource.clone();
            resource.writes |= resource.touches.iter().any(|touch| touch.writes);
            // What a table will hold when the shader runs is not known, so nothing is taken to be used.
            if slots.is_empty() {
                needs.may_write_unseen_buffers |= resource.writes && resource.kind != Kind::STORAGE_IMAGE;
            } else {
                // An index past the end is the shader's own fault, and reaches no descriptor.
                resource.touches.retain(|touch| (touch.element as usize) < slots.len());
                add_uses(&mut uses_by_set[resource.set as usize], &resource, shader.reflection.stage, slots.start);
            }
            by_set[resource.set as usize].push((resource, slots));
        }
        needs.may_write_unseen_buffers |= shader.reflection.writes_by_address;
        let stage = shader.reflection.stage;
        let given = layout
            .0
            .push_ranges
            .iter()
            .find(|(stages, _)| stages.contains(stage))
            .map_or(0..0, |(_, bytes)| bytes.clone());
        for bytes in &shader.reflection.push_members {
            ensure!(given.start <= bytes.start && bytes.end <= given.end, Shader,
                "{shader} declares push constants at bytes {bytes:?}, but {layout:?} gives that stage {given:?}";
                "give {stage:?} a push constant range that covers its whole block");
            needs.push_words |= push_words(bytes);
        }
    }
    for (index, resources) in by_set.into_iter().enumerate().filter(|(_, resources)| !resources.is_empty()) {
        let SetSlot { layout: set_layout, class, .. } = &layout.0.sets[index];
        let slot_use =
            |&(slot, (kind, accesses))| SlotUse { slot, kind, accesses, dynamic_offset: set_layout.offset_index(slot) };
        let uses: Vec<_> = uses_by_set[index].iter().map(slot_use).collect();
        needs.sets.push(SetNeeds {
            index,
            class: *class,
            may_write: resources.iter().any(|(resource, slots)| resource.writes && !slots.is_empty()),
            #[cfg(feature = "ray-tracing")]
            traces_rays: uses.iter().any(|each| each.kind == Kind::ACCELERATION_STRUCTURE_KHR),
            fingerprint: fingerprint((set_layout.0.fingerprint, &resources, &uses)),
            uses,
            resources,
        });
    }
    Ok(needs)
}

/// Checks that `producer` writes each location that `consumer` reads, with the same type.
pub(super) fn check_link(device: &Device, producer: &Prepared<'_>, consumer: &Prepared<'_>) -> Result<()> {
    for (place, input) in &consumer.reflection.inputs {
        let reads = format_args!("{consumer} reads `{}` at location {}", input.name, place.0);
        let Some(output) = producer.reflection.outputs.get(place) else {
            bail!(Shader, "{reads}, which {producer} does not write"; "declare an output there");
        };
        ensure!(output.is_per_patch == input.is_per_patch, Shader, "{reads}, and disagrees with {producer} on `patch`";
            "declare it `patch` in both or in neither");
        ensure!(output.is_per_primitive == input.is_per_primitive, Shader,
            "{reads}, and disagrees with {producer} on whether that is per primitive";
            "declare it `perprimitiveEXT` in both or in neither");
        let fits = output.components == input.components
            || (output.components > input.components && device.has(Feature::Maintenance4));
        ensure!(fits && (output.numeric, output.bits) == (input.numeric, input.bits), Shader,
            "{reads} as {} × {:?}{}, but {producer} writes {} × {:?}{}",
            input.components, input.numeric, input.bits, output.components, output.numeric, output.bits;
            "declare the same type in both");
    }
    Ok(())
}

/// Checks a fragment shader's outputs and subpass inputs against the attachments.
pub(super) fn check_attachments(shader: &Prepared<'_>, formats: &Formats, needs: &Needs) -> Result<()> {
    for &((location, _), ref output) in &shader.reflection.outputs {
        if let Some(format) = formats.at_location(location) {
            ensure!(FormatInfo::known(format)?.numeric == output.numeric, Shader,
                "{shader} writes `{}` at location {location} as {:?}, but that attachment is {format:?}", output.name,
                output.numeric;
                "write floats to normalised and float formats, and integers to integer ones");
        }
    }
    let Some(count) = formats.inputs else { return Ok(()) };
    for (index, ..) in &needs.inputs {
        ensure!(*index as u32 != super::mapping::NO_INPUT_INDEX, Shader,
            "{shader} reads an input attachment with no index in a subpass"; "give it an `input_attachment_index`");
        ensure!(*index < count, Shader,
            "{shader} reads input attachment {index}, but the subpass has {count}";
            "add it with `Subpass::input`");
    }
    Ok(())
}
