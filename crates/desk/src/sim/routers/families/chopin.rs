//! CHOPIN: every node floods a beacon, and the first copy to arrive shows the way back to it.
//!
//! Its thesis leaves these open. A beacon is an RFC 5444 packet, and the first leaves at the start.
//! Every node keeps a route to each originator that it hears, since traffic from the base station
//! needs one at every hop. Any other destination is sent towards the base station.

use std::{collections::BTreeMap, time::Duration};

use polsr_core::{time::Time, wire::Seq};

use super::{
    Boot,
    floods::{Beat, Seen},
};
use crate::sim::{
    NodeIndex,
    routers::{Datagram, Frame, NodeRouter, Outbox, To, UDP_HEADER_BYTES},
};

/// In beacon intervals: NEIGHB_HOLD_TIME and DUP_HOLD_TIME of section 5.4.
const LINK_HOLD: u32 = 3;
const DUPLICATE_HOLD: u32 = 15;

pub struct Chopin {
    me: NodeIndex,
    base: NodeIndex,
    link_hold: Duration,
    beat: Beat,
    duplicates: Seen,
    /// The link set and the routing table in one, since their entries come and go together.
    links: BTreeMap<NodeIndex, Link>,
    outbox: Outbox<Beacon>,
}

struct Link {
    next_hop: NodeIndex,
    expires: Time,
}

pub struct Beacon {
    originator: NodeIndex,
    seq: Seq,
    hop_count: u8,
    /// Its one TLV: every node passed in a Node Beacon, only the last in a Base Station Beacon.
    path: Vec<NodeIndex>,
}

impl Frame for Beacon {
    /// RFC 5444: a packet header, a message header with all its options, and a block of one TLV.
    fn bytes(&self) -> usize {
        let value = 4 * self.path.len();
        let tlv = 2 + if value > 255 { 2 } else { 1 } + value;
        UDP_HEADER_BYTES + 1 + 12 + 2 + tlv
    }
}

impl From<Boot> for Chopin {
    fn from(boot: Boot) -> Self {
        Self {
            me: boot.me,
            base: boot.base,
            link_hold: boot.interval * LINK_HOLD,
            beat: Beat::new(boot),
            duplicates: Seen::new(boot.interval * DUPLICATE_HOLD),
            links: BTreeMap::new(),
            outbox: Outbox::new(),
        }
    }
}

impl NodeRouter for Chopin {
    type Message = Beacon;

    /// Section 5.3.
    fn receive(&mut self, now: Time, _: NodeIndex, beacon: &Beacon) {
        let &Beacon { originator, seq, hop_count, ref path } = beacon;
        let (Some(hop_count), Some(&next_hop)) = (hop_count.checked_add(1), path.last()) else {
            return;
        };
        if originator == self.me || !self.duplicates.is_first(now, originator, seq) {
            return;
        }
        self.links.insert(originator, Link { next_hop, expires: now + self.link_hold });
        if self.me != self.base {
            let kept = if originator == self.base { &[] } else { &path[..] };
            let path = [kept, &[self.me]].concat();
            self.outbox.push((To::All, Beacon { originator, seq, hop_count, path }));
        }
    }

    fn poll(&mut self, now: Time, outbox: &mut Outbox<Beacon>) -> Time {
        if let Some(seq) = self.beat.strike(now) {
            let beacon = Beacon { originator: self.me, seq, hop_count: 0, path: vec![self.me] };
            outbox.push((To::All, beacon));
        }
        outbox.append(&mut self.outbox);
        self.beat.due
    }

    /// The base station relays no beacons, so what lies beyond it is reached by default through it.
    fn next_hop(&mut self, now: Time, datagram: Datagram) -> Option<NodeIndex> {
        let towards = |node| self.links.get(&node).filter(|link| now < link.expires);
        Some(towards(datagram.destination).or_else(|| towards(self.base))?.next_hop)
    }
}

#[cfg(test)]
mod tests {
    use super::{
        super::testbed::{Testbed, linked},
        *,
    };

    #[test]
    fn chains_of_three_to_seven_nodes_converge_on_the_first_beacons() {
        for count in 3..=7 {
            let chain = &"abcdefg"[..count];
            let scenario = linked(chain, "");
            let mut mesh = Testbed::<Chopin>::new(&scenario, 2.0);
            mesh.run_until(0.1);
            assert_eq!(mesh.send("a", &chain[count - 1..]), chain);
            assert_eq!(
                mesh.send(&chain[count - 1..], "a"),
                chain.chars().rev().collect::<String>()
            );
        }
    }

    #[test]
    fn only_node_beacons_grow_and_the_base_station_relays_none() {
        let scenario = linked("abc", "");
        let mut mesh = Testbed::<Chopin>::new(&scenario, 2.0);
        mesh.run_until(1.0);
        // a's goes out three times with one address; b's and c's once with one and once with two.
        assert_eq!(mesh.control_bytes(), 5 * 64 + 2 * 68);
    }

    #[test]
    fn a_node_that_switches_branch_is_reached_again_after_one_beacon() {
        let switch = "{ kind = 'block', node = 'f', peer = 'c', for_s = 21 },
                      { kind = 'block', node = 'f', peer = 'e', at_s = 21, for_s = 30 },
                      { kind = 'block', node = 'f', peer = 'c', at_s = 51 }";
        let scenario = linked("abcf adef", switch);
        let mut mesh = Testbed::<Chopin>::new(&scenario, 2.0);
        for (at_s, down, up) in [
            (20.9, "adef", "feda"),
            (21.9, "ade", "f"),
            (22.1, "abcf", "fcba"),
            (52.1, "adef", "feda"),
        ] {
            mesh.run_until(at_s);
            assert_eq!([mesh.send("a", "f"), mesh.send("f", "a")], [down, up], "at {at_s} s");
        }
    }

    #[test]
    fn a_silent_node_is_forgotten_after_three_intervals() {
        let scenario = linked("abc", "{ kind = 'fail', node = 'c', at_s = 1 }");
        let mut mesh = Testbed::<Chopin>::new(&scenario, 2.0);
        mesh.run_until(5.9);
        assert_eq!(mesh.send("a", "c"), "ab");
        mesh.run_until(6.1);
        assert_eq!(mesh.send("a", "c"), "a");
    }
}
