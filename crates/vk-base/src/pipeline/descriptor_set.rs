//! Descriptor sets.

use std::mem::MaybeUninit;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ash::vk;
use smallvec::SmallVec;

use super::descriptor_table::{DescriptorTable, Tables};
use super::set_contents::SetContents;
use super::stand_ins::reads_unwritten_samplers;
use super::{Binding, Descriptor, DescriptorPool, DescriptorSetLayout, DescriptorWrite};
use crate::device::arguments::{aligned, lies_within};
use crate::device::{Owned, Site, create, lock, object};
use crate::error::{Error, ErrorKind, Result, attempt, bail, ensure};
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
    /// Whether a reset of the pool has taken it back. It is set under the locks of `contents` and `tables`.
    is_reset: AtomicBool,
    /// How often the pool had been reset when it was allocated.
    pub(super) pool_resets: u64,
    pub(super) variable_count: u32,
    /// There if any binding has an option or is an inline uniform block.
    pub(super) tables: Option<Arc<Tables>>,
}

object!(DescriptorSet(SetInner), DescriptorSet, expose);

impl Drop for SetInner {
    fn drop(&mut self) {
        // SAFETY: the set is this pool's, and recordings hold the object around it, so none is left.
        unsafe { self.pool.free(self) };
    }
}

impl SetInner {
    #[inline]
    pub(super) fn check_not_reset(&self) -> Result<()> {
        ensure!(!self.is_reset.load(Ordering::Relaxed), InvalidState, "{} went with a reset of its pool", self.object;
            "allocate a new set");
        Ok(())
    }

    /// Changes the contents, and outdates the recordings that have read them. Fails while one is open or running.
    #[inline(always)]
    pub(super) fn change<R>(&self, change: impl FnOnce(&mut SetContents) -> R) -> Result<R> {
        let (object, device) = (&self.object, &self.object.device);
        let outdate = |mut ledger: std::sync::MutexGuard<'_, _>| device.outdate_users(&object.identity, &mut ledger);
        let change = |contents: &mut SetContents| self.check_not_reset().map(|()| change(contents));
        // SAFETY: `outdate_users` fails if an open recording marks the set.
        unsafe { self.contents.change(|| device.ledger(), outdate, change) }?
    }

    /// Lets go of the descriptors and refuses all further use, so that the pool can be reset.
    #[inline]
    pub(super) fn give_up(&self) -> Result<()> {
        let emptied = self.change(|contents| {
            let tables = self.tables.as_deref().map(lock);
            self.is_reset.store(true, Ordering::Relaxed);
            self.is_bindable.store(false, Ordering::Relaxed);
            (std::mem::take(&mut contents.slots), tables.map(|mut tables| std::mem::take(&mut *tables)))
        });
        emptied.map(|_| self.object.give_up())
    }
}

impl DescriptorPool {
    /// Allocates a set with nothing written to it. A binding with a variable count gets its upper bound.
    #[inline]
    #[track_caller]
    pub fn allocate(&self, layout: &DescriptorSetLayout) -> Result<DescriptorSet> {
        create("allocate a descriptor set", |site| self.allocate_on(site, layout, layout.variable_bound().unwrap_or(0)))
    }

    /// [`allocate`](Self::allocate), with `count` elements in the binding that has a
    /// [`variable_count`](Binding::variable_count). The set takes only that many from the pool.
    #[inline]
    #[track_caller]
    pub fn allocate_variable(&self, layout: &DescriptorSetLayout, count: u32) -> Result<DescriptorSet> {
        create("allocate a descriptor set", |site| {
            let Some(most) = layout.variable_bound() else {
                bail!(InvalidArgument, "{layout:?} has no binding with a variable count";
                    "give its highest binding `variable_count`, or call `allocate`");
            };
            ensure!(count <= most, InvalidArgument, "the count is {count}, and {layout:?} allows {most}";
                "raise the binding's `count`");
            if layout.0.bindings.last().is_some_and(Binding::is_inline) {
                aligned("the size of an inline uniform block", count.into(), 4)?;
            }
            self.allocate_on(site, layout, count)
        })
    }

