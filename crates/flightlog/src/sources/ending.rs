//! Notices a track that ends well before its log does.

use crate::{flight::count, track::median};

/// A log goes on well after its track if it does for longer than both of these.
const OVERRUN_S: f64 = 5.0;
pub const OVERRUN_INTERVALS: f64 = 5.0;
const OVERRUN_RECORDS: usize = 10;
/// Two records this close in time vouch for each other's.
const NEAR_S: f64 = 30.0;

/// The time of a log's last record, which one damaged time does not move.
#[derive(Debug, Default, Clone, Copy)]
pub struct LogEnd {
    last_s: Option<f64>,
    believed_s: Option<f64>,
}

impl LogEnd {
    pub fn note(&mut self, t_s: f64) {
        if self.last_s.replace(t_s).is_some_and(|last_s| (t_s - last_s).abs() < NEAR_S) {
            self.believed_s = Some(t_s);
        }
    }

    pub fn time_s(self) -> Option<f64> {
        self.believed_s
    }
}

/// A warning, if a track with these times does.
pub fn ends_early(times_s: impl DoubleEndedIterator<Item = f64>, end_s: f64) -> Option<String> {
    let last_s: Vec<f64> = times_s.rev().take(20).collect();
    let interval_s = median(last_s.array_windows().map(|[later, earlier]| later - earlier));
    let overrun_s = end_s - last_s.first()?;
    (overrun_s > OVERRUN_S.max(OVERRUN_INTERVALS * interval_s.unwrap_or(0.0))).then(|| {
        format!(
            "the track ends {overrun_s:.1} s before the log does; there is no usable fix after it"
        )
    })
}

/// A warning, if so many records without a fix or a time follow the track.
pub fn ends_untimed(records: usize, noun: &str) -> Option<String> {
    (records >= OVERRUN_RECORDS).then(|| {
        format!(
            "the track ends {} before the log does; there is no usable fix after it",
            count(records, noun)
        )
    })
}
