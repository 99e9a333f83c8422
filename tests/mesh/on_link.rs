//! Who may be a neighbour, and what stock olsrd sends in the field.

use std::net::{Ipv4Addr, UdpSocket};

use polsr_lab::{Lab, PORT, address, wait_until};

use crate::{
    daemon::Daemon,
    floods::{HELLO, HNA, packet},
};

/// Sends `to` an address a HELLO that makes a symmetric link with node 0, and then an HNA.
fn offer(socket: &UdpSocket, from: Ipv4Addr, to: Ipv4Addr, seq: u8, network: [u8; 8]) {
    let hello = [&[0, 0, 3, 3, 6, 0, 0, 12][..], &address(0).octets(), &[255, 255, 0, 0]].concat();
    socket.set_broadcast(true).unwrap();
    for bytes in [packet(HELLO, from, 1, seq, &hello), packet(HNA, from, 255, seq, &network)] {
        socket.send_to(&bytes, (to, PORT)).unwrap();
    }
}

#[test]
fn a_host_behind_a_gateway_cannot_be_a_neighbour_whatever_its_ttl_and_source() {
    let laptop = Ipv4Addr::new(192, 168, 1, 2);
    let lab = Lab::new(&[(0, 1), (2, 2)]);
    lab.cable([(1, "192.168.1.1/24"), (2, "192.168.1.2/24")]);
    lab.nodes[2].sh("ip link del wlan0; ip route add default via 192.168.1.1; ip address add 10.77.0.2/32 dev lo");
    // The gateway takes the mesh's broadcast address for a host's, and passes it on to the drone.
    lab.nodes[1].sh("ip address flush dev wlan0; ip address add 10.77.0.2/32 dev wlan0
                     ip route add 10.77.0.255 via 10.77.0.1 dev wlan0 onlink
                     echo 1 > /proc/sys/net/ipv4/conf/eth0/accept_local");
    let daemons =
        [Daemon::start(&lab, 0, &[]), Daemon::start(&lab, 1, &["--announce", "192.168.1.0/24"])];
    wait_until("a way to the laptop", || {
        lab.gateway(0, laptop).is_some() && lab.gateway(1, address(0)).is_some()
    });

    let mut sent = 0;
    for (from, ttl) in
        [laptop, address(1)].into_iter().flat_map(|from| [64, 65, 255].map(|ttl| (from, ttl)))
    {
        let socket = lab.nodes[2].enter(|| UdpSocket::bind((from, 0)).unwrap());
        socket.set_ttl(ttl).unwrap();
        offer(&socket, from, Ipv4Addr::new(10, 77, 0, 255), 1, [0; 8]);
        offer(&socket, from, address(0), 2, [0; 8]);
        sent += 2;
        wait_until("the refusal", || daemons[0].drops("off_link") == sent);
    }
    assert_eq!(daemons[0].status()["links"].as_array().unwrap().len(), 1);
    assert_eq!(lab.nodes[0].sh("ip route show default"), "");
}

/// Node 1 stands in for an olsrd with SmartGateway, which hides its speeds in the netmask.
fn a_smart_gateway_is_routed_to(sends_to: Ipv4Addr) {
    let lab = Lab::chain(2);
    let _daemon = Daemon::start(&lab, 0, &[]);
    let (socket, mut seq) =
        (lab.nodes[1].enter(|| UdpSocket::bind((address(1), PORT)).unwrap()), 0);
    wait_until("a default route", || {
        seq = u8::wrapping_add(seq, 1);
        offer(&socket, address(1), sends_to, seq, [0, 0, 0, 0, 0, 0x07, 0x49, 0x01]);
        lab.gateway(0, Ipv4Addr::new(198, 51, 100, 1)) == Some(address(1))
    });
}

#[test]
fn olsrds_smart_gateway_is_taken_by_either_broadcast_and_by_unicast_from_the_link() {
    [Ipv4Addr::BROADCAST, Ipv4Addr::new(10, 77, 0, 255), address(0)]
        .into_iter()
        .for_each(a_smart_gateway_is_routed_to);
}
