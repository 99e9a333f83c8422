//! Every router meets the ground.

use super::{
    random::RunSeed,
    tests::{adjusted, compare, scenario},
    world::World,
    *,
};

fn behind_a_hill(height_m: u32, more: &str) -> Scenario {
    scenario(&format!(
        "duration_s = 10\nwarm_up_s = 10\n{more}
         hill = [{{ at = [100, 0], height_m = {height_m}, radius_m = 30 }}]
         flow = [{{ from = 'a', to = 'ground' }}]
         node = [{{ name = 'ground', at = [0, 0, 20] }}, {{ name = 'a', at = [200, 0, 20] }}]"
    ))
}

#[test]
fn a_hill_ends_the_stream_under_every_router_and_one_under_the_link_does_not() {
    for channel in ["grey", "wifi-n"] {
        for (height_m, outage_percent) in [(5, 0.0), (70, 100.0)] {
            let flight = behind_a_hill(height_m, &format!("radio.channel = '{channel}'"));
            for result in compare(&flight, &["etx", "lookahead", "oracle", "pera"], 1, 1).results {
                assert_eq!(result.outage_percent, outage_percent, "{} on {channel}", result.router);
            }
        }
    }
}

#[test]
fn a_higher_frequency_loses_more_behind_it() {
    let [low_db, high_db] = [900, 5800].map(|mhz| {
        let flight =
            behind_a_hill(30, &format!("radio = {{ frequency_mhz = {mhz}, shadowing_db = 0 }}"));
        World::new(&flight, RunSeed { seed: 1, run: 0 }).margin_db(0, 1).unwrap()
    });
    // Deep in a knife edge's shadow that is 10 log(5800 / 900) = 8.1 dB.
    assert!((7.5..10.0).contains(&(low_db - high_db)), "{low_db} {high_db}");
}

#[test]
fn a_flight_through_a_hill_is_warned_of_and_one_over_it_is_not() {
    let warnings = |up_m| {
        scenario(&format!(
            "duration_s = 30\nhill = [{{ at = [150, 0], height_m = 60, radius_m = 40 }}]
             flow = [{{ from = 'a', to = 'ground' }}]
             node = [{{ name = 'ground', at = [0, 0] }},
                     {{ name = 'a', waypoints = {{ points = [[0, 0, {up_m}], [300, 0, {up_m}]], speed_mps = 10 }} }}]"
        ))
        .warnings
    };
    assert_eq!(warnings(70), [""; 0]);
    assert!(matches!(&warnings(40)[..], [only] if only.contains("under the ground, at 15 s")));
}

#[test]
fn that_warning_is_of_the_seed_that_will_be_flown() {
    let text = "duration_s = 200\nhill = [{ at = [150, 150], height_m = 60, radius_m = 90 }]
         flow = [{ from = 'a', to = 'ground' }]
         node = [{ name = 'ground', at = [-400, 0, 2] },
                 { name = 'a', random = { corners = [[0, 0], [300, 300]], speed_mps = [8, 12] } }]";
    let by_flag = adjusted(text, &Adjustments { seed: Some(7), ..Adjustments::default() });
    assert_eq!(by_flag.warnings, scenario(&format!("seed = 7\n{text}")).warnings);
    assert_ne!(by_flag.warnings, scenario(text).warnings);
}
