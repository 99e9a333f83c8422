//! What the fuzz targets in `fuzz/` run on logs and plans. It is built only for them and for tests,
//! which replay their findings.

use crate::{Assumptions, Faults, Format, Input, Track, detect::read_as, read_input};

/// The epochs must not depend on how the bytes were cut up. Lines are also given a right checksum,
/// or hardly any would get past the framing.
pub fn nmea_stream(bytes: &[u8]) {
    let mut stream = bytes.to_vec();
    for body in
        bytes.split(|&byte| byte == b'$').filter_map(|line| line.split(|&byte| byte == b'*').next())
    {
        stream.extend(polsr_nmea::sentence(&String::from_utf8_lossy(body)).bytes());
    }
    let epochs = |chunk_len: usize| {
        let (mut decoder, mut epochs) = (polsr_nmea::Decoder::default(), Vec::new());
        stream.chunks(chunk_len).for_each(|chunk| decoder.feed(chunk, |epoch| epochs.push(epoch)));
        epochs
    };
    assert_eq!(epochs(7), epochs(4096));
}

/// Whatever a reader accepts must be fit to fly.
pub fn log(format: Format, bytes: &[u8]) {
    for track in read_as(format, bytes).iter().flat_map(|log| &log.tracks) {
        let points = track.flight().points;
        assert!(points.first().is_some_and(|first| first.t_s == 0.0));
        assert!(points.windows(2).all(|pair| pair[0].t_s < pair[1].t_s && pair[1].t_s.is_finite()));
    }
}

/// Whatever plan is accepted must be flown without a fault, and be on a leg at every moment.
pub fn plan(bytes: &[u8]) {
    let input = read_input(bytes, &Assumptions::default(), None);
    let Ok(Input { log, itinerary: Some(itinerary) }) = input else { return };
    for flight in log.tracks.into_iter().map(Track::into_flight) {
        assert_eq!(flight.faults, Faults::default());
        assert!(flight.points.iter().all(|point| itinerary.leg_at(point.t_s).is_some()));
    }
}

pub const SAMPLE_PLANS: [&str; 7] = [
    include_str!("../../../flightlogs/field-survey.plan"),
    "QGC WPL 110\n0 1 0 16 0 0 0 0 46.5 6.5 400 1\n1 0 3 84 0 0 0 0 0 0 30 1\n\
     2 0 3 18 2 1 -40 0 46.501 6.5 40 1\n3 0 0 82 1 0 0 0 46.501 6.501 450 1\n\
     4 0 2 177 2 1 0 0 0 0 0 1\n5 0 3 85 0 0 0 0 46.5 6.5 0 1\n",
    r#"{"fileType":"Plan","mission":{"vehicleType":1,"items":[{"complexItemType":"StructureScan",
    "polygon":[[46.5,6.5],[46.501,6.5],[46.5,6.501]],"Layers":2,"StartFromTop":true,
    "StructureHeight":40,"EntranceAltitude":50,"CameraCalc":{"DistanceToSurface":9,
    "AdjustedFootprintFrontal":20}},{"complexItemType":"fwLandingPattern","loiterRadius":70,
    "landingApproachCoordinate":[46.503,6.5,30],"landCoordinate":[46.5,6.5,0]}]}}"#,
    include_str!("../../../tests/track/plan-cases/mission-planner-json.mission"),
    include_str!("../../../tests/track/plan-cases/litchi-waypoints.csv"),
    include_str!("../../../tests/track/plan-cases/dji-waylines.wpml"),
    include_str!("../../../tests/track/plan-cases/inav-mwp.mission"),
];
pub const SAMPLE_KMZ: &[u8] = include_bytes!("../../../tests/track/plan-cases/dji-mission.kmz");
pub const SAMPLE_SOLUTION: &str = include_str!("../../../tests/track/plan-cases/rtklib-gpst.pos");

#[cfg(test)]
mod tests {
    use super::*;

    /// Each input goes to every target, so that a fault's twins are caught too.
    #[test]
    fn the_samples_and_every_finding_pass_every_target() {
        let samples = SAMPLE_PLANS
            .map(Vec::from)
            .into_iter()
            .chain([SAMPLE_KMZ.into(), SAMPLE_SOLUTION.into()]);
        for input in polsr_test_logs::fuzz_inputs().chain(samples) {
            plan(&input);
            nmea_stream(&input);
            use Format::*;
            [
                Nmea,
                Ulog,
                DataFlash,
                DataFlashText,
                Tlog,
                Gpsd,
                Gpx,
                Kml,
                Srt,
                Csv,
                Rtklib,
                Recording,
            ]
            .into_iter()
            .for_each(|format| log(format, &input));
        }
    }
}
