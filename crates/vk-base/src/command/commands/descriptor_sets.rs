//! Binding descriptor sets.

use ash::vk::PipelineBindPoint;
use smallvec::SmallVec;

use crate::command::Recording;
use crate::command::recorder::{BindPoint, Bound, BoundSet, Readiness, Recorder, Rule};
use crate::command::scope::Scope;
use crate::device::arguments::{aligned, lies_within};
use crate::error::{Result, bail, ensure};
use crate::pipeline::{DescriptorSet, FrozenSet, Pipeline, PipelineLayout};
use crate::tracking::{Offsets, Traced};

impl<S: Scope> Recording<'_, S> {
    /// Binds sets from index `first_set` on, with one offset for each dynamic descriptor in them, in order.
    #[inline(always)]
    #[track_caller]
    pub fn bind_descriptor_sets(
        &mut self,
        bind_point: PipelineBindPoint,
        layout: &PipelineLayout,
        first_set: u32,
        sets: &[&DescriptorSet],
        dynamic_offsets: &[u32],
    ) {
        let recorder = &mut *self.recorder;
        if let [set] = sets
            && recorder.has_drawn_with(bind_point, layout)
            && recorder.swap_set(first_set as usize, set, dynamic_offsets)
        {
            let (device, raw) = (&recorder.device.raw, recorder.raw);
            // SAFETY: the pipeline keeps the layout, the set is held and matches its place, and each offset was checked.
            unsafe {
                device.cmd_bind_descriptor_sets(raw, bind_point, layout.raw(), first_set, &[set.0.raw], dynamic_offsets)
            };
        } else {
            recorder.bind_descriptor_sets(bind_point, layout, first_set, sets, dynamic_offsets);
        }
    }

    /// Binds one set with no dynamic descriptors, with the layout and at the bind point of `pipeline`.
    #[inline(always)]
    #[track_caller]
    pub fn bind_descriptor_set(&mut self, pipeline: &Pipeline, index: u32, set: &DescriptorSet) {
        self.bind_descriptor_sets(pipeline.bind_point(), pipeline.layout(), index, &[set], &[]);
    }
}

#[cold]
pub(super) fn refuse_sets(
    bind_point: PipelineBindPoint,
    layout: &PipelineLayout,
    first: u32,
    count: usize,
) -> Result<()> {
    lies_within(
        &(first.into()..u64::from(first) + count as u64),
        layout.0.sets.len() as u64,
        "sets",
        &layout.0.object,
    )?;
    bail!(InvalidArgument, "the bind point is {bind_point:?}"; "use `GRAPHICS` or `COMPUTE`, or the `bind_point` of a pipeline")
}

#[cold]
fn refuse_set(layout: &PipelineLayout, index: usize, set: &DescriptorSet) -> Result<()> {
    ensure!(!layout.0.sets[index].layout.0.is_for_push, InvalidArgument,
        "set {index} of {layout:?} is for push descriptors"; "call `push_descriptors`");
    bail!(InvalidArgument, "{set:?} has other bindings than {layout:?} has for set {index}";
        "allocate it with the set layout of that place")
}

#[cold]
fn refuse_offsets(needed: usize, given: usize) -> Result<()> {
    bail!(InvalidArgument, "there are {given} dynamic offsets for {needed} dynamic descriptors";
        "pass one offset for each")
}

/// Checks the offsets of a set's dynamic descriptors.
#[inline]
fn check_offsets(set: &FrozenSet, offsets: &[u32]) -> Result<()> {
    let contents = set.contents();
    for (dynamic, &offset) in contents.layout.0.dynamic_slots.iter().zip(offsets) {
        aligned("a dynamic offset", offset.into(), dynamic.alignment)?;
        let Some((buffer, bytes)) = contents.slots[dynamic.slot].as_ref().and_then(|slot| slot.bytes()) else {
            continue;
        };
        let moved = bytes.start + u64::from(offset)..bytes.end + u64::from(offset);
        ensure!(moved.end <= buffer.size(), InvalidArgument,
            "the dynamic offset {offset} moves binding {} to bytes {moved:?} of {buffer:?}, which has {}",
            dynamic.binding, buffer.size();
            "write the descriptor with the slice of one element, and keep the offset within the buffer");
    }
    Ok(())
}

impl Recorder {
    #[inline(always)]
    pub(super) fn has_bind_point(&self, bind_point: PipelineBindPoint) -> bool {
        (0..=1).contains(&bind_point.as_raw())
            || (cfg!(feature = "ray-tracing")
                && bind_point == PipelineBindPoint::RAY_TRACING_KHR
                && self.device.has(crate::device::Feature::RayTracingPipeline))
    }

    /// Whether a draw has checked what is bound, and its pipeline has this very layout.
    #[inline(always)]
    pub(super) fn has_drawn_with(&self, bind_point: PipelineBindPoint, layout: &PipelineLayout) -> bool {
        bind_point == PipelineBindPoint::GRAPHICS
            && self.bound.readiness != Readiness::Unchecked
            && self.bound.shortcuts.layout == layout.address()
    }

