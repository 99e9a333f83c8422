//! Turns gpsd's stream into fixes from one receiver. gpsd reports an epoch again as more of its
//! sentences arrive, so the reports before it fill the gaps.

use std::time::{Duration, Instant};

use polsr_api::Fix;

use crate::Tpv;

/// Several times the longest TPV. The satellite lists that pass it are of no use to us.
const MAX_LINE_BYTES: usize = 4096;
/// How long a receiver keeps its place without a fix, and a value stands in for a missing one.
const CARRY_OVER: Duration = Duration::from_secs(3);

#[derive(Debug, Default)]
pub struct Live {
    line: Vec<u8>,
    last: Option<Sent>,
    alt_reported: Option<Instant>,
    velocity_reported: Option<Instant>,
}

#[derive(Debug)]
struct Sent {
    at: Instant,
    tpv: Tpv,
    fix: Fix,
}

impl Live {
    /// Returns the newest fix in `bytes`.
    pub fn feed(&mut self, now: Instant, bytes: &[u8]) -> Option<Fix> {
        let mut newest = None;
        for &byte in bytes {
            if byte == b'\n' {
                if let Ok(Some(tpv)) = Tpv::parse(&self.line) {
                    newest = self.add(now, tpv).or(newest);
                }
                self.line.clear();
            } else if self.line.len() < MAX_LINE_BYTES {
                self.line.push(byte);
            }
        }
        newest
    }

    fn add(&mut self, now: Instant, tpv: Tpv) -> Option<Fix> {
        let is_recent = |then: Instant| now - then < CARRY_OVER;
        let reported = tpv.fix()?;
        let mut fix = reported;
        if let Some(last) = &self.last {
            // Two receivers disagree by metres, which would look like speed.
            if last.tpv.device != tpv.device && is_recent(last.at) {
                return None;
            }
            // A frozen receiver repeats its epoch, which is no fresher than it was.
            let is_same_epoch = tpv.time.is_some() && tpv.time == last.tpv.time;
            if is_same_epoch || self.alt_reported.is_some_and(is_recent) {
                fix.position.alt_m = fix.position.alt_m.or(last.fix.position.alt_m);
            }
            if is_same_epoch || self.velocity_reported.is_some_and(is_recent) {
                fix.velocity = fix.velocity.or(last.fix.velocity);
            }
            if is_same_epoch && fix == last.fix {
                return None;
            }
        }
        self.alt_reported = reported.position.alt_m.map(|_| now).or(self.alt_reported);
        self.velocity_reported = reported.velocity.map(|_| now).or(self.velocity_reported);
        self.last = Some(Sent { at: now, tpv, fix });
        Some(fix)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The altitude of the fix, if any, that each report brings. The receiver's clock reads `time`.
    fn play<const N: usize>(reports: [(u64, u8, &str); N]) -> [Option<Option<f64>>; N] {
        let (mut live, start) = (Live::default(), Instant::now());
        reports.map(|(at_s, time, fields)| {
            let line = format!(
                "{{\"class\":\"TPV\",\"mode\":3,\"time\":\"{time}\",\"lat\":46,\"lon\":6{fields}}}\r\n"
            );
            let fix = live.feed(start + Duration::from_secs(at_s), line.as_bytes());
            fix.map(|fix| fix.position.alt_m)
        })
    }

    #[test]
    fn an_altitude_stands_in_for_a_missing_one_for_three_seconds() {
        let altitudes = play([(0, 0, r#","altMSL":400"#), (2, 2, ""), (4, 4, "")]);
        assert_eq!(altitudes, [Some(Some(400.0)), Some(Some(400.0)), Some(None)]);
    }

    #[test]
    fn an_epoch_is_sent_again_only_when_it_gains_something() {
        let full = r#","altMSL":400"#;
        let altitudes = play([(0, 0, ""), (0, 0, full), (0, 0, full), (9, 0, ""), (9, 0, full)]);
        assert_eq!(altitudes, [Some(None), Some(Some(400.0)), None, None, None]);
    }

    #[test]
    fn a_second_receiver_is_used_only_once_the_first_falls_silent() {
        let (first, second) = (r#","device":"a","altMSL":1"#, r#","device":"b","altMSL":2"#);
        let altitudes = play([(0, 0, first), (1, 1, second), (4, 4, second), (5, 5, first)]);
        assert_eq!(altitudes, [Some(Some(1.0)), None, Some(Some(2.0)), None]);
    }

    #[test]
    fn an_endless_line_is_not_kept_and_spoils_nothing_after_it() {
        let (mut live, now) = (Live::default(), Instant::now());
        assert_eq!(live.feed(now, &[b'['; 100_000]), None);
        assert!(live.line.len() <= MAX_LINE_BYTES);
        assert_eq!(live.feed(now, b"\n{\"class\":\"TPV\",\"mode\":2,"), None);
        assert!(live.feed(now, b"\"lat\":46,\"lon\":6}\n").is_some());
    }
}