    #[inline]
    fn allocate_on(&self, site: &Site, layout: &DescriptorSetLayout, variable_count: u32) -> Result<DescriptorSet> {
        self.object().belongs_to(&site.device)?;
        layout.0.object.belongs_to(&site.device)?;
        let bindings = &layout.0.bindings;
        let wrap = |raw, pool_resets| {
            let (object, mut tables) = (site.own(raw), Vec::new());
            for binding in bindings.iter().filter(|binding| binding.is_table()) {
                tables.push(DescriptorTable::new(binding.count(binding.count_in(variable_count))));
            }
            let has_options = !layout.0.flags.is_empty() || bindings.iter().any(Binding::is_inline);
            let tables = has_options.then(|| Arc::new(Tables::new(tables)));
            DescriptorSet(Shared::new(SetInner {
                raw,
                key: object.key(),
                object,
                pool: self.clone(),
                layout: layout.clone(),
                contents: Guarded::new(SetContents::new(layout, variable_count, tables.clone())),
                is_exposed: false.into(),
                is_bindable: (!reads_unwritten_samplers(&site.device)).into(),
                is_reset: false.into(),
                pool_resets,
                variable_count,
                tables,
            }))
        };
        let set = self.allocate_raw(layout, variable_count, &wrap).or_else(|_| {
            // Finished submits, or a reset on another thread, may still hold sets that the program has dropped.
            site.device.collect()?;
            let _no_reset = self.bar_resets();
            self.allocate_raw(layout, variable_count, &wrap)
        })?;
        for block in bindings.iter().filter(|binding| binding.is_inline()) {
            set.write_bytes(block.number, 0, &vec![0; block.count_in(variable_count) as usize])?;
        }
        Ok(set)
    }
}

impl DescriptorSet {
    /// Points a binding at a resource.
    ///
    /// Fails while an open recording or a running submit uses the set. Command buffers that bound it earlier
    /// must be recorded again. The options of a [`Binding`], such as [`bindless`](Binding::bindless), loosen that.
    #[inline]
    #[track_caller]
    pub fn write(&self, binding: u32, descriptor: Descriptor) -> Result<()> {
        attempt("write a descriptor", || {
            if self.0.tables.is_some() {
                return self.write_each(&[descriptor.at(binding, 0)]);
            }
            let mut _pin = None;
            let checked = self.0.layout.check(&descriptor.at(binding, 0), |pin| _pin = Some(pin))?;
            let mut descriptor = Some(descriptor);
            self.commit(std::slice::from_ref(&checked), &[checked.raw(self.0.raw)], |_, slot| {
                std::mem::swap(slot, &mut descriptor)
            })
        })
    }

    /// [`write`](Self::write), for the elements of an array from `first_element` on.
    #[inline]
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

