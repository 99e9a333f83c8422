//! Orders one originator's TCs by their ANSN, across wraps and restarts.

use std::time::Duration;

use crate::{time::Time, wire::Seq};

/// An ANSN further than this from the last one comes from a restart, which picks a random one.
const WINDOW: i16 = 128;
/// No TC is overtaken by more than this. An older ANSN after that long also means a restart.
const MAX_REORDERING: Duration = Duration::from_secs(3);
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

#[derive(Debug, Default)]
pub struct AnsnHistory {
    last: Option<(Seq, Time)>,
    /// Where the series before the last restart had got to.
    before_restart: Option<Seq>,
    alternations: u8,
}

impl AnsnHistory {
    pub fn note(&mut self, now: Time, ansn: Seq) -> TcOrder {
        let continues = |series: Seq| (0..WINDOW).contains(&ansn.ahead_of(series));
        let order = match self.last {
            Some((last, _))
                if (-WINDOW..0).contains(&ansn.ahead_of(last)) && self.is_recent(now) =>
            {
                return TcOrder::Overtaken;
            }
            Some((last, _)) if !continues(last) => {
                let goes_back = self.before_restart.replace(last).is_some_and(continues);
                self.alternations = if goes_back { self.alternations.saturating_add(1) } else { 0 };
                if self.alternations < ALTERNATIONS {
                    TcOrder::AfterRestart
                } else {
                    TcOrder::Alternating
                }
            }
            _ => TcOrder::InOrder,
        };
        self.last = Some((ansn, now));
        order
    }

    /// Whether an older TC could still arrive.
    pub fn is_recent(&self, now: Time) -> bool {
        self.last.is_some_and(|(_, at)| now - at < MAX_REORDERING)
    }
}
