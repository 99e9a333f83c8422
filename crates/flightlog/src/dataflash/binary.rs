//! Binary DataFlash: records of two magic bytes, a type, and the fields that its FMT gave.
//!
//! The ardupilot-binlog crate (0.2) panics on a FMT whose length is under 3, and takes a cut, a
//! read error or a long stretch of damage for the end of the file without saying so.

use anyhow::Result;
use memchr::memmem;
use polsr_text::Window;

use super::gps::{Layout, NAMES, Positions, UNKNOWN_LAYOUT, boot_clock};
use crate::{
    FlightLog, Format,
    binary::{Field, Place, Scalar, Step, scan},
};

const MAGIC: [u8; 2] = [0xA3, 0x95];
const HEADER_BYTES: usize = 3;
const FMT: u8 = 0x80;
const FMT_BYTES: u8 = 89;

/// Looks for a FMT record that another record follows. A download may begin with a banner.
pub fn recognises(head: &[u8]) -> bool {
    memmem::find_iter(head, &[MAGIC[0], MAGIC[1], FMT]).any(|at| {
        at == 0 || head.get(at + usize::from(FMT_BYTES)..).is_some_and(|it| it.starts_with(&MAGIC))
    })
}

pub fn read(input: Window) -> Result<FlightLog> {
    let contents = (0..=u8::MAX).map(|_| Content::Other).collect();
    let mut reader = Reader { lengths: [0; 256], contents, positions: Positions::default() };
    reader.lengths[usize::from(FMT)] = FMT_BYTES;
    let damage = scan(input, usize::from(u8::MAX) + MAGIC.len(), |place| reader.step(place))?;
    reader.positions.into_log(Format::DataFlash, damage)
}

struct Reader {
    /// Of each type, with its header. Zero until a FMT defines it.
    lengths: [u8; 256],
    contents: Vec<Content>,
    positions: Positions,
}

/// What we read of a type of record.
enum Content {
    /// With its place in [`NAMES`].
    Position(usize, Option<Box<Layout<Field>>>),
    BootTime(Field),
    Other,
}

impl Reader {
    fn step(&mut self, Place { bytes, .. }: Place) -> Step {
        if !may_start_record(bytes) {
            return Step::Garbage;
        }
        let Some(&kind) = bytes.get(MAGIC.len()) else { return Step::Short };
        let length = usize::from(self.lengths[usize::from(kind)]);
        let Some((record, next)) = bytes.split_at_checked(length) else { return Step::Short };
        // With no checksum, a torn record shows only in that no other follows it.
        let Some(body) = record.get(HEADER_BYTES..).filter(|_| may_start_record(next)) else {
            return Step::Garbage;
        };
        match &self.contents[usize::from(kind)] {
            _ if kind == FMT => drop(self.define(body)),
            Content::Position(record, Some(layout)) => {
                self.positions.add(*record, layout, |field| field.read(body));
            }
            Content::Position(record, None) => self.positions.leave_out(*record, UNKNOWN_LAYOUT),
            Content::BootTime(field) => {
                field.read(body).into_iter().for_each(|t_s| self.positions.note_boot_time(t_s));
            }
            Content::Other => {}
        }
        Step::Record(length)
    }

    fn define(&mut self, fmt: &[u8]) -> Option<()> {
        let (&[kind, length], fmt) = fmt.split_first_chunk().filter(|(it, _)| it[0] != FMT)?;
        let (name, fmt) = fmt.split_at_checked(4)?;
        let (codes, labels) = fmt.split_at_checked(16)?;
        self.lengths[usize::from(kind)] = length;
        self.contents[usize::from(kind)] = Content::Other;
        let fields = text(codes)?.bytes().scan(0, |end, code| {
            let (scalar, per_unit) = scalar(code)?;
            let offset = std::mem::replace(end, *end + scalar.size());
            Some(Field { offset, scalar, per_unit })
        });
        let labelled: Vec<_> = text(labels)?.split(',').zip(fields).collect();
        let record = NAMES.iter().position(|&known| Some(known) == text(name));
        self.contents[usize::from(kind)] = match record {
            Some(record) => Content::Position(record, Layout::new(record, &labelled).map(Box::new)),
            None => {
                let &(label, field) = labelled.first()?;
                Content::BootTime(Field { per_unit: boot_clock(label)?, ..field })
            }
        };
        Some(())
    }
}

/// True also if the file ends before the magic bytes do.
fn may_start_record(bytes: &[u8]) -> bool {
    bytes.iter().zip(MAGIC).all(|(&byte, magic)| byte == magic)
}

fn text(padded: &[u8]) -> Option<&str> {
    str::from_utf8(padded.split(|&byte| byte == 0).next()?).ok()
}

/// A format character's type, and its counts per unit.
fn scalar(code: u8) -> Option<(Scalar, f64)> {
    Some(match code {
        b'b' => (Scalar::Signed(1), 1.0),
        b'B' | b'M' => (Scalar::Unsigned(1), 1.0),
        b'h' => (Scalar::Signed(2), 1.0),
        b'H' => (Scalar::Unsigned(2), 1.0),
        b'i' => (Scalar::Signed(4), 1.0),
        b'I' => (Scalar::Unsigned(4), 1.0),
        b'q' => (Scalar::Signed(8), 1.0),
        b'Q' => (Scalar::Unsigned(8), 1.0),
        b'c' => (Scalar::Signed(2), 100.0),
        b'C' => (Scalar::Unsigned(2), 100.0),
        b'e' => (Scalar::Signed(4), 100.0),
        b'E' => (Scalar::Unsigned(4), 100.0),
        b'L' => (Scalar::Signed(4), 1e7),
        b'f' => (Scalar::Float32, 1.0),
        b'd' => (Scalar::Float64, 1.0),
        b'g' => (Scalar::Other(2), 1.0),
        b'n' => (Scalar::Other(4), 1.0),
        b'N' => (Scalar::Other(16), 1.0),
        b'Z' | b'a' => (Scalar::Other(64), 1.0),
        _ => return None,
    })
}
