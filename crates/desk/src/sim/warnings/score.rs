//! Matches warnings to losses.

use std::ops::{AddAssign, Range};

use polsr_core::olsr::Alert;

use crate::sim::tally::Counts;

/// A loss begins with this many seconds of outage in a row, and ends with this many without.
const LOSS_S: usize = 3;
const RECOVERY_S: usize = 10;
/// A warning is in time if it has stood for this long when the loss begins.
const IN_TIME_S: f64 = 5.0;
/// A warning is false unless the stream is lost while it stands, and within this time.
const TRUE_WITHIN_S: f64 = 30.0;

#[derive(Debug, Clone, Default)]
pub struct Score {
    pub flown_s: usize,
    /// For each loss of coverage, how long the warning had stood when it began; zero if none did.
    pub leads_s: Vec<f64>,
    /// Losses that the oracle did not have, so that there was a path all along.
    pub avoidable_losses: usize,
    /// Those of them that a warning had stood for in time.
    pub avoidable_in_time: usize,
    pub false_alarms: usize,
}

impl Score {
    /// `at_best` is the same flight under the oracle.
    pub(super) fn add(&mut self, seconds: &[Counts], at_best: &[Counts], alerts: &[(f64, Alert)]) {
        let (losses, unavoidable, end_s) =
            (losses_s(seconds), losses_s(at_best), seconds.len() as f64);
        // Alerts alternate, beginning with a warning.
        let warnings: Vec<Range<f64>> = alerts
            .chunks(2)
            .map(|pair| pair[0].0..pair.get(1).map_or(f64::INFINITY, |passed| passed.0))
            .collect();
        // One that was there from the start did not happen in flight.
        for loss in losses.iter().filter(|loss| loss.start > 0.0) {
            let standing = warnings.iter().find(|warning| warning.contains(&loss.start));
            let lead_s = standing.map_or(0.0, |warning| loss.start - warning.start);
            if unavoidable.iter().any(|other| other.start < loss.end && loss.start < other.end) {
                self.leads_s.push(lead_s);
            } else {
                self.avoidable_losses += 1;
                self.avoidable_in_time += usize::from(lead_s >= IN_TIME_S);
            }
        }
        let is_false = |warning: &&Range<f64>| {
            let due_s = warning.end.min(warning.start + TRUE_WITHIN_S);
            (0.0..end_s).contains(&due_s)
                && losses.iter().all(|loss| due_s < loss.start || loss.end < warning.start)
        };
        self.false_alarms += warnings.iter().filter(is_false).count();
        self.flown_s += seconds.len();
    }

    /// `None` if there was no loss.
    pub fn in_time_percent(&self) -> Option<f64> {
        percent(self.in_time(), self.leads_s.len())
    }

    /// Of every loss that the pilot would see, whoever is to blame.
    pub fn all_in_time_percent(&self) -> Option<f64> {
        percent(self.in_time() + self.avoidable_in_time, self.leads_s.len() + self.avoidable_losses)
    }

    fn in_time(&self) -> usize {
        self.leads_s.iter().filter(|&&lead_s| lead_s >= IN_TIME_S).count()
    }

    pub fn median_lead_s(&self) -> Option<f64> {
        let mut leads_s = self.leads_s.clone();
        leads_s.sort_by(f64::total_cmp);
        leads_s.get(leads_s.len() / 2).copied()
    }

    pub fn false_alarms_in_ten_minutes(&self) -> f64 {
        600.0 * self.false_alarms as f64 / self.flown_s as f64
    }
}

impl AddAssign<&Self> for Score {
    fn add_assign(&mut self, other: &Self) {
        self.flown_s += other.flown_s;
        self.leads_s.extend(&other.leads_s);
        self.avoidable_losses += other.avoidable_losses;
        self.avoidable_in_time += other.avoidable_in_time;
        self.false_alarms += other.false_alarms;
    }
}

fn percent(part: usize, whole: usize) -> Option<f64> {
    (whole > 0).then(|| 100.0 * part as f64 / whole as f64)
}

fn losses_s(seconds: &[Counts]) -> Vec<Range<f64>> {
    let mut losses: Vec<Range<usize>> = Vec::new();
    for second in (0..seconds.len()).filter(|&second| seconds[second].is_outage()) {
        let goes_on = seconds
            .get(second..second + LOSS_S)
            .is_some_and(|run| run.iter().all(Counts::is_outage));
        match losses.last_mut() {
            Some(loss) if second < loss.end + RECOVERY_S => loss.end = second + 1,
            _ if goes_on => losses.push(second..second + 1),
            _ => {}
        }
    }
    losses.into_iter().map(|loss| loss.start as f64..loss.end as f64).collect()
}
