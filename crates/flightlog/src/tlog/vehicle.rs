//! Gathers one vehicle's messages into a track, and moves it onto the vehicle's own clock.

use anyhow::Result;
use polsr_mavlink::{Message, Report};

use crate::{
    Fix, Track,
    sources::{Kind, ONLY_2D, Reading, Sources},
    track::median,
};

const AUTOPILOT_COMPONENT: u8 = 1;
/// A vehicle whose clock is before 2001 has not yet set it.
const EARLIEST_UTC_S: f64 = 1e9;
/// A greater change in the radio's delay is a reboot or a stale time.
const JITTER_S: f64 = 2.0;

#[derive(Debug, Default)]
pub struct Vehicle {
    sources: Sources<Origin>,
    /// A component's UTC less the ground station's, at each SYSTEM_TIME.
    clock_offsets_s: Vec<(u8, f64)>,
}

/// The component that gave a fix, and its own time of it.
#[derive(Debug, Default, Clone, Copy)]
struct Origin {
    component: u8,
    t_s: f64,
}

impl Vehicle {
    pub fn add(&mut self, component: u8, received_s: f64, message: Message) {
        let (kind, number, name, has_fix, report) = match message {
            Message::Receiver { has_fix, report } => {
                (Kind::Receiver, 0, "GPS_RAW_INT", has_fix, report)
            }
            Message::SecondReceiver { has_fix, report } => {
                (Kind::Receiver, 1, "GPS2_RAW", has_fix, report)
            }
            Message::Estimate(report) => (Kind::Estimate, 0, "GLOBAL_POSITION_INT", true, report),
            Message::SystemTime { utc_s } if utc_s >= EARLIEST_UTC_S => {
                return self.clock_offsets_s.push((component, utc_s - received_s));
            }
            Message::SystemTime { .. } | Message::Heartbeat(_) => return,
        };
        let Report { t_s, lat_lon, alt_m, is_2d, .. } = report;
        let reading = match has_fix {
            true => Reading::at(received_s, Some(received_s), lat_lon, Some(alt_m)),
            false if is_2d => Reading::Unusable(ONLY_2D),
            false => Reading::NoFix,
        };
        // The autopilot's own come first.
        let rank = 2 * u16::from(component.wrapping_sub(AUTOPILOT_COMPONENT)) + number;
        let name = || match component {
            AUTOPILOT_COMPONENT => name.into(),
            _ => format!("{name} of component {component}"),
        };
        self.sources.add((kind, rank), name, reading, Origin { component, t_s });
    }

    /// It sent some message, so its part of the log goes on.
    pub fn heard(&mut self, received_s: f64) {
        self.sources.end.note(received_s);
    }

    pub fn has_fixes(&self) -> bool {
        self.sources.has_fixes()
    }

    pub fn into_track(self, system: u8, warnings: &mut Vec<String>) -> Result<Option<Track>> {
        let fixes = self.sources.into_fixes("position message", warnings)?;
        let component = fixes.first().map(|(_, origin)| origin.component);
        let offsets_s = self.clock_offsets_s.iter().filter(|&&(from, _)| Some(from) == component);
        let offset_s = median(offsets_s.map(|&(_, offset_s)| offset_s)).unwrap_or(0.0);
        let onboard_utc_s = steady_times_s(&fixes).map(|t_s| t_s + offset_s).collect();
        let Some(mut track) = Track::new(fixes.into_iter().map(|(fix, _)| fix).collect()) else {
            return Ok(None);
        };
        (track.vehicle, track.onboard_utc_s) = (Some(system), Some(onboard_utc_s));
        Ok(Some(track))
    }
}

/// The ground station's times without the radio's jitter, which would look like changes of speed.
/// While both clocks keep pace, the vehicle's spaces the fixes.
fn steady_times_s(fixes: &[(Fix, Origin)]) -> impl Iterator<Item = f64> {
    let own_s = |at: usize| fixes[at].1.t_s;
    let delay_s = move |at: usize| fixes[at].0.t_s - own_s(at);
    let keeps_pace = move |at: usize| {
        let is_repeat = fixes[at].0.position == fixes[at - 1].0.position;
        let step_s = own_s(at) - own_s(at - 1);
        (step_s > 0.0 || (step_s == 0.0 && is_repeat))
            && (delay_s(at) - delay_s(at - 1)).abs() < JITTER_S
    };
    let mut start = 0;
    let ends = (1..=fixes.len()).filter(move |&at| at == fixes.len() || !keeps_pace(at));
    ends.flat_map(move |end| {
        let run = std::mem::replace(&mut start, end)..end;
        let usual_s = median(run.clone().map(delay_s)).unwrap_or(0.0);
        // A stopped clock, or a simulator's fast one, drifts away by small steps.
        let drifts = run.clone().any(|at| (delay_s(at) - usual_s).abs() > 2.0 * JITTER_S);
        run.map(move |at| if drifts { fixes[at].0.t_s } else { own_s(at) + usual_s })
    })
}
