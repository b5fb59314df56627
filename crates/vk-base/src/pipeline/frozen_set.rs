//! A descriptor set, while an open recording keeps it from changing.

use super::DescriptorSet;
use super::interface::SetNeeds;
use super::set_contents::SetContents;
use crate::tracking::{Descriptors, Guarded, Held, Journal, Stamp};

#[derive(Clone, Copy)]
pub(crate) struct FrozenSet(Held<Guarded<SetContents>>);

impl FrozenSet {
    /// Holds the set.
    ///
    /// # Safety
    /// The journal must be open, and the result may be used only until it is closed.
    #[inline]
    pub unsafe fn new(set: &DescriptorSet, journal: &mut Journal) -> Self {
        journal.hold(&set.0);
        // SAFETY: the journal has just marked the set.
        unsafe {
            set.0.contents.freeze();
            Self(Held::new(&set.0.contents))
        }
    }

    /// [`new`](Self::new), if the set has a stamp.
    ///
    /// # Safety
    /// As for `new`, which must have been called with this journal since it was opened.
    #[inline(always)]
    pub unsafe fn if_stamped(set: &DescriptorSet, journal: &mut Journal, stamp: Stamp) -> Option<Self> {
        journal.hold_by_key(set.0.key);
        // SAFETY: the journal has just marked the set, and has frozen one before.
        unsafe { set.0.contents.freeze_if_stamped(stamp).map(|_| Self(Held::new(&set.0.contents))) }
    }

    /// # Safety
    /// The contents must lie beside an open journal, and stay as they are until it is reopened. Otherwise as for `new`.
    #[inline]
    pub(super) unsafe fn of_pushed(contents: &Guarded<SetContents>) -> Self {
        // SAFETY: the caller's promise.
        Self(unsafe { Held::new(contents) })
    }

    #[inline(always)]
    pub fn contents(&self) -> &SetContents {
        // SAFETY: the promise made to the constructor.
        unsafe { self.0.frozen() }
    }

    /// For the journal's trace, which is not read once the set has changed.
    #[inline(always)]
    pub fn descriptors(&self) -> Held<dyn Descriptors> {
        // SAFETY: the contents lie within the set, which the journal has marked.
        unsafe { Held::new(self.contents() as &dyn Descriptors) }
    }

    #[inline]
    pub fn has_stamp(&self, stamp: Stamp) -> bool {
        self.0.has_stamp(stamp)
    }

    /// Stamps a set that meets `needs`, if all that those reach rests for a queue.
    pub fn stamp_if_resting(&self, stamp: Stamp, needs: &SetNeeds, queue: u8) -> bool {
        let rests = self.contents().rests_for(needs, queue);
        if rests {
            // SAFETY: the promise made to the constructor.
            unsafe { self.0.stamp(stamp) };
        }
        rests
    }
}
