//! A map from addresses, in their order, for tables that are read far more often than they grow.

use std::{cell::Cell, net::IpAddr};

use super::addresses::rank;

#[derive(Debug)]
pub struct AddressMap<T> {
    rows: Vec<(IpAddr, T)>,
    /// The row that an address was last found in, by its lowest bits. A right guess spares the
    /// search, and a wrong one costs a comparison, so no choice of addresses makes this slow.
    guesses: Vec<Cell<u16>>,
}

impl<T> Default for AddressMap<T> {
    fn default() -> Self {
        Self { rows: Vec::new(), guesses: vec![Cell::new(0)] }
    }
}

impl<T> AddressMap<T> {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Where an address is, or else where it would go.
    #[inline]
    fn find(&self, address: IpAddr) -> Result<usize, usize> {
        let guess = &self.guesses[rank(address) as usize & (self.guesses.len() - 1)];
        let row = usize::from(guess.get());
        if self.rows.get(row).is_some_and(|(key, _)| *key == address) {
            return Ok(row);
        }
        let found = self.rows.binary_search_by_key(&rank(address), |&(key, _)| rank(key));
        found.inspect(|&row| guess.set(row as u16))
    }

    pub fn get(&self, address: IpAddr) -> Option<&T> {
        self.find(address).ok().map(|row| &self.rows[row].1)
    }

    pub fn get_mut(&mut self, address: IpAddr) -> Option<&mut T> {
        self.find(address).ok().map(|row| &mut self.rows[row].1)
    }

    pub fn get_or_insert_with(&mut self, address: IpAddr, new: impl FnOnce() -> T) -> &mut T {
        let row = self.find(address).unwrap_or_else(|row| {
            self.rows.insert(row, (address, new()));
            self.guesses.resize((2 * self.rows.len()).next_power_of_two(), Cell::new(0));
            row
        });
        &mut self.rows[row].1
    }

    pub fn iter(&self) -> impl Iterator<Item = (IpAddr, &T)> {
        self.rows.iter().map(|(address, value)| (*address, value))
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&mut T) -> bool) {
        self.rows.retain_mut(|(_, value)| keep(value));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::{collection::vec, prelude::*};

    use super::*;

    proptest! {
        /// Most of these addresses share their lowest bits, and so their guess.
        #[test]
        fn it_agrees_with_a_tree(steps in vec((0..8_u8, 0..3_u8, 0..10_u8), 0..200)) {
            let (mut map, mut tree) = (AddressMap::default(), BTreeMap::new());
            for (high, low, value) in steps {
                let address = IpAddr::from([10, high, 0, low]);
                prop_assert_eq!(map.get(address), tree.get(&address));
                if value == 0 {
                    map.retain(|kept| *kept % 3 != low);
                    tree.retain(|_, kept| *kept % 3 != low);
                } else {
                    let stored = map.get_or_insert_with(address, || value);
                    prop_assert_eq!(stored, tree.entry(address).or_insert(value));
                }
                prop_assert!(map.iter().eq(tree.iter().map(|(&address, value)| (address, value))));
            }
        }
    }
}
