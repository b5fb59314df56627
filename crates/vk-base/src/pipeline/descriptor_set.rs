//! Descriptor sets.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use ash::vk;

use super::interface::SetNeeds;
use super::{Binding, Descriptor, DescriptorPool, DescriptorSetLayout};
use crate::device::arguments::part_of;
use crate::device::{Label, Owned, Tracked, Tracker, create, lock, object};
use crate::error::{Result, attempt, fault};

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
pub struct DescriptorSet(pub(crate) Arc<Inner>);

pub(crate) struct Inner {
    pub object: Owned<vk::DescriptorSet>,
    pool: DescriptorPool,
    pub layout: DescriptorSetLayout,
    /// The lock also guards updates of the set itself.
    contents: Mutex<Arc<SetContents>>,
    tracker: Tracker,
}

/// What a set held when a recording bound it. A write copies it if a recording still has it.
pub(crate) struct SetContents {
    layout: DescriptorSetLayout,
    slots: Vec<Option<Descriptor>>,
    pub dynamic_count: usize,
    /// The [`SetNeeds`] that these contents last met, so that a steady frame compares one number.
    approved: AtomicU64,
}

impl Clone for SetContents {
    fn clone(&self) -> Self {
        Self {
            layout: self.layout.clone(),
            slots: self.slots.clone(),
            dynamic_count: self.dynamic_count,
            approved: 0.into(),
        }
    }
}

impl SetContents {
    /// Every slot in order, with its binding.
    pub fn slots(&self) -> impl Iterator<Item = (&Binding, Option<&Descriptor>)> {
        self.layout
            .slots()
            .flat_map(|(binding, slots)| self.slots[slots].iter().map(move |slot| (binding, slot.as_ref())))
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

    pub fn view_in(&self, slot: usize) -> Option<&crate::resource::ImageView> {
        self.slots.get(slot)?.as_ref()?.view.as_ref()
    }
}

object!(DescriptorSet, DescriptorSet);

impl Tracked for Inner {
    fn tracker(&self) -> &Tracker {
        &self.tracker
    }

    fn label(&self) -> &Label {
        &self.object.label
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        // SAFETY: the set is this pool's, and recordings hold the `Arc` around it, so none is left.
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
            let count = |binding: &Binding| binding.count as usize;
            let contents = SetContents {
                layout: layout.clone(),
                slots: vec![None; layout.0.bindings.iter().map(count).sum()],
                dynamic_count: layout.0.bindings.iter().filter(|binding| binding.is_dynamic()).map(count).sum(),
                approved: 0.into(),
            };
            // Finished submits may still hold sets that the program has dropped.
            let raw = self
                .allocate_raw(layout)
                .or_else(|_| site.device.collect().and_then(|()| self.allocate_raw(layout)))?;
            Ok(DescriptorSet(Arc::new(Inner {
                object: site.own(raw),
                pool: self.clone(),
                layout: layout.clone(),
                contents: Mutex::new(Arc::new(contents)),
                tracker: Tracker::default(),
            })))
        })
    }
}

impl DescriptorSet {
    /// Points a binding at a resource.
    ///
    /// Fails while an open recording or a running submit uses the set. Command buffers that bound it earlier
    /// must be recorded again.
    #[track_caller]
    pub fn write(&self, binding: u32, descriptor: Descriptor) -> Result<()> {
        self.write_array(binding, 0, &[descriptor])
    }

    /// [`write`](Self::write), for the elements of an array from `first_element` on.
    #[track_caller]
    pub fn write_array(&self, binding: u32, first_element: u32, descriptors: &[Descriptor]) -> Result<()> {
        let Inner { object, layout, contents, tracker, .. } = &*self.0;
        attempt("write a descriptor", || {
            object.device.usable()?;
            let (&Binding { kind, count, .. }, slots) = layout.find(binding).ok_or_else(|| {
                fault!(InvalidArgument, "{layout:?} has no binding {binding}"; "add it to the layout, or write another")
            })?;
            let elements = first_element.into()..u64::from(first_element) + descriptors.len() as u64;
            part_of(&elements, count.into(), "elements", format_args!("binding {binding}"))?;
            let _pins = descriptors.iter().map(|each| each.check(&object.device, kind)).collect::<Result<Vec<_>>>()?;

            let mut contents = lock(contents);
            tracker.change(&object.device, &mut object.device.ledger(), &object.label)?;
            let contents = Arc::make_mut(&mut contents);
            *contents.approved.get_mut() = 0;
            for (element, descriptor) in (first_element..).zip(descriptors) {
                let write = vk::WriteDescriptorSet::default()
                    .dst_set(object.raw)
                    .dst_binding(binding)
                    .dst_array_element(element);
                // SAFETY: the descriptor passed `check`, nothing uses the set, and `contents` is locked.
                unsafe { update(&object.device.raw, write.descriptor_type(kind), descriptor) };
                contents.slots[slots.start + element as usize] = Some(descriptor.clone());
            }
            Ok(())
        })
    }

    /// The layout that the set was allocated with.
    pub fn layout(&self) -> &DescriptorSetLayout {
        &self.0.layout
    }

    /// Freezes the set for a recording, which must close the tracker. Gives the contents and their version.
    pub(crate) fn open(&self) -> (Arc<SetContents>, u64) {
        let contents = lock(&self.0.contents);
        (contents.clone(), self.0.tracker.open())
    }
}

/// # Safety
/// The descriptor must suit the write's type, and the set must be free to change.
unsafe fn update(device: &ash::Device, write: vk::WriteDescriptorSet<'_>, descriptor: &Descriptor) {
    let image = [vk::DescriptorImageInfo {
        sampler: descriptor.sampler.as_ref().map(|sampler| sampler.raw()).unwrap_or_default(),
        image_view: descriptor.view.as_ref().map(|view| view.raw()).unwrap_or_default(),
        image_layout: descriptor.layout_as(write.descriptor_type),
    }];
    let buffer = descriptor.buffer.as_ref().map(|(buffer, bytes)| {
        [vk::DescriptorBufferInfo { buffer: buffer.raw(), offset: bytes.start, range: bytes.end - bytes.start }]
    });
    let texels = descriptor.texels.as_ref().map(|view| [view.raw()]);
    let write = match (&buffer, &texels) {
        (Some(buffer), _) => write.buffer_info(buffer),
        (_, Some(texels)) => write.texel_buffer_view(texels),
        _ => write.image_info(&image),
    };
    // SAFETY: the caller's promise.
    unsafe { device.update_descriptor_sets(&[write], &[]) };
}
