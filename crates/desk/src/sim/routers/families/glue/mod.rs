//! GLUE: a master discovers the topology and configures one spanning tree, over which the nodes
//! forward as learning bridges. This file has the signalling, which follows the control tree that
//! each topology request (TR) leaves behind it.
//!
//! Our excerpt of the paper lacks the formats, the start of discovery and Campos's algorithm. So the
//! tree is the one of least routing cost among all nodes' shortest-path trees, with every link alike,
//! and only a cheaper one replaces it. Acks name the tree that each slave holds, so a lost Config is
//! repeated. A datagram for an unknown destination is flooded only if there is one port for it.

mod bridge;
mod hearing;
mod master;
mod message;
#[cfg(test)]
mod tests;

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use polsr_core::{time::Time, wire::Seq};

use self::{
    bridge::Bridge,
    hearing::Hearing,
    master::Master,
    message::{Message, Report, Tuple},
};
use super::{Boot, floods::Seen};
use crate::sim::{
    NodeIndex,
    routers::{Datagram, NodeRouter, Outbox, To},
};

/// Each level of the control tree waits this much less than the one above, so that children answer
/// before their parent gives up. Below the last level, Acks come late and are passed up singly.
const WAIT_PER_LEVEL: Duration = Duration::from_millis(3);
const LEVELS: u8 = 16;

pub struct Glue {
    me: NodeIndex,
    base: NodeIndex,
    master: Option<Master>,
    hearing: Hearing,
    requests: Seen,
    round: Round,
    version: Option<Seq>,
    /// Forwarding is off while there is one.
    pause: Option<Pause>,
    bridge: Bridge,
    outbox: Outbox<Message>,
}

/// Our place in the latest TR's control tree.
#[derive(Default)]
struct Round {
    seq: Option<Seq>,
    /// `None` at the master.
    parent: Option<NodeIndex>,
    wait: Duration,
    ack_due: Option<Time>,
    neighbours: Vec<NodeIndex>,
    reports: Vec<Report>,
    /// The child that leads to each slave below us.
    children: BTreeMap<NodeIndex, NodeIndex>,
}

struct Pause {
    awaited: BTreeSet<NodeIndex>,
    until: Time,
}

impl From<Boot> for Glue {
    fn from(boot: Boot) -> Self {
        Self {
            me: boot.me,
            base: boot.base,
            master: (boot.me == boot.base).then(|| Master::new(boot)),
            hearing: Hearing::default(),
            requests: Seen::new(boot.interval * 3),
            round: Round::default(),
            version: None,
            pause: None,
            bridge: Bridge::new(boot),
            outbox: Outbox::new(),
        }
    }
}

impl Glue {
    fn begin_round(&mut self, now: Time, seq: Seq, depth: u8, parent: Option<NodeIndex>) {
        let wait = WAIT_PER_LEVEL * LEVELS.saturating_sub(depth).max(1).into();
        self.round =
            Round { seq: Some(seq), parent, wait, ack_due: Some(now + wait), ..Round::default() };
        self.outbox.push((To::All, Message::Tr { seq, depth, parent: parent.unwrap_or(self.me) }));
    }

    fn on_ack(&mut self, from: NodeIndex, reports: &[Report]) {
        self.round.neighbours.push(from);
        self.round.reports.extend_from_slice(reports);
        self.round.children.extend(reports.iter().map(|report| (report.slave, from)));
    }

    /// Passes what has been gathered to the parent; the master acts on it.
    fn report(&mut self, now: Time) {
        let Some(seq) = self.round.seq else { return };
        let mut reports = std::mem::take(&mut self.round.reports);
        let neighbours = std::mem::take(&mut self.round.neighbours);
        reports.push(Report { slave: self.me, version: self.version, neighbours });
        if let Some(master) = &mut self.master {
            if let Some((version, tuples)) = master.review(seq, &reports) {
                self.configure(now, version, &tuples);
            }
        } else if let Some(parent) = self.round.parent {
            self.outbox.push((To::One(parent), Message::Ack { seq, reports }));
        }
    }

