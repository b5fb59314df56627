//! Each recording's table of the objects that it uses, and the list of all such tables.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use super::thread::this_thread;
use super::{Identity, Keep, Key, Label};
use crate::error::Result;
use crate::tracking::{Ledger, Point, lock};

/// What other threads may ask of a recording.
#[derive(Default)]
struct Status {
    /// The recording's serial number, and below that a bit for its being open.
    serial_and_open: AtomicU64,
    thread: AtomicU64,
    /// Set under the ledger.
    last_submit: AtomicU64,
    /// The serial number of the last recording that was outdated. Set under the ledger.
    outdated: AtomicU32,
    /// The serial number of the last recording that can never run again. Its marks no longer count.
    spent: AtomicU32,
    /// The serial number of the last recording that a primary has taken in as a secondary.
    executed: AtomicU32,
    has_orphans: AtomicBool,
}

impl Status {
    fn serial_and_open(&self) -> (u32, bool) {
        let word = self.serial_and_open.load(Ordering::Acquire);
        ((word >> 1) as u32, word & 1 != 0)
    }

    /// The recording's serial number and whether it is open, unless it is spent.
    fn live_serial_and_open(&self) -> Option<(u32, bool)> {
        Some(self.serial_and_open()).filter(|(serial, _)| self.spent.load(Ordering::Acquire) != *serial)
    }
}

/// By slot, the serial number of the last recording that used each object.
type Marks = Arc<[AtomicU32]>;

fn has_mark(marks: &Marks, key: Key, serial: u32) -> bool {
    marks.get(key.slot()).is_some_and(|mark| mark.load(Ordering::Relaxed) == serial)
}

#[derive(Default)]
struct Listed {
    status: Arc<Status>,
    marks: Marks,
    /// Marked objects that the program has dropped.
    orphans: Vec<(Key, Keep)>,
    /// The marks and serial numbers of the secondaries that the recording with the number `linked_by` runs.
    linked: Vec<(Marks, u32)>,
    linked_by: u32,
    outdated_by: Option<Label>,
}

impl Listed {
    /// The recording's serial number and whether it is open, if it or one of its secondaries uses the object.
    fn user_of(&self, key: Key) -> Option<(u32, bool)> {
        let (serial, is_open) = self.status.live_serial_and_open()?;
        let is_linked =
            || self.linked_by == serial && self.linked.iter().any(|(marks, theirs)| has_mark(marks, key, *theirs));
        (has_mark(&self.marks, key, serial) || is_linked()).then_some((serial, is_open))
    }

    fn last_submit(&self) -> Point {
        Point::from_bits(self.status.last_submit.load(Ordering::Acquire))
    }

    fn adopt(&mut self, key: Key, object: Keep) {
        self.orphans.push((key, object));
        self.status.has_orphans.store(true, Ordering::Relaxed);
    }

    fn take_orphans(&mut self) -> Vec<(Key, Keep)> {
        self.status.has_orphans.store(false, Ordering::Relaxed);
        std::mem::take(&mut self.orphans)
    }
}

/// No object is dropped under this lock, and no lock but a label's is taken under it.
static HOLDERS: Mutex<Vec<Option<Listed>>> = Mutex::new(Vec::new());

/// The marks of one recording. A marked object lives until the recording is spent, reopened or dropped.
pub(crate) struct Holder {
    /// Only this recording writes them, so threads that record the same objects share no written cache line.
    marks: Marks,
    pub serial: u32,
    status: Arc<Status>,
    /// Its place in [`HOLDERS`], from the first mark on.
    place: Option<usize>,
}

impl Default for Holder {
    fn default() -> Self {
        let status = Arc::new(Status { serial_and_open: AtomicU64::new(1 << 1), ..Status::default() });
        Self { marks: Marks::default(), serial: 1, status, place: None }
    }
}

impl Holder {
    #[inline(always)]
    pub fn has_marked(&self, key: Key) -> bool {
        self.marks.get(key.slot()).is_some_and(|mark| mark.load(Ordering::Relaxed) == self.serial)
    }

    #[inline(always)]
    pub fn mark(&mut self, key: Key) {
        match self.marks.get(key.slot()) {
            Some(mark) => mark.store(self.serial, Ordering::Relaxed),
            None => self.grow_and_mark(key),
        }
    }

    #[cold]
    fn grow_and_mark(&mut self, key: Key) {
        let old = |slot: usize| self.marks.get(slot).map_or(0, |mark| mark.load(Ordering::Relaxed));
        self.marks = (0..(key.slot() + 1).next_power_of_two().max(64)).map(|slot| AtomicU32::new(old(slot))).collect();
        self.marks[key.slot()].store(self.serial, Ordering::Relaxed);
        let marks = self.marks.clone();
        self.listed(&mut lock(&HOLDERS)).marks = marks;
    }

