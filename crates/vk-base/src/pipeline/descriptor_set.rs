//! Descriptor sets.

use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicBool, Ordering};

use ash::vk;
use smallvec::SmallVec;

use super::set_contents::SetContents;
use super::stand_ins::reads_unwritten_samplers;
use super::{Descriptor, DescriptorPool, DescriptorSetLayout, DescriptorWrite};
use crate::device::arguments::lies_within;
use crate::device::{Owned, create, object};
use crate::error::{Error, Result, attempt, fault};
use crate::resource::ImageView;
use crate::tracking::{Guarded, Keep, Key, Shared};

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

// In this order, so that a bind reads one cache line.
#[repr(C)]
pub(crate) struct SetInner {
    /// Those of `object`.
    pub raw: vk::DescriptorSet,
    pub key: Key,
    /// This also guards updates of the set itself.
    pub contents: Guarded<SetContents>,
    pub object: Owned<vk::DescriptorSet>,
    pub(super) pool: DescriptorPool,
    pub layout: DescriptorSetLayout,
    pub(super) is_exposed: AtomicBool,
    /// Whether the driver can read each descriptor at a bind, written or not.
    pub(super) is_bindable: AtomicBool,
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
            // Finished submits may still hold sets that the program has dropped.
            let raw = self
                .allocate_raw(layout)
                .or_else(|_| site.device.collect().and_then(|()| self.allocate_raw(layout)))?;
            let object = site.own(raw);
            Ok(DescriptorSet(Shared::new(SetInner {
                raw,
                key: object.key(),
                object,
                pool: self.clone(),
                layout: layout.clone(),
                contents: Guarded::new(SetContents::new(layout)),
                is_exposed: false.into(),
                is_bindable: (!reads_unwritten_samplers(&site.device)).into(),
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
        attempt("write a descriptor", || {
            let mut pins = Vec::new();
            let checked = self.check(&descriptor.at(binding, 0), &mut pins)?;
            let mut descriptor = Some(descriptor);
            self.commit(std::slice::from_ref(&checked), &[checked.raw(self.0.raw)], |_, slot| {
                std::mem::swap(slot, &mut descriptor)
            })
        })
    }

    /// [`write`](Self::write), for the elements of an array from `first_element` on.
    #[track_caller]
    pub fn write_array(&self, binding: u32, first_element: u32, descriptors: &[Descriptor]) -> Result<()> {
        attempt("write a descriptor", || {
            self.check_elements(binding, first_element, descriptors.len())?;
            let write = |(descriptor, element)| Descriptor::at(descriptor, binding, element);
            self.write_each(&descriptors.iter().zip(first_element..).map(write).collect::<SmallVec<[_; FEW]>>())
        })
    }

    /// [`write`](Self::write), for any bindings and elements in one call to the driver. It is the fastest way to write.
    ///
    /// If one write is refused, none is made.
    #[inline]
    #[track_caller]
    pub fn update(&self, writes: &[DescriptorWrite<'_>]) -> Result<()> {
        attempt("write a descriptor", || self.write_each(writes))
    }

    /// The layout that the set was allocated with.
    pub fn layout(&self) -> &DescriptorSetLayout {
        &self.0.layout
    }

    fn write_each(&self, writes: &[DescriptorWrite<'_>]) -> Result<()> {
        if writes.is_empty() {
            return self.0.object.device.usable();
        }
        let store = |index: usize, slot: &mut Option<Descriptor>| match slot {
            Some(descriptor) => descriptor.assign(&writes[index]),
            None => slot.insert(Descriptor::NOTHING).assign(&writes[index]),
        };
        let (mut few, mut pins) = (([MaybeUninit::uninit(); FEW], [MaybeUninit::uninit(); FEW]), Vec::new());
        let mut many;
        let (checked, raw) = if writes.len() <= FEW {
            (&mut few.0[..], &mut few.1[..])
        } else {
            many = (Vec::with_capacity(writes.len()), Vec::with_capacity(writes.len()));
            (many.0.spare_capacity_mut(), many.1.spare_capacity_mut())
        };
        let checked = fill(checked, writes, |write| self.check(write, &mut pins))?;
        let raw = fill(raw, checked, |write| Ok(write.raw(self.0.raw)))?;
        self.commit(checked, raw, store)
    }

    #[cold]
    fn no_binding(&self, number: u32) -> Error {
        fault!(InvalidArgument, "{:?} has no binding {number}", self.0.layout; "add it to the layout, or write another")
    }

    fn check_elements(&self, number: u32, first: u32, count: usize) -> Result<()> {
        let (binding, _) = self.0.layout.find(number).ok_or_else(|| self.no_binding(number))?;
        let elements = first.into()..u64::from(first) + count as u64;
        lies_within(&elements, binding.count.into(), "elements", format_args!("binding {number}"))
    }

    /// `pins` takes what keeps a swapchain image's handle valid until the write is made.
    #[inline(always)]
    fn check(&self, write: &DescriptorWrite<'_>, pins: &mut Vec<Keep>) -> Result<CheckedWrite> {
        let device = &self.0.object.device;
        let (binding, slots) = self.0.layout.find(write.binding).ok_or_else(|| self.no_binding(write.binding))?;
        if write.element >= binding.count {
            self.check_elements(write.binding, write.element, 1)?;
        }
        if !write.is_plain_texture(device, binding.kind) {
            device.usable()?;
            pins.extend(write.check(device, binding.kind)?);
        }
        let buffer = write.buffer.map(|slice| {
            let bytes = slice.range();
            vk::DescriptorBufferInfo { buffer: slice.buffer.raw(), offset: bytes.start, range: bytes.end - bytes.start }
        });
        Ok(CheckedWrite {
            slot: slots.start + write.element as usize,
            binding: write.binding,
            element: write.element,
            kind: binding.kind,
            is_in_array: binding.count > 1,
            image: vk::DescriptorImageInfo {
                sampler: write.sampler.map(|sampler| sampler.raw()).unwrap_or_default(),
                image_view: write.view.map(ImageView::handle).unwrap_or_default(),
                image_layout: write.layout_as(binding.kind),
            },
            buffer: buffer.unwrap_or_default(),
            texels: write.texels.map(|view| view.raw()).unwrap_or_default(),
        })
    }

    /// Makes checked writes. `store` must put the descriptor of the write with an index in its slot.
    #[inline(always)]
    fn commit(
        &self,
        checked: &[CheckedWrite],
        raw: &[vk::WriteDescriptorSet<'_>],
        mut store: impl FnMut(usize, &mut Option<Descriptor>),
    ) -> Result<()> {
        let (object, device) = (&self.0.object, &self.0.object.device);
        device.usable()?;
        let change = |contents: &mut SetContents| {
            // SAFETY: each write passed `check`, `checked` is alive, and nothing else uses the set.
            unsafe { device.raw.update_descriptor_sets(raw, &[]) };
            for (index, write) in checked.iter().enumerate() {
                store(index, &mut contents.slots[write.slot]);
                contents.note_written(write.slot, write.kind, write.is_in_array);
            }
            if self.0.is_exposed.load(Ordering::Relaxed) {
                checked.iter().filter_map(|write| contents.view_in(write.slot)).for_each(ImageView::expose);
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

/// So many writes need no allocation.
const FEW: usize = 8;

/// Makes a value of each item, in room that has not been filled in beforehand.
#[inline(always)]
fn fill<'a, 'i, I, T: Copy>(
    room: &'a mut [MaybeUninit<T>],
    items: &'i [I],
    mut make: impl FnMut(&'i I) -> Result<T>,
) -> Result<&'a [T]> {
    let room = &mut room[..items.len()];
    for (place, item) in room.iter_mut().zip(items) {
        place.write(make(item)?);
    }
    // SAFETY: each place has just been written.
    Ok(unsafe { room.assume_init_ref() })
}

#[derive(Clone, Copy)]
struct CheckedWrite {
    slot: usize,
    binding: u32,
    element: u32,
    kind: vk::DescriptorType,
    is_in_array: bool,
    /// The driver reads the one of these three that `kind` calls for.
    image: vk::DescriptorImageInfo,
    buffer: vk::DescriptorBufferInfo,
    texels: vk::BufferView,
}

impl CheckedWrite {
    #[inline(always)]
    fn raw(&self, set: vk::DescriptorSet) -> vk::WriteDescriptorSet<'_> {
        vk::WriteDescriptorSet {
            dst_set: set,
            dst_binding: self.binding,
            dst_array_element: self.element,
            descriptor_count: 1,
            descriptor_type: self.kind,
            p_image_info: &self.image,
            p_buffer_info: &self.buffer,
            p_texel_buffer_view: &self.texels,
            ..Default::default()
        }
    }
}
