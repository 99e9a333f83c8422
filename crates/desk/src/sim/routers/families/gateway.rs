//! Gateway routing: one node maps the network and hands every other its table. Between tables, a
//! node replaces a next hop that fails to acknowledge with a neighbour picked at random.
//!
//! Its paper leaves these open. A node answers only the first copy of a discovery, so the gateway's
//! graph is that flood's tree. Tables go out along source routes once responses stop, and a node that
//! a discovery misses keeps its old one. A replacement is never a datagram's source or previous hop.

use std::{collections::BTreeMap, iter, time::Duration};

use polsr_core::{time::Time, wire::Seq};
use rand::{SeedableRng, seq::IteratorRandom};

use super::{
    Boot,
    floods::{Beat, Seen},
    graph::Graph,
};
use crate::sim::{
    NodeIndex,
    random::Rng,
    routers::{Datagram, ETHERNET_HEADER_BYTES, Frame, NodeRouter, Outbox, To},
};

/// In discovery intervals: how long neighbours and discoveries are remembered.
const HOLD: u32 = 3;
/// The gateway takes a discovery as finished when no response has come for this long.
const QUIET: Duration = Duration::from_millis(20);

type Table = BTreeMap<NodeIndex, NodeIndex>;

pub struct Gateway {
    me: NodeIndex,
    gateway: NodeIndex,
    hold: Duration,
    visited: Seen,
    /// The current discovery, and the node that it first came from.
    discovery: Option<(Seq, NodeIndex)>,
    /// When each was last heard.
    neighbours: BTreeMap<NodeIndex, Time>,
    table: Table,
    /// Only the gateway has one.
    survey: Option<Survey>,
    rng: Rng,
    outbox: Outbox<Message>,
}

struct Survey {
    beat: Beat,
    graph: Graph,
    tables_due: Time,
}

pub enum Message {
    Discovery(Seq),
    /// `path` traces the nodes that have sent it.
    Response {
        seq: Seq,
        path: Vec<NodeIndex>,
    },
    /// `route` is what remains of its way, with the table's owner first.
    Table {
        route: Vec<NodeIndex>,
        table: Table,
    },
}

impl Frame for Message {
    /// Type, sequence number, source, destination and length, with addresses of one byte.
    fn bytes(&self) -> usize {
        let body = match self {
            Self::Discovery(_) => 0,
            Self::Response { path, .. } => path.len(),
            Self::Table { route, table } => route.len() + 2 * table.len(),
        };
        ETHERNET_HEADER_BYTES + 6 + body
    }
}

impl From<Boot> for Gateway {
    fn from(boot: Boot) -> Self {
        let survey =
            Survey { beat: Beat::new(boot), graph: Graph::default(), tables_due: Time::NEVER };
        Self {
            me: boot.me,
            gateway: boot.base,
            hold: boot.interval * HOLD,
            visited: Seen::new(boot.interval * HOLD),
            discovery: None,
            neighbours: BTreeMap::new(),
            table: Table::new(),
            survey: (boot.me == boot.base).then_some(survey),
            rng: Rng::seed_from_u64(boot.seed),
            outbox: Outbox::new(),
        }
    }
}

impl Gateway {
    fn pass_response(&mut self, now: Time, seq: Seq, path: &[NodeIndex]) {
        let Some((_, upstream)) = self.discovery.filter(|&(current, _)| current == seq) else {
            return;
        };
        let path = [path, &[self.me]].concat();
        if let Some(survey) = &mut self.survey {
            survey.graph.extend(path.array_windows().map(|&[a, b]| (a, b)));
            survey.tables_due = now + QUIET;
        } else {
            self.outbox.push((To::One(upstream), Message::Response { seq, path }));
        }
    }

    /// A destination that one discovery missed keeps its old entry, which may well still work.
    fn pass_table(&mut self, mut route: Vec<NodeIndex>, table: Table) {
        match route.pop() {
            Some(next) => self.outbox.push((To::One(next), Message::Table { route, table })),
            None => self.table.extend(table),
        }
    }