    fn listed<'a>(&mut self, holders: &'a mut Vec<Option<Listed>>) -> &'a mut Listed {
        let place =
            *self.place.get_or_insert_with(|| holders.iter().position(Option::is_none).unwrap_or(holders.len()));
        if place == holders.len() {
            holders.push(None);
        }
        holders[place].get_or_insert_with(|| Listed { status: self.status.clone(), ..Listed::default() })
    }

    /// Starts a new recording on this thread, with no marks, and gives up the objects that only the last one kept.
    #[inline]
    pub fn reopen(&mut self) {
        self.serial = self.serial.wrapping_add(1).max(1);
        self.status.thread.store(this_thread(), Ordering::Relaxed);
        self.status.last_submit.store(0, Ordering::Relaxed);
        self.status.serial_and_open.store(u64::from(self.serial) << 1 | 1, Ordering::Release);
        // An object that another thread is dropping just now may stay until the next time.
        if self.status.has_orphans.load(Ordering::Relaxed) {
            self.drop_orphans();
        }
    }

    /// Lets go of the marked objects, for a recording that has run and cannot again.
    ///
    /// # Safety
    /// Nothing may follow its [`Held`](super::Held) pointers any more.
    #[inline]
    pub unsafe fn spend(&self) {
        self.status.spent.store(self.serial, Ordering::Release);
        // As in `reopen`, an object that another thread is dropping just now may stay.
        if self.status.has_orphans.load(Ordering::Relaxed) {
            self.drop_orphans();
        }
    }

    #[cold]
    fn drop_orphans(&self) {
        let mut holders = lock(&HOLDERS);
        let orphans = self.place.and_then(|place| holders[place].as_mut()).map(Listed::take_orphans);
        drop(holders);
        drop(orphans);
    }

    #[inline]
    pub fn close(&mut self) {
        self.status.serial_and_open.store(u64::from(self.serial) << 1, Ordering::Release);
    }

    /// Counts as a user of whatever a finished secondary has marked. That must stay as it is, and keeps those alive.
    pub fn link(&mut self, secondary: &Self) {
        let (serial, mut holders) = (self.serial, lock(&HOLDERS));
        let listed = self.listed(&mut holders);
        if std::mem::replace(&mut listed.linked_by, serial) != serial {
            listed.linked.clear();
        }
        listed.linked.push((secondary.marks.clone(), secondary.serial));
        secondary.status.executed.store(secondary.serial, Ordering::Relaxed);
    }

    /// Shares in an object that was marked too late, if the program has dropped it.
    pub fn share_orphan(&mut self, key: Key) {
        let mut holders = lock(&HOLDERS);
        let orphan =
            holders.iter().flatten().flat_map(|listed| &listed.orphans).find(|(each, _)| *each == key).cloned();
        orphan.into_iter().for_each(|(key, object)| self.listed(&mut holders).adopt(key, object));
    }

    #[inline]
    pub fn last_submit(&self) -> Point {
        Point::from_bits(self.status.last_submit.load(Ordering::Acquire))
    }

    #[inline]
    pub fn note_submitted(&self, end: Point) {
        self.status.last_submit.store(end.to_bits(), Ordering::Release);
    }

    #[inline]
    pub fn is_outdated(&self) -> bool {
        self.status.outdated.load(Ordering::Acquire) == self.serial
    }

    pub fn outdated_by(&self) -> Option<Label> {
        lock(&HOLDERS)[self.place?].as_ref()?.outdated_by.clone()
    }
}

impl Drop for Holder {
    fn drop(&mut self) {
        let Some(place) = self.place else { return };
        let mut holders = lock(&HOLDERS);
        let listed = holders[place].take();
        while holders.pop_if(|listed| listed.is_none()).is_some() {}
        drop(holders);
        drop(listed);
    }
}

/// Gives an object that the program has dropped to each recording that marks it. With none, it is destroyed.
pub(super) fn hand_to_users(key: Key, object: Keep) {
    for listed in lock(&HOLDERS).iter_mut().flatten() {
        if listed.status.live_serial_and_open().is_some_and(|(serial, _)| has_mark(&listed.marks, key, serial)) {
            listed.adopt(key, object.clone());
        }
    }
}

