//! What the fuzz targets in `fuzz/` run on the protocol. It is built only for them and for tests,
//! which replay their findings.

use std::{net::IpAddr, sync::LazyLock, time::Duration};

use polsr_api::{Fix, LinkStatus, Mac, MulticastSender, Position, Velocity};
use polsr_core::{
    auth::{Guard, Keys},
    metric::MetricKind,
    multicast::{self, Claim, Lan, Output, Piece, Relay, Selector},
    olsr::{Adviser, Interface, Lifetimes, LinkId, ReachMemory, Router, Settings, check_prefix},
    time::Time,
    wire::{AgedFix, Body, Family, Header, Interval, LinkReach, Packet, Report, Seq},
};

fn address(node: u8) -> IpAddr {
    [10, 0, 0, node + 1].into()
}

/// Whatever decodes must encode to something that decodes the same.
pub fn packet(bytes: &[u8]) {
    for family in [Family::V4, Family::V6] {
        for message in Packet::parse(bytes, family).iter().flat_map(Packet::messages) {
            let Ok(body) = message.parse_body() else { continue };
            let again = Packet::encode(message.header.seq, &[body.encode(message.header)]);
            let again =
                Packet::parse(&again, family).ok().and_then(|packet| packet.messages().next());
            assert_eq!(again.map(|message| message.parse_body()), Some(Ok(body)));
        }
    }
}

/// A script is a run of steps: a delay in 20 ms, a sender, a length in words, and that packet.
fn steps(mut script: &[u8]) -> impl Iterator<Item = (Duration, IpAddr, Vec<u8>)> {
    std::iter::from_fn(move || {
        let (&[delay, sender, words], rest) = script.split_first_chunk()?;
        let (packet, rest) = rest.split_at_checked(4 * usize::from(words))?;
        let mut packet = packet.to_vec();
        Packet::set_len(&mut packet);
        script = rest;
        Some((Duration::from_millis(20) * delay.into(), address(sender % 4), packet))
    })
}

fn step(delay: u8, sender: u8, packet: Vec<u8>) -> impl Iterator<Item = u8> {
    [delay, sender, (packet.len() / 4) as u8].into_iter().chain(packet)
}

fn boot(node: u8, metric: MetricKind) -> Router {
    let interface =
        Interface { name: "wlan0".into(), address: address(node), mtu: 200, cost_multiplier: 1.0 };
    let networks = vec![address(100 + node).into()];
    let mut router = Router::new(
        &Settings { metric, ..Settings::default() },
        vec![interface],
        networks,
        node.into(),
        Time::ZERO,
    );
    router.set_fixed_position(Position::new(46.5, 6.5 + 0.001 * f64::from(node), Some(400.0)).ok());
    router
}

/// Runs a router as a host would, checks what it does, and gives the packets that it sends.
fn serve(router: &mut Router, now: Time) -> Vec<Vec<u8>> {
    router.poll(now);
    if router.routes_are_stale() {
        router.compute_routes(now);
    }
    assert!(router.next_deadline() > now, "the host would spin");
    assert!(router.routes().iter().all(|route| check_prefix(route.destination).is_ok()));
    let packets: Vec<_> =
        std::iter::from_fn(|| router.next_packet()).map(|packet| packet.bytes).collect();
    assert!(packets.iter().all(|bytes| Packet::parse(bytes, Family::V4).is_ok()));
    packets
}

pub fn router(script: &[u8]) {
    for metric in [MetricKind::Speed, MetricKind::Lookahead] {
        let (mut router, mut now) = (boot(0, metric), Time::ZERO);
        for (delay, sender, packet) in steps(script) {
            now = now + delay;
            router.receive(now, 0, sender, &packet);
            router.set_traffic(|link| link.remote == sender);
            serve(&mut router, now);
        }
        let mut snapshot = router.snapshot(now);
        Lifetimes::default().describe(now, &router, (&ReachMemory::default(), 1000), &mut snapshot);
        Adviser::default().describe(now, &router, &mut snapshot);
        assert!(snapshot.links.iter().all(|link| link.weight.is_finite()));
    }
}

