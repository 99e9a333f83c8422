//! Relays are put where they save the stream.

use super::*;
use crate::sim::tests::scenario;

fn request(relays: Option<usize>) -> Request<'static> {
    let threads = NonZeroUsize::MIN;
    Request {
        relays,
        ceiling_m: 60.0,
        enough_percent: 3.0,
        router: "lookahead",
        runs: 2,
        threads,
        progress: &|_| {},
    }
}

/// An aircraft hovers so far east, 20 m up.
fn hovering(east_m: u32, more: &str) -> Scenario {
    scenario(&format!(
        "duration_s = 20\nwarm_up_s = 10\nradio.channel = 'wifi-n'\n{more}
         flow = [{{ from = 'a', to = 'ground' }}]
         node = [{{ name = 'ground', at = [0, 0] }}, {{ name = 'a', at = [{east_m}, 0, 20] }}]"
    ))
}

#[test]
fn a_relay_goes_where_it_sees_both_sides_of_a_ridge_and_not_halfway() {
    let ridge = "hill = [{ at = [100, -900], to = [100, 900], height_m = 90, radius_m = 45 }]";
    let mut valley = hovering(420, ridge);
    let placement = place(&mut valley, &request(Some(1))).unwrap();
    let [relay] = &placement.relays[..] else { panic!("{placement:?}") };
    let height_m = valley.land.as_ref().unwrap().height_m(relay.place).unwrap();
    assert!((height_m - 60.0).abs() < 0.1 && (relay.place.x - 100.0).abs() < 50.0, "{relay:?}");

    let halfway = Sky::new(&valley, 60.0).ceiling_over(Vector::x() * 210.0).unwrap();
    let naive = outage_percent(&mut valley, &[halfway], &request(None), 1).unwrap();
    assert!(
        placement.outage_percent < 10.0 && naive > 90.0,
        "{} {naive}",
        placement.outage_percent
    );
}

#[test]
fn the_fewest_are_found_though_one_alone_saves_nothing() {
    for (east_m, count) in [(200, 0), (1000, 2)] {
        let placement = place(&mut hovering(east_m, ""), &request(None)).unwrap();
        assert!(placement.relays.len() == count && placement.outage_percent <= 3.0, "{placement}");
    }
}

#[test]
fn where_no_number_is_enough_none_is_added_for_a_trifle() {
    assert_eq!(fewest(&[100.0, 100.0, 9.3, 9.0, 9.1, 0.0], 2.0), 2);
    assert_eq!(fewest(&[50.0, 2.2, 1.9, 0.0], 2.0), 2);
}