/// Keeps `object` until each recording that uses another has run, or can no longer.
///
/// A recording that can run many times keeps it for its latest submit. If it has had none, it keeps it for good.
#[inline]
pub(crate) fn keep_for_users(used: Key, object: &Keep, ledger: &mut Ledger, is_over: impl Fn(Point) -> bool) {
    for listed in lock(&HOLDERS).iter_mut().flatten() {
        let Some((serial, _)) = listed.user_of(used) else { continue };
        let (status, last_submit) = (&listed.status, listed.last_submit());
        if !is_over(last_submit) {
            ledger.keep_until(last_submit, object.clone());
        } else if last_submit.value == 0
            && status.outdated.load(Ordering::Relaxed) != serial
            // Its primaries count in its place.
            && status.executed.load(Ordering::Relaxed) != serial
        {
            listed.adopt(Key::default(), object.clone());
        }
    }
}

pub(super) fn is_any_open_on_another_thread() -> bool {
    let is_elsewhere =
        |status: &Status| status.serial_and_open().1 && status.thread.load(Ordering::Relaxed) != this_thread();
    lock(&HOLDERS).iter().flatten().any(|listed| is_elsewhere(&listed.status))
}

/// Why an object cannot be changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Conflict {
    OpenRecording,
    RunningSubmit,
}

/// Bars every recording that uses an object from later submits, unless one of them is open or running.
pub(crate) fn outdate_users(
    object: &Identity,
    _keeps_submits_out: &mut Ledger,
    is_reached: impl Fn(Point) -> Result<bool>,
) -> Result<Option<Conflict>> {
    let mut holders = lock(&HOLDERS);
    let conflict = conflict_among(&holders, object.key(), true, &is_reached)?;
    if conflict.is_none() {
        outdate(&mut holders, object, false);
    }
    Ok(conflict)
}

/// What [`outdate_users`] would find, or only running submits. It outdates nothing.
pub(crate) fn find_conflict(
    key: Key,
    _keeps_submits_out: &mut Ledger,
    minds_open: bool,
    is_reached: &dyn Fn(Point) -> Result<bool>,
) -> Result<Option<Conflict>> {
    conflict_among(&lock(&HOLDERS), key, minds_open, is_reached)
}

#[inline]
fn conflict_among(
    holders: &[Option<Listed>],
    key: Key,
    minds_open: bool,
    is_reached: &dyn Fn(Point) -> Result<bool>,
) -> Result<Option<Conflict>> {
    for listed in holders.iter().flatten() {
        match listed.user_of(key) {
            Some((_, true)) if minds_open => return Ok(Some(Conflict::OpenRecording)),
            Some(_) if !is_reached(listed.last_submit())? => return Ok(Some(Conflict::RunningSubmit)),
            _ => {}
        }
    }
    Ok(None)
}

/// [`outdate_users`], whatever they are doing, for an object that is replaced and stays as it is.
pub(crate) fn outdate_all_users(object: &Identity, _keeps_submits_out: &mut Ledger) {
    outdate(&mut lock(&HOLDERS), object, true);
}

/// A recording that marks the object only now has yet to read it, and will see the change.
fn outdate(holders: &mut [Option<Listed>], object: &Identity, includes_open: bool) {
    for listed in holders.iter_mut().flatten() {
        if let Some((serial, _)) = listed.user_of(object.key()).filter(|(_, is_open)| includes_open || !is_open)
            && listed.status.outdated.load(Ordering::Relaxed) != serial
        {
            listed.outdated_by = Some(object.label.clone());
            listed.status.outdated.store(serial, Ordering::Release);
        }
    }
}

/// Spends the recordings of a pool, and the primaries that run them. Returns the objects that only they kept.
///
/// # Safety
/// [`outdate_users`] must have passed them, the ledger must have reclaimed their submits, and the pool must have
/// been kept from new recordings since.
pub(crate) unsafe fn spend_users(pool: Key) -> Vec<(Key, Keep)> {
    let mut orphans = Vec::new();
    for listed in lock(&HOLDERS).iter_mut().flatten() {
        if let Some((serial, false)) = listed.user_of(pool)
            && listed.status.outdated.load(Ordering::Relaxed) == serial
        {
            listed.status.spent.store(serial, Ordering::Release);
            orphans.append(&mut listed.take_orphans());
        }
    }
    orphans
}

/// Whether a recording that is not spent uses an object.
pub(crate) fn is_in_use(key: Key) -> bool {
    lock(&HOLDERS).iter().flatten().any(|listed| listed.user_of(key).is_some())
}

/// The last submit of a secondary command buffer, whose primaries are all for one queue.
pub(crate) fn last_submit_using(key: Key) -> Point {
    let holders = lock(&HOLDERS);
    let users = holders.iter().flatten().filter(|listed| listed.user_of(key).is_some());
    users.map(Listed::last_submit).max_by_key(|point| point.value).unwrap_or_default()
}
