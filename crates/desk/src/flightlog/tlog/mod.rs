//! MAVLink telemetry logs, as a ground station records them from one or more vehicles.

mod record;
mod vehicle;

use std::collections::BTreeMap;

use anyhow::Result;
use polsr_mavlink::BadChecksum;
use polsr_text::Window;

use self::{
    record::{LOOK_AHEAD_BYTES, Start},
    vehicle::Vehicle,
};
use super::{
    FlightLog, Format,
    binary::{Place, Step, scan},
};

/// There is no magic number, so this looks for records in a row: two at the start, or four later.
pub fn recognises(head: &[u8]) -> bool {
    (0..head.len()).any(|from| {
        let first = Start::parse(&head[from..]).map(|start| (from, start));
        let mut chain = std::iter::successors(first, |&(at, start)| {
            let next = Start::parse(head.get(at + start.length..)?)?;
            next.is_near(start).then_some((at + start.length, next))
        });
        chain.nth(if from == 0 { 1 } else { 3 }).is_some()
    })
}

pub fn read(input: Window) -> Result<FlightLog> {
    let mut vehicles = BTreeMap::new();
    let damage = scan(input, LOOK_AHEAD_BYTES, |place| step(place, &mut vehicles))?;
    let tracks = vehicles.into_iter().filter_map(|(id, vehicle)| vehicle.into_track(id)).collect();
    Ok(FlightLog { format: Format::Tlog, tracks, warnings: damage.warnings() })
}

fn step(Place { bytes, lost, .. }: Place, vehicles: &mut BTreeMap<u8, Vehicle>) -> Step {
    let Some(start) = Start::parse(bytes) else {
        return if Start::is_short(bytes) { Step::Short } else { Step::Garbage };
    };
    let Some((record, next)) = bytes.split_at_checked(start.length) else { return Step::Short };
    match start.decode(record) {
        Some(Ok(frame)) => {
            let received_s = start.stamp_us as f64 / 1e6;
            vehicles.entry(frame.system).or_default().add(
                frame.component,
                received_s,
                frame.message,
            );
        }
        Some(Err(BadChecksum)) => return Step::Garbage,
        // An unchecked frame's length is believed only if it leads to another record.
        None => match Start::parse(next) {
            Some(next) if !lost || next.is_near(start) => {}
            None if !lost && Start::is_short(next) => {}
            _ => return Step::Garbage,
        },
    }
    Step::Record(start.length)
}
