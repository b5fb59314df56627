//! A value for each place of a resource, stored once for each run of equal ones.

use std::ops::Range;

/// Runs are kept in blocks of at most this many, so that splitting one moves few others.
const BLOCK: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct Run<T> {
    end: u64,
    value: T,
}

#[derive(Debug)]
pub(crate) enum RangeMap<T> {
    Whole(T),
    /// In order, with no empty block. A run begins where the one before it ends.
    Split(Vec<Vec<Run<T>>>),
}

impl<T: Clone> Clone for RangeMap<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Whole(value) => Self::Whole(value.clone()),
            Self::Split(blocks) => Self::Split(blocks.clone()),
        }
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        match (self, source) {
            (Self::Whole(own), Self::Whole(theirs)) => own.clone_from(theirs),
            (own, _) => *own = source.clone(),
        }
    }
}

impl<T: Default> Default for RangeMap<T> {
    fn default() -> Self {
        Self::Whole(T::default())
    }
}

fn end_of<T>(block: &[Run<T>]) -> u64 {
    block.last().map_or(0, |run| run.end)
}

/// The block and the run that hold `place`.
fn find<T>(blocks: &[Vec<Run<T>>], place: u64) -> (usize, usize) {
    let block = blocks.partition_point(|block| end_of(block) <= place);
    (block, blocks.get(block).map_or(0, |runs| runs.partition_point(|run| run.end <= place)))
}

/// Makes a run begin at `place`.
fn split<T: Clone>(blocks: &mut Vec<Vec<Run<T>>>, place: u64) {
    let Some(last_before) = place.checked_sub(1) else { return };
    let (block, index) = find(blocks, last_before);
    let runs = &mut blocks[block];
    if runs[index].end != place {
        runs.insert(index, Run { end: place, value: runs[index].value.clone() });
        if runs.len() > BLOCK {
            let upper = runs.split_off(BLOCK / 2);
            blocks.insert(block + 1, upper);
        }
    }
}

impl<T: Clone + PartialEq> RangeMap<T> {
    /// Visits each run of a non-empty range, in a resource of `length` places.
    #[inline]
    pub fn update(&mut self, range: Range<u64>, length: u64, mut visit: impl FnMut(Range<u64>, &mut T)) {
        match self {
            Self::Whole(value) if range.start == 0 && range.end == length => visit(range, value),
            _ => self.update_runs(range, length, &mut visit),
        }
    }

    fn update_runs(&mut self, range: Range<u64>, length: u64, visit: &mut dyn FnMut(Range<u64>, &mut T)) {
        if let Self::Whole(value) = self {
            *self = Self::Split(vec![vec![Run { end: length, value: value.clone() }]]);
        }
        let Self::Split(blocks) = self else { return };
        split(blocks, range.start);
        split(blocks, range.end);
        let ((block, index), mut start) = (find(blocks, range.start), range.start);
        for run in blocks[block..].iter_mut().flatten().skip(index).take_while(|run| run.end <= range.end) {
            visit(start..run.end, &mut run.value);
            start = run.end;
        }
        if range == (0..length) {
            self.join_equal_runs();
        }
    }

    /// Visits every value, and then joins the runs that have become equal.
    #[inline]
    pub fn update_all(&mut self, mut visit: impl FnMut(&mut T)) {
        match self {
            Self::Whole(value) => visit(value),
            Self::Split(blocks) => {
                blocks.iter_mut().flatten().for_each(|run| visit(&mut run.value));
                self.join_equal_runs();
            }
        }
    }

    fn join_equal_runs(&mut self) {
        let Self::Split(blocks) = self else { return };
        let mut joined: Vec<Vec<Run<T>>> = Vec::new();
        for run in std::mem::take(blocks).into_iter().flatten() {
            if let Some(last) =
                joined.last_mut().and_then(|runs| runs.last_mut()).filter(|last| last.value == run.value)
            {
                last.end = run.end;
            } else if let Some(runs) = joined.last_mut().filter(|runs| runs.len() < BLOCK / 2) {
                runs.push(run);
            } else {
                joined.push(vec![run]);
            }
        }
        *self = match &joined[..] {
            [runs] if runs.len() == 1 => Self::Whole(runs[0].value.clone()),
            _ => Self::Split(joined),
        };
    }

    /// The value of a place, which must lie within the resource.
    pub fn get(&self, place: u64) -> Option<&T> {
        match self {
            Self::Whole(value) => Some(value),
            Self::Split(blocks) => {
                let (block, index) = find(blocks, place);
                Some(&blocks.get(block)?[index].value)
            }
        }
    }

    /// The value of the first place.
    #[inline]
    pub fn first(&self) -> &T {
        match self {
            Self::Whole(value) => value,
            Self::Split(blocks) => &blocks[0][0].value,
        }
    }

    #[inline]
    pub fn all(&self, mut test: impl FnMut(&T) -> bool) -> bool {
        match self {
            Self::Whole(value) => test(value),
            Self::Split(blocks) => blocks.iter().flatten().all(|run| test(&run.value)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_plain_array() {
        const LENGTH: u64 = 500;
        let (mut map, mut plain) = (RangeMap::Whole(0), [0; LENGTH as usize]);
        let mut seed = 1_u64;
        let mut random = |below: u64| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 33) % below
        };
        for round in 0..2000 {
            let start = random(LENGTH);
            let range = if round % 500 == 499 { 0..LENGTH } else { start..(start + 1 + random(9)).min(LENGTH) };
            let (value, mut next) = (random(3), range.start);
            map.update(range.clone(), LENGTH, |run, stored| {
                assert_eq!(std::mem::replace(&mut next, run.end), run.start);
                assert!(plain[run.start as usize..run.end as usize].iter().all(|each| each == stored));
                *stored = value;
            });
            assert_eq!(next, range.end);
            plain[range.start as usize..range.end as usize].fill(value);
            assert_eq!(matches!(map, RangeMap::Whole(_)), range == (0..LENGTH));
        }
    }
}
