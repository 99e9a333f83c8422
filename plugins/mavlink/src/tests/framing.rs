//! Finding frames in a stream, and reading those of autopilots newer than the mavlink crate.

use mavlink::{
    calculate_crc,
    dialects::common::{GPS2_RAW_DATA, LOG_DATA_DATA, SYSTEM_TIME_DATA},
};
use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::{Message, Role, stream::Framer};

/// In no dialect, and with the low byte of GLOBAL_POSITION_INT's id.
const UNKNOWN_MESSAGE: u32 = 0xEE_EE21;

fn messages(stream: &[u8]) -> Vec<Message> {
    let mut messages = Vec::new();
    Framer::default().feed(stream, |heard| messages.extend(heard.frame.map(|frame| frame.message)));
    messages
}

/// An estimate with these incompatibility flags, and its checksum put right.
fn flagged(flags: u8) -> Vec<u8> {
    let mut frame = estimate(OURS, 430);
    frame[2] = flags;
    frame.truncate(frame.len() - 2);
    frame.extend(calculate_crc(&frame[1..], GLOBAL_POSITION_INT_DATA::EXTRA_CRC).to_le_bytes());
    frame
}

#[test]
fn a_frame_quoted_in_another_message_is_not_believed() {
    for (version, id) in [(V1, LOG_DATA_DATA::ID), (V2, UNKNOWN_MESSAGE)] {
        let mut link = Link::new(None);
        link.fix(&in_flight(OURS, 430));
        assert_eq!(link.fix(&frame(version, OURS, id, &estimate(OURS, 900))), None);
        assert_eq!(link.alt_m(&estimate(OURS, 431)), Some(431.0));
    }
}

#[test]
fn a_damaged_frame_swallows_none_of_those_after_it() {
    let (good, after) = (estimate(OURS, 900), in_flight(OURS, 430).repeat(5));
    for place in 0..good.len() {
        let (mut changed, mut shortened) = (good.clone(), good.clone());
        changed[place] ^= 0x80;
        shortened.remove(place);
        for damaged in [changed, shortened] {
            assert_eq!(messages(&[damaged, after.clone()].concat()), messages(&after), "{place}");
        }
    }
}

#[test]
fn a_signature_is_passed_over_and_any_other_incompatibility_drops_the_frame() {
    let next = in_flight(OURS, 431).repeat(5);
    // A signature may look like the start of a frame.
    let signed = [flagged(1), vec![0xFE; 13], next.clone()].concat();
    assert_eq!(messages(&signed), messages(&[estimate(OURS, 430), next.clone()].concat()));
    for flags in [2, 4, 0x80] {
        assert_eq!(messages(&[flagged(flags), next.clone()].concat()), messages(&next));
    }
}

#[test]
fn a_new_kind_of_vehicle_or_autopilot_is_an_autopilot_and_new_equipment_still_is_not() {
    const NEW: u8 = 250;
    for (fields, role) in [
        ([NEW, 3], Role::Autopilot),
        ([2, NEW], Role::Autopilot),
        ([NEW, 8], Role::Other),
        ([6, NEW], Role::Other),
    ] {
        assert_eq!(messages(&heartbeat(OURS, fields)), [Message::Heartbeat(role)], "{fields:?}");
    }
}

#[test]
fn a_new_fix_type_is_a_3d_fix() {
    assert_eq!(messages(&receiver(OURS, 250)), messages(&receiver(OURS, 3)));
    let second = frame(V2, OURS, GPS2_RAW_DATA::ID, &[&[0; 32][..], &[250]].concat());
    assert!(matches!(messages(&second)[..], [Message::SecondReceiver { has_fix: true, .. }]));
}

#[test]
fn no_value_in_any_field_and_no_length_loses_a_message_that_we_read() {
    for id in [
        HEARTBEAT_DATA::ID,
        SYSTEM_TIME_DATA::ID,
        GPS_RAW_INT_DATA::ID,
        GPS2_RAW_DATA::ID,
        GLOBAL_POSITION_INT_DATA::ID,
    ] {
        for value in 0..=u8::MAX {
            for (version, length) in [(V1, 0), (V1, 255), (V2, value.into()), (V2, 255)] {
                let frame = frame(version, OURS, id, &vec![value; length]);
                assert_eq!(messages(&frame).len(), 1, "{frame:?}");
            }
        }
    }
}

proptest! {
    // Noise passes a 16-bit checksum now and then, and is then a frame to any reader.
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(253),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn frames_are_found_again_after_any_noise_however_the_bytes_are_cut(
        noise in prop::collection::vec(prop_oneof![any::<u8>(), Just(0xFD), Just(0xFE), Just(0)], 0..600),
        piece_bytes in 1_usize..100,
    ) {
        let stream = [noise, in_flight(OURS, 430).repeat(5)].concat();
        let (mut framer, mut frames) = (Framer::default(), 0);
        stream.chunks(piece_bytes).for_each(|piece| framer.feed(piece, |_| frames += 1));
        prop_assert_eq!(frames, 15);
    }
}
