//! What the driver says of one link, less whatever cannot be true.

use std::{ops::RangeInclusive, time::Duration};

use polsr_api::{RadioFigures, RadioStatus};

use crate::time::Time;

/// Drivers say 0, −128 and the like for "unknown".
const PLAUSIBLE_DBM: RangeInclusive<f64> = -120.0..=-1.0;
const PLAUSIBLE_MBPS: RangeInclusive<f64> = 0.01..=50_000.0;
const FIGURES_HOLD: Duration = Duration::from_secs(5);
const RATE_SETTLING: Duration = Duration::from_millis(1500);
/// Between two reports. Fewer frames may be only ARP and probes.
const FEWEST_FRAMES: u64 = 3;
/// The share of frames that fails on a dead link. The counters are not read at one instant.
const DEAD_SHARE: f64 = 0.8;
/// Failures are news only this soon after a report without any. Otherwise a counter that
/// always rises would have a sound link probed for ever.
const FAILURES_ARE_NEWS: Duration = Duration::from_millis(700);
/// On a link where they come more often than this, a few failures are routine.
const RARE_FAILURES_GAP: Duration = Duration::from_secs(5);

/// How the unicasts since the last report fared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Failures {
    NoNews,
    /// Most were acknowledged at the first try.
    Delivering,
    /// One failed, where none usually does.
    Doubtful,
    /// Several did there, or nearly all anywhere.
    Fatal,
}

pub fn plausible_dbm(figures: RadioFigures) -> Option<f64> {
    figures.signal_dbm.filter(|dbm| PLAUSIBLE_DBM.contains(dbm))
}

#[derive(Debug, Default)]
pub struct Station {
    /// The last of each figure.
    figures: RadioFigures,
    holds_until: Time,
    /// Since when every report has shown traffic.
    busy_since: Option<Time>,
    sound_until: Time,
    routine_until: Time,
    /// Between the last two reports, and when the second came.
    frames: (Time, u64),
}

impl Station {
    pub fn record(&mut self, now: Time, new: RadioFigures) -> Failures {
        let old = if now < self.holds_until { self.figures } else { RadioFigures::default() };
        // A counter that went down has restarted.
        let rise = |new: Option<u64>, old: Option<u64>| new?.checked_sub(old?);
        let (sent, failed) =
            (rise(new.tx_packets, old.tx_packets), rise(new.tx_failed, old.tx_failed));
        let retries = rise(new.tx_retries, old.tx_retries);
        // A frame fails only after several retries. So a driver with as many failures as retries
        // counts each retry as one, as mt7915 does.
        let failed =
            failed.map(|failed| failed.checked_sub(retries.unwrap_or(0)).unwrap_or(failed));
        let mbps = new.tx_bitrate_mbps.filter(|mbps| PLAUSIBLE_MBPS.contains(mbps));
        let is_busy = sent >= Some(FEWEST_FRAMES);
        self.busy_since = is_busy.then(|| self.busy_since.unwrap_or(now));
        self.frames = (now, sent.unwrap_or(0));
        self.holds_until = now + FIGURES_HOLD;
        self.figures = RadioFigures {
            signal_dbm: None,
            tx_bitrate_mbps: mbps.or(old.tx_bitrate_mbps),
            tx_packets: new.tx_packets.or(old.tx_packets),
            tx_retries: new.tx_retries.or(old.tx_retries),
            tx_failed: new.tx_failed.or(old.tx_failed),
        };
        // A driver that has never counted a retry may count what it sends, heard or not.
        let retries = retries.filter(|_| new.tx_retries > Some(0));
        let is_flowing = is_busy && failed == Some(0) && retries.is_some() && retries < sent;
        match self.judge(now, sent, failed) {
            Failures::NoNews if is_flowing => Failures::Delivering,
            failures => failures,
        }
    }

    fn judge(&mut self, now: Time, sent: Option<u64>, failed: Option<u64>) -> Failures {
        let are_routine = now < self.routine_until;
        if failed > Some(0) {
            self.routine_until = now + RARE_FAILURES_GAP;
        }
        match (failed, sent) {
            (Some(0), _) => {
                self.sound_until = now + FAILURES_ARE_NEWS;
                Failures::NoNews
            }
            (None, _) => Failures::NoNews,
            _ if self.sound_until <= now => Failures::NoNews,
            (Some(failed @ FEWEST_FRAMES..), Some(sent))
                if failed as f64 >= DEAD_SHARE * sent as f64 =>
            {
                Failures::Fatal
            }
            _ if are_routine => Failures::NoNews,
            (Some(1), _) => Failures::Doubtful,
            _ => Failures::Fatal,
        }
    }

    pub fn frames_lately(&self, now: Time) -> u64 {
        if now - self.frames.0 < FAILURES_ARE_NEWS { self.frames.1 } else { 0 }
    }

    /// The bitrate, once the link has carried traffic for long enough that it is the best it can do.
    pub fn settled_mbps(&self, now: Time) -> Option<f64> {
        self.busy_since.filter(|&since| now - since >= RATE_SETTLING)?;
        self.figures.tx_bitrate_mbps
    }

    pub fn status(
        &self,
        now: Time,
        signal_dbm: Option<f64>,
        signal_forecast_dbm: Option<f64>,
    ) -> RadioStatus {
        let RadioFigures { tx_bitrate_mbps, tx_packets, tx_retries, tx_failed, .. } =
            if now < self.holds_until { self.figures } else { RadioFigures::default() };
        RadioStatus {
            signal_dbm,
            signal_forecast_dbm,
            tx_bitrate_mbps,
            tx_packets,
            tx_retries,
            tx_failed,
        }
    }
}
