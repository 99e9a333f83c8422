//! PERA: routes are found on demand by a flood, and dropped when a hop goes unacknowledged. It
//! derives from AODV, so RFC 3561 supplies what its paper leaves out.
//!
//! The paper's only timers were set to keep HELLOs and expiry out of a test, so ours are the RFC's,
//! as is the blacklist of a neighbour that a reply fails to reach. Requests have no TTL, and so no
//! expanding ring. The limits of 16 addresses and one-byte sequence numbers are lifted at no charge.

mod message;
mod table;
#[cfg(test)]
mod tests;

use std::{collections::BTreeMap, time::Duration};

use polsr_core::{time::Time, wire::Seq};

use self::{
    message::{Message, Reply, Request},
    table::{Route, Table, newer},
};
use super::{Boot, floods::Seen};
use crate::sim::{
    NodeIndex,
    routers::{Datagram, NodeRouter, Outbox, To},
};

// RFC 3561 section 10, in HELLO intervals.
const ALLOWED_HELLO_LOSS: u32 = 2;
const ACTIVE_ROUTE_TIMEOUT: u32 = 3;
const DELETE_PERIOD: u32 = 15;
const RING_TRAVERSAL_TIME: f64 = 0.24;
const NET_TRAVERSAL_TIME: f64 = 2.8;
const PATH_DISCOVERY_TIME: f64 = 5.6;
const BLACKLIST_TIMEOUT: f64 = 5.6;
/// RREQ_RATELIMIT and RERR_RATELIMIT.
const MESSAGES_PER_INTERVAL: u8 = 10;

pub struct Pera {
    me: NodeIndex,
    interval: Duration,
    lifetime: Duration,
    seq: Seq,
    request_id: Seq,
    hello_due: Time,
    table: Table,
    requests: Seen,
    /// For each destination being sought: when we may ask again, and how long the last wait was.
    searches: BTreeMap<NodeIndex, (Time, Duration)>,
    /// Neighbours that a reply could not reach, and until when their requests are ignored.
    blacklist: BTreeMap<NodeIndex, Time>,
    requests_left: u8,
    errors_left: u8,
    outbox: Outbox<Message>,
}

impl From<Boot> for Pera {
    fn from(Boot { me, interval, now, .. }: Boot) -> Self {
        Self {
            me,
            interval,
            lifetime: interval * ACTIVE_ROUTE_TIMEOUT,
            seq: Seq(1),
            request_id: Seq(0),
            hello_due: now + interval,
            table: Table::default(),
            requests: Seen::new(interval.mul_f64(PATH_DISCOVERY_TIME)),
            searches: BTreeMap::new(),
            blacklist: BTreeMap::new(),
            requests_left: MESSAGES_PER_INTERVAL,
            errors_left: MESSAGES_PER_INTERVAL,
            outbox: Outbox::new(),
        }
    }
}

impl Pera {
    /// Floods a request, unless the last is still awaited. Each wait is twice the one before.
    fn discover(&mut self, now: Time, destination: NodeIndex) {
        let (retry_at, waited) = self.searches.get(&destination).copied().unwrap_or_default();
        if now < retry_at || self.requests_left == 0 {
            return;
        }
        self.requests_left -= 1;
        let wait = (waited * 2).clamp(
            self.interval.mul_f64(RING_TRAVERSAL_TIME),
            self.interval.mul_f64(NET_TRAVERSAL_TIME),
        );
        self.searches.insert(destination, (now + wait, wait));
        let request = Request {
            hops: 0,
            id: self.request_id.advance(),
            destination,
            destination_seq: self.table.seq_wanted(now, destination),
            originator: self.me,
            originator_seq: self.seq.advance(),
        };
        self.outbox.push((To::All, Message::Request(request)));
    }

    fn on_request(&mut self, now: Time, from: NodeIndex, request: Request) {
        let Request { destination, originator, .. } = request;
        let Some(hops) = request.hops.checked_add(1) else { return };
        if originator == self.me || !self.requests.is_first(now, originator, request.id) {
            return;
        }
        self.learn(now, originator, from, request.originator_seq, hops, self.lifetime);
        let message = self.answer(now, from, request).map_or_else(
            || {
                let ours = self.table.seq_wanted(now, destination);
                let destination_seq = newer(request.destination_seq, ours);
                (To::All, Message::Request(Request { hops, destination_seq, ..request }))
            },
            |reply| (To::One(from), Message::Reply(reply)),
        );
        self.outbox.push(message);
    }

    /// The destination answers, and so does any node with a route that is new enough.
    fn answer(&mut self, now: Time, from: NodeIndex, request: Request) -> Option<Reply> {
        let Request { destination, destination_seq: wanted, originator, .. } = request;
        let (hops, destination_seq, lifetime) = if destination == self.me {
            self.seq = newer(Some(self.seq), wanted)?;
            (0, self.seq.advance(), self.lifetime)
        } else {
            let route = self.table.live(now, destination).filter(|route| route.next_hop != from)?;
            let seq = route.seq.filter(|&seq| newer(Some(seq), wanted) == Some(seq))?;
            (route.hops, seq, route.expires - now)
        };
        Some(Reply { hops, destination, destination_seq, originator, lifetime })
    }

