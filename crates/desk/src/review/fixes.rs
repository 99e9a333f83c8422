//! Tells, with hindsight, when a node's receiver could not be trusted.

use polsr_api::Fix;
use polsr_core::geo::LocalFrame;

use crate::recorded::Member;

/// A recorded receiver that is quiet for this long has no fix.
const QUIET_S: f64 = 2.0;
/// One that repeats itself for this long, while it claims this speed, has frozen.
const FROZEN_S: f64 = 2.0;
const MOVING_MPS: f64 = 2.0;
/// A step that is this much longer than the speed allows is a jump, and spoils the fixes for so long.
const JUMP_M: f64 = 60.0;
const JUMP_SPOILS_S: f64 = 60.0;

/// In words that follow the node's name.
pub fn fault(node: &Member, t_s: f64) -> Option<&'static str> {
    let is_recorded = node.recorded_s.iter().any(|span_s| span_s.contains(&t_s));
    let lately = node.track.during(t_s - FROZEN_S..t_s);
    let has_fix = match is_recorded {
        true => !node.track.during(t_s - QUIET_S..t_s).is_empty(),
        false => node.told.at(t_s).and_then(|it| it.has_fix) != Some(false),
    };
    let is_frozen = is_recorded
        && lately.len() > 1
        && lately
            .iter()
            .all(|(_, fix)| fix.position == lately[0].1.position && speed_mps(fix) > MOVING_MPS);
    let steps = node.track.during(t_s - JUMP_SPOILS_S..t_s + 1.0).array_windows();
    let jumps = steps.filter(|[(from_s, from), (to_s, to)]| {
        let moved_m = LocalFrame::at(from.position).offset_m(to.position).norm();
        to_s - from_s < QUIET_S
            && moved_m > JUMP_M + (to_s - from_s) * speed_mps(from).max(speed_mps(to))
    });
    match () {
        _ if !has_fix => Some("had no GPS fix"),
        _ if is_frozen => Some("had a frozen GPS position"),
        // A second jump is the way back.
        _ if jumps.count() % 2 == 1 => Some("had a GPS position that had jumped"),
        _ => None,
    }
}

fn speed_mps(fix: &Fix) -> f64 {
    fix.velocity.map_or(0.0, |it| it.east_mps.hypot(it.north_mps))
}
