//! Round trips, hostile bytes, and the layouts that olsrd depends on.

use std::{net::IpAddr, time::Duration};

use polsr_api::{Fix, Position, Velocity};
use polsr_test_data::seeded;
use proptest::{collection::vec, option, prelude::*};

use super::*;

fn address(family: Family) -> BoxedStrategy<IpAddr> {
    match family {
        Family::V4 => any::<[u8; 4]>().prop_map(IpAddr::from).boxed(),
        Family::V6 => any::<[u8; 16]>().prop_map(IpAddr::from).boxed(),
    }
}

fn family() -> impl Strategy<Value = Family> {
    prop_oneof![Just(Family::V4), Just(Family::V6)]
}

fn quality() -> impl Strategy<Value = Quality> {
    any::<(u8, u8, u16)>().prop_map(|(lq, nlq, spare)| Quality { lq, nlq, spare })
}

/// A fix on the wire's grid, so that it comes back exactly.
fn aged_fix() -> impl Strategy<Value = AgedFix> {
    let place = (
        -900_000_000..=900_000_000,
        -1_800_000_000..=1_800_000_000,
        option::of(-1_200_000..=8_000_000),
    );
    (place, option::of(any::<[i16; 3]>()), any::<(u8, Option<std::num::NonZeroU32>)>()).prop_map(
        |((lat, lon, alt), velocity, (age, range_m))| {
            let alt_m = alt.map(|cm| f64::from(cm) / 100.0);
            let position =
                Position::new(f64::from(lat) / 1e7, f64::from(lon) / 1e7, alt_m).unwrap();
            let velocity = velocity.map(|cmps| {
                let [east_mps, north_mps, up_mps] = cmps.map(|cmps| f64::from(cmps) / 100.0);
                Velocity { east_mps, north_mps, up_mps }
            });
            AgedFix {
                fix: Fix { position, velocity },
                age: Duration::from_millis(20) * age.into(),
                range_m,
            }
        },
    )
}

fn hello(family: Family) -> impl Strategy<Value = Hello> {
    let beacon = (any::<Option<u8>>(), option::of(aged_fix()), any::<[bool; 3]>(), 0..4_u8)
        .prop_map(|(beat, fix, [takes_turns, asks, relays_multicast], metric)| Beacon {
            relays_multicast,
            beat,
            fix,
            takes_turns,
            asks: asks && beat.is_none(),
            metric,
        });
    let entry = (0..12_u8, address(family), quality()).prop_map(|(code, address, quality)| {
        HelloEntry { code: LinkCode::from_byte(code).unwrap(), address, quality }
    });
    (any::<(u8, u8)>(), option::of(beacon), vec(entry, 0..40)).prop_map(
        |((htime, willingness), beacon, entries)| Hello {
            htime: Interval(htime),
            willingness,
            beacon,
            entries,
        },
    )
}

fn tc(family: Family) -> impl Strategy<Value = Tc> {
    let entry =
        (address(family), quality()).prop_map(|(address, quality)| TcEntry { address, quality });
    (any::<(u16, [u8; 2])>(), vec(entry, 0..40)).prop_map(|((ansn, borders), entries)| Tc {
        ansn: Seq(ansn),
        borders,
        entries,
    })
}

fn message(family: Family) -> impl Strategy<Value = (Header, Body)> {
    let network = (address(family), address(family))
        .prop_map(|(address, netmask)| Network { address, netmask });
    let body = prop_oneof![
        hello(family).prop_map(Body::Hello),
        tc(family).prop_map(Body::Tc),
        vec(address(family), 0..8).prop_map(Body::Mid),
        vec(network, 0..8).prop_map(Body::Hna),
        vec(address(family), 0..3).prop_map(Body::Probe),
        Just(Body::MixedMesh),
        (5..200_u8, vec(any::<[u8; 4]>(), 0..8))
            .prop_map(|(kind, words)| Body::Unknown { kind, bytes: words.concat() }),
    ];
    let header = (address(family), any::<(u8, u8, u8, u16)>()).prop_map(
        |(originator, (vtime, ttl, hops, seq))| Header {
            vtime: Interval(vtime),
            originator,
            ttl,
            hops,
            seq: Seq(seq),
        },
    );
    (header, body)
}

/// Any well-formed packet of `family`.
pub fn packet(family: Family) -> impl Strategy<Value = Vec<u8>> {
    vec(message(family), 1..5).prop_map(|messages| encode(&messages))
}

fn encode(messages: &[(Header, Body)]) -> Vec<u8> {
    let encoded: Vec<_> = messages.iter().map(|(header, body)| body.encode(*header)).collect();
    Packet::encode(Seq(1), &encoded)
}

fn decode(bytes: &[u8], family: Family) -> Result<Vec<(Header, Body)>, Malformed> {
    Packet::parse(bytes, family)?.messages().map(|m| Ok((m.header, m.parse_body()?))).collect()
}

fn header(originator: IpAddr) -> Header {
    Header { vtime: Interval(0x46), originator, ttl: 1, hops: 0, seq: Seq(0x0102) }
}

