//! What the fuzz targets in `fuzz/` run on the protocol. It is built only for them and for tests,
//! which replay their findings.

use std::{net::IpAddr, sync::LazyLock, time::Duration};

use polsr_api::{LinkStatus, Position};
use polsr_core::{
    auth::{Guard, Keys},
    metric::MetricKind,
    olsr::{Interface, LinkId, Router, Settings, check_prefix},
    time::Time,
    wire::{Family, Packet},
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
        assert!(router.snapshot(now).links.iter().all(|link| link.weight.is_finite()));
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
                    script.extend([3, node, (packet.len() / 4) as u8].into_iter().chain(packet));
                }
            }
        }
    }
    script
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
        for input in polsr_test_logs::fuzz_inputs()
            .chain(sample_packets())
            .chain([sample_script(), SAMPLE_FIGURES.into()])
        {
            [packet, router, guard, radio_feed].iter().for_each(|target| target(&input));
        }
        assert!(sample_packets().len() > 3);
    }
}
