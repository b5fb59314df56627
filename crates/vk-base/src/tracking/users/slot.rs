//! Small numbers for objects, by which tables are indexed.

use std::sync::Mutex;

use crate::tracking::lock;

/// A slot, and which of its successive owners is meant. The default key is no object's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    slot: u32,
    pub generation: u32,
}

impl Key {
    #[inline]
    pub fn slot(self) -> usize {
        self.slot as usize
    }
}

struct Numbering {
    next: u32,
    freed: Vec<Key>,
}

static NUMBERINGS: [Mutex<Numbering>; 2] = [const { Mutex::new(Numbering { next: 0, freed: Vec::new() }) }; 2];

/// A number that no other live object of its numbering has, on any device.
pub(crate) struct Slot<const NUMBERING: usize>(Key);

/// The slot of an object that recordings can use.
pub(super) type ObjectSlot = Slot<0>;

/// The slot of a state in the ledger. Few objects have one, so they are numbered apart and their tables stay short.
pub(crate) type StateSlot = Slot<1>;

impl<const NUMBERING: usize> Slot<NUMBERING> {
    pub fn new() -> Self {
        let mut numbering = lock(&NUMBERINGS[NUMBERING]);
        let last = numbering.freed.pop().unwrap_or_else(|| {
            numbering.next += 1;
            Key { slot: numbering.next - 1, generation: 0 }
        });
        Self(Key { slot: last.slot, generation: last.generation.wrapping_add(1).max(1) })
    }

    #[inline]
    pub fn key(&self) -> Key {
        self.0
    }
}

impl<const NUMBERING: usize> Drop for Slot<NUMBERING> {
    fn drop(&mut self) {
        lock(&NUMBERINGS[NUMBERING]).freed.push(self.0);
    }
}
