//! Finds a table's header among its first lines.

use super::{
    header::{DELIMITERS, Header, is_feet},
    place::Place,
};
use crate::Assumptions;

/// Titles and comments may come first, and a blackbox export lists all its settings.
const SEARCH_LINES: usize = 1000;

impl Header {
    /// The first line that names a position and a time, or else the first with a position.
    pub fn find(head: &str, assume: &Assumptions) -> Option<Self> {
        let lines: Vec<_> = head.lines().take(SEARCH_LINES).collect();
        let mut untimed = None;
        for (number, line) in lines.iter().enumerate() {
            let lower = line.to_lowercase();
            let hints = ["lat", "gps", "position", "location", "coord"];
            if assume.column.is_empty() && !hints.iter().any(|hint| lower.contains(hint)) {
                continue;
            }
            for delimiter in DELIMITERS.into_iter().filter(|&it| line.as_bytes().contains(&it)) {
                let mut header = Self::at(&lines, number, delimiter);
                let Ok((places, _)) = Place::all(&header, assume) else { continue };
                let Some(place) = places.first() else { continue };
                let is_timed = header.names_time(assume);
                // Words such as `location` are common in titles.
                if place.is_one_cell() && (delimiter == b' ' || !is_timed) {
                    continue;
                }
                header.find_units(&lines, number, place.lat.index);
                let mut words = lines[..=number].iter().flat_map(|it| it.split(is_no_letter));
                header.mentions_feet = words.any(is_feet);
                if is_timed {
                    return Some(header);
                }
                untimed.get_or_insert(header);
            }
        }
        untimed
    }

    /// The first line that has as many cells as the next, whatever it names.
    pub fn find_any(head: &str) -> Option<Self> {
        let lines: Vec<_> = head.lines().take(20).collect();
        lines.array_windows().enumerate().find_map(|(number, [line, next])| {
            let width = |line: &str, delimiter: u8| line.split(char::from(delimiter)).count();
            let fits = |&it: &u8| width(line, it) > 2 && width(line, it) == width(next, it);
            Some(Self::at(&lines, number, DELIMITERS[..4].iter().copied().find(fits)?))
        })
    }
}

fn is_no_letter(c: char) -> bool {
    !c.is_alphabetic()
}