/// Whatever the feed says of a live link, its cost stays a number.
pub fn radio_feed(datagram: &[u8]) {
    let (mut router, mut now) = (boot(0, MetricKind::Lookahead), Time::ZERO);
    let link = LinkId { interface: 0, remote: address(1) };
    let mut packets = SAMPLE_PACKETS.iter().cycle();
    for station in polsr_radio_feed::stations(datagram).flatten() {
        now = now + Duration::from_millis(20) * station.mac.0[5].into();
        packets.by_ref().take(3).for_each(|packet| router.receive(now, 0, link.remote, packet));
        assert!(router.set_figures(now, link, station.figures));
        serve(&mut router, now);
        let is_sound = |link: &LinkStatus| {
            link.weight.is_finite() && link.radio.signal_forecast_dbm.is_none_or(f64::is_finite)
        };
        assert!(router.snapshot(now).links.iter().all(is_sound));
    }
}

/// Takes each step's packet both as a neighbour's relay sent it, and as a program did.
pub fn multicast(script: &[u8]) {
    let (mut routers, mut now) = ([0, 1, 2].map(|node| boot(node, MetricKind::Speed)), Time::ZERO);
    routers.iter_mut().for_each(|router| router.set_relays_multicast(true));
    for _ in 0..15 {
        now = now + Duration::from_millis(60);
        for (node, listeners) in [(0, &[1, 2][..]), (1, &[0]), (2, &[0])] {
            for packet in serve(&mut routers[usize::from(node)], now) {
                let hear = |&to: &usize| routers[to].receive(now, 0, address(node), &packet);
                listeners.iter().for_each(hear);
            }
        }
    }
    let groups =
        ["239.2.3.1:6969", "ff05::1", "255.255.255.255:9"].iter().flat_map(|it| it.parse());
    let (mut selector, router) = (Selector::new(groups.collect()), &routers[0]);
    let (mut relay, mut lan) = (Relay::new(multicast::Settings::default(), 0), Lan::new(now));
    for (delay, remote, packet) in steps(script) {
        now = now + delay / 100;
        let (link, program) =
            (LinkId { interface: 0, remote }, packet.get(20..).unwrap_or_default());
        if let Some(claim) = Claim::read(program) {
            lan.hear(now, Mac([packet.len() as u8; 6]), claim);
        }
        lan.poll(now, router.address(), |node| router.reaches(node));
        if let Some(piece) = selector.select(program, delay.is_zero()) {
            relay.send(now, router, piece, true);
        }
        for piece in relay.receive(now, router, None, (link, delay.is_zero()), &packet) {
            for part in piece.split(100, 0) {
                let mut written = Vec::new();
                part.write(&mut written);
                assert!(written.len() <= 100 && Piece::read(&written).is_some());
            }
        }
        while let Some(Output::Packet(sent)) = relay.next_output(now, router, None) {
            assert!(Packet::parse(&sent.bytes, Family::V4).is_ok());
        }
        assert!(relay.next_deadline().min(lan.next_deadline()) > now, "the host would spin");
    }
}

/// Whole datagrams and fragments of both IP versions, to start `multicast` from.
pub fn sample_multicast() -> Vec<u8> {
    let ends = [["10.0.0.2", "239.2.3.1"], ["fd00::2", "ff05::1"]];
    let pieces = ends.iter().flat_map(|ends| [9, 300].map(|len| (ends.map(str::parse), len)));
    let pieces = pieces.filter_map(|([source, group], len)| {
        let sender = MulticastSender { source: source.ok()?, group: group.ok()?, port: 6969 };
        Piece::new(sender, 1, &vec![7; len])
    });
    let mut script = Vec::new();
    for (piece, seq) in pieces.flat_map(|piece| piece.split(200, 1)).zip(0..) {
        let mut bytes = vec![0, 0, 0x1b, 0x39];
        piece.write(&mut bytes);
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        let (vtime, originator) = (Interval::LEAST, address(1));
        let header = Header { vtime, originator, ttl: 1, hops: 1, seq: Seq(seq) };
        let message = Body::Unknown { kind: Body::MULTICAST, bytes }.encode(header);
        script.extend(step(100, 1, Packet::encode(Seq(0), &[message])));
    }
    script
}

