//! Sorting and a sorted map, for code that is not hot.
//!
//! The standard library's are compiled anew for each type, which made a tenth of a first build.

use std::cmp::Ordering;

/// For each place, the index of the item that belongs there.
fn sorted_order(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order: Vec<_> = (0..count).collect();
    order.sort_unstable_by(|&a, &b| compare(a, b).then(a.cmp(&b)));
    order
}

/// A stable sort. It allocates only if the items are out of order.
pub(crate) fn sort_by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    let compare = |a: usize, b: usize| key(&items[a]).cmp(&key(&items[b]));
    if is_in_order(items.len(), &compare) {
        return;
    }
    let order = sorted_order(items.len(), &compare);
    permute(order, &mut |a, b| items.swap(a, b));
}

fn is_in_order(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> bool {
    (1..count).all(|index| compare(index - 1, index).is_le())
}

fn permute(mut order: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for start in 0..order.len() {
        let mut place = start;
        while order[place] != start {
            let source = std::mem::replace(&mut order[place], place);
            swap(place, source);
            place = source;
        }
        order[place] = place;
    }
}

/// A map with few keys, or whose keys come mostly in order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SortedMap<K, V>(Vec<(K, V)>);

impl<K, V> Default for SortedMap<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: Ord, V> SortedMap<K, V> {
    fn find(&self, key: &K) -> Result<usize, usize> {
        self.0.binary_search_by(|(known, _)| known.cmp(key))
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.find(key).ok().map(|index| &self.0[index].1)
    }

    pub fn get_key_value(&self, key: &K) -> Option<(&K, &V)> {
        self.find(key).ok().map(|index| (&self.0[index].0, &self.0[index].1))
    }

    /// Returns the value that the key had.
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        match self.find(&key) {
            Ok(index) => Some(std::mem::replace(&mut self.0[index].1, value)),
            Err(index) => {
                self.0.insert(index, (key, value));
                None
            }
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &K> {
        self.0.iter().map(|(key, _)| key)
    }
}

impl<K, V> std::ops::Deref for SortedMap<K, V> {
    type Target = [(K, V)];

    fn deref(&self) -> &[(K, V)] {
        &self.0
    }
}

impl<'a, K, V> IntoIterator for &'a SortedMap<K, V> {
    type Item = &'a (K, V);
    type IntoIter = std::slice::Iter<'a, (K, V)>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl<K: Ord, V> FromIterator<(K, V)> for SortedMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
        let mut map = Self::default();
        for (key, value) in pairs {
            map.insert(key, value);
        }
        map
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_sorts_as_the_standard_library_does() {
        for count in 0..40_u32 {
            let items: Vec<_> =
                (0..count).map(|index| ((index * 7 + count).wrapping_mul(2_654_435_761) >> 29, index)).collect();
            let (mut own, mut expected) = (items.clone(), items);
            sort_by_key(&mut own, |item| item.0);
            expected.sort_by_key(|item| item.0);
            assert_eq!(own, expected);
        }
    }

    #[test]
    fn the_map_keeps_its_keys_in_order_and_once() {
        let mut map = SortedMap::default();
        let replaced = [(3, 'a'), (1, 'b'), (3, 'c')].map(|(key, value)| map.insert(key, value));
        assert_eq!(replaced, [None, None, Some('a')]);
        assert_eq!((&*map, map.get(&2)), (&[(1, 'b'), (3, 'c')][..], None));
    }
}
