//! Warnings about a plan: one for each kind, which names the items that it is about.

use std::collections::{BTreeMap, BTreeSet};

/// An item's place in the mission, as the ground station shows it. Home is 0.
pub type Number = u32;

pub const CUTS_CORNER: &str = "the aircraft may cut this corner; flown through the waypoint";
const MOST_NAMED: usize = 12;

#[derive(Debug, Default)]
pub struct Notes {
    general: Vec<String>,
    of_items: BTreeMap<String, BTreeSet<Number>>,
}

impl Notes {
    pub fn general(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.general.contains(&note) {
            self.general.push(note);
        }
    }

    pub fn item(&mut self, number: Number, note: impl Into<String>) {
        self.of_items.entry(note.into()).or_default().insert(number);
    }

    pub fn into_warnings(self) -> Vec<String> {
        let mut of_items = Vec::from_iter(self.of_items);
        of_items.sort_by_key(|(_, numbers)| numbers.first().copied());
        let of_items = of_items.iter().map(|(note, numbers)| format!("{}: {note}", list(numbers)));
        self.general.into_iter().chain(of_items).collect()
    }
}

/// As in `item 4` and `items 2, 5 to 9`.
fn list(numbers: &BTreeSet<Number>) -> String {
    let numbers = Vec::from_iter(numbers.iter().copied());
    let mut runs = numbers.chunk_by(|a, b| a + 1 == *b);
    let named = runs.by_ref().take(MOST_NAMED).map(|run| match run {
        [first, _, .., last] => format!("{first} to {last}"),
        short => short.iter().map(Number::to_string).collect::<Vec<_>>().join(", "),
    });
    let named = named.collect::<Vec<_>>().join(", ");
    match (numbers.len(), runs.map(<[_]>::len).sum::<usize>()) {
        (1, _) => format!("item {named}"),
        (_, 0) => format!("items {named}"),
        (_, more) => format!("items {named} and {more} more"),
    }
}
