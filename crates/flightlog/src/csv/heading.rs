//! One rule reads every heading: any prefix, a name, and words on either side that qualify it.
//! `OSD.height [ft]`, `GLOBAL_POSITION_INT.relative_alt` and `UTC TIME` all follow it.

use super::words::{ELSEWHERE, Mark, Vocabulary, Words};
use crate::calendar::parse_zone_s;

const LONGEST_HEADING_BYTES: usize = 160;
const MOST_QUALIFIERS: usize = 5;

#[derive(Debug, Clone)]
pub struct Column {
    pub index: usize,
    /// As the file has it.
    pub heading: String,
    /// The word that it matched, and that word's place in the order of preference.
    pub name: &'static str,
    pub rank: usize,
    /// The prefix and any closing number: `uav1` in `uav1.lat`, and `2` in `lat2`.
    pub owner: String,
    /// The prefix only names a message, as in `OSD.time`. In `landing_time` it alters the meaning.
    pub is_plain: bool,
    pub marks: Vec<Mark>,
}

impl Column {
    pub fn has(&self, mark: Mark) -> bool {
        self.marks.contains(&mark)
    }

    /// In metres or seconds.
    pub fn unit(&self) -> Option<f64> {
        self.marks
            .iter()
            .find_map(|mark| if let Mark::Unit(size) = mark { Some(*size) } else { None })
    }

    /// 0 for a column of `owner` or of nobody, 1 for another message's, and 2 for a doubtful one.
    pub fn distance(&self, owner: &str) -> u8 {
        if self.owner.is_empty() || self.owner == owner { 0 } else { 2 - u8::from(self.is_plain) }
    }
}

pub struct Heading {
    pub index: usize,
    pub text: String,
    /// In lower case, without punctuation.
    pub letters: String,
    /// Where each word starts in `letters`, and whether a `.`, `:` or `/` is before it.
    starts: Vec<(usize, bool)>,
    /// Of `UTC+2`, whose number is not among the letters.
    zone_s: Option<f64>,
}

impl Heading {
    pub fn new(index: usize, text: &str) -> Self {
        let text = text.trim().trim_matches('"');
        let (words, zone_s) = without_zone(&text.replace("(')", "(ft)"));
        let (mut letters, mut starts) = (String::new(), Vec::new());
        let (mut previous, mut after_message) = (' ', false);
        for c in words.chars().take_while(|_| text.len() <= LONGEST_HEADING_BYTES) {
            if c.is_alphanumeric() {
                if !previous.is_alphabetic() || (previous.is_lowercase() && c.is_uppercase()) {
                    starts.push((letters.len(), after_message));
                }
                letters.extend(c.to_lowercase());
            }
            after_message = matches!(c, '.' | ':' | '/') || (after_message && c == ' ');
            previous = c;
        }
        Self { index, text: text.to_owned(), letters, starts, zone_s }
    }

    /// With the shortest prefix that will do. `None` also for what is not the aircraft's.
    pub fn read(&self, words: &Vocabulary) -> Option<Column> {
        let (place, column) =
            self.starts.iter().enumerate().find_map(|(place, &(start, plain))| {
                let (prefix, rest) = self.letters.split_at(start);
                let mut marks = Vec::new();
                let (rank, name, number) = named(rest, words, &mut marks)?;
                // The s of `lats` is not south, and that of `times` not seconds.
                let is_one_word =
                    self.starts.last().is_some_and(|last| last.0 + 1 < self.letters.len());
                if is_one_word && rest.strip_suffix('s').is_some_and(|it| it.ends_with(name)) {
                    marks.remove(marks.len().saturating_sub(2));
                }
                marks.extend(self.zone_s.map(Mark::Zone));
                let (owner, is_plain) = (format!("{prefix}{number}"), plain || prefix.is_empty());
                let heading = self.text.clone();
                Some((
                    place,
                    Column { index: self.index, heading, name, rank, owner, is_plain, marks },
                ))
            })?;
        let mut prefix = self.starts[..=place].array_windows();
        let is_elsewhere =
            prefix.any(|[from, to]| ELSEWHERE.contains(&&self.letters[from.0..to.0]));
        (!is_elsewhere).then_some(column)
    }

