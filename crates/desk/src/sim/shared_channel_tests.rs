//! The protocol is safe on 802.11, where each packet that it sends is paid for by all.

use super::{
    Channel, RouterSpec, Scenario,
    tests::{compare, fly, line, scenario},
};

const WIFI: &str = "radio.channel = 'wifi-g'";

fn on_wifi(shipped: &str, channel: Channel, duration_s: u32) -> Scenario {
    let mut scenario = scenario(shipped);
    (scenario.channel, scenario.radio, scenario.duration_s) =
        (channel, channel.radio(), duration_s);
    scenario.flows.iter_mut().for_each(|flow| flow.counted_s.end = duration_s.into());
    scenario
}

#[test]
fn a_swarm_does_not_talk_itself_off_the_air() {
    let swarm = on_wifi(include_str!("../../../../configs/swarm.toml"), Channel::WifiG, 100);
    for result in compare(&swarm, &["etx", "lookahead"], 2, 2).results {
        let figures =
            (result.outage_percent, result.control_packets_per_node_s, result.next_hop_changes);
        assert!(matches!(figures, (..3.0, ..2.5, ..20.0)), "{}: {figures:?}", result.router);
    }
}

#[test]
fn lookahead_leaves_a_link_that_still_delivers_its_hellos_but_not_the_stream() {
    let flight = on_wifi(include_str!("../../../../configs/two-relay.toml"), Channel::WifiG, 160);
    let results = compare(&flight, &["etx", "lookahead", "oracle"], 4, 2).results;
    let outages = [0, 1, 2].map(|index| results[index].outage_percent);
    assert!(matches!(outages, [(6.0..), (..2.0), (..0.5)]), "{outages:?}");
}

#[test]
fn routes_do_not_flee_from_the_collisions_of_their_own_traffic() {
    let lattice = on_wifi(include_str!("../../../../configs/open-area.toml"), Channel::WifiG, 40);
    let result = fly(&lattice, "lookahead");
    assert!(result.outage_percent < 10.0 && result.mean_hops < Some(4.0), "{result:?}");
}

#[test]
fn sixty_nodes_that_are_switched_on_together_settle_with_room_for_a_stream() {
    for keyed in [false, true] {
        let crowd = scenario(&format!(
            "duration_s = 25\nwarm_up_s = 0\nkeyed = {keyed}\n{WIFI}
             flow = [{{ from = 'n-60', to = 'n-1', datagrams_per_s = 20 }}]
             node = [{{ name = 'n', count = 60, random = {{ corners = [[0, 0], [100, 100]], speed_mps = [1, 2] }} }}]"
        ));
        let result = fly(&crowd, "speed");
        let (busy, packets) =
            (result.channel_busy_percent.unwrap(), result.control_packets_per_node_s);
        // Besides, each pair of keyed nodes must challenge each other once.
        let (most_busy, most) = if keyed { (75.0, 3.1) } else { (70.0, 2.5) };
        assert!(
            busy < most_busy && packets < most,
            "keyed {keyed}: {busy} % busy, {packets} packets"
        );
        let settled = &result.flows[0].loss_percent_by_second[15..];
        assert!(settled.iter().all(|&loss| loss < Some(20.0)), "keyed {keyed}: {settled:?}");
    }
}

#[test]
fn a_stream_that_overloads_its_path_loses_datagrams_and_no_routes() {
    for router in ["etx", "speed", "lookahead"] {
        // At 5 GHz the ends cannot hear each other, so they collide at the relay too.
        for channel in ["wifi-a", "wifi-g"] {
            let mut chain = line(40, &[0, 350, 700], &format!("radio.channel = '{channel}'"));
            chain.flows[0].datagrams_per_s = 1000;
            // `lookahead` tries the direct link now and then, and can lose the relay's for seconds.
            // That is 0.3 % of 60 runs, but one such loss is over 1 % of four.
            let (runs, most_unrouted) = if router == "lookahead" { (12, 1.0) } else { (4, 0.0) };
            let causes =
                compare(&chain, &[router], runs, 2).results.remove(0).loss_percent_by_cause;
            assert!(
                causes.queue > 50.0 && causes.no_route <= most_unrouted,
                "{router} on {channel}: {causes:?}"
            );
        }
    }
}

