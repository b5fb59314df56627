//! Descriptor sets.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ash::vk;
use smallvec::SmallVec;

use super::interface::SetNeeds;
use super::{Binding, Descriptor, DescriptorPool, DescriptorSetLayout};
use crate::device::arguments::part_of;
use crate::device::{Owned, create, object};
use crate::error::{Result, attempt, fault};
use crate::resource::ImageView;
use crate::tracking::{Aspects, Guarded, Held, Identity, Keep, Key, Shared, UseFlags};

/// The resources that shaders reach through one `layout(set = ..)`. It keeps them alive. Clones share the set.
///
/// ```no_run
/// # use vk_base::*;
/// # fn make(layout: &DescriptorSetLayout, uniforms: &Buffer) -> Result<()> {
/// let set = DescriptorPool::for_layout(layout, 1)?.allocate(layout)?;
/// set.write(0, Descriptor::buffer(uniforms))?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct DescriptorSet(pub(crate) Shared<SetInner>);

// In this order, so that a bind and a draw read few cache lines.
#[repr(C)]
pub(crate) struct SetInner {
    /// That of `layout`.
    pub fingerprint: u64,
    /// This also guards updates of the set itself.
    pub contents: Guarded<SetContents>,
    pub object: Owned<vk::DescriptorSet>,
    pool: DescriptorPool,
    pub layout: DescriptorSetLayout,
    is_exposed: AtomicBool,
}

#[repr(C)]
pub(crate) struct SetContents {
    /// The [`SetNeeds`] that these contents last met, so that a steady frame compares one number.
    approved: AtomicU64,
    /// How many descriptors are of a host-visible buffer or a swapchain image, which a bind must look at.
    pub shared_count: u32,
    pub has_dynamic_slots: bool,
    /// By slot. They repeat what a draw needs of the descriptors, so that it need not follow those to their images.
    pub reaches: SmallVec<[Option<Reach>; 4]>,
    pub slots: Vec<Option<Descriptor>>,
}

/// The part of a buffer or an image that a descriptor leads to.
#[derive(Clone)]
pub(crate) struct Reach {
    /// The slot's descriptor keeps it alive.
    pub identity: Held<Identity>,
    pub key: Key,
    /// Empty if the view's subresources do not lie together.
    pub range: Range<u64>,
    pub layout: vk::ImageLayout,
    pub aspects: Aspects,
    pub flags: UseFlags,
    is_shared: bool,
}

impl Reach {
    /// # Safety
    /// The result must not outlive the descriptor's resource.
    #[inline]
    unsafe fn of(descriptor: &Descriptor, binding: &Binding) -> Option<Self> {
        let (identity, range, layout, aspects) = match (&descriptor.view, descriptor.bytes()) {
            (Some(view), _) => {
                let mut ranges = view.ranges();
                let range = ranges.next().filter(|_| ranges.next().is_none()).unwrap_or_default();
                let aspects = Aspects::new(view.0.range.aspect_mask);
                (&view.image().0.object.identity, range, descriptor.layout_as(binding.kind), aspects)
            }
            (None, bytes) => {
                let (buffer, bytes) = bytes?;
                (&buffer.0.object.identity, bytes, vk::ImageLayout::UNDEFINED, Aspects::COLOR)
            }
        };
        if binding.count > 1 {
            identity.resource.note_indexed(layout);
        }
        Some(Self {
            // SAFETY: the caller's promise.
            identity: unsafe { Held::new(identity) },
            key: identity.key(),
            range,
            layout,
            aspects,
            flags: if descriptor.is_independent { UseFlags::INDEPENDENT } else { UseFlags::NONE },
            is_shared: identity.resource.is_presentable || (identity.resource.is_host_visible && !binding.is_dynamic()),
        })
    }
}

impl SetContents {
    /// Puts a descriptor in a slot, and returns the one that was there.
    #[inline]
    fn replace(&mut self, slot: usize, binding: &Binding, descriptor: Descriptor) -> Option<Descriptor> {
        // SAFETY: the reach is replaced together with the descriptor.
        let reach = unsafe { Reach::of(&descriptor, binding) };
        let is_shared = |reach: &Option<Reach>| u32::from(reach.as_ref().is_some_and(|reach| reach.is_shared));
        self.shared_count = self.shared_count + is_shared(&reach) - is_shared(&self.reaches[slot]);
        self.reaches[slot] = reach;
        *self.approved.get_mut() = 0;
        self.slots[slot].replace(descriptor)
    }

