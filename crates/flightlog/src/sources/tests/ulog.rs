use polsr_test_logs::ulog_message;

use super::*;

const GNSS: &str = "uint64_t timestamp;double latitude;double longitude;double altitude_msl;\
                    uint8_t fix_type;uint8_t[7] _padding0;";
const ESTIMATE: &str = "uint64_t timestamp;double lat;double lon;double alt;bool dead_reckoning;";

/// Message ids count through `subscriptions`.
fn log(
    formats: &[String],
    subscriptions: &[(&str, u8)],
    each_second: impl Fn(u32) -> Vec<u8>,
) -> Vec<u8> {
    let mut log = b"ULog\x01\x12\x35\x01\0\0\0\0\0\0\0\0".to_vec();
    log.extend(formats.iter().flat_map(|format| ulog_message(b'F', format.as_bytes())));
    for (id, (name, instance)) in (0..).zip(subscriptions) {
        log.extend(ulog_message(b'A', &[&[*instance, id, 0], name.as_bytes()].concat()));
    }
    log.extend((0..30).flat_map(each_second));
    log
}

/// `last` is the fix type, or whether an estimate is dead reckoning.
fn sample(second: u32, lon: f64, alt_m: f64, last: u8) -> Vec<u8> {
    let place = [lat_at(second), lon, alt_m].map(f64::to_le_bytes);
    [&(u64::from(second) * 1_000_000).to_le_bytes(), place.as_flattened(), &[last]].concat()
}

fn data(id: u8, sample: &[u8]) -> Vec<u8> {
    ulog_message(b'D', &[&[id, 0], sample].concat())
}

#[test]
fn when_the_chosen_topic_stops_the_receiver_that_it_held_carries_on() {
    let formats = [
        "vehicle_gnss:uint64_t timestamp;float[3] offset;sensor_gnss receiver;uint8_t instance;"
            .into(),
        format!("sensor_gnss:{GNSS}"),
    ];
    let subscriptions = [("vehicle_gnss", 0), ("sensor_gnss", 0), ("sensor_gnss", 1)];
    let log = log(&formats, &subscriptions, |s| {
        let second = sample(s, 6.5, 200.0, 3);
        let chosen = data(0, &[&second[..8], &[0; 12], &second, &[0; 7], &[1]].concat());
        let chosen = if s < 10 { chosen } else { Vec::new() };
        [chosen, data(1, &sample(s, 6.5, 100.0, 3)), data(2, &second)].concat()
    });
    assert_reads(log, &[(200, 30)], &["took 20 points from sensor_gnss[1] where vehicle_gnss"]);
}

#[test]
fn an_old_logs_second_instance_fills_a_hole_in_the_first() {
    let subscriptions = [("vehicle_gps_position", 0), ("vehicle_gps_position", 1)];
    let log = log(&[format!("vehicle_gps_position:{GNSS}")], &subscriptions, |s| {
        let fix_type = if (10..20).contains(&s) { 0 } else { 3 };
        [data(0, &sample(s, 6.5, 100.0, fix_type)), data(1, &sample(s, 6.5, 200.0, 3))].concat()
    });
    assert_reads(log, &[(100, 10), (200, 10), (100, 10)], &["vehicle_gps_position[1]"]);
}

#[test]
fn an_estimate_serves_alone_until_it_is_dead_reckoning() {
    let (formats, subscriptions) =
        ([format!("vehicle_global_position:{ESTIMATE}")], [("vehicle_global_position", 0)]);
    let log = log(&formats, &subscriptions, |s| data(0, &sample(s, 6.5, 900.0, u8::from(s >= 10))));
    assert_reads(log, &[(900, 10)], &["the autopilot's estimate", "ends 20.0 s before"]);
}

#[test]
fn a_topic_that_cannot_be_used_is_refused_with_the_cause() {
    let with = |definition: &str, lon, fix_type| {
        log(&[format!("sensor_gnss:{definition}")], &[("sensor_gnss", 0)], |s| {
            data(0, &sample(s, lon, 100.0, fix_type))
        })
    };
    assert_refused(with(&GNSS.replace("latitude", "northing"), 6.5, 3), "whose definition");
    assert_refused(with("uint64_t timestamp;sensor_gnss again;", 6.5, 3), "whose definition");
    assert_refused(with(GNSS, 650.0, 3), "out of range");
    assert_refused(with(GNSS, 6.5, 8), "dead-reckoned");
    assert_refused(with(GNSS, 6.5, 1), "no GPS fix");
}