proptest! {
    #![proptest_config(seeded(512))]

    #[test]
    fn every_packet_survives_the_round_trip(
        (family, messages) in family().prop_flat_map(|f| (Just(f), vec(message(f), 1..5)))
    ) {
        prop_assert_eq!(decode(&encode(&messages), family), Ok(messages));
    }

    #[test]
    fn a_packet_cut_anywhere_is_malformed(bytes in packet(Family::V4), cut: prop::sample::Index) {
        prop_assert!(decode(&bytes[..cut.index(bytes.len())], Family::V4).is_err());
    }

    #[test]
    fn arbitrary_bytes_are_refused_or_read_consistently(
        family in family(),
        kind in prop::sample::select(vec![1, 2, 3, 4, 201, 202, 210, 211]),
        noise in vec(prop_oneof![any::<u8>(), 0..32_u8, Just(0), Just(0xff)], 0..120),
    ) {
        // Noise alone rarely passes the framing, so it also goes in as a message's body.
        let originator = if family == Family::V4 { IpAddr::from([1; 4]) } else { IpAddr::from([1; 16]) };
        let framed = encode(&[(header(originator), Body::Unknown { kind, bytes: noise.clone() })]);
        for bytes in [noise, framed] {
            if let Ok(messages) = decode(&bytes, family) {
                prop_assert_eq!(decode(&encode(&messages), family), Ok(messages));
            }
        }
    }

    #[test]
    fn no_slot_of_a_beacon_can_be_taken_for_an_address(family in family(), fix in option::of(aged_fix())) {
        let mut block = Vec::new();
        Beacon { beat: Some(0), fix, ..Beacon::default() }.write(&mut block, family);
        prop_assert_eq!(block.len() % family.entry_len(), 0);
        prop_assert!(block.chunks(family.entry_len()).all(|entry| entry[0] == 0xff));
    }

    #[test]
    fn a_split_hello_fits_and_loses_nothing(mut whole in hello(Family::V4), max_len in 100..300_usize) {
        whole.entries.sort_by_key(|entry| entry.code);
        let parts = whole.clone().split(Family::V4, max_len);
        for part in &parts {
            prop_assert!(Body::Hello(part.clone()).encode(header([1; 4].into())).len() <= 12 + max_len);
            prop_assert_eq!(part.beacon, whole.beacon);
        }
        prop_assert_eq!(parts.into_iter().flat_map(|part| part.entries).collect::<Vec<_>>(), whole.entries);
    }

    #[test]
    fn each_entry_of_a_split_tc_is_spoken_for_by_its_part_alone(
        hosts in prop::collection::btree_set(any::<[u8; 2]>(), 1..60),
    ) {
        let entry = |[c, d]: [u8; 2]| TcEntry { address: [10, 0, c, d].into(), quality: Quality::default() };
        let entries: Vec<_> = hosts.into_iter().map(entry).collect();
        let parts = Tc::complete(Seq(1), entries.clone()).split(Family::V4, 60);
        for entry in &entries {
            for part in &parts {
                prop_assert_eq!(part.speaks_for(entry.address), part.entries.contains(entry));
            }
        }
    }
}

#[test]
fn a_hello_with_a_position_has_the_documented_layout() {
    let position = Position::new(46.5, -6.5, Some(-2.0)).unwrap();
    let velocity = Some(Velocity { east_mps: 1.0, north_mps: -1.0, up_mps: 0.0 });
    let fix = Some(AgedFix {
        fix: Fix { position, velocity },
        age: Duration::from_millis(100),
        range_m: None,
    });
    let hello = Hello {
        htime: Interval::at_least(Duration::from_millis(500)),
        willingness: 3,
        beacon: Some(Beacon { beat: Some(9), fix, ..Beacon::default() }),
        entries: vec![HelloEntry {
            code: LinkCode { neighbour: NeighbourType::Mpr, link: LinkType::Symmetric },
            address: [10, 0, 0, 2].into(),
            quality: Quality { lq: 255, nlq: 128, spare: 0x8583 },
        }],
    };
    #[rustfmt::skip]
    let expected = [
        201, 0x46, 0, 56,  10, 0, 0, 1,  1, 0, 1, 2,
        0, 0, 0x03, 3,
        0x10, 0, 0, 28,
        0xff, 1, 0x0e, 9, 5, 0x1b, 0xb7, 0x56,
        0xff, 0x40, 0xfc, 0x20, 0x2d, 0xc0, 0xff, 0xff,
        0xff, 0x38, 0, 100, 0xff, 0x9c, 0, 0,
        10, 0, 0, 12,  10, 0, 0, 2,  255, 128, 0x85, 0x83,
    ];
    assert_eq!(Body::Hello(hello).encode(header([10, 0, 0, 1].into())), expected);
}

#[test]
fn a_later_beacon_version_is_read_as_far_as_we_know_it() {
    let block = [0xff, 2, 0xe0, 7, 1, 2, 3, 4, 0xff, 5, 6, 7, 8, 9, 10, 11];
    assert_eq!(
        Beacon::read(&block, Family::V4),
        Some(Beacon {
            beat: Some(7),
            fix: None,
            takes_turns: true,
            metric: 3,
            relays_multicast: true,
            ..Beacon::default()
        })
    );
}

#[test]
fn intervals_match_the_examples_of_rfc_3626() {
    for (seconds, mantissa, exponent) in [(2, 0, 5), (6, 8, 6), (15, 14, 7), (30, 14, 8)] {
        let interval = Interval::at_least(Duration::from_secs(seconds));
        assert_eq!(interval, Interval(mantissa << 4 | exponent));
        assert_eq!(interval.duration(), Duration::from_secs(seconds));
    }
    assert_eq!(Interval::at_least(Duration::from_secs(300)).duration(), Duration::from_secs(304));
}

#[test]
fn sequence_numbers_compare_across_the_wrap() {
    assert_eq!(Seq(65_535).advance(), Seq(0));
    assert_eq!(Seq(2).ahead_of(Seq(65_534)), 4);
    assert_eq!(Seq(65_534).ahead_of(Seq(2)), -4);
}
