//! A row's cells as numbers, however a spreadsheet's locale wrote them.

use std::borrow::Cow;

use csv::ByteRecord;
use polsr_text::quote;

use super::header::Column;

/// What programs write where they have no value.
const NO_VALUE: [&str; 8] = ["", "-", "nan", "na", "n/a", "#n/a", "null", "none"];

#[derive(Debug)]
pub enum BadRow {
    /// This row is lost, and the rest of the file may be good.
    Unreadable(String),
    /// Reading on would mean guessing.
    Ambiguous(String),
}

pub struct Row<'a> {
    cells: &'a ByteRecord,
    decimal_comma: bool,
}

impl<'a> Row<'a> {
    /// The latitude shows the decimal mark, since it is too small to have thousands.
    pub fn new(cells: &'a ByteRecord, lat: &Column) -> Self {
        Self { cells, decimal_comma: cells.get(lat.index).is_some_and(|lat| lat.contains(&b',')) }
    }

    pub fn text(&self, column: &Column) -> Option<Cow<'a, str>> {
        let text = match String::from_utf8_lossy(self.cells.get(column.index)?) {
            Cow::Borrowed(text) => Cow::Borrowed(text.trim().trim_matches(['"', '\''])),
            damaged => damaged,
        };
        (!NO_VALUE.iter().any(|word| word.eq_ignore_ascii_case(&text))).then_some(text)
    }

    pub fn number(&self, column: &Column) -> Result<Option<f64>, BadRow> {
        self.text(column).map(|text| self.parse(&text)).transpose()
    }

    /// Also takes a degree sign, and a hemisphere's letter at either end.
    pub fn degrees(&self, column: &Column) -> Result<Option<f64>, BadRow> {
        let Some(text) = self.text(column) else { return Ok(None) };
        let negative = text.starts_with(['S', 'W']) || text.ends_with(['S', 'W']);
        let degrees = self.parse(text.trim_matches(['N', 'S', 'E', 'W', '°', ' ']))?;
        Ok(Some(if negative { -degrees.abs() } else { degrees }))
    }

    fn parse(&self, text: &str) -> Result<f64, BadRow> {
        if !self.decimal_comma
            && let Ok(number) = text.parse()
        {
            return Ok(number);
        }
        let (decimal, grouping) = if self.decimal_comma { (',', '.') } else { ('.', ',') };
        let (whole, fraction) = text.split_once(decimal).unwrap_or((text, ""));
        let in_thousands = whole.split(grouping).skip(1).all(|group| group.len() == 3);
        // A spreadsheet leaves as it was whatever it took for text, so a point may still be one.
        let one_point = fraction.is_empty() && whole.matches('.').count() == 1;
        if self.decimal_comma && in_thousands && one_point {
            return Err(BadRow::Ambiguous(format!(
                "the point in {} may mark decimals or thousands; save the file with one \
                     decimal mark and no thousands separators",
                quote(text)
            )));
        }
        let plain = text.chars().filter_map(|c| match c {
            c if c == grouping && in_thousands => None,
            c if c.is_whitespace() || c == '\'' || c == '’' => None,
            ',' => Some('.'),
            '−' => Some('-'),
            c => Some(c),
        });
        let number = plain.collect::<String>().parse();
        number.map_err(|_| BadRow::Unreadable(format!("{} is not a decimal number", quote(text))))
    }
}
