//! Pipeline layouts.

use std::ops::Range;

use ash::vk::{self, ShaderStageFlags as Stage};

use super::DescriptorSetLayout;
use super::descriptor_limits::check_descriptor_limits;
use super::set_layout::check_shader_stages;
use crate::device::arguments::{aligned, fingerprint, within_limit};
use crate::device::{Owned, Site, create, object};
use crate::error::{Result, attempt, ensure, fault};
use crate::tracking::Shared;

/// The most sets that any known driver binds.
pub(crate) const MAX_SETS: usize = 32;

/// The descriptor sets and push constants that a pipeline can reach. Clones share the layout.
///
/// ```no_run
/// # use vk_base::*;
/// # fn make(set_layout: &DescriptorSetLayout) -> Result<()> {
/// let layout = PipelineLayout::new(&[set_layout], &[(vk::ShaderStageFlags::VERTEX, 0..64)])?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct PipelineLayout(pub(crate) Shared<Inner>);

pub(crate) struct Inner {
    pub object: Owned<vk::PipelineLayout>,
    pub sets: Vec<SetSlot>,
    pub push_ranges: Vec<(Stage, Range<u32>)>,
    /// Equal for layouts that are compatible for push constants.
    pub push_class: u64,
}

pub(crate) struct SetSlot {
    pub layout: DescriptorSetLayout,
    /// That of `layout`.
    pub fingerprint: u64,
    /// Equal for pipeline layouts that are compatible for this set.
    pub class: u64,
}

object!(PipelineLayout(Inner), PipelineLayout);

/// One bit for each 4-byte word in the range. Words past the first 256 bytes are not tracked.
pub(crate) fn push_words(bytes: &Range<u32>) -> u64 {
    let below = |word: u32| 1_u64.checked_shl(word).map_or(u64::MAX, |bit| bit - 1);
    below(bytes.end.div_ceil(4)) & !below(bytes.start / 4)
}

impl PipelineLayout {
    /// Creates a layout from the set layouts, in set order, and the bytes of push constants that stages can read.
    #[track_caller]
    pub fn new(sets: &[&DescriptorSetLayout], push_constants: &[(Stage, Range<u32>)]) -> Result<Self> {
        create("create a pipeline layout", |site| Self::on(site, sets, push_constants))
    }

    pub(super) fn on(
        site: &Site,
        sets: &[&DescriptorSetLayout],
        push_constants: &[(Stage, Range<u32>)],
    ) -> Result<Self> {
        let (device, limits) = (&site.device, site.device.limits());
        let most = MAX_SETS.min(limits.max_bound_descriptor_sets as usize);
        within_limit("the number of sets", sets.len(), most, "maxBoundDescriptorSets")?;
        sets.iter().try_for_each(|set| set.0.object.belongs_to(device))?;
        check_descriptor_limits(device, sets)?;
        ensure!(sets.iter().filter(|set| set.0.is_for_push).count() <= 1, InvalidArgument,
                "several of its sets are for push descriptors"; "merge them");
        let mut seen = Stage::empty();
        for (stages, bytes) in push_constants {
            check_shader_stages(device, *stages)?;
            ensure!(!seen.intersects(*stages), InvalidArgument, "{:?} has two push constant ranges", seen & *stages;
                    "merge them");
            ensure!(!bytes.is_empty(), InvalidArgument, "the push constant range {bytes:?} is empty";
                    "give it a start and a later end");
            aligned("the start of a push constant range", bytes.start.into(), 4)?;
            aligned("the end of a push constant range", bytes.end.into(), 4)?;
            within_limit(
                "the end of a push constant range",
                bytes.end,
                limits.max_push_constants_size,
                "maxPushConstantsSize",
            )?;
            seen |= *stages;
        }

        let range = |(stage_flags, bytes): &(Stage, Range<u32>)| vk::PushConstantRange {
            stage_flags: *stage_flags,
            offset: bytes.start,
            size: bytes.end - bytes.start,
        };
        let ranges: Vec<_> = push_constants.iter().map(range).collect();
        let handles: Vec<_> = sets.iter().map(|set| set.raw()).collect();
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&handles).push_constant_ranges(&ranges);
        // SAFETY: the sets and ranges were checked above.
        let object = site.own(unsafe { device.raw.create_pipeline_layout(&info, None) }?);

        let push_class = fingerprint(push_constants);
        let sets = sets.iter().scan(push_class, |class, &layout| {
            *class = fingerprint((*class, layout.0.fingerprint));
            Some(SetSlot { layout: layout.clone(), fingerprint: layout.0.fingerprint, class: *class })
        });
        Ok(Self(Shared::new(Inner { object, sets: sets.collect(), push_ranges: push_constants.to_vec(), push_class })))
    }

    /// Creates a layout with no descriptor sets and no push constants.
    #[track_caller]
    pub fn empty() -> Result<Self> {
        Self::new(&[], &[])
    }

    /// The layout of a set, from which sets can be allocated.
    #[inline]
    #[track_caller]
    pub fn set_layout(&self, set: u32) -> Result<&DescriptorSetLayout> {
        attempt("find a set's layout", || {
            self.0.sets.get(set as usize).map(|slot| &slot.layout).ok_or_else(|| {
                fault!(InvalidArgument, "{self:?} has no set {set}, since it has {}", self.0.sets.len();
                    "count from 0; a layout from shaders ends with the last set that they use")
            })
        })
    }

    /// The bytes of push constants that stages can read.
    #[inline]
    pub fn push_constant_ranges(&self) -> &[(Stage, Range<u32>)] {
        &self.0.push_ranges
    }

    /// All stages that have push constants. With one range, it is what
    /// [`push_constants`](crate::Recording::push_constants) takes.
    #[inline]
    pub fn push_constant_stages(&self) -> Stage {
        self.0.push_ranges.iter().fold(Stage::empty(), |all, (stages, _)| all | *stages)
    }

    /// Tells the layout from every other live one.
    #[inline(always)]
    pub(crate) fn address(&self) -> usize {
        self.0.address()
    }

    /// Checks that `stages` is exactly the stages that can read each of the bytes.
    pub(crate) fn check_push(&self, stages: Stage, bytes: &Range<u32>) -> Result<()> {
        ensure!(!bytes.is_empty(), InvalidArgument, "the offset is {}", bytes.start; "stay within the layout's ranges");
        aligned("the offset", bytes.start.into(), 4)?;
        aligned("the size of the value", (bytes.end - bytes.start).into(), 4)?;
        let (mut whole, mut partly) = (Stage::empty(), Stage::empty());
        for (readers, range) in &self.0.push_ranges {
            if range.start <= bytes.start && bytes.end <= range.end {
                whole |= *readers;
            }
            if range.start < bytes.end && bytes.start < range.end {
                partly |= *readers;
            }
        }
        ensure!(!stages.is_empty() && stages == whole && stages == partly, InvalidArgument,
            "bytes {bytes:?} for {stages:?} do not match {self:?}, whose ranges are {:?}", self.0.push_ranges;
            "stay within the ranges, and name exactly the stages that they give those bytes to");
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::push_words;

    #[test]
    fn a_word_counts_if_any_of_its_bytes_does() {
        assert_eq!(push_words(&(4..14)), 0b1110);
        assert_eq!(push_words(&(0..256)), u64::MAX);
        assert_eq!(push_words(&(256..512)), 0);
    }
}
