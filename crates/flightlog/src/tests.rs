//! What a replay gets from a log, whole or damaged.

use polsr_test_logs::{
    FORMATS, START_UTC_MS, Sample, TABLES, all_formats, gps_raw_int, system_time,
};
use proptest::{collection::vec, prelude::*, sample::Index};

use super::{jump::Point, track::ground_distance_m, *};

fn flight(csv_rows: &str) -> Flight {
    let csv = format!("time_s,lat,lon,alt_m\n{}\n", csv_rows.replace(' ', "\n"));
    read_from(csv.as_bytes()).unwrap().tracks[0].flight()
}

fn times_s(flight: &Flight) -> Vec<f64> {
    flight.points.iter().map(|point| point.t_s).collect()
}

#[test]
fn lone_glitches_are_removed_wherever_they_fall() {
    let flight =
        flight("0,9,1,5 1,1,1,5 2,1,1,5 3,1,9,5 4,1,1,5 5,1,1,900 6,1,1,5 7,1,1,5 8,9,1,5");
    assert_eq!(times_s(&flight), [0.0, 1.0, 3.0, 5.0, 6.0]);
    assert_eq!(flight.warnings, ["left out 4 lone points far from the rest of the track"]);
}

#[test]
fn a_jump_that_lasts_is_kept_and_reported() {
    let flight = flight("0,1,1,5 1,1,1,5 2,1.01,1,5 3,1.01,1,5");
    assert_eq!(flight.points.len(), 4);
    assert_eq!(flight.warnings, ["1 jump in position, the longest 1112 m at 1.0 s into the track"]);
}

#[test]
fn one_time_far_ahead_costs_only_its_own_fix() {
    let flight = flight("0,1,1,5 9000,1,1,5 2,1,1,5 3,1,1,5 3,1,1,5 4,1,1,5 900000,1,1,5");
    assert_eq!(times_s(&flight), [0.0, 2.0, 3.0, 4.0]);
    assert_eq!(flight.faults.time_reversals, 1);
}

#[test]
fn fixes_without_an_altitude_take_a_neighbours() {
    let flight = flight("0,1,1, 1,1,1,5 2,1,1, 3,1,1,6");
    let altitudes_m: Vec<_> = flight.points.iter().map(|point| point.position.alt_m).collect();
    assert_eq!(altitudes_m, [5.0, 5.0, 5.0, 6.0].map(Some));
}

#[test]
fn a_tlog_flies_on_the_vehicles_clock_without_the_radios_jitter() {
    let records = (0..60).flat_map(|index| {
        let at = Sample::nth(index);
        let received_ms = at.utc_ms + 7000 + [150, 0, 80][index as usize % 3];
        // The ground station, system 255, sends its own wrong time too.
        let wrong = Sample { utc_ms: received_ms, ..at };
        let times = [system_time(received_ms, 1, at), system_time(received_ms, 255, wrong)];
        [times.concat(), gps_raw_int(received_ms, 1, at)].concat()
    });
    let flight = read_from(&records.collect::<Vec<_>>()[..]).unwrap().tracks[0].flight();
    assert!((flight.start_utc_s.unwrap() - START_UTC_MS as f64 / 1e3).abs() < 1e-3);
    assert_eq!(flight.points.len(), 60);
    assert!(times_s(&flight).array_windows().all(|[from, to]| (to - from - 0.2).abs() < 1e-3));
}

#[test]
fn a_tlog_whose_vehicle_clock_stands_still_flies_on_the_ground_stations() {
    let stopped = (0..60).map(|index| Sample { boot_ms: 0, ..Sample::nth(index) });
    let records: Vec<_> = stopped.flat_map(|at| gps_raw_int(at.utc_ms, 1, at)).collect();
    let flight = read_from(&records[..]).unwrap().tracks[0].flight();
    assert!((flight.points[59].t_s - 11.8).abs() < 1e-3);
}

