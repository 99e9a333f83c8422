//! The pilot is warned of a loss of coverage, and of nothing else.

use std::num::NonZeroUsize;

use super::*;
use crate::sim::{tally::Counts, tests::scenario};

const STRAIGHT: &str = include_str!("../../../../../benches/warning/straight.toml");
const PAST_RELAYS: &str = include_str!("../../../../../benches/warning/past-relays.toml");
const CONVOY: &str = include_str!("../../../../../benches/warning/convoy.toml");
const NO_POSITION: &str = include_str!("../../../../../benches/warning/no-position.toml");
const RUNS: u32 = 20;

fn fly(text: &str, channel: &str, memories: &mut Vec<ReachMemory>) -> Score {
    let scenario = &scenario(&format!("radio.channel = '{channel}'\n{text}"));
    let routers = &[RouterSpec::parse("lookahead", scenario).unwrap()];
    score(
        Piloting::default(),
        &Batch { scenario, routers, runs: RUNS, seed: 7, threads: NonZeroUsize::MIN },
        memories,
        None,
    )
    .unwrap()
}

fn taught() -> Vec<ReachMemory> {
    let mut memories = Vec::new();
    let first = fly(STRAIGHT, "grey", &mut memories);
    assert!(first.in_time_percent() < Some(50.0), "with no signal, nothing can tell: {first:?}");
    memories
}

#[track_caller]
fn assert_warned(score: &Score) {
    assert!(
        score.in_time_percent() > Some(80.0) && score.false_alarms_in_ten_minutes() <= 1.0,
        "{score:?}"
    );
}

#[test]
fn an_earlier_flight_teaches_where_a_radio_without_figures_ends() {
    let memories = taught();
    for flight in [STRAIGHT, PAST_RELAYS, CONVOY] {
        assert_warned(&fly(flight, "grey", &mut memories.clone()));
    }
}

#[test]
fn the_bitrate_tells_on_the_first_flight() {
    assert_warned(&fly(PAST_RELAYS, "wifi-g", &mut Vec::new()));
}

#[test]
fn the_signals_trend_tells_without_the_stations_position() {
    let score = fly(NO_POSITION, "wifi-g", &mut Vec::new());
    assert!(score.in_time_percent() > Some(80.0), "{score:?}");
}

#[test]
fn handovers_along_a_chain_of_loitering_relays_are_no_alarm() {
    let relay = |east_m| {
        format!(
            "{{ name = '{east_m}', circle = {{ centre = [{east_m}, 0], radius_m = 25, rate_rad_s = 0.5 }} }},"
        )
    };
    let chain = format!(
        "duration_s = 100\nflow = [{{ from = 'aircraft', to = 'ground' }}]\nnode = [{}
         {{ name = 'ground', at = [0, 0] }},
         {{ name = 'aircraft', waypoints = {{ points = [[0, 0], [1000, 0], [0, 0]], speed_mps = 20 }} }}]",
        [260, 520, 780, 1040].map(relay).concat()
    );
    let score = fly(&chain, "grey", &mut taught());
    assert!(score.leads_s.is_empty() && score.false_alarms == 0, "{score:?}");
}

#[test]
fn a_planned_turn_near_the_edge_is_an_alarm_only_without_the_mission() {
    let scenario = &scenario(include_str!("../../../../../benches/warning/laps.toml"));
    let routers = &[RouterSpec::parse("lookahead", scenario).unwrap()];
    let batch = Batch { scenario, routers, runs: 2, seed: 7, threads: NonZeroUsize::MIN };
    let [by_hand, on_mission] =
        [Piloting::default(), Piloting { by_mission: true, ..Piloting::default() }]
            .map(|piloting| score(piloting, &batch, &mut taught(), None).unwrap().false_alarms);
    assert!(by_hand > 10 && on_mission == 0, "{by_hand}, {on_mission}");
}

#[test]
fn a_warning_counts_only_if_it_stands_when_an_unavoidable_loss_begins() {
    let flight = |outages: &[std::ops::Range<usize>]| {
        let is_out = |second| outages.iter().any(|outage| outage.contains(&second));
        Vec::from_iter((0..300).map(|second| Counts {
            delivered: 1,
            no_route: is_out(second).into(),
            ..Counts::default()
        }))
    };
    let (ours, at_best) = (
        flight(&[20..30, 35..36, 70..72, 100..110, 150..160, 250..260]),
        flight(&[22..30, 100..110, 250..260]),
    );
    let warnings = [(12.0, 40.0), (60.0, 80.0), (85.0, 99.0), (145.0, 161.0), (200.0, 262.0)];
    let alerts = warnings
        .map(|(near, passed)| [(near, Alert::Near { seconds_left: 9 }), (passed, Alert::Passed)]);
    let mut score = Score::default();
    score.add(&ours, &at_best, alerts.as_flattened());
    assert_eq!((&score.leads_s[..], score.avoidable_losses), (&[8.0, 0.0, 50.0][..], 1));
    assert_eq!((score.false_alarms, score.false_alarms_in_ten_minutes()), (3, 6.0));
}

#[test]
fn the_ground_foresees_the_loss_of_a_far_aircraft_only_if_positions_cross_the_mesh() {
    let scenario = &scenario(&format!("radio.channel = 'wifi-n'\n{PAST_RELAYS}"));
    let routers = &[RouterSpec::parse("lookahead", scenario).unwrap()];
    let batch = Batch { scenario, routers, runs: 6, seed: 7, threads: NonZeroUsize::MIN };
    let [shared, hidden] = [false, true].map(|hides_positions| {
        let piloting = Piloting { from_ground: true, hides_positions, by_mission: false };
        score(piloting, &batch, &mut Vec::new(), None).unwrap()
    });
    assert!(shared.in_time_percent() > Some(80.0), "{shared:?}");
    assert!(hidden.in_time_percent() < Some(50.0), "{hidden:?}");
}
