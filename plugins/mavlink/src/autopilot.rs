//! One autopilot's messages: which of them are fixes, and which streams to ask it for.

use std::time::{Duration, Instant};

use polsr_api::{Fix, Position};
use tracing::{info, warn};

use crate::{
    Frame, Message, Report,
    request::{ESTIMATES, RECEIVER_REPORTS, Requester},
};

/// A stream that has been quiet this long has stopped. PX4 sends GPS_RAW_INT once a second.
const STREAM_TIMEOUT: Duration = Duration::from_secs(3);
/// How long a gap in the estimates may last before the receiver's own fixes fill it.
const ESTIMATE_GAP: Duration = Duration::from_millis(1500);
const ASK_INTERVAL: Duration = Duration::from_secs(3);

#[derive(Debug)]
pub struct Autopilot {
    /// When the receiver last reported, and whether it had a 3-D fix.
    receiver: Option<(Instant, bool)>,
    estimate_heard: Option<Instant>,
    estimate_used: Option<Instant>,
    last_used: Option<Report>,
    next_ask: Instant,
    requester: Requester,
    has_asked: bool,
}

impl Autopilot {
    pub fn new(now: Instant) -> Self {
        Self {
            receiver: None,
            estimate_heard: None,
            estimate_used: None,
            last_used: None,
            // Streams that already run get time to show, so that their rates are left alone.
            next_ask: now + ESTIMATE_GAP,
            requester: Requester::default(),
            has_asked: false,
        }
    }

    /// Returns the fix in `frame`, if any, and adds any requests to `reply`.
    pub fn receive(&mut self, now: Instant, frame: &Frame, reply: &mut Vec<u8>) -> Option<Fix> {
        match frame.message {
            // Heartbeats come every second whatever else is off, so they serve as the timer.
            Message::Heartbeat(_) if now >= self.next_ask => {
                self.ask_for_missing_streams(now, frame, reply);
                None
            }
            Message::Receiver { has_fix, report } => {
                if !has_fix && self.receiver.is_none_or(|(_, had_fix)| had_fix) {
                    warn!("the autopilot's receiver has no 3-D fix");
                }
                self.receiver = Some((now, has_fix));
                let is_needed = has_fix && !is_within(self.estimate_used, now, ESTIMATE_GAP);
                is_needed.then(|| self.fix_from(report))?
            }
            Message::Estimate(report) => {
                self.estimate_heard = Some(now);
                // Without a fix, the estimate is dead reckoning or the last known position.
                let fixed = self.receiver.and_then(|(then, has_fix)| has_fix.then_some(then));
                let fix =
                    is_within(fixed, now, STREAM_TIMEOUT).then(|| self.fix_from(report))??;
                self.estimate_used = Some(now);
                Some(fix)
            }
            Message::Heartbeat(_) | Message::SystemTime { .. } => None,
        }
    }

    /// A report that comes again, time and all, is no fresher than it was.
    fn fix_from(&mut self, report: Report) -> Option<Fix> {
        let [lat, lon] = report.lat_lon;
        let position = Position::reported(lat, lon, Some(report.alt_m))?;
        (self.last_used.replace(report) != Some(report))
            .then_some(Fix { position, velocity: report.velocity })
    }

    fn ask_for_missing_streams(&mut self, now: Instant, heartbeat: &Frame, reply: &mut Vec<u8>) {
        let receiver_heard = self.receiver.map(|(then, _)| then);
        let streams = [(ESTIMATES, self.estimate_heard), (RECEIVER_REPORTS, receiver_heard)];
        for (stream, heard) in streams {
            if !is_within(heard, now, STREAM_TIMEOUT) {
                self.requester.ask(heartbeat, stream, reply);
                self.next_ask = now + ASK_INTERVAL;
                if !std::mem::replace(&mut self.has_asked, true) {
                    info!("asking the autopilot to send its position");
                }
            }
        }
    }
}

fn is_within(then: Option<Instant>, now: Instant, limit: Duration) -> bool {
    then.is_some_and(|then| now - then < limit)
}
