//! Reads that only a submit can name: those of the bottom levels that a top level holds when its recording runs.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Held, Identity, Key, Step};

/// Some buffers. Their identities may be followed only while whatever listed them keeps them alive.
#[derive(Clone)]
pub(crate) struct Targets(Arc<[(Key, Held<Identity>)]>);

impl Targets {
    pub fn of_sorted(buffers: Arc<[(Key, Held<Identity>)]>) -> Self {
        Self(buffers)
    }

    pub fn contains(&self, key: Key) -> bool {
        self.0.binary_search_by_key(&key, |(key, _)| *key).is_ok()
    }
}

/// The reads of one recording in one submit. Like those of a trace, they become steps only for a buffer that is awake.
#[derive(Default)]
pub(crate) struct Reached(Vec<(Targets, Vec<Step>)>);

impl Reached {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Notes a read of the whole of each target.
    pub fn add(&mut self, targets: &Targets, read: Step) {
        match self.0.iter_mut().find(|(known, _)| Arc::ptr_eq(&known.0, &targets.0)) {
            Some((_, reads)) => reads.push(read),
            None => self.0.push((targets.clone(), vec![read])),
        }
    }

    /// The reads of a buffer, first first.
    pub fn of(&self, buffer: &Identity) -> Vec<Step> {
        let mut found = Vec::new();
        for (_, reads) in self.0.iter().filter(|(targets, _)| targets.contains(buffer.key())) {
            found.extend(reads.iter().map(|read| Step { range: 0..buffer.resource.length, ..read.clone() }));
        }
        crate::sorted::sort_by_key(&mut found, |read| read.time);
        found
    }

    /// [`of`](Self::of), unless a trace has reads of the buffer. No descriptor can lead to a bottom level.
    #[inline]
    pub(super) fn or_traced<'a>(&self, buffer: &Identity, traced: &'a [Step]) -> Cow<'a, [Step]> {
        if self.is_empty() || !traced.is_empty() { Cow::Borrowed(traced) } else { Cow::Owned(self.of(buffer)) }
    }

    /// Each buffer that does not rest for a queue, once.
    pub(super) fn awake(&self, queue: u8) -> Vec<Held<Identity>> {
        let mut found = Vec::new();
        for (index, (targets, _)) in self.0.iter().enumerate() {
            for &(key, buffer) in targets.0.iter() {
                if !buffer.resource.rests_for(queue, ash::vk::ImageLayout::UNDEFINED)
                    && !self.0[..index].iter().any(|(earlier, _)| earlier.contains(key))
                {
                    found.push(buffer);
                }
            }
        }
        found
    }
}
