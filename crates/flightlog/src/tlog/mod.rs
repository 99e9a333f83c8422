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
    let (mut tracks, mut warnings) = (Vec::new(), damage.warnings());
    let has_fixes = vehicles.values().any(Vehicle::has_fixes);
    for (system, vehicle) in vehicles {
        let mut its_warnings = Vec::new();
        match vehicle.into_track(system, &mut its_warnings) {
            Ok(track) => tracks.extend(track),
            Err(error) if has_fixes => its_warnings.push(error.to_string()),
            Err(error) => return Err(error.context(format!("vehicle {system}"))),
        }
        warnings.extend(its_warnings.iter().map(|warning| format!("vehicle {system}: {warning}")));
    }
    Ok(FlightLog { format: Format::Tlog, tracks, warnings })
}

fn step(Place { bytes, lost, .. }: Place, vehicles: &mut BTreeMap<u8, Vehicle>) -> Step {
    let Some(start) = Start::parse(bytes) else {
        return if Start::is_short(bytes) { Step::Short } else { Step::Garbage };
    };
    let Some((record, next)) = bytes.split_at_checked(start.length) else { return Step::Short };
    match start.decode(record) {
        Some(Ok(frame)) => {
            let vehicle = vehicles.entry(frame.system).or_default();
            vehicle.add(frame.component, start.received_s(), frame.message);
        }
        Some(Err(BadChecksum)) => return Step::Garbage,
        // An unchecked frame's length is believed only if it leads to another record.
        None => match Start::parse(next) {
            Some(next) if !lost || next.is_near(start) => {}
            None if !lost && Start::is_short(next) => {}
            _ => return Step::Garbage,
        },
    }
    if let Some(vehicle) = start.system(record).and_then(|system| vehicles.get_mut(&system)) {
        vehicle.heard(start.received_s());
    }
    Step::Record(start.length)
}