static SAMPLE_PACKETS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(sample_packets);

pub const SAMPLE_FIGURES: &str = r#"{"interface":"a","mac":"02:00:00:00:00:09","signal_dbm":-61,"tx_bitrate_mbps":54,"tx_packets":0,"tx_failed":0}
{"interface":"a","mac":"02:00:00:00:00:09","signal_dbm":-71,"tx_bitrate_mbps":18,"tx_packets":20,"tx_failed":0}
{"interface":"a","mac":"02:00:00:00:00:09","signal_dbm":-81,"tx_bitrate_mbps":6,"tx_packets":40,"tx_failed":9,"tx_retries":70}"#;

/// Nothing gets in without the key, and nothing from a key holder does harm.
pub fn guard(script: &[u8]) {
    let Ok(keys) = Keys::parse(&"5a".repeat(32)) else { unreachable!("that is a key") };
    let [mut ours, mut theirs] = [0, 1].map(|node| Guard::new(keys.clone(), [node; 32]));
    let mut now = Time::ZERO;
    for (delay, sender, packet) in steps(script) {
        now = now + delay;
        let deadline = ours.next_deadline();
        assert!(
            ours.open(now, (0, address(0)), sender, &packet).is_err()
                && ours.next_deadline() == deadline
        );
        assert!(ours.open_multicast(now, address(0), sender, &packet).is_err());
        let relayed = theirs.seal_multicast(sender, packet.clone());
        let _ = ours.open_multicast(now, address(0), sender, &relayed);
        assert!(ours.open_multicast(now, address(0), sender, &relayed).is_err(), "a replay");
        let _ = ours.open(now, (0, address(0)), sender, &theirs.seal(sender, packet));
        assert!(ours.take_replies(now, |_| 200).is_none_or(|replies| replies.packet.len() <= 200));
    }
}

/// A script of what a real neighbour says, to start `router` and `guard` from.
pub fn sample_script() -> Vec<u8> {
    let (mut routers, mut script) =
        ([0, 1, 2].map(|node| boot(node, MetricKind::Speed)), Vec::new());
    for tick in 0..15 {
        let now = Time::ZERO + Duration::from_millis(60) * tick;
        for (node, listeners) in [(0, &[1][..]), (1, &[0, 2]), (2, &[1])] {
            for packet in serve(&mut routers[usize::from(node)], now) {
                listeners
                    .iter()
                    .for_each(|&to: &usize| routers[to].receive(now, 0, address(node), &packet));
                if node == 1 {
                    script.extend(step(3, node, packet));
                }
            }
        }
    }
    script.extend(step(3, 1, sample_report()));
    script
}

/// Of the far node, which would otherwise send its first only after many seconds.
fn sample_report() -> Vec<u8> {
    let velocity = Some(Velocity { east_mps: 20.0, north_mps: 0.0, up_mps: 0.0 });
    let aged =
        |position| AgedFix { fix: Fix { position, velocity }, age: Duration::ZERO, range_m: None };
    let report = Report {
        has_fix: true,
        fix: Position::new(46.5, 6.502, Some(400.0)).ok().map(aged),
        reach_m: 300.try_into().ok(),
        links: vec![LinkReach::new(address(1), 200)],
        name: "scout".into(),
        ..Report::default()
    };
    let vtime = Interval::at_least(Duration::from_secs(20));
    let header = Header { vtime, originator: address(2), ttl: 9, hops: 1, seq: Seq(999) };
    Packet::encode(Seq(999), &[report.body().encode(header)])
}

/// The packets of [`sample_script`], to start `packet` from.
pub fn sample_packets() -> Vec<Vec<u8>> {
    steps(&sample_script()).map(|(.., packet)| packet).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each input goes to every target, so that a fault's twins are caught too.
    #[test]
    fn the_samples_and_every_finding_pass_every_target() {
        for input in polsr_test_logs::fuzz_inputs().chain(sample_packets()).chain([
            sample_script(),
            sample_multicast(),
            SAMPLE_FIGURES.into(),
        ]) {
            [packet, router, guard, radio_feed, multicast].iter().for_each(|target| target(&input));
        }
        assert!(sample_packets().len() > 3);
    }
}
