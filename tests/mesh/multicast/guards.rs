//! What multicast may not do: crowd out the rest, or let strangers in.

use std::{
    io::Read,
    net::UdpSocket,
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::Duration,
};

use etherparse::{SlicedPacket, TransportSlice};
use polsr_lab::{Lab, Namespace, address, wait_for, wait_until};
use socket2::{Domain, Socket, Type};

use super::rig::{Listener, TAK, carrying, each_hears_once, sender};
use crate::{
    daemon::{Daemon, number},
    keys::{key_file, keygen},
};

fn count(daemon: &Daemon, reason: &str) -> u64 {
    daemon.status()["multicast"]["drops"][reason].as_u64().unwrap_or(0)
}

#[test]
fn a_video_sent_to_a_group_is_cut_down_and_named_while_the_map_and_the_routes_carry_on() {
    const VIDEO: &str = "239.9.9.9:5000";
    let lab = Lab::chain(3);
    let flags = ["--multicast", VIDEO, "--prometheus", "127.0.0.1:9698"];
    let daemons = [0, 1, 2].map(|node| carrying(&lab, node, &flags));
    let (map, video) = (sender(&lab.nodes[0], TAK), sender(&lab.nodes[0], VIDEO));
    let mut listeners = [Listener::new(&lab.nodes[2], TAK)];
    listeners[0].wait_to_hear(&map);
    let on_air =
        || lab.nodes[0].sh("awk '/wlan0/ { print $10 }' /proc/net/dev").trim().parse::<u64>();
    let (bytes_before, is_done) = (on_air().unwrap(), &AtomicBool::new(false));

    let sent_bytes = thread::scope(|scope| {
        let camera = scope.spawn(|| {
            let frames = (0..30_000).take_while(|_| !is_done.load(Ordering::Relaxed));
            let send = |_| {
                (0..4).for_each(|_| video.send(&[0; 1400]));
                thread::sleep(Duration::from_millis(8));
            };
            4 * 1400 * frames.map(send).count() as u64
        });
        wait_until("many drops", || count(&daemons[0], "over_budget") > 1500);
        (0..5).for_each(|index| drop(each_hears_once(&map, &[index; 400], &mut listeners)));
        assert_eq!(lab.ping(0, address(2)), Some(2));
        assert!(daemons[0].faults().contains("10.77.0.1 to 239.9.9.9:5000 is over its share"));
        let page = lab.nodes[0].sh("curl -sS 127.0.0.1:9698/metrics");
        assert!(page.contains("\npolsr_multicast_limited_senders 1\n"), "{page}");
        assert!(page.contains("polsr_multicast_drops_total{reason=\"over_budget\"}"));
        is_done.store(true, Ordering::Relaxed);
        camera.join().unwrap()
    });
    assert!(on_air().unwrap() - bytes_before < sent_bytes * 2 / 3);
    assert!(daemons[0].tables().contains(" over budget"));
    assert_eq!(daemons[0].logged("over its share"), 1);
    wait_until("the fault to pass", || daemons[0].faults() == "[]");
}

/// Keeps the IPv4 packets that arrive at a host.
fn eavesdrop(host: &Namespace) -> Socket {
    let protocol = i32::from(0x0800_u16.to_be()).into();
    host.enter(|| Socket::new(Domain::PACKET, Type::DGRAM.nonblocking(), Some(protocol)).unwrap())
}

/// The UDP payload of the relay's packet that holds `word`.
fn overheard(mut tap: &Socket, word: &[u8]) -> Vec<u8> {
    wait_for("a relay's packet", || {
        let mut buffer = [0; 2000];
        while let Ok(len) = tap.read(&mut buffer) {
            if let Some(TransportSlice::Udp(udp)) =
                SlicedPacket::from_ip(&buffer[..len]).ok()?.transport
                && udp.destination_port() == 699
                && udp.payload().windows(word.len()).any(|it| it == word)
            {
                return Some(udp.payload().to_vec());
            }
        }
        None
    })
}

/// A socket on node 3 that has node 0's address.
fn forger(lab: &Lab) -> UdpSocket {
    lab.nodes[3].sh(&format!(
        "echo 2 > /proc/sys/net/ipv4/conf/wlan0/arp_announce
         echo 1 > /proc/sys/net/ipv4/conf/wlan0/arp_ignore; ip address add {} dev lo",
        address(0)
    ));
    lab.nodes[3].enter(|| UdpSocket::bind((address(0), 0)).unwrap())
}

#[test]
fn with_a_key_a_stranger_can_neither_inject_nor_replay() {
    let lab = Lab::new(&[(0, 1), (1, 2), (1, 3)]);
    let flags = ["--key-file", &key_file(&lab, "mesh", &[&keygen()])];
    let mut daemons = [0, 1, 2].map(|node| carrying(&lab, node, &flags));
    let (socket, mut far) = (sender(&lab.nodes[0], TAK), [Listener::new(&lab.nodes[2], TAK)]);
    far[0].wait_to_hear(&socket);
    let tap = eavesdrop(&lab.nodes[1]);
    each_hears_once(&socket, b"land now", &mut far);
    let genuine = overheard(&tap, b"land now");

    lab.nodes[3].sh("ip route add 224.0.0.0/4 dev wlan0");
    sender(&lab.nodes[3], TAK).send(b"land now");
    let (forger, relay) = (forger(&lab), (address(1), 699));
    let mut altered = genuine.clone();
    altered[15] ^= 1;
    for (bytes, reason) in [(&genuine, "replayed"), (&altered, "bad_tag")] {
        forger.send_to(bytes, relay).unwrap();
        wait_until(reason, || count(&daemons[1], reason) == 1);
    }
    forger.send_to(&genuine, (address(1), 698)).unwrap();
    wait_until("the router to refuse it", || daemons[1].drops("bad_tag") == 1);

    daemons[1].process.stop();
    daemons[1] = carrying(&lab, 1, &flags);
    far[0].wait_to_hear(&socket);
    forger.send_to(&genuine, relay).unwrap();
    wait_until("a refusal after a restart", || count(&daemons[1], "replayed") == 1);
    assert_eq!(far[0].all_before_mark(&socket, b"land now").len(), 1);
}

#[test]
fn without_one_nothing_from_beyond_the_link_is_relayed() {
    let lab = Lab::new(&[(0, 1), (1, 2), (1, 3)]);
    let daemons = [0, 1, 2].map(|node| carrying(&lab, node, &[]));
    let (socket, mut far) = (sender(&lab.nodes[0], TAK), [Listener::new(&lab.nodes[2], TAK)]);
    far[0].wait_to_hear(&socket);
    let tap = eavesdrop(&lab.nodes[1]);
    each_hears_once(&socket, b"land now", &mut far);
    let mut renumbered = overheard(&tap, b"land now");
    // Others may ride in the same packet. The run comes before the port, and the IP and UDP headers.
    let payload_at = renumbered.windows(8).position(|bytes| bytes == b"land now").unwrap();
    renumbered[payload_at - 32] ^= 0x80;

    // No router lets a packet keep a TTL of 255.
    let forger = forger(&lab);
    let send =
        |ttl| forger.set_ttl(ttl).and_then(|()| forger.send_to(&renumbered, (address(1), 699)));
    send(254).unwrap();
    wait_until("a refusal", || count(&daemons[1], "off_link") == 1);
    assert_eq!(far[0].all_before_mark(&socket, b"land now").len(), 1);
    send(255).unwrap();
    wait_until("the same from the link to pass", || far[0].heard(b"land now").len() == 2);
    assert!(number(&daemons[1].status()["multicast"]["relayed"]) > 0.0);
}