#[test]
fn smaller_datagrams_take_less_of_the_channel() {
    let busy = |bytes| {
        let mut pair = line(10, &[0, 400], WIFI);
        pair.flows[0].datagram_bytes = bytes;
        fly(&pair, "oracle").channel_busy_percent.unwrap()
    };
    assert!(busy(100) < busy(1470) / 3.0);
}

#[test]
fn three_streams_take_about_three_times_the_airtime_of_one() {
    let [one, three] = [1, 3].map(|count| {
        let flows: String = (1..=count).map(|n| format!("{{ from = 'n-{n}', to = 'n-4' }},")).collect();
        let cell = scenario(&format!(
            "duration_s = 10\nradio.channel = 'wifi-n'\nflow = [{flows}]
             node = [{{ name = 'n', count = 4, random = {{ corners = [[0, 0], [40, 40]], speed_mps = [1, 2] }} }}]"
        ));
        fly(&cell, "oracle").airtime_percent.unwrap()
    });
    assert!(three < 3.5 * one, "{three} against {one}");
}

#[test]
fn every_router_flies_on_wifi() {
    let chain = line(15, &[0, 300, 600], "radio.channel = 'wifi-a'");
    for router in RouterSpec::list(&["all".into()], &chain).unwrap() {
        let result = fly(&chain, &router.to_string());
        assert!(result.loss_percent < 50.0 && result.delay_median_ms > Some(1.0), "{result:?}");
    }
}

#[test]
fn a_drivers_figures_help_however_they_are_offset_and_do_no_harm_when_they_are_wrong() {
    // The direct link fades, and still delivers its HELLOs.
    let outage = |radio: &str, runs| {
        let fade = "event = [{ kind = 'block', node = 'a', peer = 'b', at_s = 15, loss_db = 17 }]";
        let triangle = scenario(&format!(
            "duration_s = 60\n{WIFI}\n{radio}\n{fade}\nflow = [{{ from = 'a', to = 'b' }}]
             node = [{{ name = 'a', at = [0, 0] }}, {{ name = 'b', at = [130, 0] }}, {{ name = 'c', at = [60, 30] }}]"
        ));
        compare(&triangle, &["lookahead"], runs, 2).results[0].outage_percent
    };
    // One run's outage has a spread of two thirds of the mean. So a ratio of two means of this many
    // runs has one of 0.08, about the 1.1 that a stuck driver truly gives.
    const RUNS: u32 = 150;
    let without = outage("radio.figures = 'off'", RUNS);
    let with = [-10, 0, 10].map(|db| outage(&format!("radio.signal_offset_db = {db}"), 24));
    let wrong = ["constant", "stale", "absurd"]
        .map(|kind| outage(&format!("radio.figures = '{kind}'"), RUNS));
    assert!(with.iter().all(|&outage| outage < 0.6 * without), "{with:?} against {without}");
    assert!(wrong.iter().all(|&outage| outage < 1.3 * without), "{wrong:?} against {without}");
}

#[test]
fn failed_unicasts_shorten_the_loss_when_a_relay_dies() {
    let [with, without] = ["on", "off"].map(|figures| {
        let diamond = scenario(&format!(
            "duration_s = 10\n{WIFI}\nradio.figures = '{figures}'\nflow = [{{ from = 'a', to = 'b' }}]
             event = [{{ kind = 'fail', node = 'near', at_s = 5.1 }}]
             node = [{{ name = 'a', at = [0, 0] }}, {{ name = 'b', at = [500, 0] }},
                     {{ name = 'near', at = [250, 0] }}, {{ name = 'far', at = [250, 150] }}]"
        ));
        compare(&diamond, &["lookahead"], 40, 2).results[0].loss_percent
    });
    assert!(with < 0.8 * without, "{with} against {without}");
}
