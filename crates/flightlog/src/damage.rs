//! Counts what a reader had to pass over, so that a bad file gives two warnings and not thousands.

use super::flight::count;

#[derive(Debug, Default)]
pub struct Damage {
    places: usize,
    /// The earliest, which a reader may not come to first.
    first: Option<(u64, String)>,
    /// The file ends inside a record.
    pub cut_off: bool,
}

impl Damage {
    pub fn at_line(&mut self, line: u64, problem: impl FnOnce() -> String) {
        self.places += 1;
        if self.first.as_ref().is_none_or(|&(first, _)| line < first) {
            self.first = Some((line, format!("line {line}: {}", problem())));
        }
    }

    pub fn at_byte(&mut self, offset: u64) {
        self.places += 1;
        self.first.get_or_insert_with(|| (offset, format!("byte {offset}")));
    }

    pub fn places(&self) -> usize {
        self.places
    }

    pub fn warnings(self) -> Vec<String> {
        let places = count(self.places, "place");
        let skipped =
            self.first.map(|(_, at)| format!("skipped bad data in {places}, first at {at}"));
        let cut_off = "the log is cut off; using the part before the cut";
        skipped.into_iter().chain(self.cut_off.then(|| cut_off.to_owned())).collect()
    }
}
