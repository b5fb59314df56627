//! What one recording uses, and what it does to each buffer and image.
//!
//! It takes the cheapest of three ways that is exact:
//!
//! | The resource | Its uses are | File |
//! |---|---|---|
//! | Rests, and draws read it | Traced, and looked at only if it wakes | `trace` |
//! | Goes from transition to use to transition | Proven safe one by one, from a few words | `entry` |
//! | Anything else | Run through its [`State`]s | `steps` |

mod claims;
mod entry;
mod resting;
mod steps;
mod time;
mod trace;

use std::panic::Location;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, OnceLock};

use self::claims::{Claim, ClaimIndex};
pub(super) use self::entry::{Contents, Entry, Shape};
pub(super) use self::resting::{RestingReads, merge_by_time};
pub(crate) use self::trace::{Descriptors, DrawCall, DrawKind, Fetch, INDEX_BINDING, Offsets, SlotUse, Traced};
use super::*;

/// An object's place in a [`Journal`], until that is cleared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct EntryId(u32);

/// A secondary command buffer that the recording runs.
struct Nested {
    work: Arc<dyn Work>,
    /// What to add to its times.
    base: u32,
}

pub(crate) struct Journal {
    holder: Holder,
    trace: Vec<Traced>,
    /// The dynamic offsets of sets that have too many for a record of the trace.
    offsets: Vec<u32>,
    nested: Vec<Nested>,
    /// Whether draws may leave their reads of resting resources to the trace. If not, all reads are steps.
    may_rest: bool,
    /// The count of wakes at which each resource that the trace takes to rest did so.
    rested_at: AtomicU64,
    resting_reads: OnceLock<RestingReads>,

    entries: Vec<Entry>,
    /// By slot. A number means something only if that entry has the object's key.
    entry_of: Vec<u32>,
    steps: Vec<Step>,
    pub(super) barriers: Vec<BarrierStep>,
    pub(super) dependencies: Dependencies,
    /// The times of undeclared raw commands.
    pub(super) raw_times: Vec<u32>,
    states: Vec<RangeMap<State>>,
    scratch: Vec<u32>,
    /// What the latest steps have found. The recorder takes them.
    pub slips: Vec<Slip>,

    claims: Vec<Claim>,
    claim_index: Mutex<ClaimIndex>,
    pub writes_for_host: bool,

    queue: u8,
    now: u32,
    /// The time of the last write or dependency. A read that is repeated since then adds nothing.
    changed_at: u32,
    command: Command,
    pub site: &'static Location<'static>,
    /// The subpass that the steps of a render pass prepare.
    pub subpass: u16,
    /// The time before which a mending barrier would go, where it cannot go before the present command. 0 for nowhere.
    pub mends_go_before: Option<u32>,
}

impl Journal {
    pub fn new(queue: usize) -> Self {
        Self {
            holder: Holder::default(),
            trace: Vec::new(),
            offsets: Vec::new(),
            nested: Vec::new(),
            may_rest: false,
            rested_at: AtomicU64::new(0),
            resting_reads: OnceLock::new(),
            entries: Vec::new(),
            entry_of: Vec::new(),
            steps: Vec::new(),
            barriers: Vec::new(),
            dependencies: Dependencies::default(),
            raw_times: Vec::new(),
            states: Vec::new(),
            scratch: Vec::new(),
            slips: Vec::new(),
            claims: Vec::new(),
            claim_index: Mutex::default(),
            writes_for_host: false,
            queue: queue as u8,
            now: 0,
            changed_at: 0,
            command: Command::default(),
            site: Location::caller(),
            subpass: 0,
            mends_go_before: None,
        }
    }

    /// Lets go of everything, and starts an open recording. No [`Held`] or [`EntryId`] of the last may be used again.
    #[inline]
    pub fn reopen(&mut self) {
        // Even a recording with no command leaves something: the indexes that others have asked it for.
        self.clear();
        self.mends_go_before = None;
        self.may_rest = true;
        *self.rested_at.get_mut() = wake_count();
        self.holder.reopen();
    }

