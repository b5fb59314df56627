//! A submit's steps on acceleration structures.

use super::batch::Batch;
use super::lists::Lists;
use crate::command::recorder::Contents;
use crate::device::lock;
use crate::error::Result;
use crate::resource::StructureDrafts;
use crate::tracking::{Ledger, Reached};

#[derive(Default)]
pub(super) struct StructureLists {
    drafts: StructureDrafts,
    /// By the index of the recording.
    reached: Vec<Reached>,
}

impl Batch<'_> {
    /// Checks and drafts the steps of the recording that is being placed.
    #[inline]
    pub fn draft_structures(&mut self, contents: &Contents) -> Result<()> {
        let Some(log) = &contents.structures else { return Ok(()) };
        let (index, lists) = (self.lists.placed.len(), self.lists.structures.get_or_insert_default());
        lists.reached.resize_with(index + 1, Reached::default);
        lock(log).steps.iter().try_for_each(|step| lists.drafts.take(step, &mut lists.reached[index]))
    }

    /// Comes once the driver has taken the submit, and before its attempt is over.
    #[inline]
    pub fn commit_structures(&mut self) {
        if let Some(lists) = self.lists.structures.take() {
            lists.drafts.commit(self.device);
        }
    }
}

impl Lists {
    /// Tells the ledger which bottom levels the recording reads that joins it next.
    #[inline]
    pub(super) fn announce_reached(&mut self, ledger: &mut Ledger, index: usize) {
        if let Some(reached) = self.structures.as_mut().and_then(|lists| lists.reached.get_mut(index)) {
            ledger.resources.reached = std::mem::take(reached);
        }
    }
}
