//! Binding descriptor sets.

use ash::vk::{self, PipelineBindPoint};
use smallvec::SmallVec;

use crate::command::Recording;
use crate::command::recorder::{BindPoint, BoundSet, Recorder, Rule};
use crate::command::scope::Scope;
use crate::device::arguments::{aligned, part_of};
use crate::error::{Result, bail, ensure};
use crate::pipeline::{DescriptorSet, Pipeline, PipelineLayout, SetContents};
use crate::tracking::{EntryId, Held};

impl<S: Scope> Recording<'_, S> {
    /// Binds sets from index `first_set` on, with one offset for each dynamic descriptor in them, in order.
    #[inline]
    #[track_caller]
    pub fn bind_descriptor_sets(
        &mut self,
        bind_point: PipelineBindPoint,
        layout: &PipelineLayout,
        first_set: u32,
        sets: &[&DescriptorSet],
        dynamic_offsets: &[u32],
    ) {
        self.recorder.run("bind descriptor sets", Rule::at(bind_point), |recorder| {
            let (slots, first) = (&layout.0.sets, first_set as usize);
            if sets.is_empty()
                || first.saturating_add(sets.len()) > slots.len()
                || !(0..=1).contains(&bind_point.as_raw())
            {
                return refuse_sets(bind_point, layout, first_set, sets.len());
            }
            recorder.hold(&layout.0, &layout.0.object)?;
            let mut offsets_used = 0;
            for (index, set) in (first..).zip(sets) {
                if set.0.fingerprint != slots[index].fingerprint {
                    return refuse_set(layout, index, set);
                }
                let (entry, contents) = recorder.hold_set(set)?;
                if contents.has_dynamic_slots {
                    let offsets = dynamic_offsets.get(offsets_used..).unwrap_or_default();
                    let offsets = recorder.check_offsets(set, &contents, offsets)?;
                    let stored = &mut recorder.bind_point(bind_point).dynamic_offsets[index];
                    match (&mut stored[..], offsets) {
                        ([stored], [offset]) => *stored = *offset,
                        _ => *stored = SmallVec::from_slice(offsets),
                    }
                    offsets_used += offsets.len();
                }
                let bound = BoundSet { class: slots[index].class, contents: Some(contents), entry };
                recorder.bind_point(bind_point).place(layout, index, bound);
            }
            if offsets_used != dynamic_offsets.len() {
                return refuse_offsets(offsets_used, dynamic_offsets.len());
            }
            recorder.bound.can_draw = false;
            let bind = |handles: &[vk::DescriptorSet]| {
                let device = &recorder.device.raw;
                // SAFETY: the layout and sets are held, each set matches its place, and each offset was checked.
                unsafe {
                    device.cmd_bind_descriptor_sets(
                        recorder.raw,
                        bind_point,
                        layout.raw(),
                        first_set,
                        handles,
                        dynamic_offsets,
                    )
                };
            };
            match sets {
                [set] => bind(&[set.0.object.raw]),
                _ => bind(&sets.iter().map(|set| set.0.object.raw).collect::<SmallVec<[_; 8]>>()),
            }
            Ok(())
        });
    }

    /// Binds one set with no dynamic descriptors, with the layout and at the bind point of `pipeline`.
    #[inline]
    #[track_caller]
    pub fn bind_descriptor_set(&mut self, pipeline: &Pipeline, index: u32, set: &DescriptorSet) {
        self.bind_descriptor_sets(pipeline.bind_point(), pipeline.layout(), index, &[set], &[]);
    }
}

#[cold]
fn refuse_sets(bind_point: PipelineBindPoint, layout: &PipelineLayout, first: u32, count: usize) -> Result<()> {
    part_of(&(first.into()..u64::from(first) + count as u64), layout.0.sets.len() as u64, "sets", &layout.0.object)?;
    bail!(InvalidArgument, "the bind point is {bind_point:?}"; "use `GRAPHICS` or `COMPUTE`")
}

#[cold]
fn refuse_set(layout: &PipelineLayout, index: usize, set: &DescriptorSet) -> Result<()> {
    bail!(InvalidArgument, "{set:?} has other bindings than {layout:?} has for set {index}";
        "allocate it with the set layout of that place")
}

#[cold]
fn refuse_offsets<T>(needed: usize, given: usize) -> Result<T> {
    bail!(InvalidArgument, "there are {given} dynamic offsets for {needed} dynamic descriptors";
        "pass one offset for each")
}

