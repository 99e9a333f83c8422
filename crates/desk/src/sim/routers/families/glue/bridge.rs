//! A learning bridge whose ports are its neighbours in the tree, and the ARP that teaches it.

use std::{collections::BTreeMap, time::Duration};

use polsr_core::{time::Time, wire::Seq};

use super::{
    super::{Boot, floods::Seen},
    message::{Arp, Message},
};
use crate::sim::{
    NodeIndex,
    routers::{Datagram, Outbox, To},
};

/// In TR periods: IEEE 802.1D's 300 s. GLUE gives ARP entries the same life, so one table serves.
const AGEING_TIME: u32 = 300;
const ARP_TRIES_PER_PERIOD: u32 = 10;

pub struct Bridge {
    me: NodeIndex,
    period: Duration,
    pub ports: Vec<NodeIndex>,
    /// The port that each node was last heard on, and when.
    learnt: BTreeMap<NodeIndex, (NodeIndex, Time)>,
    /// When each target may next be asked for.
    retry_at: BTreeMap<NodeIndex, Time>,
    arp_id: Seq,
    arps: Seen,
}

impl Bridge {
    pub fn new(boot: Boot) -> Self {
        Self {
            me: boot.me,
            period: boot.interval,
            ports: Vec::new(),
            learnt: BTreeMap::new(),
            retry_at: BTreeMap::new(),
            arp_id: Seq(boot.seed as u16),
            arps: Seen::new(boot.interval),
        }
    }

    pub fn flush(&mut self) {
        self.learnt.clear();
        self.retry_at.clear();
    }

    pub fn forward(&mut self, now: Time, datagram: Datagram) -> Option<NodeIndex> {
        if let Some(port) = datagram.previous_hop
            && !self.admit(now, datagram.source, port)
        {
            return None;
        }
        // A datagram cannot be copied here, so it is flooded only where that takes one port.
        let mut ports = self.ports_to(now, datagram.destination, datagram.previous_hop);
        ports.next().filter(|_| ports.next().is_none())
    }

    pub fn resolve(&mut self, now: Time, target: NodeIndex, outbox: &mut Outbox<Message>) {
        let retry_at = self.retry_at.entry(target).or_default();
        if now >= *retry_at {
            *retry_at = now + self.period / ARP_TRIES_PER_PERIOD;
            self.originate(now, target, false, outbox);
        }
    }

    pub fn on_arp(&mut self, now: Time, port: NodeIndex, arp: Arp, outbox: &mut Outbox<Message>) {
        if arp.sender == self.me
            || !self.arps.is_first(now, arp.sender, arp.id)
            || !self.admit(now, arp.sender, port)
        {
            return;
        }
        if arp.target != self.me {
            self.send(now, arp, Some(port), outbox);
        } else if !arp.is_reply {
            self.originate(now, arp.sender, true, outbox);
        }
    }

    /// Learns from a frame that came in on the tree, and refuses any other.
    fn admit(&mut self, now: Time, source: NodeIndex, port: NodeIndex) -> bool {
        let is_active = self.ports.contains(&port);
        if is_active {
            self.learnt.insert(source, (port, now));
        }
        is_active
    }

    fn originate(
        &mut self,
        now: Time,
        target: NodeIndex,
        is_reply: bool,
        out: &mut Outbox<Message>,
    ) {
        let arp = Arp { sender: self.me, target, id: self.arp_id.advance(), is_reply };
        self.send(now, arp, None, out);
    }

    fn send(&self, now: Time, arp: Arp, came_on: Option<NodeIndex>, outbox: &mut Outbox<Message>) {
        let ports: Vec<_> = if arp.is_reply {
            self.ports_to(now, arp.target, came_on).collect()
        } else {
            self.ports_but(came_on).collect()
        };
        outbox.extend(ports.into_iter().map(|port| (To::One(port), Message::Arp(arp))));
    }

    fn ports_but(&self, came_on: Option<NodeIndex>) -> impl Iterator<Item = NodeIndex> {
        self.ports.iter().copied().filter(move |&port| Some(port) != came_on)
    }

    /// The port learnt for a node, or else all of them; never the one that the frame came on.
    fn ports_to(
        &self,
        now: Time,
        node: NodeIndex,
        came_on: Option<NodeIndex>,
    ) -> impl Iterator<Item = NodeIndex> {
        let ageing = self.period * AGEING_TIME;
        let learnt = self.learnt.get(&node).filter(|(_, heard)| now < *heard + ageing);
        self.ports_but(came_on).filter(move |&port| learnt.is_none_or(|&(known, _)| known == port))
    }
}
