//! The small values that messages share.

use std::time::Duration;

use super::{Malformed, bytes::Reader};

/// A sequence number that wraps (RFC 3626 section 19).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Seq(pub u16);

impl Seq {
    /// Steps on, and gives the new value.
    pub fn advance(&mut self) -> Self {
        self.0 = self.0.wrapping_add(1);
        *self
    }

    /// How many steps this is ahead of `other`; negative if it is behind.
    pub fn ahead_of(self, other: Self) -> i16 {
        self.0.wrapping_sub(other.0).cast_signed()
    }
}

/// A time in one byte: (1 + mantissa/16) · 2^exponent / 16 s (RFC 3626 section 18.3).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Interval(pub u8);

impl Interval {
    /// A sixteenth of a second.
    pub const LEAST: Self = Self(0);

    /// The shortest interval that is not under `duration`, or else the longest.
    pub fn at_least(duration: Duration) -> Self {
        let ascending = (0..=u8::MAX).map(|rank| Self(rank.rotate_left(4)));
        ascending.into_iter().find(|code| code.duration() >= duration).unwrap_or(Self(u8::MAX))
    }

    pub fn duration(self) -> Duration {
        const NANOS_PER_256TH: u64 = 3_906_250;
        let (mantissa, exponent) = (u64::from(self.0 >> 4), self.0 & 0x0f);
        Duration::from_nanos(((16 + mantissa) << exponent) * NANOS_PER_256TH)
    }
}

/// The four bytes after each address in a link-quality HELLO or TC.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Quality {
    /// The share of the other end's HELLOs that the sender hears, × 255.
    pub lq: u8,
    /// The share of the sender's HELLOs that the other end hears, × 255.
    pub nlq: u8,
    /// Zero from olsrd. From us, the link's weight in a TC and its advertised cost in a HELLO.
    pub spare: u16,
}

impl Quality {
    pub fn ratio_to_byte(ratio: f64) -> u8 {
        (ratio * 255.0).round() as u8
    }

    pub fn byte_to_ratio(byte: u8) -> f64 {
        f64::from(byte) / 255.0
    }

    pub fn to_bytes(self) -> [u8; 4] {
        let [high, low] = self.spare.to_be_bytes();
        [self.lq, self.nlq, high, low]
    }

    /// Reads nothing from one of RFC 3626's own messages, whose entries have no quality.
    pub(super) fn read(reader: &mut Reader, present: bool) -> Result<Self, Malformed> {
        let [lq, nlq, high, low] = if present { reader.array()? } else { [0; 4] };
        Ok(Self { lq, nlq, spare: u16::from_be_bytes([high, low]) })
    }
}
