//! Two guards on one link, and an eavesdropper who has everything but the key.

use std::{net::IpAddr, time::Duration};

use super::{Guard, Keys, seal};
use crate::{
    olsr::DropReason::{self, BadTag, Replayed, Unauthenticated, Unproven},
    time::Time,
    wire::{Body, Packet, Seq},
};

const OLD: &str = "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f";
const NEW: &str = "ffeeddccbbaa99887766554433221100ffeeddccbbaa99887766554433221100";

fn address(node: usize) -> IpAddr {
    [10, 0, 0, node as u8 + 1].into()
}

fn payload() -> Vec<u8> {
    Packet::encode(Seq(7), &[seal::local_message(Body::MIXED_MESH, address(0), &[])])
}

struct Pair {
    guards: [Guard; 2],
    now: Time,
    boots: u8,
    /// All that node 0 has sent.
    recorded: Vec<Vec<u8>>,
}

impl Pair {
    fn new(keys: [&[&str]; 2]) -> Self {
        let guards = [0, 1]
            .map(|node| Guard::new(Keys::parse(&keys[node].join("\n")).unwrap(), [node as u8; 32]));
        Self { guards, now: Time::ZERO, boots: 2, recorded: Vec::new() }
    }

    fn acquainted() -> Self {
        let mut pair = Self::new([&[OLD], &[OLD]]);
        assert_eq!((pair.send(), pair.send()), (Err(Unproven), Ok(Some(payload()))));
        pair
    }

    fn reboot(&mut self, node: usize) {
        self.boots += 1;
        self.guards[node] = Guard::new(self.guards[node].keys.clone(), [self.boots; 32]);
    }

    /// What node 1 makes of bytes that claim to be from node 0. Its reply is lost.
    fn inject(&mut self, bytes: &[u8]) -> Result<Option<Vec<u8>>, DropReason> {
        self.now = self.now + Duration::from_millis(500);
        let opened = self.guards[1].open(self.now, (0, address(1)), address(0), bytes);
        self.reply(1);
        opened
    }

    /// Node 1's challenge to `bytes`, and then node 0's sealed response, which is not delivered.
    fn response_to(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.now = self.now + Duration::from_millis(500);
        let _ = self.guards[1].open(self.now, (0, address(1)), address(0), bytes);
        let challenge = self.reply(1).unwrap();
        let challenge = self.guards[1].seal(address(1), challenge);
        let _ = self.guards[0].open(self.now, (0, address(0)), address(1), &challenge);
        let response = self.reply(0).unwrap();
        self.guards[0].seal(address(0), response)
    }

    /// Waits for a node's challenges and answers, if it has any.
    fn reply(&mut self, node: usize) -> Option<Vec<u8>> {
        let due = Some(self.guards[node].next_deadline()).filter(|&due| due != Time::NEVER)?;
        self.now = self.now.max(due);
        self.guards[node].take_replies(self.now, |_| 1400).map(|replies| replies.packet)
    }

    /// What node 1 makes of a packet from node 0. Replies go to and fro until they end.
    fn send(&mut self) -> Result<Option<Vec<u8>>, DropReason> {
        self.now = self.now + Duration::from_millis(500);
        let (mut from, mut next, mut first) = (0, Some(payload()), None);
        while let Some(packet) = next {
            let sealed = self.guards[from].seal(address(from), packet);
            let opened = self.guards[1 - from].open(
                self.now,
                (0, address(1 - from)),
                address(from),
                &sealed,
            );
            self.recorded.extend((from == 0).then_some(sealed));
            first.get_or_insert(opened);
            (from, next) = (1 - from, self.reply(1 - from));
        }
        first.unwrap()
    }
}

