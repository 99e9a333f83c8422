//! Other people's programs find each other across three hops, with the shipped config's groups.

use std::fs;

use polsr_lab::{Lab, Process, address, wait_until};

use crate::daemon::Daemon;

fn chain() -> (Lab, Vec<Daemon>) {
    let lab = Lab::chain(4);
    let config = include_str!("../../../configs/tak-team.toml").replace("    # \"", "    \"");
    let daemons = (0..4).map(|node| Daemon::configured(&lab, node, &config)).collect();
    lab.wait_for_ping(0, address(3), 3);
    (lab, daemons)
}

/// In the lab's folder, with a /run of its own. Whatever it starts ends with it.
fn run(lab: &Lab, node: usize, script: &str) -> Process {
    let mut command = lab.nodes[node].command("unshare");
    let script = format!("mount -t tmpfs run /run; {script}");
    command.args(["--mount", "--pid", "--kill-child", "sh", "-ec", &script]);
    lab.start(&format!("program{node}"), command.current_dir(lab.file("")))
}

#[test]
fn socat_hears_a_teams_position_reports_with_their_senders_address() {
    let (lab, _daemons) = chain();
    let listen = "UDP4-RECVFROM:6969,ip-add-membership=239.2.3.1:wlan0,fork";
    let far = run(&lab, 3, &format!("socat -u {listen} SYSTEM:'echo $SOCAT_PEERADDR $(cat)'"));
    wait_until("a report", || {
        lab.nodes[0].sh("echo '<event/>' | socat -u - UDP4-DATAGRAM:239.2.3.1:6969");
        far.log().contains("10.77.0.1 <event/>")
    });
}

#[test]
fn cyclone_dds_discovers_its_peer_and_gets_answers() {
    let (lab, _daemons) = chain();
    let _pong = run(&lab, 3, "ddsperf pong");
    let ping = run(&lab, 0, "ddsperf ping 5Hz");
    wait_until("a round trip", || ping.log().contains(" mean "));
}

#[test]
fn avahi_resolves_the_far_nodes_name() {
    let (lab, _daemons) = chain();
    let _avahis = [(0, "ground"), (3, "scout")].map(|(node, name)| {
        let config = format!("[server]\nhost-name={name}\nenable-dbus=no\n");
        fs::write(lab.file(&format!("{name}.conf")), config).unwrap();
        // The user namespace that tests/run makes without root has no user for it.
        let script = format!(
            "echo avahi:x:0:0::/: > /run/passwd; echo avahi:x:0: > /run/group
             mount --bind /run/passwd /etc/passwd; mount --bind /run/group /etc/group
             mkdir {name} /run/avahi-daemon; mount --bind {name} /run/avahi-daemon
             avahi-daemon -f {name}.conf --no-drop-root --no-chroot --no-rlimits"
        );
        run(&lab, node, &script)
    });
    let socket = lab.file("ground/socket");
    let ask = format!(
        "echo RESOLVE-HOSTNAME-IPV4 scout.local | socat -t 3 - {},shut-none",
        socket.display()
    );
    wait_until("an answer", || {
        lab.nodes[0].try_sh(&ask).is_ok_and(|answer| answer.contains("scout.local 10.77.0.4"))
    });
}
