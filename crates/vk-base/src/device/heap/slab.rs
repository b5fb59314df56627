//! Slabs for small buffers. A slab is one range of a block, cut into 64 cells of one size.
//!
//! A search of the free list costs about as much as the driver takes to create a buffer, and a cell next to nothing.

use super::pool::Range;
use super::source::Address;

pub(super) const CELLS: u64 = u64::BITS as u64;
pub(super) const CELL_SIZES: usize = 7;
const SMALLEST_CELL: u64 = 64;

/// Which size of cell holds so many bytes, if any does. A cell is aligned to its size.
pub(super) fn class_of(size: u64) -> Option<usize> {
    (size <= cell_size(CELL_SIZES - 1))
        .then(|| (size.max(SMALLEST_CELL).next_power_of_two() / SMALLEST_CELL).ilog2() as usize)
}

pub(super) fn cell_size(class: usize) -> u64 {
    SMALLEST_CELL << class
}

struct Slab {
    range: Range,
    /// One bit for each cell in use.
    taken: u64,
    /// Its place in `with_room`, while it is there.
    place: usize,
}

/// The slabs of one memory type and cell size.
#[derive(Default)]
pub(super) struct Slabs {
    slabs: Vec<Slab>,
    /// The slabs that have a free cell.
    with_room: Vec<usize>,
    /// The entries of `slabs` whose range has been given back.
    vacant: Vec<usize>,
}

impl Slabs {
    pub fn add(&mut self, range: Range) {
        let slab = Slab { range, taken: 0, place: self.with_room.len() };
        let index = self.vacant.pop().unwrap_or(self.slabs.len());
        match self.slabs.get_mut(index) {
            Some(entry) => *entry = slab,
            None => self.slabs.push(slab),
        }
        self.with_room.push(index);
    }

    pub fn is_full(&self) -> bool {
        self.with_room.is_empty()
    }

    /// A free cell and the index of its slab.
    pub fn take(&mut self, cell_size: u64) -> Option<(Address, u32)> {
        let index = *self.with_room.last()?;
        let slab = &mut self.slabs[index];
        let cell = slab.taken.trailing_ones();
        slab.taken |= 1 << cell;
        if slab.taken == u64::MAX {
            self.with_room.pop();
        }
        Some((slab.range.start.plus(u64::from(cell) * cell_size), index as u32))
    }

    /// Frees the cell at an offset in the memory, and returns the slab's range if that was its last.
    pub fn give_back(&mut self, slab: u32, offset: u64, cell_size: u64) -> Option<Range> {
        let index = slab as usize;
        let slab = &mut self.slabs[index];
        if slab.taken == u64::MAX {
            slab.place = self.with_room.len();
            self.with_room.push(index);
        }
        slab.taken &= !(1 << ((offset - slab.range.start.offset) >> cell_size.ilog2()));
        if slab.taken != 0 {
            return None;
        }
        let Slab { range, place, .. } = *slab;
        self.with_room.swap_remove(place);
        if let Some(&moved) = self.with_room.get(place) {
            self.slabs[moved].place = place;
        }
        self.vacant.push(index);
        Some(range)
    }
}