    /// Checks that each descriptor that a pipeline uses has been written, and suits its shaders.
    #[inline]
    pub fn meets(&self, needs: &SetNeeds) -> Result<()> {
        if self.approved.load(Ordering::Relaxed) == needs.fingerprint { Ok(()) } else { self.examine(needs) }
    }

    fn examine(&self, needs: &SetNeeds) -> Result<()> {
        for (resource, slots) in &needs.resources {
            for (element, slot) in self.slots[slots.clone()].iter().enumerate() {
                let unwritten = || {
                    fault!(InvalidState,
                        "element {element} of `{}` (set {}, binding {}) was never written", resource.name, resource.set,
                        resource.binding;
                        "call `DescriptorSet::write` for it before you bind the set")
                };
                slot.as_ref().ok_or_else(unwritten)?.suits(resource)?;
            }
        }
        self.approved.store(needs.fingerprint, Ordering::Relaxed);
        Ok(())
    }

    pub fn view_in(&self, slot: usize) -> Option<&ImageView> {
        self.slots.get(slot)?.as_ref()?.view.as_ref()
    }
}

object!(DescriptorSet(SetInner), DescriptorSet, expose);

impl Drop for SetInner {
    fn drop(&mut self) {
        // SAFETY: the set is this pool's, and recordings hold the object around it, so none is left.
        unsafe { self.pool.free_raw(self.object.raw, &self.layout) };
    }
}

impl DescriptorPool {
    /// Allocates a set with nothing written to it.
    #[track_caller]
    pub fn allocate(&self, layout: &DescriptorSetLayout) -> Result<DescriptorSet> {
        create("allocate a descriptor set", |site| {
            self.object().belongs_to(&site.device)?;
            layout.0.object.belongs_to(&site.device)?;
            let count = layout.0.bindings.iter().map(|binding| binding.count as usize).sum();
            let contents = SetContents {
                approved: 0.into(),
                shared_count: 0,
                has_dynamic_slots: !layout.0.dynamic_slots.is_empty(),
                reaches: SmallVec::from_elem(None, count),
                slots: vec![None; count],
            };
            // Finished submits may still hold sets that the program has dropped.
            let raw = self
                .allocate_raw(layout)
                .or_else(|_| site.device.collect().and_then(|()| self.allocate_raw(layout)))?;
            Ok(DescriptorSet(Shared::new(SetInner {
                object: site.own(raw),
                pool: self.clone(),
                layout: layout.clone(),
                fingerprint: layout.0.fingerprint,
                contents: Guarded::new(contents),
                is_exposed: false.into(),
            })))
        })
    }
}

impl DescriptorSet {
    /// Points a binding at a resource.
    ///
    /// Fails while an open recording or a running submit uses the set. Command buffers that bound it earlier
    /// must be recorded again.
    #[inline]
    #[track_caller]
    pub fn write(&self, binding: u32, descriptor: Descriptor) -> Result<()> {
        self.write_all([(binding, descriptor)])
    }

    /// [`write`](Self::write), for several bindings in one call to the driver. If one is refused, none is written.
    #[track_caller]
    pub fn write_all<const N: usize>(&self, writes: [(u32, Descriptor); N]) -> Result<()> {
        attempt("write a descriptor", || {
            let mut places =
                [(&const { Binding::new(0, vk::DescriptorType::SAMPLER, vk::ShaderStageFlags::empty()) }, 0); N];
            for (place, (number, _)) in places.iter_mut().zip(&writes) {
                *place = self.find_elements(*number, 0, 1)?;
            }
            let mut descriptors = writes.map(|(_, descriptor)| Some(descriptor));
            self.update(
                &places,
                None,
                &mut descriptors,
                &mut [RawDescriptor::default(); N],
                &mut [Default::default(); N],
            )
        })
    }

    /// [`write`](Self::write), for the elements of an array from `first_element` on.
    #[track_caller]
    pub fn write_array(&self, binding: u32, first_element: u32, descriptors: &[Descriptor]) -> Result<()> {
        type Few<T> = SmallVec<[T; 4]>;
        attempt("write a descriptor", || {
            let count = descriptors.len();
            let (binding, first_slot) = self.find_elements(binding, first_element, count)?;
            let places: Few<_> = (first_slot..first_slot + count).map(|slot| (binding, slot)).collect();
            let mut descriptors: Few<_> = descriptors.iter().cloned().map(Some).collect();
            let (mut infos, mut writes) =
                (Few::from_elem(RawDescriptor::default(), count), Few::from_elem(Default::default(), count));
            self.update(&places, Some(first_slot - first_element as usize), &mut descriptors, &mut infos, &mut writes)
        })
    }