#[test]
fn the_tag_is_hmac_sha_256_of_the_source_and_the_packet() {
    let stamp = seal::Stamp { epoch: *b"an epoch", counter: 1 };
    let probe = Packet::encode(Seq(7), &[seal::local_message(Body::PROBE, address(0), &[])]);
    let sealed =
        seal::seal(probe, seal::Purpose::Routing, address(0), stamp, &Keys::parse(OLD).unwrap());
    // Worked out with Python's hmac module.
    let expected = [
        "00480007d300000c0a00000101000000d40000380a00000101000000616e2065706f636800000001",
        "5da0e995ef16499f116494ffe95d9cb0c21f2c9ca5d2c9ecadef60a2f2e1f892",
    ];
    assert_eq!(hex::encode(sealed), expected.concat());
}

#[test]
fn no_bit_can_be_changed_and_no_other_address_can_send_it() {
    let mut pair = Pair::acquainted();
    let sealed = pair.guards[0].seal(address(0), payload());
    for bit in 0..sealed.len() * 8 {
        let mut forged = sealed.clone();
        forged[bit / 8] ^= 1 << (bit % 8);
        let opened = pair.guards[1].open(pair.now, (0, address(1)), address(0), &forged);
        assert!(opened.is_err() && pair.reply(1).is_none(), "bit {bit}");
    }
    assert_eq!(pair.guards[1].open(pair.now, (0, address(1)), address(2), &sealed), Err(BadTag));
    assert_eq!(pair.inject(&payload()), Err(Unauthenticated));
    assert_eq!(pair.inject(&sealed), Ok(Some(payload())), "and none of that changed any state");
    assert_eq!(pair.inject(&sealed), Err(Replayed));
}

#[test]
fn a_recording_is_useless_whoever_reboots() {
    for rebooted in [&[][..], &[0], &[1], &[0, 1]] {
        let mut pair = Pair::acquainted();
        let recording = std::mem::take(&mut pair.recorded);
        rebooted.iter().for_each(|&node| pair.reboot(node));
        for _ in 0..2 {
            assert!(recording.iter().all(|old| pair.inject(old).is_err()), "{rebooted:?}");
            let _ = pair.send();
            assert_eq!(pair.send(), Ok(Some(payload())));
        }
    }
}

#[test]
fn a_replay_from_an_old_epoch_does_not_interrupt_the_present_one() {
    let mut pair = Pair::acquainted();
    let old = pair.recorded[0].clone();
    pair.reboot(0);
    assert_eq!(pair.send(), Err(Unproven));
    assert_eq!(pair.inject(&old), Err(Unproven));
    assert_eq!(pair.send(), Ok(Some(payload())));
}

#[test]
fn a_counter_that_runs_out_starts_a_new_epoch() {
    let mut pair = Pair::acquainted();
    pair.guards[0].skip_to_counter(u32::MAX - 1);
    assert_eq!([(); 3].map(|()| pair.send().err()), [None, Some(Unproven), None]);
}

#[test]
fn nodes_talk_while_they_share_either_key() {
    for (keys, expected) in [
        ([&[OLD, NEW][..], &[OLD]], None),
        ([&[NEW], &[OLD, NEW]], None),
        ([&[NEW, OLD], &[OLD, NEW]], None),
        ([&[OLD], &[NEW]], Some(BadTag)),
    ] {
        let mut pair = Pair::new(keys);
        let _ = pair.send();
        assert_eq!(pair.send().err(), expected);
    }
}

#[test]
fn a_key_file_error_names_the_line_and_never_its_contents() {
    let error = Keys::parse(&format!("# ours\n{OLD}\n{}\n", &NEW[1..])).unwrap_err().to_string();
    assert!(error.contains("line 3") && !error.contains("eedd"), "{error}");
    assert!(
        Keys::parse("# nothing\n").is_err() && Keys::parse(&[OLD, NEW, OLD].join("\n")).is_err()
    );
    assert_eq!(format!("{:?}", Keys::parse(OLD).unwrap()), "1 keys");
}

#[test]
fn a_slow_response_counts_although_the_challenge_has_been_repeated() {
    let mut pair = Pair::new([&[OLD], &[OLD]]);
    let [first, second] = [(); 2].map(|()| pair.guards[0].seal(address(0), payload()));
    let response = pair.response_to(&first);
    assert_eq!(pair.inject(&second), Err(Unproven));
    assert_eq!(pair.inject(&response), Ok(None));
}

