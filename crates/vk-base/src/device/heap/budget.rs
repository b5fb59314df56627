//! How much of each heap is used, and how much more may be.

use std::time::{Duration, Instant};

use ash::{ext, vk};

use crate::device::DeviceInfo;

/// How long a budget is trusted. Asking for it may be a call into the kernel.
const BUDGET_LIFETIME: Duration = Duration::from_millis(100);

/// How long a heap that refused an allocation counts as full. Another program may have freed memory by then.
const REFUSAL_LIFETIME: Duration = Duration::from_secs(5);

/// One memory heap at one moment, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HeapUsage {
    size: u64,
    flags: vk::MemoryHeapFlags,
    used: u64,
    allocated: u64,
    usage: u64,
    budget: u64,
}

impl HeapUsage {
    /// The size of the heap.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Whether it is the GPU's own memory.
    pub fn is_device_local(&self) -> bool {
        self.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL)
    }

    /// What this device's buffers and images take up. Lazily allocated memory counts nowhere.
    pub fn used(&self) -> u64 {
        self.used
    }

    /// The size of the blocks that they lie in, with the room that is left there.
    pub fn allocated(&self) -> u64 {
        self.allocated
    }

    /// What the driver charges to the process, swapchains and pipelines included. Without `VK_EXT_memory_budget` it
    /// is [`allocated`](Self::allocated).
    pub fn usage(&self) -> u64 {
        self.usage
    }

    /// How high [`usage`](Self::usage) can go before allocations fail or slow down. It changes as other programs come
    /// and go. Without `VK_EXT_memory_budget` it is the size.
    pub fn budget(&self) -> u64 {
        self.budget
    }
}

/// The library's share of one heap.
pub(super) struct Account {
    pub heap: vk::MemoryHeap,
    pub used: u64,
    pub allocated: u64,
    pub has_spilled: bool,
    /// The most that `allocated` may be by the budget, and when the driver said so.
    limit: Option<(u64, Instant)>,
    /// The lowest total that the driver has refused, and when.
    refusal: Option<(u64, Instant)>,
}

impl Account {
    pub fn new(heap: vk::MemoryHeap) -> Self {
        Self { heap, used: 0, allocated: 0, has_spilled: false, limit: None, refusal: None }
    }

    /// `driver` is the usage and the budget, where the driver tells them.
    pub fn report(&self, driver: Option<(u64, u64)>) -> HeapUsage {
        let vk::MemoryHeap { size, flags } = self.heap;
        // A budget of zero is not valid, and would shut the heap for good.
        let (usage, budget) = driver.filter(|&(_, budget)| budget > 0).unwrap_or((self.allocated, size));
        HeapUsage { size, flags, used: self.used, allocated: self.allocated, usage, budget: budget.min(size) }
    }

    /// The largest allocation that is within the budget and not known to fail.
    pub fn room(&mut self, now: Instant, ask_driver: impl FnOnce() -> Option<(u64, u64)>) -> u64 {
        let limit = match self.limit {
            Some((limit, asked)) if now - asked < BUDGET_LIFETIME => limit,
            _ => {
                let report = self.report(ask_driver());
                let limit = report.budget.saturating_sub(report.usage.saturating_sub(self.allocated));
                self.limit.insert((limit, now)).0
            }
        };
        self.refusal.take_if(|(_, refused)| now - *refused >= REFUSAL_LIFETIME);
        self.refusal.map_or(limit, |(total, _)| limit.min(total - 1)).saturating_sub(self.allocated)
    }

    pub fn note_refused(&mut self, size: u64, now: Instant) {
        let total = self.refusal.map_or(u64::MAX, |(total, _)| total).min(self.allocated + size);
        self.refusal = Some((total, now));
    }

    pub fn note_allocated(&mut self, size: u64) {
        self.allocated += size;
        self.refusal.take_if(|(total, _)| *total <= self.allocated);
    }
}

/// A heap's usage and budget, where the driver tells them. The extension need only be offered, not enabled.
pub(super) fn ask_driver(instance: &ash::Instance, info: &DeviceInfo, heap: usize) -> Option<(u64, u64)> {
    info.supports_extension(ext::memory_budget::NAME).then(|| {
        let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
        let mut all = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
        // SAFETY: the device offers the extension that defines the structure.
        unsafe { instance.get_physical_device_memory_properties2(info.raw, &mut all) };
        (budget.heap_usage[heap], budget.heap_budget[heap])
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn account() -> Account {
        let mut account = Account::new(vk::MemoryHeap { size: 1000, ..Default::default() });
        account.note_allocated(100);
        account
    }

    #[test]
    fn the_room_is_the_budget_less_all_that_the_process_uses() {
        let (mut account, start) = (account(), Instant::now());
        assert_eq!(account.room(start, || Some((150, 800))), 650);
        account.note_allocated(50);
        assert_eq!(account.room(start, || unreachable!()), 600);
        assert_eq!(account.room(start + BUDGET_LIFETIME, || Some((200, 120))), 0);
        assert_eq!(account.room(start + 2 * BUDGET_LIFETIME, || None), 850);
    }

    #[test]
    fn a_refusal_is_remembered_for_a_while() {
        let (mut account, start) = (account(), Instant::now());
        account.note_refused(64, start);
        assert_eq!(account.room(start, || None), 63);
        assert_eq!(account.room(start + REFUSAL_LIFETIME, || None), 900);
    }
}
