//! Relays on a small mesh in virtual time, and the parts that they are made of.

use std::{net::IpAddr, time::Duration};

use polsr_api::{Mac, MulticastSender};
use proptest::prelude::*;
use rand::RngExt;

use super::*;
use crate::{
    olsr::{
        LinkId, Outgoing,
        tests::mesh::{Mesh, address},
    },
    time::Time,
    wire::{Family, Packet},
};

const STEP_S: f64 = 0.002;

fn sender(node: usize, port: u16) -> MulticastSender {
    MulticastSender { source: address(node), group: [239, 2, 3, 1].into(), port }
}

fn packet_of(piece: &Piece) -> Vec<u8> {
    let mut packet = Vec::new();
    piece.write(&mut packet);
    packet
}

struct Team {
    mesh: Mesh,
    /// `None` on a node that takes no part.
    relays: Vec<Option<Relay>>,
    heard: Vec<Vec<Piece>>,
    sent: Vec<(usize, Outgoing)>,
    plain: Vec<LinkId>,
}

impl Team {
    fn new(links: &[(usize, usize)], bystanders: &[usize]) -> Self {
        let mut mesh = Mesh::new(links);
        let relay = |node| {
            (!bystanders.contains(&node)).then(|| Relay::new(Settings::default(), node as u64))
        };
        let relays = Vec::from_iter((0..mesh.routers.len()).map(relay));
        mesh.routers
            .iter_mut()
            .zip(&relays)
            .for_each(|(it, r)| it.set_relays_multicast(r.is_some()));
        mesh.run(15.0);
        Self { heard: vec![Vec::new(); relays.len()], mesh, relays, sent: vec![], plain: vec![] }
    }

    fn send(&mut self, node: usize, port: u16, payload: &[u8]) {
        let piece = Piece::new(sender(node, port), 4000, payload).unwrap();
        self.relays[node].as_mut().unwrap().send(
            self.mesh.now,
            &self.mesh.routers[node],
            piece,
            true,
        );
    }

    fn run(&mut self, seconds: f64) {
        for _ in 0..(seconds / STEP_S).round() as u32 {
            self.mesh.run(STEP_S);
            for node in 0..self.relays.len() {
                while let Some(output) = self.relays[node]
                    .as_mut()
                    .and_then(|it| it.next_output(self.mesh.now, &self.mesh.routers[node], None))
                {
                    match output {
                        Output::Packet(packet) => self.transmit(node, packet),
                        Output::Plain(link, _) => self.plain.push(link),
                    }
                }
            }
        }
    }

    /// A unicast has four tries.
    fn transmit(&mut self, from: usize, packet: Outgoing) {
        for to in 0..self.relays.len() {
            let delivery = self.mesh.delivery.get(&((from, 0), (to, 0))).copied().unwrap_or(0.0);
            let tries = packet.to.map_or(1, |it| 4 * u8::from(it == address(to)));
            if (0..tries).any(|_| self.mesh.rng.random_bool(delivery)) {
                self.hand(from, to, packet.to.is_none(), &packet.bytes);
            }
        }
        self.sent.push((from, packet));
    }

    fn hand(&mut self, from: usize, to: usize, is_broadcast: bool, bytes: &[u8]) {
        let Some(relay) = &mut self.relays[to] else { return };
        let arrival = (LinkId { interface: 0, remote: address(from) }, is_broadcast);
        self.heard[to].extend(relay.receive(
            self.mesh.now,
            &self.mesh.routers[to],
            None,
            arrival,
            bytes,
        ));
    }

    fn counts(&self, port: u16) -> Vec<usize> {
        let is_it = |piece: &&Piece| piece.sender().port == port && piece.is_first();
        self.heard.iter().map(|pieces| pieces.iter().filter(is_it).count()).collect()
    }

    fn status(&self, node: usize) -> polsr_api::MulticastStatus {
        self.relays[node].as_ref().unwrap().status(self.mesh.now)
    }
}

fn clique(count: usize) -> Vec<(usize, usize)> {
    (0..count).flat_map(|a| (0..a).map(move |b| (a, b))).collect()
}

#[test]
fn a_datagram_crosses_a_ring_once_and_a_true_repeat_crosses_again() {
    let mut team = Team::new(&[(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0)], &[]);
    team.send(0, 6969, b"same");
    team.send(0, 6969, b"same");
    team.run(1.0);
    assert_eq!(team.counts(6969), [0, 2, 2, 2, 2, 2]);
    assert_eq!(team.heard[3][0].sender(), sender(0, 6969));
}

#[test]
fn a_chain_takes_one_unicast_a_hop_and_keeps_the_order() {
    let mut team = Team::new(&Mesh::chain_links(5), &[]);
    for number in 0..20 {
        team.send(0, 6969, &[number; 1000]);
        team.run(0.01);
    }
    team.run(1.0);
    assert!(team.heard[4].iter().map(|piece| piece.payload()[0]).eq(0..20));
    assert_eq!(team.sent.len(), 20 * 4);
    assert!(team.sent.iter().all(|(from, packet)| packet.to == Some(address(from + 1))));
}