    /// As the column that the user named, whatever it is called.
    pub fn read_as(&self, words: &Vocabulary) -> Column {
        let marks = self.read(words).map(|column| column.marks).or_else(|| {
            let mut ends = self.starts.iter().skip(1).map(|&(start, _)| &self.letters[start..]);
            let marks = ends.find_map(|end| marks_of(end, words))?;
            Some(marks.into_iter().chain(self.zone_s.map(Mark::Zone)).collect())
        });
        let (heading, marks) = (self.text.clone(), marks.unwrap_or_default());
        let owner = String::new();
        Column { index: self.index, heading, name: "", rank: 0, owner, is_plain: true, marks }
    }
}

/// Takes the offset out of a text such as `time (UTC-05:00)`, and gives it in seconds.
fn without_zone(text: &str) -> (String, Option<f64>) {
    let upper = text.to_ascii_uppercase();
    let found = ["UTC", "GMT"].iter().find_map(|name| {
        let (before, rest) = text.split_at(upper.find(name)? + name.len());
        let rest = rest.trim_start();
        let end = rest.find(|c| !matches!(c, '+' | '-' | ':' | '0'..='9')).unwrap_or(rest.len());
        Some((format!("{before}{}", &rest[end..]), Some(parse_zone_s(&rest[..end])?)))
    });
    found.unwrap_or_else(|| (text.to_owned(), None))
}

/// What a cell of qualifiers says, such as `(ft msl)`.
pub fn marks_of(text: &str, words: &Vocabulary) -> Option<Vec<Mark>> {
    let (Heading { letters, zone_s, .. }, mut marks) = (Heading::new(0, text), Vec::new());
    qualified(&letters, words, &mut marks).filter(|number| number.is_empty())?;
    marks.extend(zone_s.map(Mark::Zone));
    Some(marks)
}

/// In metres or seconds.
pub fn unit_of(text: &str, words: &Vocabulary) -> Option<f64> {
    if let Mark::Unit(size) = marks_of(text, words)?.first()? { Some(*size) } else { None }
}

fn spellings(words: &'static Words) -> impl Iterator<Item = (&'static str, Mark)> {
    words.iter().flat_map(|&(spellings, mark)| spellings.iter().map(move |&word| (word, mark)))
}

/// The name's rank, the name, and the closing number.
fn named<'a>(
    text: &'a str,
    words: &Vocabulary,
    marks: &mut Vec<Mark>,
) -> Option<(usize, &'static str, &'a str)> {
    let by_name = spellings(words.names).enumerate().find_map(|(rank, (name, mark))| {
        let number = qualified(text.strip_prefix(name)?, words, marks)?;
        marks.push(mark);
        Some((rank, name, number))
    });
    by_name.or_else(|| {
        step(text, spellings(words.around), marks, |rest, marks| named(rest, words, marks))
    })
}

/// The number that is left after the qualifiers, which may be empty.
fn qualified<'a>(text: &'a str, words: &Vocabulary, marks: &mut Vec<Mark>) -> Option<&'a str> {
    let qualifiers = spellings(words.after).chain(spellings(words.around));
    step(text, qualifiers, marks, |rest, marks| qualified(rest, words, marks))
        .or_else(|| (text.len() < 4 && text.bytes().all(|c| c.is_ascii_digit())).then_some(text))
}

/// Takes whichever qualifier lets `rest` succeed.
fn step<'a, T>(
    text: &'a str,
    mut qualifiers: impl Iterator<Item = (&'static str, Mark)>,
    marks: &mut Vec<Mark>,
    rest: impl Fn(&'a str, &mut Vec<Mark>) -> Option<T>,
) -> Option<T> {
    if marks.len() >= MOST_QUALIFIERS {
        return None;
    }
    qualifiers.find_map(|(word, mark)| {
        let text = text.strip_prefix(word)?;
        marks.push(mark);
        let found = rest(text, marks);
        marks.pop_if(|_| found.is_none());
        found
    })
}
