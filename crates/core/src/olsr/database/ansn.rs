//! Orders one originator's TCs by their ANSN, across wraps and restarts.

use std::time::Duration;

use crate::{time::Time, wire::Seq};

/// A restart picks both numbers at random, so it hardly ever lands this near the old ones.
const ANSN_WINDOW: u16 = 128;
const SEQ_WINDOW: u16 = 1024;
/// No flood is overtaken by more than this. An older ANSN after that long also means a restart.
pub(super) const MAX_REORDERING: Duration = Duration::from_secs(3);
/// Old packets in flight make a restart look like two or three. This many are two nodes.
const ALTERNATIONS: u8 = 5;

/// How a TC stands to the last one from its originator.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TcOrder {
    InOrder,
    Overtaken,
    AfterRestart,
    /// It keeps switching between two series, as when two nodes share an address.
    Alternating,
}

/// The two numbers that a TC bears.
#[derive(Debug, Clone, Copy)]
pub struct TcNumbers {
    pub ansn: Seq,
    pub message_seq: Seq,
}

impl TcNumbers {
    /// How many ANSNs this is ahead of `other`, if the two are of one series.
    fn ahead_of(self, other: Self) -> Option<i16> {
        let (ansns, messages) =
            (self.ansn.ahead_of(other.ansn), self.message_seq.ahead_of(other.message_seq));
        (ansns.unsigned_abs() < ANSN_WINDOW && messages.unsigned_abs() < SEQ_WINDOW)
            .then_some(ansns)
    }
}

#[derive(Debug, Default)]
pub struct AnsnHistory {
    last: Option<(TcNumbers, Time)>,
    /// Where the series before the last restart had got to.
    before_restart: Option<TcNumbers>,
    alternations: u8,
}

impl AnsnHistory {
    pub fn note(&mut self, now: Time, tc: TcNumbers) -> TcOrder {
        let order = match self.last.map(|(last, _)| (last, tc.ahead_of(last))) {
            None | Some((_, Some(0..))) => TcOrder::InOrder,
            Some((_, Some(_))) if self.is_recent(now) => return TcOrder::Overtaken,
            Some((last, _)) => {
                let goes_back =
                    self.before_restart.replace(last).is_some_and(|old| tc.ahead_of(old).is_some());
                self.alternations = if goes_back { self.alternations.saturating_add(1) } else { 0 };
                if self.alternations < ALTERNATIONS {
                    TcOrder::AfterRestart
                } else {
                    TcOrder::Alternating
                }
            }
        };
        self.last = Some((tc, now));
        order
    }

    /// Whether an older TC could still arrive.
    pub fn is_recent(&self, now: Time) -> bool {
        self.last.is_some_and(|(_, at)| now - at < MAX_REORDERING)
    }
}