#[test]
fn a_crowd_gets_a_broadcast_and_hardly_anyone_repeats_it() {
    let mut team = Team::new(&clique(10), &[]);
    for _ in 0..10 {
        team.send(0, 6969, &[0; 400]);
        team.run(0.5);
    }
    assert_eq!(team.counts(6969)[1..], [10; 9]);
    assert!(team.sent.len() <= 20 && team.sent.iter().all(|(_, packet)| packet.to.is_none()));
}

#[test]
fn weak_neighbours_are_covered_more_than_once() {
    let mut team = Team::new(&[(0, 1), (0, 2), (0, 3), (0, 4)], &[]);
    (1..5).for_each(|node| team.mesh.set_link(0, node, 0.7));
    team.mesh.run(20.0);
    for _ in 0..100 {
        team.send(0, 6969, &[0; 400]);
        team.run(0.25);
    }
    // One broadcast would bring 280 of the 400.
    assert!(team.counts(6969).iter().sum::<usize>() > 350, "{:?}", team.counts(6969));
}

#[test]
fn small_datagrams_ride_together() {
    let mut team = Team::new(&Mesh::chain_links(3), &[]);
    (0..10).for_each(|port| team.send(0, 7000 + port, &[0; 60]));
    team.run(1.0);
    assert_eq!((team.heard[2].len(), team.sent.len()), (10, 2));
}

#[test]
fn a_node_that_takes_no_part_is_gone_round_and_still_hears_its_neighbour() {
    let mut team = Team::new(&[(0, 1), (1, 4), (0, 2), (2, 3), (3, 4)], &[1]);
    team.send(0, 6969, b"hello");
    team.run(1.0);
    assert_eq!(team.counts(6969), [0, 0, 1, 1, 1]);
    assert_eq!(team.plain, [LinkId { interface: 0, remote: address(1) }]);
}

#[test]
fn videos_keep_to_the_budget_in_equal_parts_and_cost_a_light_sender_nothing() {
    let mut team = Team::new(&clique(4), &[]);
    team.relays.iter_mut().flatten().for_each(|it| it.settings.broadcast_mbps = Some(6.0));
    for step in 0..10_000 {
        team.send(0, 5000, &[0; 1250]);
        if step % 4 == 0 {
            team.send(1, 5001, &[0; 1250]);
        }
        if step % 100 == 0 {
            team.send(0, 6969, &[0; 400]);
        }
        team.run(STEP_S);
    }
    let status = team.status(0);
    team.run(1.0);
    assert_eq!(team.counts(6969), [0, 100, 100, 100]);
    let [fast, slow] = [5000, 5001].map(|port| team.counts(port)[2] as f64);
    assert!(slow > 300.0 && (0.6..1.6).contains(&(fast / slow)), "{fast} {slow}");
    assert!((0.12..0.19).contains(&(status.airtime_s / 20.0)), "{status:?}");
    assert_eq!(status.limited, [sender(0, 5000)]);
    assert_eq!(status.sent - status.drops["over_budget"], 100 + fast as u64);
}

#[test]
fn a_relay_keeps_to_its_own_budget_whatever_a_neighbour_allows_itself() {
    let mut team = Team::new(&Mesh::chain_links(3), &[]);
    team.relays[0].as_mut().unwrap().settings.share = 300.0;
    for _ in 0..5000 {
        team.send(0, 5000, &[0; 1250]);
        team.run(STEP_S);
    }
    assert!(team.counts(5000)[1] > 4900 && team.counts(5000)[2] < 1500, "{:?}", team.counts(5000));
    assert!(team.status(1).drops["over_budget"] > 3000);
}

#[test]
fn the_longest_datagram_goes_whole_in_packets_that_fit() {
    let mut team = Team::new(&Mesh::chain_links(4), &[]);
    let payload = Vec::from_iter((0..65_507).map(|index| (index % 251) as u8));
    team.send(0, 6969, &payload);
    team.run(1.0);
    assert_eq!(Vec::from_iter(team.heard[3].iter().flat_map(Piece::payload).copied()), payload);
    assert!(team.sent.iter().all(|(_, packet)| packet.bytes.len() <= 1472));
}

#[test]
fn a_node_that_restarts_is_heard_at_once_and_a_stranger_never() {
    let mut team = Team::new(&[(0, 1), (2, 3)], &[]);
    for seed in 10..13 {
        team.relays[0] = Some(Relay::new(Settings::default(), seed));
        team.send(0, 6969, b"again");
        team.run(0.1);
    }
    let bytes = team.sent[0].1.bytes.clone();
    team.hand(0, 2, true, &bytes);
    assert_eq!(team.counts(6969), [0, 3, 0, 0]);
    assert_eq!(team.status(2).drops["not_neighbour"], 1);
}

