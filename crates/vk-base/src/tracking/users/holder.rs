//! Each recording's table of the objects that it uses, and the list of all such tables.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use super::{Keep, Key};
use crate::error::Result;
use crate::tracking::{Ledger, Point, lock};

/// What other threads may ask of a recording.
#[derive(Default)]
struct Status {
    is_open: AtomicBool,
    /// Set under the ledger.
    last_submit: AtomicU64,
    /// The mark of an object that was changed after it was recorded, or 0. Set under the ledger.
    outdated_by: AtomicU32,
}

struct Listed {
    status: Arc<Status>,
    marks: Arc<[AtomicU32]>,
    /// Marked objects that the program has dropped.
    orphans: Vec<Keep>,
}

impl Listed {
    fn mark(&self, key: Key) -> u32 {
        self.marks.get(key.slot()).map_or(0, |mark| mark.load(Ordering::Relaxed))
    }
}

/// No other lock is taken under this one, and no object is dropped under it.
static HOLDERS: Mutex<Vec<Option<Listed>>> = Mutex::new(Vec::new());

/// The marks of one recording, by slot. A marked object lives until [`reopen`](Self::reopen) or the drop.
#[derive(Default)]
pub(crate) struct Holder {
    /// Only this recording writes them, so threads that record the same objects share no written cache line.
    marks: Arc<[AtomicU32]>,
    status: Arc<Status>,
    /// Its place in [`HOLDERS`], from the first mark on.
    place: Option<usize>,
}

impl Holder {
    /// 0 if the object is not marked.
    #[inline]
    pub fn mark(&self, key: Key) -> u32 {
        self.marks.get(key.slot()).map_or(0, |mark| mark.load(Ordering::Relaxed))
    }

    #[inline]
    pub fn set_mark(&mut self, key: Key, mark: u32) {
        match self.marks.get(key.slot()) {
            Some(slot) => slot.store(mark, Ordering::Relaxed),
            None => self.grow_and_mark(key, mark),
        }
    }

    #[cold]
    fn grow_and_mark(&mut self, key: Key, mark: u32) {
        let old = |slot: usize| self.marks.get(slot).map_or(0, |mark| mark.load(Ordering::Relaxed));
        self.marks = (0..(key.slot() + 1).next_power_of_two().max(64)).map(|slot| AtomicU32::new(old(slot))).collect();
        self.marks[key.slot()].store(mark, Ordering::Relaxed);

        let mut holders = lock(&HOLDERS);
        let vacant = || holders.iter().position(Option::is_none).unwrap_or(holders.len());
        let place = *self.place.get_or_insert_with(vacant);
        if place == holders.len() {
            holders.push(None);
        }
        let orphans = holders[place].take().map(|listed| listed.orphans).unwrap_or_default();
        holders[place] = Some(Listed { status: self.status.clone(), marks: self.marks.clone(), orphans });
    }

    /// Starts a new recording once every mark has been cleared, and gives up the objects that only it kept.
    #[inline]
    pub fn reopen(&mut self) -> Vec<Keep> {
        // Under the lock, so that nobody mixes up the old marks with the new recording.
        let mut holders = lock(&HOLDERS);
        self.status.outdated_by.store(0, Ordering::Relaxed);
        self.status.last_submit.store(0, Ordering::Relaxed);
        self.status.is_open.store(true, Ordering::Relaxed);
        let listed = self.place.and_then(|place| holders[place].as_mut());
        listed.map(|listed| std::mem::take(&mut listed.orphans)).unwrap_or_default()
    }

    #[inline]
    pub fn close(&mut self) {
        self.status.is_open.store(false, Ordering::Release);
    }

    /// Shares in the dropped objects that `other` keeps, which this holder may have marked too late to be given.
    pub fn share_orphans_of(&mut self, other: &Self) {
        let mut holders = lock(&HOLDERS);
        let theirs = other.place.and_then(|place| holders[place].as_ref()).map(|listed| listed.orphans.clone());
        if let Some(own) = self.place.and_then(|place| holders[place].as_mut()) {
            own.orphans.extend(theirs.into_iter().flatten());
        }
    }

    #[inline]
    pub fn last_submit(&self) -> Point {
        Point::from_bits(self.status.last_submit.load(Ordering::Acquire))
    }

    #[inline]
    pub fn note_submitted(&self, end: Point) {
        self.status.last_submit.store(end.to_bits(), Ordering::Release);
    }

    /// The mark of an object that has changed since it was recorded, or 0.
    #[inline]
    pub fn outdated_by(&self) -> u32 {
        self.status.outdated_by.load(Ordering::Acquire)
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
    for listed in lock(&HOLDERS).iter_mut().flatten().filter(|listed| listed.mark(key) != 0) {
        listed.orphans.push(object.clone());
    }
}

/// Why an object cannot be changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Conflict {
    OpenRecording,
    RunningSubmit,
}

/// Bars every recording that uses an object from later submits, unless one of them is open or running.
pub(crate) fn outdate_users(
    key: Key,
    _keeps_submits_out: &mut Ledger,
    is_reached: impl Fn(Point) -> Result<bool>,
) -> Result<Option<Conflict>> {
    let holders = lock(&HOLDERS);
    for Listed { status, .. } in users(&holders, key) {
        if status.is_open.load(Ordering::Acquire) {
            return Ok(Some(Conflict::OpenRecording));
        }
        if !is_reached(Point::from_bits(status.last_submit.load(Ordering::Acquire)))? {
            return Ok(Some(Conflict::RunningSubmit));
        }
    }
    outdate(&holders, key);
    Ok(None)
}

/// [`outdate_users`], whatever they are doing, for an object that is replaced and stays as it is.
pub(crate) fn outdate_all_users(key: Key, _keeps_submits_out: &mut Ledger) {
    outdate(&lock(&HOLDERS), key);
}

/// The last submit of a secondary command buffer, whose primaries are all for one queue.
pub(crate) fn last_submit_using(key: Key) -> Point {
    let last = |listed: &Listed| listed.status.last_submit.load(Ordering::Acquire);
    Point::from_bits(users(&lock(&HOLDERS), key).map(last).max().unwrap_or(0))
}

fn users(holders: &[Option<Listed>], key: Key) -> impl Iterator<Item = &Listed> {
    holders.iter().flatten().filter(move |listed| listed.mark(key) != 0)
}

fn outdate(holders: &[Option<Listed>], key: Key) {
    for listed in users(holders, key).filter(|listed| listed.status.outdated_by.load(Ordering::Relaxed) == 0) {
        // A recording that is being cleared may have lost the mark by now, and then it does not matter.
        listed.status.outdated_by.store(listed.mark(key), Ordering::Release);
    }
}
