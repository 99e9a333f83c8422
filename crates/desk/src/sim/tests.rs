//! The simulator keeps to its model, and treats routers alike.

use std::{fs, num::NonZeroUsize};

use super::{
    Adjustments, Batch, RouterSpec, Scenario, Vector,
    random::RunSeed,
    results::{Comparison, RouterResult},
    world::World,
};

const SEED: RunSeed = RunSeed { seed: 1, run: 0 };

pub fn scenario(text: &str) -> Scenario {
    adjusted(text, &Adjustments::default())
}

pub fn adjusted(text: &str, adjustments: &Adjustments) -> Scenario {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.toml");
    fs::write(&path, text).unwrap();
    Scenario::load(&[path], adjustments).unwrap()
}

/// Nodes a, b, c... standing so many metres east. The last sends to the first.
pub fn line(duration_s: u32, east_m: &[u32], more: &str) -> Scenario {
    let name = |index: usize| char::from(b'a' + index as u8);
    let node = |(index, east_m)| format!("{{ name = '{}', at = [{east_m}, 0] }},", name(index));
    let nodes: String = east_m.iter().enumerate().map(node).collect();
    let flow = format!("{{ from = '{}', to = 'a' }}", name(east_m.len() - 1));
    scenario(&format!("duration_s = {duration_s}\nnode = [{nodes}]\nflow = [{flow}]\n{more}"))
}

pub fn compare(scenario: &Scenario, routers: &[&str], runs: u32, threads: usize) -> Comparison {
    let routers: Vec<_> =
        routers.iter().map(|name| RouterSpec::parse(name, scenario).unwrap()).collect();
    let threads = NonZeroUsize::new(threads).unwrap();
    Batch { scenario, routers: &routers, runs, seed: scenario.seed, threads }
        .compare(super::run, || {})
        .unwrap()
}

pub fn fly(scenario: &Scenario, router: &str) -> RouterResult {
    compare(scenario, &[router], 1, 1).results.remove(0)
}

/// What `observe` sees at every tick.
fn watch<T>(scenario: &Scenario, observe: impl Fn(&World) -> T) -> Vec<T> {
    let mut world = World::new(scenario, SEED);
    let mut seen = vec![observe(&world)];
    while world.advance() {
        seen.push(observe(&world));
    }
    seen
}

/// The mean product of samples `lag` apart.
fn covariance(samples: &[f64], lag: usize) -> f64 {
    samples.iter().zip(&samples[lag..]).map(|(a, b)| a * b).sum::<f64>()
        / (samples.len() - lag) as f64
}

#[test]
fn shadowing_has_the_stated_spread_and_memory_and_is_the_same_both_ways() {
    let scenario = line(20_000, &[0, 400], "radio.channel = 'rough'");
    let margins = watch(&scenario, |world| {
        assert_eq!(world.reach(0)[0].margin_db, world.reach(1)[0].margin_db);
        world.reach(0)[0].margin_db
    });
    let variance = covariance(&margins, 0);
    assert!((variance.sqrt() - 3.0).abs() < 0.1, "{variance}");
    assert!((covariance(&margins, 30) / variance - 0.368).abs() < 0.03);
}

#[test]
fn fixes_come_at_five_hertz_and_drift_about_two_metres() {
    let scenario = line(20_000, &[0, 100], "");
    let errors = watch(&scenario, |world| Some(scenario.frame.offset_m(world.fix(0)?.position).x));
    let errors: Vec<f64> = errors.into_iter().flatten().collect();
    assert_eq!(errors.len(), 5 * 20_030);
    assert!((covariance(&errors, 0).sqrt() - 2.0).abs() < 0.2);
    assert!(covariance(&errors, 1) / covariance(&errors, 0) > 0.98);
}

#[test]
fn gps_faults_change_the_fixes_and_not_the_truth() {
    let events = "gps.error_m = 0\nevent = [
        { kind = 'gps-loss', node = 'b', at_s = 1, for_s = 1 },
        { kind = 'gps-freeze', node = 'b', at_s = 3, for_s = 2 },
        { kind = 'gps-jump', node = 'b', at_s = 6, offset_m = [500, 0] }]";
    let scenario = scenario(&format!(
        "duration_s = 8\nwarm_up_s = 0\nflow = [{{ from = 'b', to = 'a' }}]\n{events}
         node = [{{ name = 'a', at = [0, 0] }}, {{ name = 'b', waypoints = {{ points = [[0, 0], [80, 0]], speed_mps = 10 }} }}]"
    ));
    let seen = watch(&scenario, |world| {
        assert!((world.place(1) - Vector::x() * 10.0 * world.flight_time_s()).norm() < 1e-9);
        world.fix(1).map(|fix| scenario.frame.offset_m(fix.position).x.round())
    });
    let each_second: Vec<_> = seen.into_iter().step_by(10).collect();
    assert_eq!(
        each_second,
        [Some(0.0), None, Some(20.0), Some(28.0), Some(28.0), Some(50.0), Some(560.0), Some(570.0)]
    );
}