    /// Takes our own tuple, and sends each child only those for the slaves below it.
    fn configure(&mut self, now: Time, version: Seq, tuples: &[Tuple]) {
        let mut by_child = BTreeMap::<_, Vec<_>>::new();
        for tuple in tuples {
            if tuple.slave == self.me {
                (self.version, self.bridge.ports) = (Some(version), tuple.ports.clone());
                self.bridge.flush();
            } else if let Some(&child) = self.round.children.get(&tuple.slave) {
                by_child.entry(child).or_default().push(tuple.clone());
            }
        }
        let awaited = by_child.keys().copied().collect();
        self.pause = Some(Pause { awaited, until: now + self.round.wait });
        for (child, tuples) in by_child {
            self.outbox.push((To::One(child), Message::Config { version, tuples }));
        }
    }

    fn stop_awaiting(&mut self, child: NodeIndex) {
        if let Some(pause) = &mut self.pause {
            pause.awaited.remove(&child);
        }
    }

    fn flush(&mut self) {
        self.bridge.flush();
        let children: BTreeSet<_> = self.round.children.values().collect();
        self.outbox.extend(children.into_iter().map(|&child| (To::One(child), Message::Flush)));
    }
}

impl NodeRouter for Glue {
    type Message = Message;

    /// It carries ARP itself.
    const NEEDS_ARP: bool = false;

    fn receive(&mut self, now: Time, from: NodeIndex, message: &Message) {
        match *message {
            Message::Tr { seq, .. } if !self.hearing.trusts(from, seq) => {}
            Message::Tr { seq, depth, parent } => {
                if self.master.is_none() && self.requests.is_first(now, self.base, seq) {
                    self.begin_round(now, seq, depth.saturating_add(1), Some(from));
                } else if parent != self.me {
                    self.outbox.push((To::One(from), Message::Ack { seq, reports: Vec::new() }));
                }
            }
            Message::Ack { seq, ref reports } if self.round.seq == Some(seq) => {
                self.on_ack(from, reports);
                // One that comes after the timeout goes straight on.
                self.round.ack_due.get_or_insert(now);
            }
            Message::Config { version, ref tuples } => self.configure(now, version, tuples),
            Message::ConfigAck => self.stop_awaiting(from),
            Message::Flush => self.flush(),
            Message::Arp(arp) if self.pause.is_none() => {
                self.bridge.on_arp(now, from, arp, &mut self.outbox);
            }
            Message::Ack { .. } | Message::Arp(_) => {}
        }
    }

    fn poll(&mut self, now: Time, outbox: &mut Outbox<Message>) -> Time {
        if self.round.ack_due.take_if(|due| now >= *due).is_some() {
            self.report(now);
        }
        if self.pause.take_if(|pause| pause.awaited.is_empty() || now >= pause.until).is_some() {
            match self.round.parent {
                Some(parent) => self.outbox.push((To::One(parent), Message::ConfigAck)),
                None => self.flush(),
            }
        }
        if let Some(seq) = self.master.as_mut().and_then(|master| master.beat.strike(now)) {
            self.begin_round(now, seq, 0, None);
        }
        outbox.append(&mut self.outbox);
        let deadlines = [
            self.round.ack_due,
            self.pause.as_ref().map(|pause| pause.until),
            self.master.as_ref().map(|master| master.beat.due),
        ];
        deadlines.into_iter().flatten().min().unwrap_or(Time::NEVER)
    }

    fn next_hop(&mut self, now: Time, datagram: Datagram) -> Option<NodeIndex> {
        self.bridge.forward(now, datagram).filter(|_| self.pause.is_none())
    }

    fn no_route(&mut self, now: Time, datagram: Datagram) {
        if self.pause.is_none() {
            self.bridge.resolve(now, datagram.destination, &mut self.outbox);
        }
    }

    fn unicast_failed(&mut self, _: Time, neighbour: NodeIndex, message: &Message) {
        if matches!(message, Message::Config { .. }) {
            self.stop_awaiting(neighbour);
        }
    }
}
