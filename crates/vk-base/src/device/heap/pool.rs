//! The blocks of one memory type, which resources share.

use ash::prelude::VkResult;
use ash::vk::{self, MemoryPropertyFlags as Flags};

use super::free_list::FreeList;
use super::source::{Address, Source};

const MIB: u64 = 1 << 20;

/// Blocks start small and double, so that a triangle reserves little.
const FIRST_BLOCK: u64 = 16 * MIB;

struct Block {
    start: Address,
    size: u64,
    free: FreeList,
}

/// Some bytes of a block.
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub start: Address,
    pub block: u32,
}

pub(super) struct Pool {
    memory_type: usize,
    largest_block: u64,
    blocks: Vec<Option<Block>>,
    /// The one empty block that is kept, so that a resource which comes and goes costs no allocation.
    spare: Option<usize>,
}

/// The size to try for a block that is to hold `needed` bytes: halved until there is room, and at the least exact.
fn fitted(wanted: u64, needed: u64, room: u64) -> Option<u64> {
    let mut size = wanted;
    while size > room && size > needed {
        size /= 2;
    }
    Some(size.max(needed)).filter(|&size| size <= room)
}

impl Pool {
    pub fn new(source: &mut Source, memory_type: usize) -> Self {
        let most = if source.flags(memory_type).contains(Flags::HOST_VISIBLE) { 64 * MIB } else { 128 * MIB };
        let largest_block = most.min(source.account(memory_type).heap.size / 8).max(MIB);
        Self { memory_type, largest_block: 1 << largest_block.ilog2(), blocks: Vec::new(), spare: None }
    }

    /// Whether a resource is small enough to share a block.
    pub fn suits(&self, size: u64) -> bool {
        size <= self.largest_block / 2
    }

    pub fn allocate(&mut self, source: &mut Source, size: u64, alignment: u64, keeps_budget: bool) -> VkResult<Range> {
        // The spare comes last, so that it stays empty and can be given up.
        let in_use = (0..self.blocks.len()).filter(|&index| Some(index) != self.spare);
        for index in in_use.chain(self.spare) {
            if let Some(block) = &mut self.blocks[index]
                && let Some(offset) = block.free.take(size, alignment)
            {
                self.spare.take_if(|spare| *spare == index);
                return Ok(Range { start: block.start.plus(offset), block: index as u32 });
            }
        }
        let mut block = self.new_block(source, size, keeps_budget)?;
        let offset = block.free.take(size, alignment).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        let start = block.start.plus(offset);
        let index = self.blocks.iter().position(Option::is_none).unwrap_or(self.blocks.len());
        self.blocks.resize_with(self.blocks.len().max(index + 1), || None);
        self.blocks[index] = Some(block);
        Ok(Range { start, block: index as u32 })
    }

    fn new_block(&self, source: &mut Source, needed: u64, keeps_budget: bool) -> VkResult<Block> {
        let doubled = self.blocks.iter().flatten().map(|block| 2 * block.size).fold(FIRST_BLOCK, u64::max);
        let mut wanted = doubled.max(needed).next_power_of_two().min(self.largest_block);
        loop {
            let room = if keeps_budget { source.room(self.memory_type) } else { u64::MAX };
            let size = fitted(wanted, needed, room).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
            match source.allocate(self.memory_type, size, None) {
                Ok(start) => return Ok(Block { start, size, free: FreeList::new(size) }),
                Err(code) if size == needed => return Err(code),
                Err(_) => wanted = size / 2,
            }
        }
    }

    pub fn free(&mut self, source: &mut Source, block: u32, offset: u64, size: u64) {
        let index = block as usize;
        if self.blocks[index].as_mut().is_some_and(|block| block.free.give_back(offset, size) == block.size) {
            self.release_spare(source);
            self.spare = Some(index);
        }
    }

    pub fn release_spare(&mut self, source: &mut Source) {
        if let Some(block) = self.spare.take().and_then(|index| self.blocks[index].take()) {
            source.free(self.memory_type, block.start.memory, block.size);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_shrinks_to_the_room_but_not_below_its_resource() {
        assert_eq!([200, 63, 7, 4].map(|room| fitted(64, 5, room)), [Some(64), Some(32), Some(5), None]);
    }
}