    /// Puts a set in the place of one that the last draw read as it rested, if the next can do the same.
    #[inline(always)]
    fn swap_set(&mut self, index: usize, set: &DescriptorSet, offsets: &[u32]) -> bool {
        let (journal, Bound { shortcuts, graphics, .. }) = (&mut self.contents.journal, &mut self.bound);
        let (Some(&stamp), Some(bound), Some(stored)) =
            (shortcuts.stamps.get(index), graphics.sets.get_mut(index), Offsets::few(offsets))
        else {
            return false;
        };
        // SAFETY: `Bound` is not used once the journal is closed, and it has stamps only after a draw with a frozen set.
        let Some(set) = (unsafe { FrozenSet::if_stamped(set, journal, stamp) }) else { return false };
        let contents = set.contents();
        let is_right = contents.dynamic_count as usize == offsets.len()
            && offsets
                .iter()
                .zip(&contents.offset_rules)
                .all(|(&offset, rule)| offset & rule.alignment_mask == 0 && offset <= rule.most);
        if is_right {
            bound.set = Some(set);
            bound.offsets = stored;
            journal.trace(Traced::Set { index: index as u8, offsets: stored, set: set.descriptors() });
        }
        is_right
    }

    #[inline(never)]
    #[track_caller]
    fn bind_descriptor_sets(
        &mut self,
        bind_point: PipelineBindPoint,
        layout: &PipelineLayout,
        first_set: u32,
        sets: &[&DescriptorSet],
        offsets: &[u32],
    ) {
        self.run("bind descriptor sets", Rule::at(bind_point), |recorder| {
            let are_swapped = sets.len() > 1
                && offsets.is_empty()
                && recorder.has_drawn_with(bind_point, layout)
                && (first_set as usize..).zip(sets).all(|(index, set)| recorder.swap_set(index, set, &[]));
            if !are_swapped {
                recorder.place_sets(bind_point, layout, first_set, sets, offsets)?;
            }
            let (state, layout, offset_count) = (&recorder.state, layout.raw(), offsets.len() as u32);
            // SAFETY: the layout and sets are held, each set matches its place, and each offset was checked.
            let bind = |handles: &[_]| unsafe {
                let (count, sets, offsets) = (handles.len() as u32, handles.as_ptr(), offsets.as_ptr());
                (state.bind_descriptor_sets)(
                    state.to,
                    bind_point,
                    layout,
                    first_set,
                    count,
                    sets,
                    offset_count,
                    offsets,
                )
            };
            match sets {
                [set] => bind(&[set.0.raw]),
                [] => {}
                _ => bind(&sets.iter().map(|set| set.0.raw).collect::<SmallVec<[_; 8]>>()),
            }
            Ok(())
        });
    }

    #[inline(always)]
    fn place_sets(
        &mut self,
        bind_point: PipelineBindPoint,
        layout: &PipelineLayout,
        first_set: u32,
        sets: &[&DescriptorSet],
        offsets: &[u32],
    ) -> Result<()> {
        let (slots, first, mut offsets_used) = (&layout.0.sets, first_set as usize, 0);
        if first.saturating_add(sets.len()) > slots.len() || !self.has_bind_point(bind_point) {
            return refuse_sets(bind_point, layout, first_set, sets.len());
        }
        self.hold(&layout.0, &layout.0.object)?;
        self.bound.note_change();
        for (index, set) in (first..).zip(sets) {
            if set.0.layout.0.fingerprint != slots[index].fingerprint {
                return refuse_set(layout, index, set);
            }
            let set = self.hold_set(set)?;
            let end = offsets_used + set.contents().dynamic_count as usize;
            let Some(own_offsets) = offsets.get(offsets_used..end) else { return refuse_offsets(end, offsets.len()) };
            offsets_used = end;
            if !own_offsets.is_empty() {
                check_offsets(&set, own_offsets)?;
            }
            let offsets = self.contents.journal.store_offsets(own_offsets);
            let point = match bind_point {
                PipelineBindPoint::GRAPHICS => &mut self.bound.graphics,
                #[cfg(feature = "ray-tracing")]
                PipelineBindPoint::RAY_TRACING_KHR => &mut self.bound.rays,
                _ => &mut self.bound.compute,
            };
            point.place(
                layout,
                index,
                BoundSet { class: slots[index].class, set: Some(set), offsets, last_read: Default::default() },
            );
        }
        if offsets_used == offsets.len() { Ok(()) } else { refuse_offsets(offsets_used, offsets.len()) }
    }

    /// Holds a set. Its contents cannot change until the recording ends.
    #[inline]
    fn hold_set(&mut self, set: &DescriptorSet) -> Result<FrozenSet> {
        set.0.object.belongs_to(&self.device)?;
        // SAFETY: the journal is open, and `Bound` is not used once it is closed.
        let frozen = unsafe { FrozenSet::new(set, &mut self.contents.journal) };
        let contents = frozen.contents();
        // SAFETY: the set has just been frozen, and no bind is recorded before this.
        unsafe { set.make_bindable(contents) }?;
        // Shaders may reach any swapchain image of the set, whatever they are seen to.
        if contents.may_have_presentables {
            let views = (0..contents.slots.len()).filter_map(|slot| contents.view_in(slot));
            for view in views.filter(|view| view.image().0.presentable.is_some()) {
                self.hold_image(view.image())?;
            }
        }
        Ok(frozen)
    }
}

impl BindPoint {
    #[inline]
    pub(super) fn place(&mut self, layout: &PipelineLayout, index: usize, set: BoundSet) {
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