    #[inline]
    pub(super) fn write_each(&self, writes: &[DescriptorWrite<'_>]) -> Result<()> {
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
        let checked = fill(checked, writes, |write| self.0.layout.check(write, |pin| pins.push(pin)))?;
        let raw = fill(raw, checked, |write| Ok(write.raw(self.0.raw)))?;
        match &self.0.tables {
            None => self.commit(checked, raw, store),
            Some(tables) => self.commit_with_options(tables, writes, checked, raw),
        }
    }

    pub(super) fn check_elements(&self, number: u32, first: u32, count: usize) -> Result<()> {
        check_elements(number, first, count, self.0.layout.binding(number)?.count_in(self.0.variable_count))
    }

    /// Makes checked writes. `store` must put the descriptor of the write with an index in its slot.
    #[inline(always)]
    fn commit(
        &self,
        checked: &[CheckedWrite],
        raw: &[vk::WriteDescriptorSet<'_>],
        mut store: impl FnMut(usize, &mut Option<Descriptor>),
    ) -> Result<()> {
        let device = &self.0.object.device;
        device.usable()?;
        let outcome = self.0.change(|contents| {
            // SAFETY: each write passed `check`, `checked` is alive, and nothing else uses the set.
            unsafe { device.raw.update_descriptor_sets(raw, &[]) };
            for (index, write) in checked.iter().enumerate() {
                store(index, &mut contents.slots[write.slot]);
                contents.note_written(write.slot, write.kind, write.is_in_array);
            }
            if self.0.is_exposed.load(Ordering::Relaxed) {
                checked.iter().filter_map(|write| contents.view_in(write.slot)).for_each(ImageView::expose);
            }
        });
        outcome.map_err(|error| self.suggest_bindless(error, checked))
    }

    /// Adds to the remedy for a write to an array that is in use.
    #[cold]
    pub(super) fn suggest_bindless(&self, error: Error, checked: &[CheckedWrite]) -> Error {
        for write in checked {
            if error.kind() == ErrorKind::InUse
                && write.is_in_array
                && let Some((binding, _)) = self.0.layout.find(write.binding)
                && !(binding.is_table() || binding.is_dynamic() || binding.kind == vk::DescriptorType::INPUT_ATTACHMENT)
            {
                return error.rather("to fill free elements of an array that is in use, make it `Binding::bindless`");
            }
        }
        error
    }

    #[inline]
    fn expose(&self) {
        if !self.0.is_exposed.load(Ordering::Relaxed) {
            self.0.contents.inspect(|contents| {
                self.0.is_exposed.store(true, Ordering::Relaxed);
                (0..contents.slots.len()).filter_map(|slot| contents.view_in(slot)).for_each(ImageView::expose);
                if let Some(tables) = &self.0.tables {
                    lock(tables).iter().for_each(DescriptorTable::expose);
                }
            });
        }
    }
}

fn check_elements(number: u32, first: u32, count: usize, length: u32) -> Result<()> {
    let elements = first.into()..u64::from(first) + count as u64;
    lies_within(&elements, length.into(), "elements", format_args!("binding {number}"))
}

impl DescriptorSetLayout {
    /// `pin` takes what keeps a swapchain image's handle valid until the write is made.
    #[inline(always)]
    pub(super) fn check(&self, write: &DescriptorWrite<'_>, pin: impl FnOnce(Keep)) -> Result<CheckedWrite> {
        let device = &self.0.object.device;
        let (binding, slots) = self.find(write.binding).ok_or_else(|| self.no_binding(write.binding))?;
        if write.element >= binding.count {
            check_elements(write.binding, write.element, 1, binding.count)?;
        }
        if !write.is_plain_texture(device, binding.kind) {
            device.usable()?;
            if let Some(swapchain) = write.check(device, binding.kind)? {
                pin(swapchain);
            }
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
            #[cfg(feature = "ray-tracing")]
            structure: write.structure.map(|structure| structure.descriptor_write()),
        })
    }
}

/// So many writes need no allocation.
const FEW: usize = 8;

/// Makes a value of each item, in room that has not been filled in beforehand.
#[inline(always)]
pub(super) fn fill<'a, 'i, I, T: Copy>(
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
pub(super) struct CheckedWrite {
    pub slot: usize,
    binding: u32,
    element: u32,
    pub kind: vk::DescriptorType,
    pub is_in_array: bool,
    /// The driver reads the one of these three that `kind` calls for.
    image: vk::DescriptorImageInfo,
    buffer: vk::DescriptorBufferInfo,
    texels: vk::BufferView,
    /// It lies within a structure that the write borrows.
    #[cfg(feature = "ray-tracing")]
    structure: Option<std::ptr::NonNull<std::ffi::c_void>>,
}

impl CheckedWrite {
    #[inline(always)]
    pub fn raw(&self, set: vk::DescriptorSet) -> vk::WriteDescriptorSet<'_> {
        vk::WriteDescriptorSet {
            dst_set: set,
            dst_binding: self.binding,
            dst_array_element: self.element,
            descriptor_count: 1,
            descriptor_type: self.kind,
            p_image_info: &self.image,
            p_buffer_info: &self.buffer,
            p_texel_buffer_view: &self.texels,
            #[cfg(feature = "ray-tracing")]
            p_next: self.structure.map_or(std::ptr::null(), |write| write.as_ptr().cast_const()),
            ..Default::default()
        }
    }
}
