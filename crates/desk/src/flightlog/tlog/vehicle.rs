//! Gathers one vehicle's messages into a track, and moves it onto the vehicle's own clock.

use polsr_mavlink::{Message, Report};

use crate::flightlog::{Fix, Track, track::median};

/// A vehicle whose clock is before 2001 has not yet set it.
const EARLIEST_UTC_S: f64 = 1e9;
/// A greater change in the radio's delay is a reboot or a stale time.
const JITTER_S: f64 = 2.0;

#[derive(Debug, Default)]
pub struct Vehicle {
    /// The component that gives the positions, and whether they are a receiver's.
    source: Option<(u8, bool)>,
    fixes: Vec<Fix>,
    /// The vehicle's own time of each fix.
    own_times_s: Vec<f64>,
    /// A component's UTC less the ground station's, at each SYSTEM_TIME.
    clock_offsets_s: Vec<(u8, f64)>,
}

impl Vehicle {
    pub fn add(&mut self, component: u8, received_s: f64, message: Message) {
        match message {
            Message::SystemTime { utc_s } if utc_s >= EARLIEST_UTC_S => {
                self.clock_offsets_s.push((component, utc_s - received_s));
            }
            Message::Receiver { has_fix: true, report } => {
                self.add_fix((component, true), received_s, report);
            }
            Message::Estimate(report) => self.add_fix((component, false), received_s, report),
            _ => {}
        }
    }

    /// The autopilot's estimates serve only until a receiver's fix shows that the log has those.
    fn add_fix(&mut self, source: (u8, bool), received_s: f64, report: Report) {
        let Some(fix) = Fix::new(received_s, Some(received_s), report.lat_lon, Some(report.alt_m))
        else {
            return;
        };
        if matches!((self.source, source), (None, _) | (Some((_, false)), (_, true))) {
            (self.source, self.fixes, self.own_times_s) = (Some(source), Vec::new(), Vec::new());
        }
        if self.source == Some(source) {
            self.fixes.push(fix);
            self.own_times_s.push(report.t_s);
        }
    }

    pub fn into_track(self, system: u8) -> Option<Track> {
        let (component, _) = self.source?;
        let offsets_s = self.clock_offsets_s.iter().filter(|(from, _)| *from == component);
        let offset_s = median(offsets_s.map(|&(_, offset_s)| offset_s)).unwrap_or(0.0);
        let onboard_utc_s = self.steady_times_s().map(|t_s| t_s + offset_s).collect();
        let mut track = Track::new(self.fixes)?;
        (track.vehicle, track.onboard_utc_s) = (Some(system), Some(onboard_utc_s));
        Some(track)
    }

    /// The ground station's times without the radio's jitter, which would look like changes of
    /// speed. While both clocks keep pace, the vehicle's spaces the fixes.
    fn steady_times_s(&self) -> impl Iterator<Item = f64> {
        let delay_s = |at: usize| self.fixes[at].t_s - self.own_times_s[at];
        let keeps_pace = move |at: usize| {
            let is_repeat = self.fixes[at].position == self.fixes[at - 1].position;
            let step_s = self.own_times_s[at] - self.own_times_s[at - 1];
            (step_s > 0.0 || (step_s == 0.0 && is_repeat))
                && (delay_s(at) - delay_s(at - 1)).abs() < JITTER_S
        };
        let mut start = 0;
        let ends =
            (1..=self.fixes.len()).filter(move |&at| at == self.fixes.len() || !keeps_pace(at));
        ends.flat_map(move |end| {
            let run = std::mem::replace(&mut start, end)..end;
            let usual_s = median(run.clone().map(delay_s)).unwrap_or(0.0);
            // A stopped clock, or a simulator's fast one, drifts away by small steps.
            let drifts = run.clone().any(|at| (delay_s(at) - usual_s).abs() > 2.0 * JITTER_S);
            run.map(
                move |at| if drifts { self.fixes[at].t_s } else { self.own_times_s[at] + usual_s },
            )
        })
    }
}