impl Recorder {
    #[inline]
    fn bind_point(&mut self, bind_point: PipelineBindPoint) -> &mut BindPoint {
        if bind_point == PipelineBindPoint::GRAPHICS { &mut self.bound.graphics } else { &mut self.bound.compute }
    }

    /// Holds a set. Its contents cannot change until the recording ends.
    #[inline]
    fn hold_set(&mut self, set: &DescriptorSet) -> Result<(EntryId, Held<SetContents>)> {
        let known = self.contents.journal.find(set.0.object.key());
        // A secondary's sets are marked without being frozen here, but that recording froze them and is unchanged.
        let entry = if let Some(entry) = known { entry } else { self.freeze_set(set)? };
        // SAFETY: this open recording marks the set and has frozen it, and `Bound` is reset with the journal.
        Ok((entry, unsafe { Held::new(set.0.contents.frozen()) }))
    }

    #[inline]
    fn freeze_set(&mut self, set: &DescriptorSet) -> Result<EntryId> {
        set.0.object.belongs_to(&self.device)?;
        let entry = self.contents.journal.hold_new(&set.0);
        // SAFETY: this open recording has just marked the set.
        let contents = unsafe { set.0.contents.freeze() };
        if contents.shared_count > 0 {
            self.hold_shared_resources(set, contents)?;
        }
        Ok(entry)
    }

    /// Notes the resources that the CPU or a swapchain shares. Shaders may reach any of them, whatever they are seen to.
    #[inline(never)]
    fn hold_shared_resources(&mut self, set: &DescriptorSet, contents: &SetContents) -> Result<()> {
        for (binding, slots) in set.layout().slots().filter(|(binding, _)| !binding.is_dynamic()) {
            for descriptor in contents.slots[slots].iter().flatten() {
                if let Some((buffer, bytes)) = descriptor.bytes().filter(|(buffer, _)| buffer.0.is_host_visible()) {
                    self.hold_buffer(buffer, bytes, binding.is_writable())?;
                }
                if let Some(view) = descriptor.view.as_ref().filter(|view| view.image().0.presentable.is_some()) {
                    self.hold_image(view.image())?;
                }
            }
        }
        Ok(())
    }

    /// Checks a set's offsets, which are the first of `offsets`, and returns them.
    #[inline]
    fn check_offsets<'a>(
        &mut self,
        set: &DescriptorSet,
        contents: &SetContents,
        offsets: &'a [u32],
    ) -> Result<&'a [u32]> {
        let slots = &set.layout().0.dynamic_slots;
        let Some(offsets) = offsets.get(..slots.len()) else { return refuse_offsets(slots.len(), offsets.len()) };
        for (dynamic, &offset) in slots.iter().zip(offsets) {
            let offset = u64::from(offset);
            if offset & (dynamic.alignment - 1) != 0 {
                aligned("a dynamic offset", offset, dynamic.alignment)?;
            }
            let Some(reach) = &contents.reaches[dynamic.slot] else { continue };
            let (buffer, moved) = (&*reach.identity, reach.range.start + offset..reach.range.end + offset);
            ensure!(moved.end <= buffer.resource.length, InvalidArgument,
                "the dynamic offset {offset} moves binding {} to bytes {moved:?} of {}, which has {}",
                dynamic.binding, buffer.label, buffer.resource.length;
                "write the descriptor with the slice of one element, and keep the offset within the buffer");
            if buffer.resource.is_host_visible {
                let journal = &mut self.contents.journal;
                // SAFETY: the set is frozen, so its descriptor keeps a clone of the buffer.
                let entry = unsafe { journal.hold_by_key(reach.identity, reach.key) };
                journal.claim_from_host(entry, moved, dynamic.is_writable);
            }
        }
        Ok(offsets)
    }
}

impl BindPoint {
    #[inline]
    fn place(&mut self, layout: &PipelineLayout, index: usize, set: BoundSet) {
        if self.sets[index].class != set.class {
            self.unbind_disturbed(layout, index);
        }
        self.sets[index] = set;
    }

    /// Unbinds the sets that Vulkan says a set of another layout at `index` disturbs.
    #[inline(never)]
    fn unbind_disturbed(&mut self, layout: &PipelineLayout, index: usize) {
        // Filling an empty place leaves the higher sets of the same layout alone.
        let was_empty = self.sets[index].class == 0;
        self.set_count = self.set_count.max(index + 1);
        for (place, other) in self.sets[..self.set_count].iter_mut().enumerate() {
            let is_compatible = layout.0.sets.get(place).is_some_and(|slot| slot.class == other.class);
            if !is_compatible || (place > index && !was_empty) {
                *other = BoundSet::default();
            }
        }
    }
}
