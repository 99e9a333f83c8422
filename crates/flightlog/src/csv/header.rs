//! Finds a table's header, and the columns that matter.

use anyhow::{Context, Result};
use polsr_text::quote;

use super::{
    heading::{Column, Heading, marks_of},
    layout::Layout,
    place::Place,
    rows,
    words::{self, Mark, Vocabulary},
};
use crate::{Assumptions, assume::Role};

/// Titles and comments may come first, and a blackbox export lists all its settings.
const SEARCH_LINES: usize = 1000;
/// A blank row, or one of types or descriptions, may come between the headings and their units.
const UNITS_WITHIN_LINES: usize = 3;
pub const DELIMITERS: [u8; 5] = *b",;\t| ";

pub struct Header {
    /// Up to the first row.
    pub lines: usize,
    pub delimiter: u8,
    pub headings: Vec<Heading>,
    /// The cells of a row of units, if there is one.
    units: Vec<String>,
    /// In a title, a comment or any heading.
    pub mentions_feet: bool,
    pub layout: &'static Layout,
}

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

    fn at(lines: &[&str], number: usize, delimiter: u8) -> Self {
        let cells = cells(lines[number], delimiter);
        let headings: Vec<_> =
            cells.iter().enumerate().map(|(index, text)| Heading::new(index, text)).collect();
        let has_lat = headings.iter().any(|heading| heading.read(&words::LAT).is_some());
        let layout = Layout::of(&headings, has_lat);
        Self {
            lines: number + 1,
            delimiter,
            headings,
            units: Vec::new(),
            mentions_feet: false,
            layout,
        }
    }

    /// Most programs put them under the headings, and Garmin's put them above.
    fn find_units(&mut self, lines: &[&str], number: usize, lat_index: usize) {
        let row = |number| lines.get(number).map(|line: &&str| cells(line, self.delimiter));
        let says = |cell: &String, words| marks_of(cell, words).is_some_and(|it| !it.is_empty());
        let is_unit = |cell: &String| {
            [&words::LAT, &words::ALT, &words::TIME].iter().any(|it| says(cell, it))
        };
        let count_units = |cells: &[String]| cells.iter().filter(|cell| is_unit(cell)).count();
        let is_data = |cells: &[String]| {
            let has_digits = cells.get(lat_index).is_some_and(|lat| {
                lat.contains(|c: char| c.is_ascii_digit()) && !says(lat, &words::LAT)
            });
            has_digits || cells.iter().any(|cell| cell.trim().parse::<f64>().is_ok())
        };
        let below = (1..=UNITS_WITHIN_LINES)
            .map_while(|by| Some((by, row(number + by).filter(|cells| !is_data(cells))?)))
            .filter(|(_, cells)| count_units(cells) > 0)
            .max_by_key(|(_, cells)| count_units(cells));
        let above = number.checked_sub(1).and_then(row).unwrap_or_default();
        let is_all_units =
            above.len() == self.headings.len() && count_units(&above) > 1 && !is_data(&above);
        if let Some((by, units)) = below {
            (self.units, self.lines) = (units, self.lines + by);
        } else if is_all_units || above.get(lat_index).is_some_and(|lat| says(lat, &words::LAT)) {
            self.units = above;
        }
    }

    pub fn names_time(&self, assume: &Assumptions) -> bool {
        assume.heading(Role::Time).is_some()
            || [&words::TIME, &words::TIME_PARTS[5]].iter().any(|it| self.all(it).next().is_some())
    }

    /// In the file's order.
    pub fn all(&self, words: &Vocabulary) -> impl Iterator<Item = Column> {
        let columns = self.headings.iter().filter_map(move |heading| heading.read(words));
        columns.filter_map(move |column| self.layout.mark(self.with_unit(column, words)))
    }

    fn with_unit(&self, mut column: Column, words: &Vocabulary) -> Column {
        let marks = self.units.get(column.index).and_then(|unit| marks_of(unit, words));
        column.marks.extend(marks.unwrap_or_default());
        column
    }

    /// The column's cell in the row of units, if that cannot be read.
    pub fn unknown_unit(&self, column: &Column, words: &Vocabulary) -> Option<&str> {
        self.units.get(column.index).filter(|it| marks_of(it, words).is_none()).map(|it| it.trim())
    }

    /// The one that the user named for `role`, or else all that `words` match.
    pub fn choices(
        &self,
        role: Role,
        words: &Vocabulary,
        assume: &Assumptions,
    ) -> Result<Vec<Column>> {
        let Some(wanted) = assume.heading(role) else { return Ok(self.all(words).collect()) };
        if wanted == "none" {
            return Ok(Vec::new());
        }
        let letters = Heading::new(0, wanted).letters;
        let exact = self.headings.iter().find(|heading| heading.text == wanted);
        let heading = exact.or_else(|| self.headings.iter().find(|it| it.letters == letters));
        let heading = heading
            .with_context(|| format!("no column is called {}; {}", quote(wanted), self.list()))?;
        let usual = self.all(words).find(|column| column.index == heading.index);
        let mut column = heading.read_as(words);
        column = usual.map_or(self.with_unit(column.clone(), words), |usual| Column {
            marks: usual.marks,
            ..column
        });
        column.marks.retain(|&mark| role == Role::Alt || mark != Mark::Vague);
        Ok(vec![column])
    }

    /// For an error.
    pub fn list(&self) -> String {
        const MOST: usize = 12;
        let first: Vec<_> = self.headings.iter().take(MOST).map(|it| quote(&it.text)).collect();
        let more = if self.headings.len() > MOST { " and more" } else { "" };
        format!("the headings are {}{more}", first.join(", "))
    }
}

fn is_no_letter(c: char) -> bool {
    !c.is_alphabetic()
}

pub fn is_feet(word: &str) -> bool {
    ["ft", "feet", "imperial"].iter().any(|it| word.eq_ignore_ascii_case(it))
}

/// Less a first cell that only marks the line as a header, and has no column under it.
fn cells(line: &str, delimiter: u8) -> Vec<String> {
    let record = rows::reader(line.as_bytes(), delimiter).into_byte_records().next();
    let mut record = record.and_then(Result::ok).unwrap_or_default();
    rows::drop_padding(&mut record, delimiter);
    let record = csv::StringRecord::from_byte_record_lossy(record);
    let is_marker = |cell| matches!((cell, delimiter), ("$COL" | "$UNIT", _) | ("#" | "%", b' '));
    let skipped = usize::from(record.get(0).is_some_and(is_marker));
    record.iter().skip(skipped).map(str::to_owned).collect()
}
