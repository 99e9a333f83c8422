//! What the binary formats share: walking records past damage, and little-endian fields.

use std::io::{self, BufRead};

use polsr_text::Window;

use super::damage::Damage;

/// What a format makes of the bytes at some place in a file.
pub enum Step {
    /// A record of this many bytes, which is not zero.
    Record(usize),
    /// The start of a record that the file ends inside.
    Short,
    Garbage,
}

pub struct Place<'a> {
    /// The rest of the file, or as much as the format asked for.
    pub bytes: &'a [u8],
    pub offset: u64,
    /// This follows garbage, so whatever looks like a record may do so by chance.
    pub lost: bool,
}

/// Offers `step` each record in turn. After garbage, it offers every byte until one starts a record.
pub fn scan(
    mut input: Window,
    look_ahead_bytes: usize,
    mut step: impl FnMut(Place) -> Step,
) -> io::Result<Damage> {
    let mut damage = Damage::default();
    let mut lost_since = None;
    loop {
        let offset = input.offset();
        let bytes = input.peek(look_ahead_bytes)?;
        if bytes.is_empty() {
            break;
        }
        match step(Place { bytes, offset, lost: lost_since.is_some() }) {
            Step::Record(length) => {
                if let Some((start, _)) = lost_since.take() {
                    damage.at_byte(start);
                }
                input.consume(length);
            }
            fault => {
                lost_since.get_or_insert((offset, fault));
                input.consume(1);
            }
        }
    }
    match lost_since {
        Some((_, Step::Short)) => damage.cut_off = true,
        Some((start, _)) => damage.at_byte(start),
        None => {}
    }
    Ok(damage)
}

#[derive(Debug, Clone, Copy)]
pub enum Scalar {
    Unsigned(usize),
    Signed(usize),
    Float32,
    Float64,
    /// So many bytes that are not a number we read.
    Other(usize),
}

impl Scalar {
    pub fn size(self) -> usize {
        match self {
            Self::Unsigned(size) | Self::Signed(size) | Self::Other(size) => size,
            Self::Float32 => 4,
            Self::Float64 => 8,
        }
    }

    pub fn read(self, record: &[u8], offset: usize) -> Option<f64> {
        let bytes = record.get(offset..)?.get(..self.size())?;
        let bits = || bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        match self {
            Self::Unsigned(_) => Some(bits() as f64),
            Self::Signed(size) => {
                let spare = 64 - 8 * size;
                Some(((bits() << spare).cast_signed() >> spare) as f64)
            }
            Self::Float32 => Some(f32::from_le_bytes(bytes.try_into().ok()?).into()),
            Self::Float64 => Some(f64::from_le_bytes(bytes.try_into().ok()?)),
            Self::Other(_) => None,
        }
    }
}

/// A number's place in a record, and how many of its counts make one unit.
#[derive(Debug, Clone, Copy)]
pub struct Field {
    pub offset: usize,
    pub scalar: Scalar,
    pub per_unit: f64,
}

impl Field {
    pub fn read(self, record: &[u8]) -> Option<f64> {
        Some(self.scalar.read(record, self.offset)? / self.per_unit)
    }
}
