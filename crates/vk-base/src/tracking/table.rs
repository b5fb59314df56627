//! States by key, whose changes a submit can take back.

use super::{Key, MAX_QUEUES, Point};

/// One try at a submit: its queue, and how many tries that queue has had. A refused one takes a number too.
pub(crate) type Attempt = Point;

#[derive(Default)]
struct Row<T> {
    generation: u32,
    /// The bits of the last attempt that drafted it.
    drafted_by: u64,
    state: T,
}

struct Saved<T> {
    key: Key,
    drafted_by: u64,
    state: T,
}

/// The states from before the drafts of a queue's latest attempt. Those past `count` are only storage to use again.
struct Undo<T> {
    saved: Vec<Saved<T>>,
    count: usize,
    attempt: u64,
}

impl<T: Clone> Undo<T> {
    #[cold]
    fn save_anew(&mut self, key: Key, drafted_by: u64, state: &T) {
        self.saved.push(Saved { key, drafted_by, state: state.clone() });
    }
}

/// One state for each object of a kind. A new object has the default state, so making and dropping one takes no lock.
pub(crate) struct Table<T> {
    rows: Vec<Row<T>>,
    undo: [Undo<T>; MAX_QUEUES],
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { rows: Vec::new(), undo: std::array::from_fn(|_| Undo { saved: Vec::new(), count: 0, attempt: 0 }) }
    }
}

impl<T: Clone + Default> Table<T> {
    #[inline]
    fn row(&self, key: Key) -> Option<&Row<T>> {
        self.rows.get(key.slot()).filter(|row| row.generation == key.generation)
    }

    /// `None` if the state has never been set, or the object is gone and another has its slot.
    #[inline]
    pub fn get(&self, key: Key) -> Option<&T> {
        self.row(key).map(|row| &row.state)
    }

    /// The state of a live object, to change for good.
    #[inline]
    pub fn edit(&mut self, key: Key) -> &mut T {
        if self.row(key).is_none() {
            self.start_afresh(key);
        }
        &mut self.rows[key.slot()].state
    }

    #[inline(never)]
    fn start_afresh(&mut self, key: Key) {
        if self.rows.len() <= key.slot() {
            self.rows.resize_with(key.slot() + 1, Row::default);
        }
        self.rows[key.slot()] = Row { generation: key.generation, ..Row::default() };
    }

    /// The state of a live object, to change in a way that [`roll_back`](Self::roll_back) can undo.
    #[inline(always)]
    pub fn draft(&mut self, key: Key, attempt: Attempt) -> &mut T {
        self.edit(key);
        let (row, undo) = (&mut self.rows[key.slot()], &mut self.undo[attempt.queue]);
        let drafted_by = std::mem::replace(&mut row.drafted_by, attempt.to_bits());
        if drafted_by != attempt.to_bits() {
            if std::mem::replace(&mut undo.attempt, attempt.value) != attempt.value {
                undo.count = 0;
            }
            match undo.saved.get_mut(undo.count) {
                Some(saved) => {
                    saved.key = key;
                    saved.drafted_by = drafted_by;
                    saved.state.clone_from(&row.state);
                }
                None => undo.save_anew(key, drafted_by, &row.state),
            }
            undo.count += 1;
        }
        &mut row.state
    }

    fn saved_by(&self, attempt: Attempt) -> &[Saved<T>] {
        let undo = &self.undo[attempt.queue];
        if undo.attempt == attempt.value { &undo.saved[..undo.count] } else { &[] }
    }

    pub fn is_drafted_by(&self, key: Key, attempt: Attempt) -> bool {
        self.row(key).is_some_and(|row| row.drafted_by == attempt.to_bits())
    }

    /// Whether one attempt has drafted a state on top of another's draft.
    pub fn builds_on(&self, attempt: Attempt, other: Attempt) -> bool {
        self.saved_by(attempt).iter().any(|saved| saved.drafted_by == other.to_bits())
    }

    pub fn roll_back(&mut self, attempt: Attempt) {
        let count = self.saved_by(attempt).len();
        let undo = &mut self.undo[attempt.queue];
        undo.count = 0;
        for saved in &mut undo.saved[..count] {
            let row = &mut self.rows[saved.key.slot()];
            row.drafted_by = saved.drafted_by;
            std::mem::swap(&mut row.state, &mut saved.state);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tracking::StateSlot;

    #[test]
    fn drafts_build_on_each_other_and_each_queue_takes_back_its_own() {
        let (mut table, slots) = (Table::default(), [StateSlot::new(), StateSlot::new()]);
        let [a, b] = [slots[0].key(), slots[1].key()];
        let [first, second] = [0, 1].map(|queue| Attempt { queue, value: 1 });
        *table.edit(a) = 1;
        *table.draft(a, first) += 1;
        *table.draft(a, first) *= 10;
        *table.draft(b, second) = 5;
        assert!(table.get(a) == Some(&20) && !table.builds_on(second, first));
        *table.draft(a, second) += 1;
        assert!(table.builds_on(second, first));
        table.roll_back(second);
        assert!(table.is_drafted_by(a, first) && (table.get(a), table.get(b)) == (Some(&20), Some(&0)));
        table.roll_back(first);
        assert_eq!(table.get(a), Some(&1));
    }

    #[test]
    fn the_next_owner_of_a_slot_starts_afresh() {
        let (mut table, old) = (Table::default(), StateSlot::new().key());
        *table.edit(old) = 7;
        let mut new = old;
        new.generation += 1;
        assert_eq!((table.get(new).copied(), *table.edit(new), table.get(old)), (None, 0, None));
    }
}