    fn hand_out_tables(&mut self, graph: &Graph) {
        let parents: BTreeMap<_, _> = graph.shortest_paths(self.me).0.into_iter().collect();
        for &owner in parents.keys().chain(&[self.me]) {
            let upwards = iter::successors(Some(owner), |node| parents.get(node).copied());
            let route = upwards.take_while(|&node| node != self.me).collect();
            self.pass_table(route, graph.shortest_paths(owner).next_hops());
        }
    }

    /// Section 2.2. With nobody else to turn to, the entry stays.
    fn pick_another_neighbour(&mut self, now: Time, datagram: Datagram) {
        let is_behind = |node| node == datagram.source || Some(node) == datagram.previous_hop;
        self.neighbours.retain(|_, heard| now < *heard + self.hold);
        let others = self.neighbours.keys().filter(|&&node| !is_behind(node));
        if let Some(&neighbour) = others.choose(&mut self.rng) {
            self.table.insert(datagram.destination, neighbour);
        }
    }
}

impl NodeRouter for Gateway {
    type Message = Message;

    fn receive(&mut self, now: Time, from: NodeIndex, message: &Message) {
        self.neighbours.insert(from, now);
        match message {
            &Message::Discovery(seq) => {
                if self.survey.is_none() && self.visited.is_first(now, self.gateway, seq) {
                    self.discovery = Some((seq, from));
                    self.pass_response(now, seq, &[]);
                    self.outbox.push((To::All, Message::Discovery(seq)));
                }
            }
            Message::Response { seq, path } => self.pass_response(now, *seq, path),
            Message::Table { route, table } => self.pass_table(route.clone(), table.clone()),
        }
    }

    fn poll(&mut self, now: Time, outbox: &mut Outbox<Message>) -> Time {
        let mut deadline = Time::NEVER;
        if let Some(mut survey) = self.survey.take() {
            if now >= survey.tables_due {
                survey.tables_due = Time::NEVER;
                self.hand_out_tables(&survey.graph);
            }
            if let Some(seq) = survey.beat.strike(now) {
                (self.discovery, survey.graph) = (Some((seq, self.me)), Graph::default());
                outbox.push((To::All, Message::Discovery(seq)));
            }
            deadline = survey.beat.due.min(survey.tables_due);
            self.survey = Some(survey);
        }
        outbox.append(&mut self.outbox);
        deadline
    }

    fn next_hop(&mut self, now: Time, datagram: Datagram) -> Option<NodeIndex> {
        // The previous hop has turned to us because its own way failed, so it is no way for us.
        if datagram.previous_hop == Some(*self.table.get(&datagram.destination)?) {
            self.pick_another_neighbour(now, datagram);
        }
        self.table.get(&datagram.destination).copied()
    }

    fn delivery_failed(&mut self, now: Time, next_hop: NodeIndex, datagram: Datagram) {
        self.neighbours.remove(&next_hop);
        self.pick_another_neighbour(now, datagram);
    }

    fn unicast_failed(&mut self, _: Time, neighbour: NodeIndex, _: &Message) {
        self.neighbours.remove(&neighbour);
    }
}

#[cfg(test)]
mod tests {
    use super::{
        super::testbed::{Testbed, linked},
        *,
    };

    #[test]
    fn one_discovery_gives_every_node_a_route_to_every_other() {
        let scenario = linked("abc ade", "");
        let mut mesh = Testbed::<Gateway>::new(&scenario, 1.0);
        mesh.run_until(0.1);
        for node in ["a", "b", "c", "d", "e"] {
            assert_eq!(mesh.router(node).table.len(), 4, "{node}");
        }
        assert_eq!([mesh.send("c", "e"), mesh.send("e", "b")], ["cbade", "edab"]);
    }

    #[test]
    fn after_a_dead_relay_loses_one_datagram_the_next_takes_another_neighbour() {
        let scenario = linked("abde acd", "{ kind = 'fail', node = 'b', at_s = 1.3 }");
        let mut mesh = Testbed::<Gateway>::new(&scenario, 1.0);
        mesh.run_until(1.2);
        assert_eq!(mesh.send("e", "a"), "edba");
        mesh.run_until(1.4);
        assert_eq!([mesh.send("e", "a"), mesh.send("e", "a")], ["ed", "edca"]);
        mesh.run_until(2.1);
        assert_eq!(mesh.send("a", "e"), "acde");
    }
}