#[test]
fn a_response_that_was_held_back_does_not_rewind_the_counter() {
    let mut pair = Pair::acquainted();
    let old = pair.recorded[0].clone();
    pair.reboot(0);
    assert_eq!(pair.send(), Err(Unproven));

    let response = pair.response_to(&old);
    let later = pair.guards[0].seal(address(0), payload());
    assert_eq!(pair.inject(&later), Ok(Some(payload())));
    assert_eq!([pair.inject(&response), pair.inject(&later)], [Err(Replayed), Err(Replayed)]);
}

#[test]
fn a_probe_and_another_packet_may_pass_each_other_and_neither_can_be_replayed() {
    let probe = Packet::encode(Seq(7), &[seal::local_message(Body::PROBE, address(0), &[])]);
    for packets in [[probe.clone(), payload()], [payload(), probe]] {
        let mut pair = Pair::acquainted();
        let [first, second] = packets.map(|packet| pair.guards[0].seal(address(0), packet));
        let fates = [&second, &first, &second, &first].map(|sealed| pair.inject(sealed).err());
        assert_eq!(fates, [None, None, Some(Replayed), Some(Replayed)]);
    }
}

#[test]
fn a_crowd_of_newcomers_is_challenged_in_a_few_packets_with_room_between_them() {
    let keys = Keys::parse(OLD).unwrap();
    let mut guard = Guard::new(keys.clone(), [0; 32]);
    for peer in 1..=60 {
        let hello = Guard::new(keys.clone(), [peer as u8; 32]).seal(address(peer), payload());
        assert_eq!(guard.open(Time::ZERO, (0, address(0)), address(peer), &hello), Err(Unproven));
    }
    let sent = std::iter::from_fn(|| {
        let now = guard.next_deadline();
        Some((now, guard.take_replies(now, |_| 1000)?.packet.len()))
    });
    let [(first_at, 996), (second_at, 932)] = sent.collect::<Vec<_>>()[..] else { panic!() };
    assert!(second_at - first_at > Duration::from_secs(1));
}

#[test]
fn a_second_radio_with_the_same_address_may_lag_but_takes_nothing_twice_and_nothing_old() {
    let mut pair = Pair::acquainted();
    let [old, slow, fast] = [(); 3].map(|()| pair.guards[0].seal(address(0), payload()));
    let on_second = |pair: &mut Pair, interface, bytes: &[u8]| {
        pair.guards[1].open(pair.now, (interface, address(1)), address(0), bytes).map(drop)
    };
    assert!(pair.inject(&fast).is_ok());
    assert_eq!([(); 2].map(|()| on_second(&mut pair, 1, &slow)), [Ok(()), Err(Replayed)]);

    (0..20).for_each(|_| assert!(pair.send().is_ok()));
    assert!(on_second(&mut pair, 2, &old).is_err());
}

#[test]
fn multicast_is_taken_once_in_any_order_and_only_from_a_proven_peer_on_its_own_port() {
    let mut pair = Pair::acquainted();
    let sealed = [(); 3].map(|()| pair.guards[0].seal_multicast(address(0), payload()));
    let open = |pair: &mut Pair, bytes: &[u8]| {
        pair.guards[1].open_multicast(pair.now, address(1), address(0), bytes)
    };
    assert_eq!(pair.send(), Ok(Some(payload())));
    let opened = [1, 0, 1, 0].map(|index| open(&mut pair, &sealed[index]));
    assert_eq!(opened, [Ok(payload()), Ok(payload()), Err(Replayed), Err(Replayed)]);
    let routing = pair.guards[0].seal(address(0), payload());
    assert_eq!((open(&mut pair, &routing), pair.inject(&sealed[2])), (Err(BadTag), Err(BadTag)));

    pair.reboot(1);
    assert_eq!(open(&mut pair, &sealed[2]), Err(Unproven));
    assert_eq!((pair.send(), pair.send()), (Err(Unproven), Ok(Some(payload()))));
    assert_eq!(open(&mut pair, &sealed[2]), Err(Replayed));
}
