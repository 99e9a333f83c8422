//! Whatever is late at boot is reported and retried, and routing does not wait for it.

use std::{
    fs,
    net::{SocketAddr, TcpListener, UdpSocket},
    os::unix::fs::symlink,
};

use polsr_lab::{INTERFACE, Lab, PORT, Receiver, address, wait_until};
use socket2::{Domain, Socket, Type};

use crate::daemon::{Daemon, POLSRD, number};

/// Node 0 starts with `flags`, routes, shows `fault`, and is rid of it after `mend`.
fn routes_despite(lab: &Lab, flags: &[&str], fault: &str, mend: impl FnOnce()) -> Daemon {
    let (daemon, _other) = (Daemon::start(lab, 0, flags), Daemon::start(lab, 1, &[]));
    lab.wait_for_ping(0, address(1), 1);
    wait_until(fault, || daemon.faults().contains(fault));
    daemon.assert_logged_once(&[fault]);
    mend();
    wait_until("no faults", || daemon.faults() == "[]");
    daemon
}

#[test]
fn a_receiver_that_is_plugged_in_late_is_used() {
    let (lab, receiver) = (Lab::chain(2), Receiver::at(0.0));
    let path = lab.file("ttyGPS");
    let plug_in = || symlink(&receiver.path, &path).unwrap();
    let daemon = routes_despite(
        &lab,
        &["--gps", path.to_str().unwrap()],
        "cannot open the GPS device",
        plug_in,
    );
    assert_eq!(daemon.status()["fix"]["stale"], false);
}

#[test]
fn a_position_port_on_an_address_that_comes_late_is_opened() {
    let lab = Lab::chain(2);
    let daemon = Daemon::start(&lab, 0, &["--gps", "mavlink+udp://192.168.7.1:14550"]);
    wait_until("the fault", || daemon.faults().contains("cannot listen for positions"));
    lab.nodes[0].sh("ip address add 192.168.7.1/32 dev lo");
    daemon.wait_for_log("the position source is open now");
    assert_eq!(daemon.faults(), r#"["no fresh fix from mavlink+udp://192.168.7.1:14550"]"#);
}

#[test]
fn metrics_are_served_once_their_address_has_come_and_their_port_is_free() {
    let lab = Lab::chain(2);
    let squatter = lab.nodes[0].enter(|| TcpListener::bind("0.0.0.0:9698").unwrap());
    let _daemon = routes_despite(
        &lab,
        &["--prometheus", "192.168.7.1:9698"],
        "cannot listen for Prometheus",
        || {
            drop(squatter);
            lab.nodes[0].sh("ip address add 192.168.7.1/32 dev lo");
        },
    );
    assert!(
        lab.nodes[0]
            .sh("curl -sSf --noproxy '*' http://192.168.7.1:9698/metrics")
            .contains("polsr_faults 0")
    );
}

#[test]
fn a_recording_begins_once_its_card_is_mounted() {
    let lab = Lab::chain(2);
    let path = lab.file("card/flight.rec");
    let mount = || fs::create_dir(lab.file("card")).unwrap();
    let _daemon = routes_despite(
        &lab,
        &["--record", path.to_str().unwrap()],
        "its folder does not exist",
        mount,
    );
    assert!(fs::read_to_string(path).unwrap().starts_with("polsr-recording"));
}

#[test]
fn the_control_socket_appears_once_its_folder_does() {
    let lab = Lab::chain(2);
    let socket = lab.file("run/control");
    let _daemon = lab.start(
        "late",
        lab.nodes[0].command(POLSRD).args(["-i", INTERFACE, "--socket"]).arg(&socket),
    );
    let _other = Daemon::start(&lab, 1, &[]);
    lab.wait_for_ping(0, address(1), 1);
    fs::create_dir(lab.file("run")).unwrap();
    wait_until("the socket", || socket.exists());
}

#[test]
fn the_olsr_port_is_taken_once_it_comes_free_though_nothing_tells_of_that() {
    let lab = Lab::chain(2);
    let squatter = lab.nodes[0].enter(|| UdpSocket::bind(("0.0.0.0", PORT)).unwrap());
    let daemons = Daemon::on_every_node(&lab);
    wait_until("the fault", || daemons[0].faults().contains("is in use"));
    drop(squatter);
    lab.wait_for_ping(0, address(1), 1);
    daemons[0].assert_logged_once(&["is in use"]);
}

#[test]
fn a_second_radio_routes_steadily_while_the_first_ones_port_is_taken() {
    let lab = Lab::chain(2);
    lab.cable([(0, "10.78.0.1/32"), (1, "10.78.0.2/32")]);
    let squatter = lab.nodes[0].enter(|| Socket::new(Domain::IPV4, Type::DGRAM, None).unwrap());
    squatter.bind_device(Some(INTERFACE.as_bytes())).unwrap();
    squatter.bind(&SocketAddr::from(([0; 4], PORT)).into()).unwrap();
    let daemons = [0, 1].map(|node| Daemon::start(&lab, node, &["-i", "eth0"]));
    wait_until("a link that outlasts the retries", || {
        number(&daemons[0].link(1)["hellos_heard"]) > 8.0
    });
    drop(squatter);
    lab.wait_for_ping(1, address(0), 1);
}