#[test]
fn the_tlog_and_the_dataflash_of_one_flight_line_up() {
    let Some(dir) = polsr_test_data::path("flightlogs/same_flight/tcl3-flight2") else { return };
    let [tlog, onboard] = ["log-a.tlog", "log-b.bin"]
        .map(|name| read(&dir.join(name), &Assumptions::default()).unwrap().tracks[0].flight());
    let lag_s = onboard.start_utc_s.unwrap() - tlog.start_utc_s.unwrap();
    let mean_distance_m = |lag_s: f64| {
        let distance_m = |point: &Point| {
            let error_s = |other: &&Point| (other.t_s + lag_s - point.t_s).abs();
            let nearest = onboard.points.iter().min_by(|a, b| error_s(a).total_cmp(&error_s(b)));
            let nearest = nearest.filter(|other| error_s(other) < 0.2)?;
            Some(ground_distance_m(point.position, nearest.position))
        };
        let distances_m: Vec<_> = tlog.points.iter().filter_map(distance_m).collect();
        assert!(distances_m.len() > 200);
        distances_m.iter().sum::<f64>() / distances_m.len() as f64
    };
    let [early_m, aligned_m, late_m] = [-0.4, 0.0, 0.4].map(|by_s| mean_distance_m(lag_s + by_s));
    assert!(aligned_m < early_m.min(late_m).min(0.3), "{early_m} {aligned_m} {late_m}");
}

#[test]
fn ulog_data_appended_in_the_middle_of_a_message_is_read() {
    let ulog = &FORMATS[0];
    let mut log = ulog.log(3);
    log.truncate(log.len() - 20);
    let appended_at = log.len() as u64;
    log[27] = 1;
    log[35..43].copy_from_slice(&appended_at.to_le_bytes());
    log.extend((ulog.epoch)(Sample::nth(3)));
    let read = read_from(&log[..]).unwrap();
    assert_eq!((read.tracks[0].fixes().len(), read.warnings), (3, vec![]));

    log[27] = 2;
    assert!(read_from(&log[..]).unwrap_err().to_string().contains("needs features"));
}

proptest! {
    #![proptest_config(polsr_test_data::seeded(4000))]

    #[test]
    fn a_cut_and_corrupted_log_gives_an_error_or_a_flight_fit_to_fly(
        mut log in proptest::sample::select(sound_logs()),
        cut in any::<Option<Index>>(),
        edits in vec((any::<Index>(), any::<bool>(), 0..4_usize, junk()), 0..12),
    ) {
        for (place, in_header, replaced, junk) in edits {
            let start = place.index(if in_header { log.len().min(400) } else { log.len() });
            log.splice(start..log.len().min(start + replaced), junk);
        }
        log.truncate(cut.map_or(usize::MAX, |cut| cut.index(log.len())));
        match read_from(&log[..]) {
            Err(error) => prop_assert!(!error.to_string().contains(|c: char| c < ' ' && c != '\n')),
            Ok(log) => for flight in log.tracks.iter().map(Track::flight) {
                let times_s = times_s(&flight);
                prop_assert_eq!(times_s.first(), Some(&0.0));
                prop_assert!(times_s.is_sorted_by(|a, b| a < b && b.is_finite()));
                prop_assert!(flight.start_utc_s.is_none_or(f64::is_finite));
            },
        }
    }
}

fn sound_logs() -> Vec<Vec<u8>> {
    all_formats().map(|format| format.log(6)).chain(TABLES.map(Vec::from)).collect()
}

fn junk() -> impl Strategy<Value = Vec<u8>> {
    let syntax = "[\"<>,;:.\n\r\0é0-9-]{1,3}|e308|nan|inf".prop_map(String::into_bytes);
    prop_oneof![vec(any::<u8>(), 0..4), syntax]
}

#[test]
fn an_oversized_file_is_refused_unread_and_an_endless_stream_at_the_limit() {
    let sparse = tempfile::NamedTempFile::new().unwrap();
    sparse.as_file().set_len(LIMIT_BYTES + 1).unwrap();
    let endless = b"time_s,lat,lon\n0,1,1\n".chain(std::io::repeat(b'\n'));
    let assume = &Assumptions::default();
    for outcome in [read(sparse.path(), assume), read_at_most(endless, 1 << 20, assume)] {
        assert!(outcome.unwrap_err().to_string().contains("over the limit"));
    }
}
