//! The allocator of device memory.
//!
//! A small buffer gets a cell of a slab, and most other resources a range of a block. One that is large or lazily
//! allocated, or for which the driver wants it, gets an allocation of its own.

mod budget;
mod free_list;
mod pool;
mod slab;
mod source;

use std::ptr::NonNull;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle};

use super::Profile;
pub use budget::HeapUsage;
use pool::Pool;
use slab::{CELL_SIZES, CELLS, Slabs, cell_size, class_of};
use source::{Address, Source};

/// Some bytes of one `VkDeviceMemory`. They must go back through [`Heap::free`].
pub(crate) struct Piece {
    pub memory: vk::DeviceMemory,
    pub offset: u64,
    /// The first byte, if the memory is host-visible.
    pub mapped: Option<NonNull<u8>>,
    size: u64,
    origin: Origin,
}

// SAFETY: the pointer is into a mapping that every thread may use, under the buffer's claims.
unsafe impl Send for Piece {}
// SAFETY: as for `Send`.
unsafe impl Sync for Piece {}

#[derive(Clone, Copy)]
enum Origin {
    Allocation { memory_type: u8 },
    Block { memory_type: u8, block: u32 },
    Slab { memory_type: u8, class: u8, slab: u32 },
}

/// What a buffer or an image needs from one memory type.
#[derive(Clone, Copy)]
pub(crate) struct MemoryRequest {
    pub size: u64,
    pub alignment: u64,
    /// Names the buffer or the image, which has no memory yet.
    pub resource: vk::MemoryDedicatedAllocateInfo<'static>,
    pub prefers_dedicated: bool,
    pub requires_dedicated: bool,
}

struct MemoryType {
    pool: Pool,
    slabs: [Slabs; CELL_SIZES],
}

pub(crate) struct Heap {
    source: Source,
    types: Vec<MemoryType>,
    /// `bufferImageGranularity`. Images are padded to it, so that none shares a page with a buffer.
    granularity: u64,
}

impl Heap {
    pub fn new(instance: &ash::Instance, device: &ash::Device, profile: &Arc<Profile>) -> Self {
        let mut source = Source::new(instance, device, profile);
        let types = (0..profile.info.memory.memory_type_count as usize)
            .map(|index| MemoryType { pool: Pool::new(&mut source, index), slabs: Default::default() })
            .collect();
        Self { source, types, granularity: profile.info.limits().buffer_image_granularity.max(1) }
    }

    /// With `keeps_budget` it fails, without asking the driver, where the heap's budget is spent or it is known full.
    pub fn allocate(&mut self, memory_type: usize, request: &MemoryRequest, keeps_budget: bool) -> VkResult<Piece> {
        let is_lazy = self.source.flags(memory_type).contains(vk::MemoryPropertyFlags::LAZILY_ALLOCATED);
        let piece = if request.requires_dedicated || is_lazy || !self.types[memory_type].pool.suits(request.size) {
            self.allocate_alone(memory_type, request, keeps_budget)
        } else if request.prefers_dedicated && self.source.can_spare_allocation() {
            self.allocate_alone(memory_type, request, keeps_budget)
                .or_else(|_| self.allocate_shared(memory_type, request, keeps_budget))
        } else {
            self.allocate_shared(memory_type, request, keeps_budget)
        }?;
        self.source.account(memory_type).used += self.source.cost(memory_type, piece.size);
        Ok(piece)
    }

    #[cold]
    fn allocate_alone(&mut self, memory_type: usize, request: &MemoryRequest, keeps_budget: bool) -> VkResult<Piece> {
        if keeps_budget && self.source.cost(memory_type, request.size) > self.source.room(memory_type) {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        let dedicated = (request.prefers_dedicated || request.requires_dedicated).then_some(request.resource);
        let start = self.source.allocate(memory_type, request.size, dedicated)?;
        Ok(Piece::new(start, request.size, Origin::Allocation { memory_type: memory_type as u8 }))
    }

    #[inline]
    fn allocate_shared(&mut self, index: usize, request: &MemoryRequest, keeps_budget: bool) -> VkResult<Piece> {
        let MemoryType { pool, slabs } = &mut self.types[index];
        let memory_type = index as u8;
        let is_buffer = request.resource.image.is_null();
        if is_buffer && let Some(class) = class_of(request.size.max(request.alignment)) {
            let size = cell_size(class);
            if slabs[class].is_full() {
                slabs[class].add(pool.allocate(&mut self.source, size * CELLS, size, keeps_budget)?);
            }
            let (start, slab) = slabs[class].take(size).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
            return Ok(Piece::new(start, size, Origin::Slab { memory_type, class: class as u8, slab }));
        }
        let page = if is_buffer { 1 } else { self.granularity };
        let size = request.size.next_multiple_of(page);
        let range = pool.allocate(&mut self.source, size, request.alignment.max(page), keeps_budget)?;
        Ok(Piece::new(range.start, size, Origin::Block { memory_type, block: range.block }))
    }

    /// Takes the piece's memory back. It must not be used or freed again.
    pub fn free(&mut self, piece: &Piece) {
        let (Origin::Allocation { memory_type } | Origin::Block { memory_type, .. } | Origin::Slab { memory_type, .. }) =
            piece.origin;
        let (memory_type, source) = (usize::from(memory_type), &mut self.source);
        let MemoryType { pool, slabs } = &mut self.types[memory_type];
        source.account(memory_type).used -= source.cost(memory_type, piece.size);
        match piece.origin {
            Origin::Allocation { .. } => source.free(memory_type, piece.memory, piece.size),
            Origin::Block { block, .. } => pool.free(source, block, piece.offset, piece.size),
            Origin::Slab { class, slab, .. } => {
                if let Some(range) = slabs[usize::from(class)].give_back(slab, piece.offset, piece.size) {
                    pool.free(source, range.block, range.start.offset, piece.size * CELLS);
                }
            }
        }
    }

    /// Frees the empty blocks that are kept in the heap of a memory type.
    pub fn release_spares(&mut self, memory_type: usize) {
        for (index, each) in self.types.iter_mut().enumerate() {
            if self.source.heap_of(index) == self.source.heap_of(memory_type) {
                each.pool.release_spare(&mut self.source);
            }
        }
    }

    /// Notes that the heap of a memory type had no room, and says whether that is the first time.
    pub fn note_spill(&mut self, memory_type: usize) -> bool {
        !std::mem::replace(&mut self.source.account(memory_type).has_spilled, true)
    }

    pub fn usage(&self) -> Vec<HeapUsage> {
        self.source.report()
    }
}

impl Piece {
    fn new(Address { memory, offset, mapped }: Address, size: u64, origin: Origin) -> Self {
        Self { memory, offset, mapped, size, origin }
    }
}

impl Drop for Heap {
    /// Every piece holds the device, so only the spares are left.
    fn drop(&mut self) {
        self.types.iter_mut().for_each(|each| each.pool.release_spare(&mut self.source));
    }
}
