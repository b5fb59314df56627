//! The made-up heaps of a discrete, an integrated and an Apple GPU, and the count of what each heap holds.

use crate::ffi::Outcome;
use crate::state::{State, state};
use ash::vk::{self, ImageUsageFlags as Usage, MemoryHeapFlags as HeapFlags, MemoryPropertyFlags as Flags};
use vk_chaos_protocol::{Kind, key};

const MIB: u64 = 1 << 20;

const VIDEO: Flags = Flags::DEVICE_LOCAL;
const SYSTEM: Flags = both(Flags::HOST_VISIBLE, Flags::HOST_COHERENT);
const CACHED: Flags = both(SYSTEM, Flags::HOST_CACHED);

const fn both(first: Flags, second: Flags) -> Flags {
    Flags::from_raw(first.as_raw() | second.as_raw())
}

const fn heap(mebibytes: u64, flags: HeapFlags) -> vk::MemoryHeap {
    vk::MemoryHeap { size: mebibytes * MIB, flags }
}

const fn memory_type(property_flags: Flags, heap_index: u32) -> vk::MemoryType {
    vk::MemoryType { property_flags, heap_index }
}

pub struct Layout {
    pub heaps: &'static [vk::MemoryHeap],
    pub types: &'static [vk::MemoryType],
    dedicates_attachments: bool,
}

static DISCRETE: Layout = Layout {
    heaps: &[heap(768, HeapFlags::DEVICE_LOCAL), heap(2048, HeapFlags::empty()), heap(256, HeapFlags::DEVICE_LOCAL)],
    types: &[
        memory_type(VIDEO, 0),
        memory_type(SYSTEM, 1),
        memory_type(CACHED, 1),
        memory_type(both(VIDEO, SYSTEM), 2),
    ],
    dedicates_attachments: true,
};

static INTEGRATED: Layout = Layout {
    heaps: &[heap(256, HeapFlags::DEVICE_LOCAL), heap(2048, HeapFlags::empty())],
    types: &[
        memory_type(VIDEO, 0),
        memory_type(SYSTEM, 1),
        memory_type(both(VIDEO, SYSTEM), 0),
        memory_type(CACHED, 1),
    ],
    dedicates_attachments: false,
};

static APPLE: Layout = Layout {
    heaps: &[heap(1024, HeapFlags::DEVICE_LOCAL)],
    types: &[
        memory_type(VIDEO, 0),
        memory_type(both(VIDEO, CACHED), 0),
        memory_type(both(VIDEO, Flags::LAZILY_ALLOCATED), 0),
    ],
    dedicates_attachments: false,
};

/// What decides an image's memory requirements.
#[derive(Clone, Copy, Default)]
pub struct ImageTraits {
    pub is_transient: bool,
    is_attachment: bool,
}

impl ImageTraits {
    pub fn of(info: &vk::ImageCreateInfo<'_>) -> Self {
        Self {
            is_transient: info.usage.contains(Usage::TRANSIENT_ATTACHMENT),
            is_attachment: info.usage.intersects(Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT),
        }
    }
}

impl Layout {
    pub fn in_force(state: &State) -> Option<&'static Self> {
        [(Kind::DiscreteHeaps, &DISCRETE), (Kind::IntegratedHeaps, &INTEGRATED), (Kind::AppleHeaps, &APPLE)]
            .into_iter()
            .find_map(|(kind, layout)| state.is_on(kind).then_some(layout))
    }

    /// Other programs hold the rest.
    pub fn budget(&self, heap: usize) -> u64 {
        self.heaps.get(heap).map_or(0, |heap| heap.size - heap.size / 32)
    }

    pub fn prefers_dedicated(&self, image: ImageTraits, size: u64) -> bool {
        self.dedicates_attachments && image.is_attachment && size >= MIB
    }
}

/// Bytes that count against a heap until this is dropped.
pub struct Allocation {
    heap: u32,
    size: u64,
}

impl Allocation {
    /// Fails if the heap is made up and has no room.
    pub fn new(layout: Option<&Layout>, memory_type: vk::MemoryType, size: u64) -> Outcome<Self> {
        let heap = memory_type.heap_index;
        let size = if memory_type.property_flags.contains(Flags::LAZILY_ALLOCATED) { 0 } else { size };
        let mut state = state();
        let usage = state.report.heap_usage(heap).saturating_add(size);
        if layout.is_some_and(|layout| usage > layout.budget(heap as usize)) && !state.is_on(Kind::Overcommit) {
            *state.report.counter(key::REFUSED_ALLOCATIONS, "") += 1;
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        *state.report.counter(key::HEAP_USAGE, &heap.to_string()) = usage;
        state.report.raise(key::PEAK_HEAP_USAGE, &heap.to_string(), usage);
        Ok(Self { heap, size })
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        let mut state = state();
        let usage = state.report.counter(key::HEAP_USAGE, &self.heap.to_string());
        *usage = usage.saturating_sub(self.size);
    }
}
