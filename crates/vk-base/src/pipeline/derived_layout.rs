//! Pipeline layouts that are worked out from their shaders.

use std::ops::Range;

use ash::vk::{DescriptorType as Kind, ShaderStageFlags as Stage};

use super::interface::check_layout;
use super::reflect::Resource;
use super::shader::Prepared;
use super::{Binding, DescriptorSetLayout, MAX_SETS, PipelineLayout, ShaderStage};
use crate::device::arguments::within_limit;
use crate::device::{Site, create};
use crate::error::{Result, bail, ensure};

/// A [`PipelineLayout`] as its shaders imply it, and what they cannot say. See [`PipelineLayout::from_shaders`].
///
/// Of two options for one thing the later holds. Each is checked against the shaders.
#[derive(Clone, Debug)]
#[must_use]
pub struct PipelineLayoutBuilder {
    shaders: Vec<ShaderStage>,
    /// Each with the index of its set.
    changes: Vec<(u32, Change)>,
    push_constants: Option<Vec<(Stage, Range<u32>)>>,
}

#[derive(Clone, Debug)]
enum Change {
    Set(DescriptorSetLayout),
    Binding(Binding),
    Dynamic { binding: u32 },
    Count { binding: u32, count: u32 },
}

#[derive(Default)]
struct Set {
    /// A count of 0 is that of an array whose length is still open.
    bindings: Vec<Binding>,
    given: Option<DescriptorSetLayout>,
}

impl PipelineLayout {
    /// Starts a layout with each descriptor that these shaders use, for the stages that use it. A descriptor that is
    /// declared and never used is left out. The shaders may be of any stages, and of several pipelines.
    ///
    /// Push constants get one range, for all [stages](Self::push_constant_stages) that have any. It runs from 0 to the
    /// end of the longest block, rounded up to 16 bytes to leave room for a Rust structure's padding.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn make(vertex: &ShaderModule, fragment: &ShaderModule, scene: &DescriptorSetLayout) -> Result<()> {
    /// let layout = PipelineLayout::from_shaders([vertex, fragment]).set(0, scene).dynamic(1, 0).build()?;
    /// let material = layout.set_layout(1)?;
    /// let set = DescriptorPool::for_layout(material, 1)?.allocate(material)?;
    /// # Ok(()) }
    /// ```
    pub fn from_shaders(shaders: impl IntoIterator<Item: Into<ShaderStage>>) -> PipelineLayoutBuilder {
        let shaders = shaders.into_iter().map(Into::into).collect();
        PipelineLayoutBuilder { shaders, changes: Vec::new(), push_constants: None }
    }
}

impl PipelineLayoutBuilder {
    /// Uses this layout for a set, such as one that other pipelines share or one for push descriptors.
    ///
    /// A set stays bound from one pipeline layout to the next only if their push constants and lower sets agree too.
    #[inline]
    pub fn set(self, set: u32, layout: &DescriptorSetLayout) -> Self {
        self.change(set, Change::Set(layout.clone()))
    }

    /// Adds a binding, or replaces the derived one of its number, as with a [`bindless`](Binding::bindless) one.
    #[inline]
    pub fn binding(self, set: u32, binding: Binding) -> Self {
        self.change(set, Change::Binding(binding))
    }

    /// Makes a uniform or a storage buffer dynamic, so that it takes an offset when its set is bound.
    #[inline]
    pub fn dynamic(self, set: u32, binding: u32) -> Self {
        self.change(set, Change::Dynamic { binding })
    }

    /// Gives an array its length. One that the shaders declare as `[]` needs this.
    #[inline]
    pub fn count(self, set: u32, binding: u32, count: u32) -> Self {
        self.change(set, Change::Count { binding, count })
    }

    /// Uses these ranges of push constants in place of the derived one.
    #[inline]
    pub fn push_constants(self, ranges: &[(Stage, Range<u32>)]) -> Self {
        Self { push_constants: Some(ranges.to_vec()), ..self }
    }

    #[inline]
    fn change(mut self, set: u32, change: Change) -> Self {
        self.changes.push((set, change));
        self
    }