#[test]
fn one_hop_loses_what_the_radio_model_says() {
    let result = fly(&line(300, &[0, 380], "radio.shadowing_db = 0"), "speed");
    assert!((result.loss_percent_by_cause.radio - 12.5).abs() < 0.6, "{result:?}");
    assert_eq!(result.mean_hops, Some(1.0));
}

#[test]
fn a_failed_relay_is_an_outage_until_it_is_back() {
    let scenario = line(
        40,
        &[0, 280, 560],
        "radio.channel = 'sharp'\nevent = [{ kind = 'fail', node = 'b', at_s = 10, for_s = 10 }]",
    );
    let oracle = fly(&scenario, "oracle");
    assert_eq!(
        (oracle.outage_percent, oracle.longest_outage_s, oracle.mean_hops),
        (25.0, 10, Some(2.0))
    );

    let speed = fly(&scenario, "speed");
    assert!((10..=12).contains(&speed.longest_outage_s));
    let cause = &speed.loss_percent_by_cause;
    assert!(cause.radio > 0.0 && cause.no_route > 10.0 && cause.looped == 0.0, "{cause:?}");
    assert!(speed.control_bytes_per_node_s > 200.0);
}

#[test]
fn a_blocked_short_link_is_routed_around() {
    let scenario =
        line(40, &[0, 100, 50], "event = [{ kind = 'block', node = 'a', peer = 'c', at_s = 20 }]");
    let result = fly(&scenario, "etx");
    let paths = &result.flows[0].first_run;
    assert_eq!((&paths[19].path[..], &paths[22].path[..]), (&[2, 0][..], &[2, 1, 0][..]));
    assert_eq!(result.route_changes, 1.0);
}

#[test]
fn a_seed_gives_the_same_bytes_on_any_number_of_threads_and_in_any_company() {
    let mut scenario = scenario(
        &include_str!("../../../../configs/swarm.toml")
            .replace("duration_s = 600", "duration_s = 20"),
    );
    let json = |results: &[RouterResult]| serde_json::to_string(results).unwrap();
    let alone = compare(&scenario, &["etx", "speed"], 3, 1).results;
    assert_eq!(
        json(&alone),
        json(&compare(&scenario, &["oracle", "etx", "speed"], 3, 4).results[1..])
    );

    scenario.seed += 1;
    assert_ne!(json(&alone), json(&compare(&scenario, &["etx", "speed"], 3, 2).results));
}

#[test]
fn on_two_relay_the_speed_weight_removes_nine_tenths_of_the_outage() {
    let scenario = scenario(include_str!("../../../../configs/two-relay.toml"));
    let results = compare(&scenario, &["etx", "speed", "oracle"], 10, 2).results;
    let [etx, speed, oracle] = [0, 1, 2].map(|index| results[index].outage_percent);
    assert!(etx > 2.0 && speed <= etx / 10.0 && oracle <= speed, "{etx}, {speed}, {oracle}");
}

#[test]
fn lookahead_keeps_a_swarm_connected_and_beats_etx_with_bad_gps() {
    let swarm = include_str!("../../../../configs/swarm.toml")
        .replace("duration_s = 600", "duration_s = 200");
    assert_eq!(fly(&scenario(&swarm), "lookahead").outage_percent, 0.0);

    for fault in ["'gps-loss'", "'gps-freeze'", "'gps-jump'\noffset_m = [-400, 0]"] {
        let event = format!("[[event]]\nnode = 'source'\nat_s = 5\nkind = {fault}");
        let scenario =
            scenario(&(include_str!("../../../../configs/two-relay.toml").to_owned() + &event));
        let results = compare(&scenario, &["etx", "lookahead"], 10, 2).results;
        assert!(
            results[1].outage_percent < results[0].outage_percent,
            "{fault}: {}",
            results[1].outage_percent
        );
    }
}

#[test]
fn all_is_every_router_that_can_be_simulated_and_each_gets_round_a_failed_relay() {
    let failure = "radio.channel = 'sharp'\nevent = [{ kind = 'fail', node = 'b', at_s = 5 }]";
    let scenario = line(20, &[0, 270, 290, 560], failure);
    let routers = RouterSpec::list(&["all".into()], &scenario).unwrap();
    let names: Vec<_> = routers.iter().map(RouterSpec::to_string).collect();
    assert_eq!(names.join(" "), "etx speed lookahead oracle pera chopin gateway glue");
    for name in names {
        let result = fly(&scenario, &name);
        assert!(result.longest_outage_s <= 3, "{name}: {}", result.longest_outage_s);
        assert_eq!(result.flows[0].first_run[19].path, [3, 2, 0], "{name}");
    }
}

#[test]
fn a_family_takes_an_interval_and_no_other_setting() {
    let scenario = line(20, &[0, 100], "");
    let bytes = |router| fly(&scenario, router).control_bytes_per_node_s;
    assert_eq!(bytes("chopin:interval_s=0.5"), 4.0 * bytes("chopin"));
    for bad in ["pera:beta=1", "glue:interval_s=0", "gateway:interval_s=nan", "chopin:"] {
        let error = RouterSpec::parse(bad, &scenario).unwrap_err();
        assert!(error.root_cause().to_string().contains("interval_s"), "{error:#}");
    }
}
