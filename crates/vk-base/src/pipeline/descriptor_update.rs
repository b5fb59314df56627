//! Updating a set whose bindings have options or inline uniform blocks, which recordings may be using meanwhile.

use std::sync::MutexGuard;
use std::sync::atomic::Ordering;

use ash::vk::{self, DescriptorBindingFlags as Flags};
use bytemuck::NoUninit;

use super::descriptor_set::CheckedWrite;
use super::descriptor_table::{DescriptorTable, Tables, table_of};
use super::set_contents::SetContents;
use super::{Descriptor, DescriptorSet, DescriptorWrite};
use crate::device::arguments::{aligned, lies_within};
use crate::device::lock;
use crate::error::{ErrorKind, Result, attempt, bail, ensure};
use crate::tracking::is_in_use;

/// What must hold of the recordings that use a set, for an update to be made.
#[derive(Clone, Copy)]
pub(super) enum Demand {
    Nothing,
    NoneIsRunning,
    /// None is open or running, and the others are outdated.
    NoneCanRun,
}

/// Makes an update. It has the set's contents only under [`Demand::NoneCanRun`].
type Apply<'a> = &'a mut dyn FnMut(MutexGuard<'_, Vec<DescriptorTable>>, Option<&mut SetContents>);

impl DescriptorSet {
    /// Sets bytes of an inline uniform block, `offset` bytes in. The offset and the size must be multiples of 4.
    ///
    /// Like [`write`](Self::write) it fails while the set is in use, and outdates the command buffers that bound it.
    /// With [`update_after_bind`](super::Binding::update_after_bind), only a running submit is in its way.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn main() -> Result<()> {
    /// let layout = DescriptorSetLayout::new(&[Binding::inline_uniform_block(0, 16, vk::ShaderStageFlags::FRAGMENT)])?;
    /// let material = DescriptorPool::for_layout(&layout, 1)?.allocate(&layout)?;
    /// material.write_inline(0, 0, &[1.0_f32, 0.5, 0.0, 1.0])?;
    /// # Ok(()) }
    /// ```
    #[track_caller]
    pub fn write_inline<T: NoUninit>(&self, binding: u32, offset: u32, value: &T) -> Result<()> {
        attempt("write an inline uniform block", || self.write_bytes(binding, offset, bytemuck::bytes_of(value)))
    }

    #[inline]
    pub(super) fn write_bytes(&self, number: u32, offset: u32, bytes: &[u8]) -> Result<()> {
        let (binding, device) = (self.0.layout.binding(number)?, &self.0.object.device);
        let Some(tables) = self.0.tables.as_ref().filter(|_| binding.is_inline()) else {
            bail!(InvalidArgument, "binding {number} is a {:?}", binding.kind;
                "make it with `Binding::inline_uniform_block`, or `write` a descriptor");
        };
        let (range, size) =
            (offset.into()..u64::from(offset) + bytes.len() as u64, binding.count_in(self.0.variable_count));
        lies_within(&range, size.into(), "bytes", format_args!("binding {number}"))?;
        aligned("the offset", range.start, 4)?;
        aligned("the size of the value", range.end - range.start, 4)?;
        if bytes.is_empty() {
            return device.usable();
        }
        let mut block = vk::WriteDescriptorSetInlineUniformBlock::default().data(bytes);
        let write = vk::WriteDescriptorSet::default()
            .dst_set(self.0.raw)
            .dst_binding(number)
            .dst_array_element(offset)
            .descriptor_type(binding.kind)
            .descriptor_count(bytes.len() as u32)
            .push_next(&mut block);
        let demand = if binding.has(Flags::UPDATE_AFTER_BIND) { Demand::NoneIsRunning } else { Demand::NoneCanRun };
        // SAFETY: the bytes are whole words within the block, the demand is met, and the tables are locked.
        let write = || unsafe { device.raw.update_descriptor_sets(&[write], &[]) };
        self.update_when(tables, &|_| Ok(demand), &mut |_locked, _| write())
    }

    /// Makes writes that have passed the layout's checks.
    #[inline]
    pub(super) fn commit_with_options(
        &self,
        tables: &Tables,
        writes: &[DescriptorWrite<'_>],
        checked: &[CheckedWrite],
        raw: &[vk::WriteDescriptorSet<'_>],
    ) -> Result<()> {
        let device = &self.0.object.device;
        for write in writes {
            self.check_elements(write.binding, write.element, 1)?;
            // A submit must know each swapchain image that it uses.
            let is_presentable = write.swapchain_image().is_some();
            ensure!(!is_presentable || !self.0.layout.binding(write.binding)?.is_table(), InvalidArgument,
                "binding {} can be updated after a bind, so it cannot hold a swapchain image", write.binding;
                "give each swapchain image a set of its own, in a `PerImage`, or draw to another image and blit that");
        }
        let demand = |tables: &mut [DescriptorTable]| {
            let mut most = Demand::Nothing;
            for write in writes {
                let Some(table) = table_of(tables, write.binding) else { return Ok(Demand::NoneCanRun) };
                match table.check_against_readers(device, write) {
                    Err(error) if is_in_use(self.0.key) => return Err(error),
                    Err(_) => return Ok(Demand::NoneCanRun),
                    Ok(()) if table.is_writable_while_pending(write.element) => {}
                    Ok(()) if table.binding.has(Flags::UPDATE_AFTER_BIND) => most = Demand::NoneIsRunning,
                    Ok(()) => return Ok(Demand::NoneCanRun),
                }
            }
            Ok(most)
        };
        // They are dropped under no lock.
        let mut replaced = Vec::new();
        let outcome = self.update_when(tables, &demand, &mut |mut tables, contents| {
            // SAFETY: each write was checked, the demand is met, and the tables are locked.
            unsafe { device.raw.update_descriptor_sets(raw, &[]) };
            for write in writes {
                if let Some(descriptor) = table_of(&mut tables, write.binding).and_then(|table| table.store(write)) {
                    replaced.push(descriptor);
                }
                if let Some(view) = write.view.filter(|_| self.0.is_exposed.load(Ordering::Relaxed)) {
                    view.expose();
                }
            }
            drop(tables);
            let Some(contents) = contents else { return };
            for (write, checked) in writes.iter().zip(checked) {
                if self.0.layout.find(write.binding).is_some_and(|(binding, _)| !binding.is_table()) {
                    contents.slots[checked.slot].get_or_insert(Descriptor::NOTHING).assign(write);
                    contents.note_written(checked.slot, checked.kind, checked.is_in_array);
                }
            }
        });
        outcome.map_err(|error| self.suggest_bindless(error, checked))
    }

    /// Calls `apply` once, while what `demand` asks for holds, or fails.
    #[inline]
    pub(super) fn update_when(
        &self,
        tables: &Tables,
        demand: &dyn Fn(&mut [DescriptorTable]) -> Result<Demand>,
        apply: Apply<'_>,
    ) -> Result<()> {
        let device = &self.0.object.device;
        device.usable()?;
        match self.try_update(tables, demand, apply) {
            // A cleared element may be waiting for a submit that has finished unseen.
            Err(error) if error.kind() == ErrorKind::InUse => {
                device.collect()?;
                self.try_update(tables, demand, apply)
            }
            other => other,
        }
    }

    #[inline]
    fn try_update(
        &self,
        tables: &Tables,
        demand: &dyn Fn(&mut [DescriptorTable]) -> Result<Demand>,
        apply: Apply<'_>,
    ) -> Result<()> {
        let (set, device) = (&*self.0, &self.0.object.device);
        // It keeps submits out, and must be locked first.
        let mut ledger = None::<MutexGuard<'_, _>>;
        loop {
            let mut tables = lock(tables);
            set.check_not_reset()?;
            match (demand(&mut tables)?, &mut ledger) {
                (Demand::Nothing, _) => {}
                (Demand::NoneIsRunning, Some(ledger)) => {
                    ensure!(!device.is_run_by_a_submit(set.key, ledger)?, InUse,
                        "the GPU is still running a submit that uses {self:?}, and may read what this would replace";
                        "wait on that submit's fence first, or `insert` into a free element of a `bindless` binding");
                }
                (Demand::NoneIsRunning, None) => {
                    drop(tables);
                    ledger = Some(device.ledger());
                    continue;
                }
                (Demand::NoneCanRun, _) => break,
            }
            apply(tables, None);
            return Ok(());
        }
        drop(ledger);
        set.change(|contents| {
            let mut tables = lock(tables);
            tables.iter_mut().for_each(DescriptorTable::forget_readers);
            contents.forget_approvals();
            apply(tables, Some(contents));
        })
    }
}
