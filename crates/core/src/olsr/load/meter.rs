//! How much one interface carries and how busy its channel is, from totals that may restart or lie.

use std::time::Duration;

use crate::time::Time;

/// Rates are averaged over about this long.
const SMOOTHING_S: f64 = 0.5;
/// Totals that are further apart than this tell nothing of now.
const FRESH: Duration = Duration::from_millis(1500);
/// A survey's clock must keep within this factor of ours.
const CLOCK_SLACK: f64 = 3.0;
/// A channel always has gaps, so a counter that shows none has stuck.
const STUCK_SHARE: f64 = 0.995;
/// A queue that takes this long to drain holds more than a burst.
const LONG_QUEUE_S: f64 = 0.1;
/// A limit is raised by this share each second, in case it has lifted, and at last forgotten.
const LIMIT_GROWTH: f64 = 0.01;
const LIMIT_HOLDS: Duration = Duration::from_secs(120);

/// An interface's totals, less the router's own packets.
#[derive(Debug, Clone, Copy, Default)]
pub struct Usage {
    pub sent_bytes: u64,
    pub received_bytes: u64,
    /// What waits in the host's queue now, and the packets that it has dropped.
    pub queued_bytes: u64,
    pub queue_drops: u64,
}

/// A radio's totals, from its survey of the channel.
#[derive(Debug, Clone, Copy)]
pub struct ChannelTime {
    pub active_ms: u64,
    pub busy_ms: Option<u64>,
    pub sending_ms: Option<u64>,
}

#[derive(Debug, Default)]
pub struct Meter {
    pub usage: Option<(Time, Usage)>,
    pub sent_kbps: f64,
    pub received_kbps: f64,
    /// The readings in a row at which the host's queue was long or dropped packets.
    backed_up: u8,
    /// What left at the last of those, and when.
    limit: Option<(Time, f64)>,
    survey: Option<(Time, ChannelTime)>,
    /// Shares of the time, each with when it was last measured.
    busy: Option<(Time, f64)>,
    sending: Option<(Time, f64)>,
}

impl Meter {
    pub fn set_usage(&mut self, now: Time, new: Usage) {
        let Some((then, old)) = self.usage.replace((now, new)).filter(|&(then, _)| then < now)
        else {
            return;
        };
        let elapsed_s = (now - then).as_secs_f64();
        let kbits = |bytes: u64| bytes as f64 / 125.0;
        let [sent_kbps, received_kbps] =
            [(new.sent_bytes, old.sent_bytes), (new.received_bytes, old.received_bytes)]
                .map(|(new, old)| kbits(new.saturating_sub(old)) / elapsed_s);
        self.sent_kbps = smoothed(self.sent_kbps, sent_kbps, elapsed_s, SMOOTHING_S);
        self.received_kbps = smoothed(self.received_kbps, received_kbps, elapsed_s, SMOOTHING_S);

        let is_backed_up =
            new.queue_drops > old.queue_drops || kbits(new.queued_bytes) > LONG_QUEUE_S * sent_kbps;
        self.backed_up =
            if is_backed_up && sent_kbps > 0.0 { self.backed_up.saturating_add(1) } else { 0 };
        if self.is_backed_up() {
            self.limit = Some((now, sent_kbps));
        } else if self.limit_kbps(now).is_some_and(|limit_kbps| self.sent_kbps > limit_kbps) {
            self.limit = None;
        }
    }

    /// For two readings, so that the interface was busy for all the time between them.
    pub fn is_backed_up(&self) -> bool {
        self.backed_up >= 2
    }

    pub fn limit_kbps(&self, now: Time) -> Option<f64> {
        let (then, kbps) = self.limit.filter(|&(then, _)| now - then < LIMIT_HOLDS)?;
        Some(kbps * (1.0 + LIMIT_GROWTH * (now - then).as_secs_f64()))
    }

    pub fn set_survey(&mut self, now: Time, new: ChannelTime) {
        let Some((then, old)) = self.survey.replace((now, new)) else { return };
        let elapsed_s = (now - then).as_secs_f64();
        let fits_clock = |&ms: &u64| {
            (1.0 / CLOCK_SLACK..CLOCK_SLACK).contains(&(ms as f64 / 1000.0 / elapsed_s))
        };
        let share = |total: fn(ChannelTime) -> Option<u64>| {
            let (part_ms, active_ms) = match new.active_ms.checked_sub(old.active_ms) {
                Some(ms) if fits_clock(&ms) => (total(new)?.checked_sub(total(old)?)?, ms),
                // Some drivers clear their totals at each reading.
                _ => (total(new)?, Some(new.active_ms).filter(fits_clock)?),
            };
            Some(part_ms as f64 / active_ms as f64).filter(|&share| share < STUCK_SHARE)
        };
        let shares = [share(|it| it.busy_ms), share(|it| it.sending_ms)];
        for (known, share) in [&mut self.busy, &mut self.sending].into_iter().zip(shares) {
            let mean = |new| {
                fresh(*known, now).map_or(new, |old| smoothed(old, new, elapsed_s, SMOOTHING_S))
            };
            *known = share.map(|share| (now, mean(share))).or(*known);
        }
    }

    pub fn busy(&self, now: Time) -> Option<f64> {
        fresh(self.busy, now)
    }

    pub fn sending(&self, now: Time) -> Option<f64> {
        fresh(self.sending, now)
    }
}

fn fresh(share: Option<(Time, f64)>, now: Time) -> Option<f64> {
    share.filter(|&(then, _)| now - then < FRESH).map(|(_, share)| share)
}

/// An exponential average that reaches back `span_s`.
pub fn smoothed(old: f64, new: f64, elapsed_s: f64, span_s: f64) -> f64 {
    new + (old - new) * (-elapsed_s / span_s).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After ten surveys, 200 ms apart, each as (active, busy).
    fn busy(totals: impl Fn(u64) -> (u64, u64)) -> Option<f64> {
        let (mut meter, mut now) = (Meter::default(), Time::ZERO);
        for (active_ms, busy_ms) in (0..10).map(totals) {
            now = now + Duration::from_millis(200);
            let time = ChannelTime { active_ms, busy_ms: Some(busy_ms), sending_ms: None };
            meter.set_survey(now, time);
        }
        meter.busy(now)
    }

    #[test]
    fn totals_that_run_on_restart_or_clear_at_each_reading_give_the_same_share() {
        assert_eq!(busy(|n| (9000 + 200 * n, 100 + 50 * n)), Some(0.25));
        assert_eq!(busy(|n| (200 * (n % 7), 50 * (n % 7))), Some(0.25));
        assert_eq!(busy(|_| (200, 50)), Some(0.25));
    }

    #[test]
    fn totals_that_stick_underflow_or_keep_another_time_give_none() {
        assert_eq!(busy(|_| (9000, 100)), None);
        assert_eq!(busy(|n| (200 * n, 200 * n)), None);
        assert_eq!(busy(|n| (200 * n, u64::MAX - n)), None);
        assert_eq!(busy(|n| (200_000 * n, 50_000 * n)), None);
    }
}
