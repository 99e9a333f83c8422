//! What we no longer announce. Floods are not acknowledged, so each withdrawal goes with a few TCs.

use std::collections::BTreeMap;

const REPEATS: u8 = 3;

/// With how many more TCs each is to go.
#[derive(Debug)]
pub struct Withdrawals<T>(BTreeMap<T, u8>);

impl<T> Default for Withdrawals<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T: Copy + Ord> Withdrawals<T> {
    pub fn note(&mut self, old: &[T], new: &[T]) {
        self.0.extend(old.iter().map(|&gone| (gone, REPEATS)));
        new.iter().for_each(|kept| _ = self.0.remove(kept));
    }

    /// Those to withdraw with the TC that is leaving.
    pub fn take_next(&mut self) -> Vec<T> {
        let next = self.0.keys().copied().collect();
        self.0.retain(|_, left| {
            *left -= 1;
            *left > 0
        });
        next
    }
}
