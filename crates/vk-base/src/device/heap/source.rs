//! Allocations from the driver, counted against their heaps.

use std::ptr::NonNull;
use std::sync::Arc;
use std::time::Instant;

use ash::prelude::VkResult;
use ash::vk::{self, MemoryPropertyFlags as Flags};

use super::budget::{Account, HeapUsage, ask_driver};
use crate::device::{Feature, Profile};

/// A place in one `VkDeviceMemory`.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub memory: vk::DeviceMemory,
    pub offset: u64,
    /// Where the host sees it, if the memory is host-visible.
    pub mapped: Option<NonNull<u8>>,
}

// SAFETY: the pointer is into a mapping that every thread may use, and is not read through here.
unsafe impl Send for Address {}

impl Address {
    /// The place must be within the allocation.
    pub fn plus(self, offset: u64) -> Self {
        let mapped = self.mapped.and_then(|start| NonNull::new(start.as_ptr().wrapping_add(offset as usize)));
        Self { memory: self.memory, offset: self.offset + offset, mapped }
    }
}

pub(super) struct Source {
    instance: ash::Instance,
    device: ash::Device,
    profile: Arc<Profile>,
    accounts: Vec<Account>,
    allocation_count: u32,
}

impl Source {
    pub fn new(instance: &ash::Instance, device: &ash::Device, profile: &Arc<Profile>) -> Self {
        let accounts = profile.info.memory.memory_heaps_as_slice().iter().copied().map(Account::new).collect();
        const { assert!(!std::mem::needs_drop::<(ash::Instance, ash::Device)>()) };
        // SAFETY: each is a handle and function pointers, and owns nothing. `clone` would compile code for every pointer.
        let (instance, device) = unsafe { (std::ptr::read(instance), std::ptr::read(device)) };
        Self { instance, device, profile: profile.clone(), accounts, allocation_count: 0 }
    }

    pub fn flags(&self, memory_type: usize) -> Flags {
        self.profile.info.memory.memory_types[memory_type].property_flags
    }

    pub fn heap_of(&self, memory_type: usize) -> usize {
        self.profile.info.memory.memory_types[memory_type].heap_index as usize
    }

    pub fn account(&mut self, memory_type: usize) -> &mut Account {
        let heap = self.heap_of(memory_type);
        &mut self.accounts[heap]
    }

    /// What so many bytes take from their heap.
    pub fn cost(&self, memory_type: usize, size: u64) -> u64 {
        if self.flags(memory_type).contains(Flags::LAZILY_ALLOCATED) { 0 } else { size }
    }

    pub fn room(&mut self, memory_type: usize) -> u64 {
        let heap = self.heap_of(memory_type);
        self.accounts[heap].room(Instant::now(), || ask_driver(&self.instance, &self.profile.info, heap))
    }

    /// Whether an allocation can go to a resource that only prefers its own. Half of the limit is kept for blocks.
    pub fn can_spare_allocation(&self) -> bool {
        self.allocation_count < self.profile.info.limits().max_memory_allocation_count / 2
    }

    pub fn report(&self) -> Vec<HeapUsage> {
        let report =
            |(heap, account): (usize, &Account)| account.report(ask_driver(&self.instance, &self.profile.info, heap));
        self.accounts.iter().enumerate().map(report).collect()
    }

    /// Allocates and maps. `dedicated` must name a live resource without memory, of this size.
    pub fn allocate(
        &mut self,
        memory_type: usize,
        size: u64,
        mut dedicated: Option<vk::MemoryDedicatedAllocateInfo<'static>>,
    ) -> VkResult<Address> {
        if self.allocation_count >= self.profile.info.limits().max_memory_allocation_count {
            return Err(vk::Result::ERROR_TOO_MANY_OBJECTS);
        }
        if size > self.account(memory_type).heap.size {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        let mut flags = vk::MemoryAllocateFlagsInfo::default().flags(vk::MemoryAllocateFlags::DEVICE_ADDRESS);
        let mut info = vk::MemoryAllocateInfo::default().allocation_size(size).memory_type_index(memory_type as u32);
        if self.profile.features.has(Feature::BufferDeviceAddress) {
            info = info.push_next::<dyn vk::ExtendsMemoryAllocateInfo>(&mut flags);
        }
        if let Some(dedicated) = &mut dedicated {
            info = info.push_next::<dyn vk::ExtendsMemoryAllocateInfo>(dedicated);
        }
        // SAFETY: the size and the count were checked above, and the type is one of the device's.
        let outcome =
            unsafe { self.device.allocate_memory(&info, None) }.and_then(|memory| self.map(memory_type, memory));
        let cost = self.cost(memory_type, size);
        match outcome {
            Ok(_) => {
                self.allocation_count += 1;
                self.account(memory_type).note_allocated(cost);
            }
            Err(_) if cost > 0 => self.account(memory_type).note_refused(cost, Instant::now()),
            Err(_) => {}
        }
        outcome
    }

    /// Maps new memory if it is host-visible, and frees it if that fails.
    fn map(&self, memory_type: usize, memory: vk::DeviceMemory) -> VkResult<Address> {
        if !self.flags(memory_type).contains(Flags::HOST_VISIBLE) {
            return Ok(Address { memory, offset: 0, mapped: None });
        }
        // SAFETY: the memory is host-visible and not yet mapped.
        let outcome = unsafe { self.device.map_memory(memory, 0, vk::WHOLE_SIZE, vk::MemoryMapFlags::empty()) };
        // SAFETY: nothing is bound to it yet.
        let start = outcome.inspect_err(|_| unsafe { self.device.free_memory(memory, None) })?;
        Ok(Address { memory, offset: 0, mapped: NonNull::new(start.cast()) })
    }

    /// Frees what [`allocate`](Self::allocate) gave, once nothing that is bound to it will be used again.
    pub fn free(&mut self, memory_type: usize, memory: vk::DeviceMemory, size: u64) {
        // SAFETY: a resource gives its memory back only when no work uses it, and a block goes after its last.
        unsafe { self.device.free_memory(memory, None) };
        self.allocation_count -= 1;
        self.account(memory_type).allocated -= self.cost(memory_type, size);
    }
}
