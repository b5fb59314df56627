//! The free bytes of one block: plain data, with a best fit in logarithmic time.

use std::collections::BTreeSet;

/// How many free ranges that may be too short once aligned are tried, before one that is sure to fit.
const TIGHT_TRIES: usize = 8;

pub(super) struct FreeList {
    /// Each free range as its size and offset.
    by_size: BTreeSet<(u64, u64)>,
    /// The same ranges as offset and size. No two touch.
    by_offset: BTreeSet<(u64, u64)>,
}

impl FreeList {
    pub fn new(size: u64) -> Self {
        let mut list = Self { by_size: BTreeSet::new(), by_offset: BTreeSet::new() };
        list.insert(0, size);
        list
    }

    /// The offset of `size` bytes that were free.
    pub fn take(&mut self, size: u64, alignment: u64) -> Option<u64> {
        let tight = self.by_size.range((size, 0)..).take(TIGHT_TRIES);
        let roomy = || self.by_size.range((size + alignment - 1, 0)..).next();
        let fits = |&&(length, start): &&(u64, u64)| start.next_multiple_of(alignment) + size <= start + length;
        let &(length, start) = { tight }.find(fits).or_else(roomy)?;
        let offset = start.next_multiple_of(alignment);
        self.remove(start, length);
        self.insert(start, offset - start);
        self.insert(offset + size, start + length - (offset + size));
        Some(offset)
    }

    /// Frees what [`take`](Self::take) gave, and returns the size of the free range that it is now part of.
    pub fn give_back(&mut self, offset: u64, size: u64) -> u64 {
        let mut free = offset..offset + size;
        if let Some(&(start, length)) = self.by_offset.range(..(offset, 0)).next_back()
            && start + length == offset
        {
            self.remove(start, length);
            free.start = start;
        }
        if let Some(&(start, length)) = self.by_offset.range((free.end, 0)..).next()
            && start == free.end
        {
            self.remove(start, length);
            free.end += length;
        }
        self.insert(free.start, free.end - free.start);
        free.end - free.start
    }

    fn insert(&mut self, offset: u64, size: u64) {
        if size > 0 {
            self.by_size.insert((size, offset));
            self.by_offset.insert((offset, size));
        }
    }

    fn remove(&mut self, offset: u64, size: u64) {
        self.by_size.remove(&(size, offset));
        self.by_offset.remove(&(offset, size));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_smallest_gap_that_fits_is_used() {
        let mut list = FreeList::new(100);
        assert_eq!([30, 10, 20, 10].map(|size| list.take(size, 1).unwrap()), [0, 30, 40, 60]);
        assert_eq!((list.give_back(0, 30), list.give_back(40, 20)), (30, 20));
        assert_eq!((list.take(20, 16), list.take(20, 8), list.take(21, 1)), (Some(0), Some(40), Some(70)));
        assert_eq!(list.take(11, 1), None);
    }

    #[test]
    fn ranges_are_aligned_never_overlap_and_merge_again() {
        const SIZE: u64 = 1 << 16;
        let mut list = FreeList::new(SIZE);
        let mut taken: Vec<(u64, u64)> = Vec::new();
        let mut seed = 1_u64;
        let mut below = |limit: u64| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 33) % limit
        };
        for _ in 0..20_000 {
            let (size, alignment) = (1 + below(900), 1 << below(9));
            if below(5) < 3
                && let Some(offset) = list.take(size, alignment)
            {
                assert!(offset.is_multiple_of(alignment) && offset + size <= SIZE);
                assert!(taken.iter().all(|&(start, length)| offset + size <= start || start + length <= offset));
                taken.push((offset, size));
            } else if !taken.is_empty() {
                let (offset, size) = taken.swap_remove(below(taken.len() as u64) as usize);
                list.give_back(offset, size);
            }
        }
        assert_eq!(taken.into_iter().map(|(offset, size)| list.give_back(offset, size)).last(), Some(SIZE));
    }
}
