//! Our packets, as another decoder sees them.

use std::time::Duration;

use polsr_lab::{Lab, address, wait_for, wait_until};
use serde_json::Value;

use crate::{capture::Capture, daemon::Daemon, stream::with_stream};

#[test]
fn tshark_finds_nothing_malformed_in_any_message_that_we_send() {
    let lab = Lab::chain(3);
    lab.nodes[2].sh("ip link add wlan1 up type veth peer spare; ip link set spare up; ip address add 10.77.1.3/24 dev wlan1");
    let capture = Capture::start(&lab, 1);

    let mut daemons = [
        Daemon::start(&lab, 0, &["--position", "-33.8,151.1,20"]),
        Daemon::start(&lab, 1, &[]),
        Daemon::start(&lab, 2, &["-i", "wlan1", "--announce", "10.88.0.0/24"]),
    ];
    wait_for("a reply", || lab.ping(0, address(2)));
    let has = |name: &str| capture.messages().iter().any(|message| message["name"] == name);
    wait_until("MID and HNA", || has("MID") && has("HNA"));
    // Only a link with traffic is probed.
    lab.nodes[1]
        .sh("nft add table inet t; nft add chain inet t c '{ type filter hook input priority 0; }'
         nft add rule inet t c meta pkttype broadcast numgen random mod 5 == 0 drop");
    with_stream(&lab, address(2).into(), Duration::from_millis(10), || {
        wait_until("a probe", || has("PROBE"));
    });
    lab.nodes[1].sh("nft delete table inet t");
    daemons[0].process.stop();
    wait_until("a farewell", || {
        capture.messages().iter().any(|message| message["neighbors"] == Value::Array(vec![]))
    });
    assert!(capture.messages().iter().any(|message| message["beacon"]["position"]["lat"] == -33.8));
    capture.assert_well_formed();
}