#[test]
fn a_message_has_the_manuals_layout() {
    let mut team = Team::new(&[(0, 1)], &[]);
    team.send(0, 6969, b"hi");
    team.run(0.1);
    let packet = Packet::parse(&team.sent[0].1.bytes, Family::V4).unwrap();
    let message = packet.messages().next().unwrap();
    assert_eq!((message.kind, message.header.originator, message.header.ttl), (216, address(0), 1));
    let expected =
        "1b39 4500001e 00000000 0111 bdcb 0a000001 ef020301 0fa0 1b39 000a 7093 6869 0000";
    assert_eq!(hex::encode(&message.body[2..]), expected.replace(' ', ""));
}

#[test]
fn groups_are_read_as_people_write_them_and_mistakes_are_explained() {
    for text in ["239.2.3.1", "239.2.3.1:6969", "ff02::fb", "[ff05::1]:53", "255.255.255.255:9"] {
        assert_eq!(text.parse::<Group>().unwrap().to_string(), text);
    }
    assert_eq!(" [FF02::FB] ".parse::<Group>().unwrap().to_string(), "ff02::fb");
    for (text, why) in [
        ("10.0.0.255:9", "not a multicast group"),
        ("255.255.255.255", "needs a port"),
        ("255.255.255.255:698", "own ports"),
        ("ff02::6d", "own group"),
        ("ff01::5", "scope"),
        ("239.2.3.1:0", "port 0"),
        ("239.2.3.1:70000", "not GROUP[:PORT]"),
        ("239.0.0.0/8", "not GROUP[:PORT]"),
    ] {
        assert!(text.parse::<Group>().unwrap_err().contains(why), "{text}");
    }
}

#[test]
fn fragments_are_selected_by_their_first_ones_port() {
    let mut selector = Selector::new(vec!["239.2.3.1:6969".parse().unwrap()]);
    let selected = [(6969, 1), (7000, 2)].map(|(port, ident)| {
        let parts = Piece::new(sender(0, port), 1, &[0; 4000]).unwrap().split(1500, ident);
        parts.iter().filter_map(|part| selector.select(&packet_of(part), false)).count()
    });
    assert_eq!(selected, [3, 0]);
}

#[test]
fn the_lowest_node_in_reach_is_a_networks_gateway_and_gateways_ignore_each_other() {
    let (macs, mut now) = ([Mac([1; 6]), Mac([2; 6])], Time::ZERO);
    let mut lans = [Lan::new(now), Lan::new(now)];
    let mut run = |nodes: &[usize], reaches: bool| {
        for _ in 0..200 {
            now = now + Duration::from_millis(10);
            for &node in nodes {
                if let Some(claim) = lans[node].poll(now, address(node), |_| reaches) {
                    lans[1 - node].hear(now, macs[node], Claim::read(&claim.to_bytes()).unwrap());
                }
            }
        }
        [0, 1].map(|node| (lans[node].role(), lans[node].takes_from(macs[1 - node])))
    };
    assert_eq!(run(&[0, 1], true), [(Role::Gateway, true), (Role::Standby, true)]);
    assert_eq!(run(&[0, 1], false), [(Role::Gateway, false); 2]);
    assert_eq!(run(&[0, 1], true)[1].0, Role::Standby);
    assert_eq!(run(&[1], true)[1].0, Role::Gateway);
}

fn any_piece() -> impl Strategy<Value = Piece> {
    let ends = prop_oneof![
        any::<[[u8; 4]; 2]>().prop_map(|ends| ends.map(IpAddr::from)),
        any::<[[u8; 16]; 2]>().prop_map(|ends| ends.map(IpAddr::from)),
    ];
    (ends, any::<u16>(), prop::collection::vec(any::<u8>(), 0..3000)).prop_map(
        |([source, group], port, payload)| {
            Piece::new(MulticastSender { source, group, port }, 1, &payload).unwrap()
        },
    )
}

proptest! {
    #[test]
    fn a_piece_survives_being_cut_twice(piece in any_piece(), lens in [60..2000_usize, 60..2000]) {
        let parts = piece.clone().split(lens[0], 7).into_iter().flat_map(|it| it.split(lens[1], 7));
        let mut payload = Vec::new();
        for packet in parts.map(|part| packet_of(&part)) {
            prop_assert!(packet.len() <= lens[0].min(lens[1]));
            payload.extend(Piece::read(&packet).unwrap().payload().to_vec());
        }
        prop_assert_eq!(payload, piece.payload());
    }

    #[test]
    fn a_damaged_packet_is_refused_or_can_be_written_again(
        piece in any_piece(),
        damage in prop::collection::vec((0..60_usize, any::<u8>()), 1..4),
    ) {
        let mut packet = packet_of(&piece.split(1000, 7)[0]);
        let len = packet.len();
        damage.into_iter().for_each(|(at, byte)| packet[at % len] = byte);
        if let Some(read) = Piece::read(&packet) {
            prop_assert_eq!(Piece::read(&packet_of(&read)), Some(read));
        }
    }
}
