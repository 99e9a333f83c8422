//! Multicast crosses a shared channel, and leaves the video its room.

use super::tests::{fly, line};

const CHAIN_M: [u32; 4] = [0, 280, 560, 840];

#[test]
fn a_chain_delivers_nearly_all_with_a_key_or_without_and_the_oracle_relays_none() {
    for (keyed, bytes) in [(false, 400), (true, 1472)] {
        let more = format!(
            "keyed = {keyed}\nradio.channel = 'wifi-n'\nmulticast = [{{ datagram_bytes = {bytes} }}]"
        );
        let chain = line(30, &CHAIN_M, &more);
        let all = fly(&chain, "lookahead").multicast.unwrap();
        assert!(all.loss_percent < 3.0 && all.repeats == 0, "{all:?}");
        assert_eq!(fly(&chain, "oracle").multicast.unwrap().loss_percent, 100.0);
    }
}

#[test]
fn a_video_sent_to_the_group_costs_the_real_one_and_the_others_little_even_at_1_mbit() {
    for channel in ["wifi-n", "wifi-g"] {
        let more = format!(
            "radio.channel = '{channel}'
             multicast = [{{ from = 'c' }}, {{ from = 'b', datagrams_per_s = 425, datagram_bytes = 1470 }}]"
        );
        let result = fly(&line(60, &[0, 50, 100, 150, 200], &more), "lookahead");
        let losses = result.multicast.unwrap().loss_percent_by_flow;
        assert!(result.outage_percent < 5.0, "{} on {channel}", result.outage_percent);
        assert!(losses[0] < 5.0 && (60.0..99.0).contains(&losses[1]), "{losses:?} on {channel}");
    }
}
