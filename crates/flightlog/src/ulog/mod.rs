//! PX4 ULog: a header, then messages of size, type and body.
//!
//! The px4-ulog crate (0.6) panics on a subscription or parameter that damage has shortened, and
//! stops at the first bad message. This reader finds its place again.

mod layout;
mod topics;

use std::io::BufRead;

use anyhow::{Result, ensure};
use polsr_text::Window;

use self::topics::Topics;
use super::{
    FlightLog, Format,
    binary::{Place, Step, scan},
};

pub const MAGIC: &[u8] = b"ULog\x01\x12\x35";
const FILE_HEADER_BYTES: usize = 16;
const HEADER_BYTES: usize = 3;

pub fn read(mut input: Window) -> Result<FlightLog> {
    input.peek(FILE_HEADER_BYTES)?;
    input.consume(FILE_HEADER_BYTES);
    let appended_at = appended_offsets(input.peek(HEADER_BYTES + 40)?)?;
    let mut reader = Reader { appended_at, sizes: vec![0; 1 << 16], topics: Default::default() };
    let look_ahead_bytes = usize::from(u16::MAX) + 2 * HEADER_BYTES;
    let damage = scan(input, look_ahead_bytes, |place| reader.step(place))?;
    let mut warnings = damage.warnings();
    let fixes = reader.topics.into_fixes(&mut warnings)?;
    Ok(FlightLog::of_one_vehicle(Format::Ulog, fixes, warnings))
}

/// Reads the flag bits, which are the first message if the log has them.
fn appended_offsets(message: &[u8]) -> Result<Vec<u64>> {
    let [_, _, b'B', body @ ..] = message else { return Ok(Vec::new()) };
    let [_compatible, incompatible, offsets @ ..] = body.as_chunks().0 else {
        return Ok(Vec::new());
    };
    const DATA_APPENDED: u64 = 1;
    ensure!(
        u64::from_le_bytes(*incompatible) & !DATA_APPENDED == 0,
        "this ULog needs features that polsr lacks; export vehicle_gps_position with ulog2csv"
    );
    Ok(offsets.iter().map(|&offset| u64::from_le_bytes(offset)).filter(|&at| at > 0).collect())
}

struct Reader {
    /// Where data was added after a crash, perhaps in the middle of a message.
    appended_at: Vec<u64>,
    /// The last size seen of each message id, by which to know it again after damage.
    sizes: Vec<u16>,
    topics: Topics,
}

impl Reader {
    fn step(&mut self, Place { bytes, offset, lost }: Place) -> Step {
        let &[low, high, kind, ref rest @ ..] = bytes else { return Step::Short };
        let size = usize::from(u16::from_le_bytes([low, high]));
        let end = offset + (HEADER_BYTES + size) as u64;
        let appended_at = self.appended_at.iter().find(|&&at| offset < at && at < end);
        if let Some(at) = appended_at.filter(|_| !lost) {
            return Step::Record((at - offset) as usize);
        }
        if !kind.is_ascii_uppercase() {
            return Step::Garbage;
        }
        let Some((body, next)) = rest.split_at_checked(size) else { return Step::Short };
        // There is no checksum, so a size is believed only if it leads to another message.
        let leads_on = next.get(2).is_none_or(u8::is_ascii_uppercase)
            || self.appended_at.iter().any(|at| (end..end + HEADER_BYTES as u64).contains(at));
        if !leads_on || (lost && !self.is_familiar(kind, body)) {
            return Step::Garbage;
        }
        self.take(kind, body);
        Step::Record(HEADER_BYTES + size)
    }

    fn is_familiar(&self, kind: u8, body: &[u8]) -> bool {
        match (kind, body) {
            (b'D', &[low, high, ..]) => {
                usize::from(self.sizes[usize::from(u16::from_le_bytes([low, high]))]) == body.len()
            }
            (b'F', name) | (b'A', [_, _, _, name @ ..]) => {
                let is_name = |start: &[u8]| start.iter().all(|byte| matches!(byte, b'_'..=b'z'));
                body.len() < 4096 && name.get(..6).is_some_and(is_name)
            }
            _ => false,
        }
    }

    fn take(&mut self, kind: u8, body: &[u8]) {
        match (kind, body) {
            (b'F', _) => self.topics.define(body),
            (b'A', &[instance, low, high, ref name @ ..]) => {
                self.topics.subscribe(u16::from_le_bytes([low, high]), name, instance);
            }
            (b'D', &[low, high, ref data @ ..]) => {
                let id = u16::from_le_bytes([low, high]);
                self.sizes[usize::from(id)] = body.len() as u16;
                self.topics.add(id, data);
            }
            _ => {}
        }
    }
}
