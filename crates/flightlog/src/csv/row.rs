//! A row's cells as numbers, however a spreadsheet's locale wrote them.

use std::borrow::Cow;

use csv::ByteRecord;
use polsr_text::quote;

use super::{heading::unit_of, words::Vocabulary};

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
    /// The latitude shows the decimal mark, since it is too small to have thousands unless it is
    /// scaled, and then it has millions.
    pub fn new(cells: &'a ByteRecord, lat_index: usize) -> Self {
        let lat = cells.get(lat_index).unwrap_or_default();
        let [commas, points] = b",.".map(|mark| lat.iter().filter(|&&byte| byte == mark).count());
        let is_grouped = points > 1
            && lat.trim_ascii().rsplit(|&c| c == b'.').take(points).all(|it| it.len() == 3);
        Self { cells, decimal_comma: (commas, points) == (1, 0) || is_grouped }
    }

    pub fn is_wider_than(&self, width: usize) -> bool {
        self.cells.iter().skip(width).any(|extra| !extra.is_empty())
    }

    pub fn cell(&self, index: usize) -> Cow<'a, str> {
        let bytes = self.cells.get(index).unwrap_or_default();
        match str::from_utf8(bytes) {
            Ok(text) => Cow::Borrowed(unquoted(text.trim())),
            // A legacy code page's degree sign, most likely.
            Err(_) => String::from_utf8_lossy(bytes)
                .trim()
                .replace(char::REPLACEMENT_CHARACTER, "°")
                .into(),
        }
    }

    /// `None` if the cell has no value.
    pub fn text(&self, index: usize) -> Option<Cow<'a, str>> {
        let text = self.cell(index);
        let is_value = text.ends_with(|c: char| c.is_ascii_digit())
            || !NO_VALUE.iter().any(|word| word.eq_ignore_ascii_case(&text));
        is_value.then_some(text)
    }

    pub fn number(&self, index: usize) -> Result<Option<f64>, BadRow> {
        self.text(index).map(|text| self.parse(&text)).transpose()
    }

    /// A number, and the size of the unit that follows it in the cell.
    pub fn measure(
        &self,
        index: usize,
        words: &Vocabulary,
    ) -> Result<Option<(f64, Option<f64>)>, BadRow> {
        let Some(text) = self.text(index) else { return Ok(None) };
        if let Some(feet) = text.strip_suffix('\'')
            && let Some(foot_m) = unit_of("ft", words)
        {
            return Ok(Some((self.parse(feet)?, Some(foot_m))));
        }
        let number = text.trim_end_matches(|c: char| c.is_alphabetic() || c == ' ');
        let unit =
            (number.len() < text.len()).then(|| unit_of(&text[number.len()..], words)).flatten();
        Ok(Some((self.parse(if unit.is_some() { number } else { &text })?, unit)))
    }

    /// Also takes minutes and seconds, a unit, and a hemisphere's letter at either end.
    pub fn angle(&self, text: &str) -> Result<f64, BadRow> {
        if !text.contains(|c| !matches!(c, '0'..='9' | '.' | ',' | '-')) {
            return self.parse(text);
        }
        if let Some(radians) = text.strip_suffix("rad") {
            return self.parse(radians).map(f64::to_degrees);
        }
        let sides = ["north", "south", "east", "west"].iter();
        let signed = sides.fold(text.to_lowercase().replace("deg", "°"), |text, side| {
            text.replace(side, &side[..1])
        });
        let is_negative = signed.starts_with(['s', 'w', '-', '−']) || signed.ends_with(['s', 'w']);
        let bare = signed.trim_matches(|c| "nsew°º ".contains(c));
        let parts: Vec<_> =
            bare.split(|c| "°º'′’\"″”: ".contains(c)).filter(|it| !it.is_empty()).collect();
        let is_sixtieths = |it: &&str| it.find(['.', ',']).unwrap_or(it.len()) <= 2;
        let degrees = match parts[..] {
            [whole, ref rest @ ..]
                if matches!(rest.len(), 1 | 2)
                    && rest.iter().all(is_sixtieths)
                    && !whole.contains(['.', ',']) =>
            {
                let sixtieths = rest
                    .iter()
                    .rev()
                    .try_fold(0.0, |sum, part| Ok((sum + self.parse(part)?) / 60.0));
                sixtieths.and_then(|fraction| Ok(self.parse(whole)?.abs() + fraction))
            }
            _ => self.parse(bare),
        };
        match degrees {
            Ok(degrees) => Ok(if is_negative { -degrees.abs() } else { degrees }),
            Err(BadRow::Unreadable(_)) => Err(not_a_number(text)),
            ambiguous => ambiguous,
        }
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
        number.map_err(|_| not_a_number(text))
    }
}

/// An apostrophe that only follows means feet or minutes.
fn unquoted(text: &str) -> &str {
    let text = text.trim_matches('"');
    if text.starts_with('\'') { text.trim_matches('\'') } else { text }
}

fn not_a_number(text: &str) -> BadRow {
    BadRow::Unreadable(format!("{} is not a decimal number", quote(text)))
}
