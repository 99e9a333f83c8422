//! Cameras that follow `send_kbps`, on a shared channel.

use super::{
    results::RouterResult,
    tests::{fly, scenario},
};

/// Cameras that hover so many metres east of the ground station, with a relay at 280.
fn cameras(east_m: &[u32], radio: &str, is_advised: bool) -> RouterResult {
    let each = |text: &dyn Fn(usize, u32) -> String| {
        east_m.iter().enumerate().map(|(index, &m)| text(index, m)).collect::<String>()
    };
    let text = format!(
        "duration_s = 20\nwarm_up_s = 20\nradio = {{ {radio} }}\nflow = [{}]
         node = [{{ name = 'ground', at = [0, 0] }}, {{ name = 'relay', at = [280, 0] }}, {}]",
        each(&|n, _| format!(
            "{{ from = '{n}', to = 'ground', advised = {is_advised}, datagrams_per_s = 500 }},"
        )),
        each(&|n, m| format!("{{ name = '{n}', at = [{m}, {}] }},", 20 * n)),
    );
    fly(&scenario(&text), "lookahead")
}

#[test]
fn five_cameras_share_the_channel_evenly_and_build_no_queue() {
    for radio in ["channel = 'wifi-n'", "channel = 'wifi-g6'"] {
        let (advised, fixed) = (cameras(&[230; 5], radio, true), cameras(&[230; 5], radio, false));
        let kbps = Vec::from_iter(advised.flows.iter().map(|flow| flow.watchable_kbps));
        let all_kbps = kbps.iter().sum::<f64>();
        assert!(all_kbps > 4000.0 && kbps.iter().all(|it| *it > 0.14 * all_kbps), "{kbps:?}");
        assert!(advised.delay_p95_ms < Some(150.0), "{:?}", advised.delay_p95_ms);
        assert!(advised.outage_percent < 1.0 && fixed.outage_percent > 90.0);
    }
}

#[test]
fn a_camera_two_hops_out_is_advised_less_and_its_stream_holds() {
    let [near, far] = [150, 560].map(|east_m| cameras(&[east_m], "channel = 'wifi-n'", true));
    let [near_kbps, far_kbps] = [&near, &far].map(|result| result.flows[0].watchable_kbps);
    assert!(near_kbps > 5000.0 && (1500.0..4000.0).contains(&far_kbps), "{near_kbps} {far_kbps}");
    assert!(far.outage_percent < 3.0, "{}", far.outage_percent);
}
