//! A table's header, and the columns that matter.

use anyhow::{Context, Result};
use polsr_text::quote;

use super::{
    cells::of_heading_line,
    heading::{Column, Heading, marks_of},
    layout::Layout,
    words::{self, Mark, Vocabulary},
};
use crate::{Assumptions, assume::Role};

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
    pub fn at(lines: &[&str], number: usize, delimiter: u8) -> Self {
        let cells = of_heading_line(lines[number], delimiter);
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
    pub fn find_units(&mut self, lines: &[&str], number: usize, lat_index: usize) {
        let row =
            |number| lines.get(number).map(|line: &&str| of_heading_line(line, self.delimiter));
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

pub fn is_feet(word: &str) -> bool {
    ["ft", "feet", "imperial"].iter().any(|it| word.eq_ignore_ascii_case(it))
}
