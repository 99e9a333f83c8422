//! The coming seconds in which a link or a path will work, as a set.

use std::ops::{BitAnd, BitOr};

/// How far ahead the forecast looks.
pub const HORIZON_S: usize = 60;

/// Bit n stands for n seconds from now.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Seconds(u64);

impl Seconds {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self((1 << HORIZON_S) - 1);

    pub fn when(works: impl Fn(usize) -> bool) -> Self {
        Self((0..HORIZON_S).fold(0, |bits, second| bits | u64::from(works(second)) << second))
    }

    pub fn has_now(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn others(self) -> Self {
        Self(!self.0 & Self::ALL.0)
    }

    /// When the first gap begins that is so long, or outlasts the horizon.
    pub fn first_gap_s(self, shortest_s: u32) -> Option<u32> {
        let missing = !self.0;
        let starts = (0..shortest_s).fold(missing, |starts, later| starts & !(self.0 >> later));
        (starts & Self::ALL.0 != 0).then(|| starts.trailing_zeros())
    }
}

impl BitAnd for Seconds {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Seconds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_counts_once_it_is_long_enough() {
        let without = |gap: std::ops::Range<usize>| Seconds::when(|second| !gap.contains(&second));
        assert_eq!(without(7..9).first_gap_s(3), None);
        assert_eq!(without(7..10).first_gap_s(3), Some(7));
        assert_eq!((without(7..9) & without(9..60)).first_gap_s(3), Some(7));
        assert_eq!((without(7..60) | without(0..6)).first_gap_s(3), None);
        assert_eq!(Seconds::NONE.first_gap_s(3), Some(0));
    }
}
