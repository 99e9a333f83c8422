//! One autopilot's messages: which of them are fixes, and which streams to ask it for.

use std::time::{Duration, Instant};

use polsr_api::{Fix, Position};
use tracing::{info, warn};

use crate::{
    Message, Report,
    voice::{ESTIMATES, FIRST_RECEIVER, SECOND_RECEIVER, Stream},
};

/// A stream that has been quiet this long has stopped. PX4 sends GPS_RAW_INT once a second.
const STREAM_TIMEOUT: Duration = Duration::from_secs(3);
/// How long a gap in the estimates may last before a receiver's own fixes fill it.
const ESTIMATE_GAP: Duration = Duration::from_millis(1500);
const ASK_INTERVAL: Duration = Duration::from_secs(3);
/// Most vehicles have no second receiver, so it is not asked for without end.
const SECOND_RECEIVER_ASKS: u8 = 3;
/// More than a drone flies in [`STREAM_TIMEOUT`].
const AGREEMENT_M: f64 = 500.0;

#[derive(Debug)]
pub struct Autopilot {
    /// When each receiver last reported, and its 3-D fix if it had one.
    receivers: [Option<(Instant, Option<Report>)>; 2],
    /// The one that the autopilot seems to navigate by.
    in_use: usize,
    estimate_heard: Option<Instant>,
    estimate_used: Option<(Instant, Report)>,
    last_used: Option<Report>,
    next_ask: Instant,
    second_receiver_asks: u8,
    has_asked: bool,
    has_warned: bool,
}

impl Autopilot {
    pub fn new(now: Instant) -> Self {
        Self {
            receivers: [None; 2],
            in_use: 0,
            estimate_heard: None,
            estimate_used: None,
            last_used: None,
            // Streams that already run get time to show, so that their rates are left alone.
            next_ask: now + ESTIMATE_GAP,
            second_receiver_asks: 0,
            has_asked: false,
            has_warned: false,
        }
    }

    pub fn fix_in(&mut self, now: Instant, message: Message) -> Option<Fix> {
        match message {
            Message::Receiver { has_fix, report } => {
                self.reported(now, 0, has_fix.then_some(report))
            }
            Message::SecondReceiver { has_fix, report } => {
                self.reported(now, 1, has_fix.then_some(report))
            }
            Message::Estimate(report) => self.estimated(now, report),
            Message::Heartbeat(_) | Message::SystemTime { .. } => None,
        }
    }

    /// Call it at each heartbeat: they come every second whatever else is off.
    pub fn streams_to_ask_for(&mut self, now: Instant) -> Vec<Stream> {
        let mut missing = Vec::new();
        if now < self.next_ask {
            return missing;
        }
        let runs = |heard: Option<Instant>| heard.is_some_and(|then| now - then < STREAM_TIMEOUT);
        let [first_runs, second_runs] = self.receivers.map(|it| runs(it.map(|(then, _)| then)));
        missing.extend((!runs(self.estimate_heard)).then_some(ESTIMATES));
        missing.extend((!first_runs && self.fix_of(1, now).is_none()).then_some(FIRST_RECEIVER));
        if !missing.is_empty() && !std::mem::replace(&mut self.has_asked, true) {
            info!("asking the autopilot to send its position");
        }
        if second_runs || self.fix_of(0, now).is_some() {
            self.second_receiver_asks = 0;
        } else if first_runs && self.second_receiver_asks < SECOND_RECEIVER_ASKS {
            self.second_receiver_asks += 1;
            missing.push(SECOND_RECEIVER);
        }
        if !missing.is_empty() {
            self.next_ask = now + ASK_INTERVAL;
        }
        missing
    }

    fn reported(&mut self, now: Instant, receiver: usize, fix: Option<Report>) -> Option<Fix> {
        self.receivers[receiver] = Some((now, fix));
        // Two receivers disagree by metres, which would look like speed, so one is kept to.
        if self.fix_of(self.in_use, now).is_none() && fix.is_some() {
            self.in_use = receiver;
        }
        let has_none = self.fixes(now).next().is_none();
        if !std::mem::replace(&mut self.has_warned, has_none) && has_none {
            warn!("the autopilot's receiver has no 3-D fix");
        }
        let has_estimate = self.estimate_used.is_some_and(|(then, _)| now - then < ESTIMATE_GAP);
        self.fresh(fix.filter(|_| receiver == self.in_use && !has_estimate)?)
    }

    fn estimated(&mut self, now: Instant, estimate: Report) -> Option<Fix> {
        self.estimate_heard = Some(now);
        // Without a fix, the estimate is dead reckoning or the last known position.
        let (nearest, apart_m) = self
            .fixes(now)
            .map(|(receiver, fix)| (receiver, fix.distance_m(&estimate)))
            .min_by(|a, b| a.1.total_cmp(&b.1))?;
        // ArduPilot's drifts about 0,0 until it takes its first fix. Once it has, it outranks a
        // receiver that jumps away.
        let carries_on = self.estimate_used.is_some_and(|(then, last)| {
            now - then < STREAM_TIMEOUT && last.distance_m(&estimate) < AGREEMENT_M
        });
        if apart_m >= AGREEMENT_M && !carries_on {
            return None;
        }
        let fix = self.fresh(estimate)?;
        (self.in_use, self.estimate_used) = (nearest, Some((now, estimate)));
        Some(fix)
    }

    fn fix_of(&self, receiver: usize, now: Instant) -> Option<Report> {
        self.receivers[receiver].filter(|&(then, _)| now - then < STREAM_TIMEOUT)?.1
    }

    fn fixes(&self, now: Instant) -> impl Iterator<Item = (usize, Report)> {
        (0..self.receivers.len()).filter_map(move |it| Some((it, self.fix_of(it, now)?)))
    }

    /// A report that comes again, time and all, is no fresher than it was.
    fn fresh(&mut self, report: Report) -> Option<Fix> {
        let [lat, lon] = report.lat_lon;
        let position = Position::reported(lat, lon, Some(report.alt_m))?;
        (self.last_used.replace(report) != Some(report))
            .then_some(Fix { position, velocity: report.velocity })
    }
}