    /// Creates the layout, and a layout for each set up to the last that is used. Those between are empty.
    #[inline]
    #[track_caller]
    pub fn build(self) -> Result<PipelineLayout> {
        create("derive a pipeline layout", |site| {
            let (device, mut shaders, mut sets) = (&site.device, Vec::new(), Vec::new());
            for shader in &self.shaders {
                let shader = shader.prepare(device)?;
                for resource in &shader.reflection.resources {
                    Set::at(&mut sets, resource.set)?.add(&shader, resource)?;
                }
                shaders.push(shader);
            }
            for (index, change) in &self.changes {
                Set::at(&mut sets, *index)?.apply(*index, change)?;
            }
            let mut layouts = Vec::new();
            for (index, set) in sets.iter().enumerate() {
                layouts.push(set.layout(site, index)?);
            }
            let derived = push_range(&shaders, device.limits().max_push_constants_size);
            let ranges = self.push_constants.as_deref().unwrap_or(derived.as_slice());
            let layout = PipelineLayout::on(site, &layouts.iter().collect::<Vec<_>>(), ranges)?;
            check_layout(device, &layout, &shaders)?;
            Ok(layout)
        })
    }
}

#[inline]
fn push_range(shaders: &[Prepared<'_>], limit: u32) -> Option<(Stage, Range<u32>)> {
    let (mut stages, mut end) = (Stage::empty(), 0);
    for shader in shaders {
        for bytes in &shader.reflection.push_members {
            stages |= shader.reflection.stage;
            end = bytes.end.max(end);
        }
    }
    let round = |multiple| end.checked_next_multiple_of(multiple).unwrap_or(end);
    (end > 0).then(|| (stages, 0..round(if round(16) <= limit { 16 } else { 4 })))
}

impl Set {
    #[inline]
    fn at(sets: &mut Vec<Self>, index: u32) -> Result<&mut Self> {
        within_limit("the index of a set", index as usize, MAX_SETS - 1, "maxBoundDescriptorSets - 1")?;
        while sets.len() <= index as usize {
            sets.push(Self::default());
        }
        Ok(&mut sets[index as usize])
    }

    #[inline]
    fn find(&mut self, number: u32) -> Option<&mut Binding> {
        self.bindings.iter_mut().find(|binding| binding.number == number)
    }

    #[inline]
    fn add(&mut self, shader: &Prepared<'_>, resource: &Resource) -> Result<()> {
        let (&Resource { ref name, set, binding, kind, count, .. }, stage) = (resource, shader.reflection.stage);
        let Some(known) = self.find(binding) else {
            self.bindings.push(Binding::new(binding, kind, stage).count(count));
            return Ok(());
        };
        if known.kind != kind {
            let is_sampling = |kind| matches!(kind, Kind::SAMPLER | Kind::SAMPLED_IMAGE | Kind::COMBINED_IMAGE_SAMPLER);
            ensure!(is_sampling(known.kind) && is_sampling(kind), Shader,
                "{shader} uses `{name}` at set {set}, binding {binding} as a {kind:?}, where {:?} has a {:?}",
                known.stages, known.kind;
                "give each its own binding");
            known.kind = Kind::COMBINED_IMAGE_SAMPLER;
        }
        known.stages |= stage;
        known.count = if known.count == 0 || count == 0 { 0 } else { known.count.max(count) };
        Ok(())
    }

    #[inline]
    fn apply(&mut self, index: u32, change: &Change) -> Result<()> {
        ensure!(self.given.is_none() || matches!(change, Change::Set(_)), InvalidArgument,
            "set {index} was given as a whole, and then a binding of it was changed"; "make that change in its layout");
        match *change {
            Change::Set(ref layout) => self.given = Some(layout.clone()),
            Change::Binding(binding) => match self.find(binding.number) {
                Some(known) => *known = binding,
                None => self.bindings.push(binding),
            },
            Change::Dynamic { binding } | Change::Count { binding, .. } => {
                let Some(known) = self.find(binding) else {
                    bail!(InvalidArgument, "no shader uses set {index}, binding {binding}";
                        "check the numbers, or describe it in full with `binding`");
                };
                match (change, known.kind) {
                    (Change::Count { count, .. }, _) => known.count = *count,
                    (_, Kind::UNIFORM_BUFFER) => known.kind = Kind::UNIFORM_BUFFER_DYNAMIC,
                    (_, Kind::STORAGE_BUFFER) => known.kind = Kind::STORAGE_BUFFER_DYNAMIC,
                    (_, kind) => {
                        ensure!(known.is_dynamic(), InvalidArgument,
                        "set {index}, binding {binding} is a {kind:?}"; "call `dynamic` only for a uniform or a storage buffer");
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn layout(&self, site: &Site, index: usize) -> Result<DescriptorSetLayout> {
        if let Some(layout) = &self.given {
            return Ok(layout.clone());
        }
        for &Binding { number, count, .. } in &self.bindings {
            ensure!(count > 0, InvalidArgument, "the array at set {index}, binding {number} has no length";
                "give it one with `.count({index}, {number}, length)`");
        }
        DescriptorSetLayout::on(site, &self.bindings, false)
    }
}
