//! The beacon: the paper's non-link-specific data, which rides in a HELLO as a link block.
//!
//! olsrd reads the block as entries and ignores them, unless an entry's address is its own. So
//! each entry starts with 0xFF, as no unicast address does, and its other bytes are the payload.

use std::{num::NonZeroU32, time::Duration};

use polsr_api::{Fix, Position, Velocity};

use super::{Family, Malformed, bytes::Reader};

/// Later versions may only append fields, so that every version reads every other.
const VERSION: u8 = 1;
const ENTRY_MARK: u8 = 0xff;

const IS_EARLY: u8 = 1 << 0;
pub(super) const HAS_POSITION: u8 = 1 << 1;
const HAS_ALTITUDE: u8 = 1 << 2;
const HAS_VELOCITY: u8 = 1 << 3;
const HAS_RANGE: u8 = 1 << 4;
const TAKES_TURNS: u8 = 1 << 5;
const METRIC_SHIFT: u8 = 6;

/// In a second byte of flags, which is the last, and is left out while it is zero.
const RELAYS_MULTICAST: u8 = 1 << 0;

/// In place of the beat, which an early HELLO lacks.
const ASKS: u8 = 1;

const LEN_WITHOUT_FIX: usize = 3;
const LEN_WITH_FIX: usize = 21;
const LEN_WITH_RANGE: usize = 25;
const AGE_STEP: Duration = Duration::from_millis(20);
const STEPS_PER_DEGREE: f64 = 1e7;
const STEPS_PER_METRE: f64 = 100.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Beacon {
    /// Numbers the periodic HELLOs. An early HELLO has none, and is no sample of the link.
    pub beat: Option<u8>,
    /// `None` if the sender has no fresh fix.
    pub fix: Option<AgedFix>,
    /// The sender may list its links in turns, and lets others do so.
    pub takes_turns: bool,
    /// An early HELLO that asks each neighbour for one, to learn their signals now.
    pub asks: bool,
    /// The sender's metric, from 1 to 3, or 0 if it does not say.
    pub metric: u8,
    pub relays_multicast: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AgedFix {
    pub fix: Fix,
    /// At the moment of sending.
    pub age: Duration,
    /// How far the sender has learned that this interface reaches.
    pub range_m: Option<NonZeroU32>,
}

impl Beacon {
    /// Over 15, so RFC 3626 skips the block; with a zero low nibble, which is all that olsrd reads.
    pub(super) const LINK_CODE: u8 = 0x10;

    pub(super) fn len(&self, family: Family) -> usize {
        self.payload_len().div_ceil(family.entry_len() - 1) * family.entry_len()
    }

    fn payload_len(&self) -> usize {
        let len = match self.fix {
            None => LEN_WITHOUT_FIX,
            Some(AgedFix { range_m: None, .. }) => LEN_WITH_FIX,
            Some(_) => LEN_WITH_RANGE,
        };
        len + usize::from(self.relays_multicast)
    }

    /// `None` if the block is not a beacon. A fix that is cut short or off the globe is left out.
    pub(super) fn read(block: &[u8], family: Family) -> Option<Self> {
        let mut payload = Vec::with_capacity(block.len());
        for entry in block.chunks(family.entry_len()) {
            payload.extend(entry.strip_prefix(&[ENTRY_MARK])?);
        }
        let mut reader = Reader::new(&payload, family);
        let [version, flags, beat] = reader.array().ok()?;
        let fix =
            if flags & HAS_POSITION == 0 { Ok(None) } else { AgedFix::read(&mut reader, flags) };
        let [more_flags] = fix.and_then(|_| reader.array()).unwrap_or_default();
        (version >= VERSION).then(|| Self {
            beat: (flags & IS_EARLY == 0).then_some(beat),
            asks: flags & IS_EARLY != 0 && beat == ASKS,
            metric: flags >> METRIC_SHIFT,
            takes_turns: flags & TAKES_TURNS != 0,
            fix: fix.ok().flatten(),
            relays_multicast: more_flags & RELAYS_MULTICAST != 0,
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>, family: Family) {
        let flag = |bit: u8, set: bool| if set { bit } else { 0 };
        let flags = flag(IS_EARLY, self.beat.is_none())
            | flag(TAKES_TURNS, self.takes_turns)
            | self.metric << METRIC_SHIFT
            | self.fix.map_or(0, |aged| aged.flags());

        let mut payload = Vec::with_capacity(self.payload_len());
        payload.extend([VERSION, flags, self.beat.unwrap_or(flag(ASKS, self.asks))]);
        if let Some(aged) = &self.fix {
            aged.write(&mut payload);
        }
        payload.extend(self.relays_multicast.then_some(RELAYS_MULTICAST));
        for part in payload.chunks(family.entry_len() - 1) {
            let end = out.len() + family.entry_len();
            out.push(ENTRY_MARK);
            out.extend(part);
            out.resize(end, 0);
        }
    }
}

impl AgedFix {
    /// Those that say which of its fields hold.
    pub(super) fn flags(&self) -> u8 {
        HAS_POSITION
            | (u8::from(self.fix.position.alt_m.is_some()) * HAS_ALTITUDE)
            | (u8::from(self.fix.velocity.is_some()) * HAS_VELOCITY)
            | (u8::from(self.range_m.is_some()) * HAS_RANGE)
    }

    pub(super) fn read(reader: &mut Reader, flags: u8) -> Result<Option<Self>, Malformed> {
        let [age] = reader.array()?;
        let lat = f64::from(i32::from_be_bytes(reader.array()?)) / STEPS_PER_DEGREE;
        let lon = f64::from(i32::from_be_bytes(reader.array()?)) / STEPS_PER_DEGREE;
        let [high, middle, low] = reader.array()?;
        let alt_m = f64::from(i32::from_be_bytes([high, middle, low, 0]) >> 8) / STEPS_PER_METRE;
        let mut speed =
            || reader.array().map(|b| f64::from(i16::from_be_bytes(b)) / STEPS_PER_METRE);
        let velocity = Velocity { east_mps: speed()?, north_mps: speed()?, up_mps: speed()? };

        let range_m = if flags & HAS_RANGE == 0 { 0 } else { u32::from_be_bytes(reader.array()?) };

        let position = Position::new(lat, lon, (flags & HAS_ALTITUDE != 0).then_some(alt_m));
        Ok(position.ok().map(|position| Self {
            fix: Fix { position, velocity: (flags & HAS_VELOCITY != 0).then_some(velocity) },
            age: AGE_STEP * u32::from(age),
            range_m: NonZeroU32::new(range_m),
        }))
    }

    /// The casts saturate, which clamps a value that its field cannot hold.
    pub(super) fn write(&self, out: &mut Vec<u8>) {
        let Fix { position, velocity } = self.fix;
        out.push(self.age.div_duration_f64(AGE_STEP).round() as u8);
        for degrees in [position.lat, position.lon] {
            out.extend(((degrees * STEPS_PER_DEGREE).round() as i32).to_be_bytes());
        }
        let [_, altitude @ ..] =
            ((position.alt_m.unwrap_or(0.0) * STEPS_PER_METRE).round() as i32).to_be_bytes();
        out.extend(altitude);
        let Velocity { east_mps, north_mps, up_mps } = velocity.unwrap_or_default();
        for speed_mps in [east_mps, north_mps, up_mps] {
            out.extend(((speed_mps * STEPS_PER_METRE).round() as i16).to_be_bytes());
        }
        if let Some(range_m) = self.range_m {
            out.extend(range_m.get().to_be_bytes());
        }
    }
}