    /// The layout that the set was allocated with.
    pub fn layout(&self) -> &DescriptorSetLayout {
        &self.0.layout
    }

    /// The binding with a number, and the slot of the first of some elements.
    #[inline]
    fn find_elements(&self, number: u32, first: u32, count: usize) -> Result<(&Binding, usize)> {
        let layout = &self.0.layout;
        self.0.object.device.usable()?;
        let (binding, slots) = layout.find(number).ok_or_else(
            || fault!(InvalidArgument, "{layout:?} has no binding {number}"; "add it to the layout, or write another"),
        )?;
        let elements = first.into()..u64::from(first) + count as u64;
        part_of(&elements, binding.count.into(), "elements", format_args!("binding {number}"))?;
        Ok((binding, slots.start + first as usize))
    }

    /// Checks descriptors and swaps them with those in their slots. `infos` and `writes` are room for as many.
    ///
    /// If they are elements of an array, `array_start` is the slot of its element 0.
    #[inline]
    fn update(
        &self,
        places: &[(&Binding, usize)],
        array_start: Option<usize>,
        descriptors: &mut [Option<Descriptor>],
        infos: &mut [RawDescriptor],
        writes: &mut [vk::WriteDescriptorSet<'static>],
    ) -> Result<()> {
        let (object, device) = (&self.0.object, &self.0.object.device);
        let mut pins = Vec::<Keep>::new();
        let raw = infos.iter_mut().zip(writes.iter_mut());
        for ((&(binding, slot), descriptor), (info, write)) in places.iter().zip(descriptors.iter().flatten()).zip(raw)
        {
            pins.extend(descriptor.check(device, binding.kind)?);
            *info = RawDescriptor::of(descriptor, binding.kind);
            *write = vk::WriteDescriptorSet {
                dst_set: object.raw,
                dst_binding: binding.number,
                dst_array_element: array_start.map_or(0, |start| (slot - start) as u32),
                descriptor_count: 1,
                descriptor_type: binding.kind,
                p_image_info: &info.image,
                p_buffer_info: &info.buffer,
                p_texel_buffer_view: &info.texels,
                ..Default::default()
            };
        }
        let change = |contents: &mut SetContents| {
            // SAFETY: each descriptor passed `check`, `infos` is alive, and nothing else uses the set.
            unsafe { device.raw.update_descriptor_sets(writes, &[]) };
            for (&(binding, slot), descriptor) in places.iter().zip(descriptors) {
                *descriptor = descriptor.take().and_then(|new| contents.replace(slot, binding, new));
            }
            if self.0.is_exposed.load(Ordering::Relaxed) {
                places.iter().filter_map(|&(_, slot)| contents.view_in(slot)).for_each(ImageView::expose);
            }
        };
        let outdate = |mut ledger: std::sync::MutexGuard<'_, _>| device.outdate_users(&object.identity, &mut ledger);
        // SAFETY: `outdate_users` fails if an open recording marks the set.
        unsafe { self.0.contents.change(|| device.ledger(), outdate, change) }
    }

    fn expose(&self) {
        if !self.0.is_exposed.load(Ordering::Relaxed) {
            self.0.contents.inspect(|contents| {
                self.0.is_exposed.store(true, Ordering::Relaxed);
                (0..contents.slots.len()).filter_map(|slot| contents.view_in(slot)).for_each(ImageView::expose);
            });
        }
    }
}

/// A descriptor for the driver, which reads the field that the binding's type calls for.
#[derive(Clone, Copy, Default)]
struct RawDescriptor {
    image: vk::DescriptorImageInfo,
    buffer: vk::DescriptorBufferInfo,
    texels: vk::BufferView,
}

impl RawDescriptor {
    #[inline]
    fn of(descriptor: &Descriptor, kind: vk::DescriptorType) -> Self {
        let buffer = descriptor.buffer.as_ref().map(|(buffer, bytes)| vk::DescriptorBufferInfo {
            buffer: buffer.raw(),
            offset: bytes.start,
            range: bytes.end - bytes.start,
        });
        Self {
            image: vk::DescriptorImageInfo {
                sampler: descriptor.sampler.as_ref().map(|sampler| sampler.raw()).unwrap_or_default(),
                image_view: descriptor.view.as_ref().map(ImageView::handle).unwrap_or_default(),
                image_layout: descriptor.layout_as(kind),
            },
            buffer: buffer.unwrap_or_default(),
            texels: descriptor.texels.as_ref().map(|view| view.raw()).unwrap_or_default(),
        }
    }
}