    fn on_reply(&mut self, now: Time, from: NodeIndex, reply: Reply) {
        let Some(hops) = reply.hops.checked_add(1) else { return };
        self.learn(now, reply.destination, from, reply.destination_seq, hops, reply.lifetime);
        if self.table.live(now, reply.destination).is_some()
            && let Some(back) = self.table.live(now, reply.originator)
        {
            self.outbox.push((To::One(back.next_hop), Message::Reply(Reply { hops, ..reply })));
        }
    }

    fn learn(
        &mut self,
        now: Time,
        destination: NodeIndex,
        next_hop: NodeIndex,
        seq: Seq,
        hops: u8,
        lifetime: Duration,
    ) {
        let expires = now + lifetime;
        let route = Route { next_hop, seq: Some(seq), hops, expires, ..Route::default() };
        self.table.offer(now, destination, route);
        if self.table.live(now, destination).is_some() {
            self.searches.remove(&destination);
        }
    }

    /// Drops a route if it goes through `via`, and tells those who were using it.
    fn break_route(&mut self, now: Time, destination: NodeIndex, via: NodeIndex, seq: Option<Seq>) {
        let Some(route) = self.table.live(now, destination).filter(|route| route.next_hop == via)
        else {
            return;
        };
        (route.expires, route.seq) = (now, newer(route.seq, seq));
        for precursor in std::mem::take(&mut route.precursors) {
            self.report_unreachable(now, destination, precursor);
        }
    }

    /// An error travels back along the datagrams' path, and at their source becomes a new request.
    fn report_unreachable(&mut self, now: Time, unreachable: NodeIndex, to: Option<NodeIndex>) {
        match to {
            None => self.discover(now, unreachable),
            Some(precursor) if self.errors_left > 0 => {
                self.errors_left -= 1;
                let seq = self.table.routes.get(&unreachable).and_then(|route| route.seq);
                self.outbox.push((To::One(precursor), Message::Error { unreachable, seq }));
            }
            Some(_) => {}
        }
    }
}

impl NodeRouter for Pera {
    type Message = Message;

    fn receive(&mut self, now: Time, from: NodeIndex, message: &Message) {
        let hold = self.interval * ALLOWED_HELLO_LOSS;
        let is_blacklisted = self.blacklist.get(&from).is_some_and(|&until| now < until);
        match *message {
            Message::Hello(_) | Message::Request(_) if is_blacklisted => {}
            Message::Hello(seq) => self.table.hear(now, from, Some(seq), hold),
            Message::Request(request) => {
                self.table.hear(now, from, None, hold);
                self.on_request(now, from, request);
            }
            Message::Reply(reply) => self.on_reply(now, from, reply),
            Message::Error { unreachable, seq } => self.break_route(now, unreachable, from, seq),
        }
    }

    fn poll(&mut self, now: Time, outbox: &mut Outbox<Message>) -> Time {
        if now >= self.hello_due {
            self.hello_due = now + self.interval;
            (self.requests_left, self.errors_left) = (MESSAGES_PER_INTERVAL, MESSAGES_PER_INTERVAL);
            let kept = self.interval * DELETE_PERIOD;
            self.table.routes.retain(|_, route| now < route.expires + kept);
            self.searches.retain(|_, (retry_at, _)| now < *retry_at + kept);
            outbox.push((To::All, Message::Hello(self.seq)));
        }
        outbox.append(&mut self.outbox);
        self.hello_due
    }

    fn next_hop(&mut self, now: Time, datagram: Datagram) -> Option<NodeIndex> {
        let route = self.table.live(now, datagram.destination)?;
        route.expires = route.expires.max(now + self.lifetime);
        route.precursors.insert(datagram.previous_hop);
        Some(route.next_hop)
    }

    fn no_route(&mut self, now: Time, datagram: Datagram) {
        self.report_unreachable(now, datagram.destination, datagram.previous_hop);
    }

    fn delivery_failed(&mut self, now: Time, next_hop: NodeIndex, _: Datagram) {
        for destination in Vec::from_iter(self.table.routes.keys().copied()) {
            self.break_route(now, destination, next_hop, None);
        }
    }

    /// RFC 3561 section 6.8: otherwise each new request would come first over the same bad link.
    fn unicast_failed(&mut self, now: Time, neighbour: NodeIndex, message: &Message) {
        if matches!(message, Message::Reply(_)) {
            self.blacklist.insert(neighbour, now + self.interval.mul_f64(BLACKLIST_TIMEOUT));
        }
    }
}
