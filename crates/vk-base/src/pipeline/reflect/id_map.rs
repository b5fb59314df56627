//! Maps and sets by a module's ids.
//!
//! All are built on one `HashMap` type, since each further one is compiled anew and slows a first build.

use std::collections::HashMap;

/// A key of up to four words.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Id(u128);

impl From<u32> for Id {
    fn from(id: u32) -> Self {
        Self(id.into())
    }
}

impl From<[u32; 4]> for Id {
    fn from(words: [u32; 4]) -> Self {
        Self(bytemuck::cast(words))
    }
}

/// Each key with its number, which counts from 0.
#[derive(Default)]
pub(crate) struct IdSet(HashMap<Id, usize>);

impl IdSet {
    fn number(&mut self, id: Id) -> usize {
        let next = self.0.len();
        *self.0.entry(id).or_insert(next)
    }

    /// Whether it is new.
    pub fn insert(&mut self, id: impl Into<Id>) -> bool {
        self.0.len() == self.number(id.into())
    }

    pub fn contains(&self, id: impl Into<Id>) -> bool {
        self.0.contains_key(&id.into())
    }
}

pub(crate) struct IdMap<V> {
    ids: IdSet,
    values: Vec<V>,
}

impl<V> Default for IdMap<V> {
    fn default() -> Self {
        Self { ids: IdSet::default(), values: Vec::new() }
    }
}

impl<V> IdMap<V> {
    pub fn get(&self, id: impl Into<Id>) -> Option<&V> {
        Some(&self.values[*self.ids.0.get(&id.into())?])
    }

    pub fn insert(&mut self, id: impl Into<Id>, value: V) {
        match self.ids.number(id.into()) {
            number if number < self.values.len() => self.values[number] = value,
            _ => self.values.push(value),
        }
    }
}

impl<T> IdMap<Vec<T>> {
    /// Adds to an id's list.
    pub fn push(&mut self, id: u32, item: T) {
        let number = self.ids.number(id.into());
        if number == self.values.len() {
            self.values.push(Vec::new());
        }
        self.values[number].push(item);
    }

    pub fn list(&self, id: u32) -> &[T] {
        self.get(id).map_or(&[], Vec::as_slice)
    }
}