    #[inline]
    fn clear(&mut self) {
        self.entries.clear();
        self.trace.clear();
        self.offsets.clear();
        self.nested.clear();
        self.resting_reads.take();
        self.steps.clear();
        self.barriers.clear();
        self.dependencies.clear();
        self.raw_times.clear();
        self.states.clear();
        self.slips.clear();
        self.claims.clear();
        self.claim_index.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner).forget();
        self.writes_for_host = false;
        self.now = 0;
        self.changed_at = 0;
    }

    #[inline]
    pub fn close(&mut self) {
        self.holder.close();
    }

    /// Lets go of the objects of a recording that has run and cannot again.
    ///
    /// # Safety
    /// Until it is reopened, nothing may look at its entries, its trace or any other [`Held`].
    #[inline]
    pub unsafe fn spend(&self) {
        // SAFETY: the caller's promise.
        unsafe { self.holder.spend() };
        self.nested.iter().for_each(|nested| nested.work.spend_if_unused());
    }

    /// It differs from one recording to the next.
    #[inline]
    pub fn serial(&self) -> u32 {
        self.holder.serial
    }

    #[inline]
    pub fn holds(&self, key: Key) -> bool {
        self.holder.has_marked(key)
    }

    #[inline]
    pub(super) fn has_secondaries(&self) -> bool {
        !self.nested.is_empty()
    }

    /// Keeps an object alive, and bars changes to it, until the journal is cleared.
    #[inline(always)]
    pub fn hold<T: Identified>(&mut self, object: &Shared<T>) {
        self.holder.mark(object.identity().key());
    }

    /// [`hold`](Self::hold), for a caller that has the object's key at hand.
    #[inline(always)]
    pub fn hold_by_key(&mut self, key: Key) {
        self.holder.mark(key);
    }

    /// [`hold`](Self::hold), with an entry for steps.
    #[inline]
    pub fn enter<T: Identified>(&mut self, object: &Shared<T>) -> EntryId {
        // SAFETY: the identity lies within the object, of which there is a clone.
        unsafe { self.enter_held(Held::new(object.identity())) }
    }

    /// # Safety
    /// A clone of the identity's [`Shared`] must be alive, or this journal must hold it, or one that it holds.
    #[inline]
    pub unsafe fn enter_held(&mut self, identity: Held<Identity>) -> EntryId {
        self.find(identity.key()).unwrap_or_else(|| self.add_entry(identity))
    }

    /// [`enter_held`](Self::enter_held), for an object that the program may have dropped.
    ///
    /// # Safety
    /// A clone of the identity's [`Shared`] must be alive, or any journal must hold it.
    pub unsafe fn enter_orphan(&mut self, identity: Held<Identity>) -> EntryId {
        let id = self.find(identity.key()).unwrap_or_else(|| self.add_entry(identity));
        self.holder.share_orphan(identity.key());
        id
    }

    #[inline]
    pub fn find(&self, key: Key) -> Option<EntryId> {
        let index = *self.entry_of.get(key.slot())?;
        self.entries.get(index as usize).filter(|entry| entry.key == key).map(|_| EntryId(index))
    }

    #[inline]
    fn add_entry(&mut self, identity: Held<Identity>) -> EntryId {
        let (id, key) = (EntryId(self.entries.len() as u32), identity.key());
        self.holder.mark(key);
        if self.entry_of.len() <= key.slot() {
            self.entry_of.resize(key.slot() + 1, 0);
        }
        self.entry_of[key.slot()] = id.0;
        self.entries.push(Entry::new(identity));
        id
    }

    #[inline]
    pub(super) fn entry(&self, id: EntryId) -> &Entry {
        &self.entries[id.0 as usize]
    }

    #[inline]
    pub(super) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The objects that have entries. The caller holds the ledger.
    #[inline]
    pub fn entry_keys(&self) -> Vec<Key> {
        // One that was submitted may have let go of them.
        let is_fresh = self.last_submit().value == 0;
        self.entries().iter().filter(|_| is_fresh).map(|entry| entry.identity.key()).collect()
    }

    #[inline]
    pub fn identity(&self, id: EntryId) -> &Identity {
        &self.entry(id).identity
    }

    /// A number that the recorder keeps for an object. It starts at 0.
    #[inline]
    pub fn note(&mut self, id: EntryId) -> &mut u32 {
        &mut self.entries[id.0 as usize].note
    }

    #[inline]
    pub fn last_submit(&self) -> Point {
        self.holder.last_submit()
    }

    #[inline]
    pub fn note_submitted(&self, end: Point) {
        self.holder.note_submitted(end);
    }

    /// Whether an object has been written, reset or recorded since this recording used it.
    #[inline]
    pub fn is_outdated(&self) -> bool {
        self.holder.is_outdated()
    }

    /// Which object that is.
    pub fn outdated_by(&self) -> Option<Label> {
        self.holder.outdated_by()
    }
}
