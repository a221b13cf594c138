//! A short list that forgets what has gone unused for longest.

/// The newest entry comes last.
#[derive(Clone, Debug)]
pub struct Recent<K, V>(Vec<(K, V)>);

impl<K, V> Default for Recent<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K, V> Recent<K, V> {
    /// Removes the first entry whose key `fits`.
    pub fn take(&mut self, fits: impl Fn(&K) -> bool) -> Option<(K, V)> {
        Some(self.0.remove(self.0.iter().position(|entry| fits(&entry.0))?))
    }

    /// The entry counts as the newest from then on.
    pub fn find(&mut self, fits: impl Fn(&K) -> bool) -> Option<&V> {
        let entry = self.take(fits)?;
        self.0.push(entry);
        self.0.last().map(|entry| &entry.1)
    }

    pub fn push(&mut self, key: K, value: V) {
        self.0.push((key, value));
    }

    pub fn retain(&mut self, keep: impl Fn(&K) -> bool) {
        self.0.retain(|entry| keep(&entry.0));
    }

    /// Forgets the oldest entries until at most `count` are left, and their sizes add up to at most `room`.
    pub fn shrink(&mut self, count: usize, room: u64, size: impl Fn(&V) -> u64) {
        let mut total = 0u64;
        let fitting = self.0.iter().rev().take(count).take_while(|entry| {
            total = total.saturating_add(size(&entry.1));
            total <= room
        });
        let dropped = self.0.len() - fitting.count();
        self.0.drain(..dropped);
    }

    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.0.iter().map(|entry| &entry.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_entry_unused_for_longest_goes_first() {
        let mut list = Recent::default();
        (1..=4).for_each(|key| list.push(key, 10 * key));
        assert_eq!(list.find(|&key| key == 1), Some(&10));
        list.shrink(3, u64::MAX, |&size| size);
        assert!(list.values().eq(&[30, 40, 10]));
        list.shrink(3, 79, |&size| size);
        assert!(list.values().eq(&[40, 10]));
    }
}
