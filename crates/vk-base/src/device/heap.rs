//! Device memory from `gpu-allocator`, with slabs in front of it for small buffers.
//!
//! The allocator searches its free list for each request, which costs more than the driver takes to create a buffer.
//! A slab is one such request, cut into 64 cells of one size.

use std::collections::BTreeSet;
use std::ptr::NonNull;

use ash::vk;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme, Allocator, AllocatorCreateDesc};
use gpu_allocator::{AllocationSizes, MemoryLocation, Result};

const SMALLEST_CELL: u64 = 64;
const CELL_SIZES: usize = 7;
const LARGEST_CELL: u64 = SMALLEST_CELL << (CELL_SIZES - 1);
const CELLS: u64 = u64::BITS as u64;

/// Some bytes of one `VkDeviceMemory`. They must go back through [`Heap::free`].
pub(crate) struct Piece {
    pub memory: vk::DeviceMemory,
    pub offset: u64,
    /// The first byte, if the memory is host-visible.
    pub mapped: Option<NonNull<u8>>,
    origin: Origin,
}

// SAFETY: the pointer is into a mapping that every thread may use, under the buffer's claims.
unsafe impl Send for Piece {}
// SAFETY: as for `Send`.
unsafe impl Sync for Piece {}

enum Origin {
    Whole(Box<Allocation>),
    Cell { shelf: u16, slab: u32, cell: u8 },
}

impl Piece {
    fn whole(allocation: Allocation) -> Self {
        let (memory, offset, mapped) = locate(&allocation, 0);
        Self { memory, offset, mapped, origin: Origin::Whole(Box::new(allocation)) }
    }
}

fn locate(allocation: &Allocation, offset: u64) -> (vk::DeviceMemory, u64, Option<NonNull<u8>>) {
    // SAFETY: the handle is only bound, flushed and invalidated, never freed or mapped.
    let memory = unsafe { allocation.memory() };
    // SAFETY: callers pass an offset within the allocation.
    let mapped = allocation.mapped_ptr().map(|start| unsafe { start.cast::<u8>().add(offset as usize) });
    (memory, allocation.offset() + offset, mapped)
}

#[derive(Default)]
struct Slab {
    allocation: Allocation,
    /// One bit for each cell in use.
    taken: u64,
}

/// The slabs of one memory type and cell size.
#[derive(Default)]
struct Shelf {
    slabs: Vec<Slab>,
    /// The slabs that have a free cell, and the places in `slabs` that hold no slab.
    with_room: BTreeSet<usize>,
    vacant: Vec<usize>,
}

pub(crate) struct Heap {
    allocator: Allocator,
    shelves: Vec<Shelf>,
}

fn request(
    allocator: &mut Allocator,
    memory_type: usize,
    size: u64,
    alignment: u64,
    linear: bool,
) -> Result<Allocation> {
    allocator.allocate(&AllocationCreateDesc {
        name: "",
        requirements: vk::MemoryRequirements { size, alignment, memory_type_bits: 1 << memory_type },
        location: MemoryLocation::Unknown,
        linear,
        allocation_scheme: AllocationScheme::GpuAllocatorManaged,
    })
}

impl Heap {
    pub fn new(
        instance: &ash::Instance,
        physical_device: vk::PhysicalDevice,
        device: &ash::Device,
        buffer_device_address: bool,
    ) -> Result<Self> {
        const MIB: u64 = 1 << 20;
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.clone(),
            device: device.clone(),
            physical_device,
            debug_settings: Default::default(),
            buffer_device_address,
            // Blocks start small and grow, so that a triangle does not reserve a quarter of a gigabyte.
            allocation_sizes: AllocationSizes::new(16 * MIB, 16 * MIB)
                .with_max_device_memblock_size(256 * MIB)
                .with_max_host_memblock_size(64 * MIB),
        })?;
        Ok(Self { allocator, shelves: (0..vk::MAX_MEMORY_TYPES * CELL_SIZES).map(|_| Shelf::default()).collect() })
    }

    pub fn allocate(&mut self, memory_type: usize, size: u64, alignment: u64, is_buffer: bool) -> Result<Piece> {
        if !is_buffer || size.max(alignment) > LARGEST_CELL {
            return request(&mut self.allocator, memory_type, size, alignment, is_buffer).map(Piece::whole);
        }
        let cell_size = size.max(alignment).max(SMALLEST_CELL).next_power_of_two();
        let shelf_index = memory_type * CELL_SIZES + (cell_size / SMALLEST_CELL).ilog2() as usize;
        let shelf = &mut self.shelves[shelf_index];
        let slab_index = match shelf.with_room.first() {
            Some(&index) => index,
            None => shelf.add(request(&mut self.allocator, memory_type, cell_size * CELLS, cell_size, true)?),
        };
        let slab = &mut shelf.slabs[slab_index];
        let cell = slab.taken.trailing_ones();
        slab.taken |= 1 << cell;
        if slab.taken == u64::MAX {
            shelf.with_room.remove(&slab_index);
        }
        let origin = Origin::Cell { shelf: shelf_index as u16, slab: slab_index as u32, cell: cell as u8 };
        let (memory, offset, mapped) = locate(&slab.allocation, u64::from(cell) * cell_size);
        Ok(Piece { memory, offset, mapped, origin })
    }

    /// Takes the piece's memory back. It must not be used or freed again.
    pub fn free(&mut self, piece: &mut Piece) -> Result<()> {
        let allocation = match &mut piece.origin {
            Origin::Whole(allocation) => Some(std::mem::take(&mut **allocation)),
            Origin::Cell { shelf, slab, cell } => self.shelves[usize::from(*shelf)].free(*slab as usize, *cell),
        };
        allocation.map_or(Ok(()), |allocation| self.allocator.free(allocation))
    }
}

impl Shelf {
    fn add(&mut self, allocation: Allocation) -> usize {
        let index = self.vacant.pop().unwrap_or_else(|| {
            self.slabs.push(Slab::default());
            self.slabs.len() - 1
        });
        self.slabs[index].allocation = allocation;
        self.with_room.insert(index);
        index
    }

    /// Frees a cell, and returns the slab's allocation if that was its last.
    fn free(&mut self, index: usize, cell: u8) -> Option<Allocation> {
        let slab = &mut self.slabs[index];
        if slab.taken == u64::MAX {
            self.with_room.insert(index);
        }
        slab.taken &= !(1 << cell);
        (slab.taken == 0).then(|| {
            self.with_room.remove(&index);
            self.vacant.push(index);
            std::mem::take(&mut slab.allocation)
        })
    }
}
