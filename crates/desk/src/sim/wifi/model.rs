//! Our own model of the channel: every frame and acknowledgement, at every radio that it reaches.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap, VecDeque},
    time::Duration,
};

use anyhow::Result;
use polsr_core::time::Time;
use rand::RngExt;
use rand_distr::Gamma;

use super::{
    access::Access,
    air::{Air, Class, Frame, FrameId, Outcome},
    driver::{Counts, Spent},
    rate_control::RateControl,
    rates::{ACK_BYTES, FADING_M, FRAMING_BYTES, Rate, SNR_AT_RANGE_DB, Standard, from_db},
    receiver::{Preamble, Receiver},
    stations::Stations,
};
use crate::sim::{
    NodeIndex,
    random::{Rng, RunSeed, Stream},
    world::World,
};

/// A weaker signal is not noticed at all: −101 dBm, over noise of −94.
const LEAST_POWER: f64 = 0.2;
/// No fade raises a signal by more than this.
const GREATEST_FADE: f64 = 2.5;
/// The time that a frame of the voice class reserves the channel for.
const VOICE_TURN: Duration = Duration::from_micros(2080);
const RELEASE_BYTES: usize = 20;
/// 802.11n's limits on an aggregate, what it adds to each frame, and how it is acknowledged.
const AGGREGATE_FRAMES: usize = 64;
const AGGREGATE_TIME: Duration = Duration::from_micros(5484);
const DELIMITER_BYTES: usize = 6;
const BLOCK_ACK_BYTES: usize = 32;
const BLOCK_ACK_REQUEST_BYTES: usize = 24;

pub struct Model {
    standard: Standard,
    rates: Vec<Rate>,
    legacy_rates: Vec<Rate>,
    broadcast_rate: Rate,
    radios: Vec<Radio>,
    now: Time,
    steps: BinaryHeap<Reverse<(Time, Step, NodeIndex)>>,
    outcomes: VecDeque<(FrameId, Outcome)>,
    fading: Option<Gamma<f64>>,
    rng: Rng,
}

struct Radio {
    /// Whom it reaches, and with what mean power.
    levels: Vec<(NodeIndex, f64)>,
    receiver: Receiver,
    access: Access,
    rate_controls: BTreeMap<NodeIndex, RateControl>,
    stations: Stations,
    sending: Option<(Signal, Rate)>,
    /// Whom that signal reaches, and with what power.
    arrivals: Vec<(NodeIndex, f64)>,
    /// The queue whose frame is on the air or awaits its acknowledgement.
    exchange: Option<Class>,
    /// How many frames from its head that is, and a bit for each that was acknowledged.
    frames_sent: usize,
    acknowledged: u64,
    /// A peer that did not answer an aggregate. The queue waits while it is asked again.
    unanswering: Option<NodeIndex>,
    /// What follows the last frame at once, without waiting for a turn.
    follow_up: Option<(Signal, Rate)>,
    turn_began: Time,
    /// Others' exchanges hold the channel until then.
    reserved_until: Time,
    /// If it could not read the last frame, it leaves room for the slowest acknowledgement (EIFS).
    unsure_until: Time,
    busy_since: Option<Time>,
    spent: Spent,
}

#[derive(Clone, Copy)]
enum Signal {
    Data {
        id: FrameId,
        to: Option<NodeIndex>,
    },
    /// Asks which frames of the last aggregate arrived.
    Request {
        to: NodeIndex,
    },
    Ack {
        to: NodeIndex,
        frames: u64,
        bytes: usize,
    },
    /// CF-End, which gives back what is left of a turn.
    Release,
}

/// What a radio does next. Steps of one instant go in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    EndSignal,
    EndExchange,
    FollowUp,
    TakeTurn,
}

impl Model {
    pub fn new(standard: Standard, nodes: usize, seed: RunSeed) -> Self {
        let radio = |_| Radio {
            levels: Vec::new(),
            receiver: Receiver::default(),
            access: Access::new(standard),
            rate_controls: BTreeMap::new(),
            stations: Stations::default(),
            sending: None,
            arrivals: Vec::new(),
            exchange: None,
            frames_sent: 0,
            acknowledged: 0,
            unanswering: None,
            follow_up: None,
            turn_began: Time::ZERO,
            reserved_until: Time::ZERO,
            unsure_until: Time::ZERO,
            busy_since: None,
            spent: Spent::default(),
        };
        Self {
            standard,
            rates: standard.rates(),
            legacy_rates: standard.legacy_rates(),
            broadcast_rate: standard.broadcast_rate(),
            radios: (0..nodes).map(radio).collect(),
            now: Time::ZERO,
            steps: BinaryHeap::new(),
            outcomes: VecDeque::new(),
            fading: Gamma::new(FADING_M, 1.0 / FADING_M).ok(),
            rng: seed.rng(Stream::Control, 0),
        }
    }

    fn schedule(&mut self, at: Time, step: Step, node: NodeIndex) {
        if at != Time::NEVER {
            self.steps.push(Reverse((at, step, node)));
        }
    }

    /// Tells a radio's queues whether the channel is free. Call it after every change.
    fn sense(&mut self, node: NodeIndex) {
        let radio = &mut self.radios[node];
        let is_busy =
            radio.sending.is_some() || radio.exchange.is_some() || radio.receiver.senses_carrier();
        match radio.busy_since {
            None if is_busy => {
                radio.busy_since = Some(self.now);
                radio.access.pause(self.now);
            }
            Some(since) if !is_busy => {
                radio.busy_since = None;
                radio.spent.busy += self.now - since;
                radio.access.resume(self.now.max(radio.reserved_until).max(radio.unsure_until));
                self.schedule(self.radios[node].access.turn(), Step::TakeTurn, node);
            }
            _ => {}
        }
    }

    fn take_turn(&mut self, node: NodeIndex) {
        let (radio, now) = (&mut self.radios[node], self.now);
        if radio.access.turn() != now {
            return;
        }
        let class =
            radio.access.take_turn(now, |id| self.outcomes.push_back((id, Outcome::Dropped)));
        radio.busy_since.get_or_insert(now);
        let Some(class) = class.filter(|_| radio.sending.is_none()) else {
            return self.sense(node);
        };
        (radio.exchange, radio.acknowledged, radio.turn_began) = (Some(class), 0, now);
        match self.request(node, class).or_else(|| self.next_data(node, class)) {
            Some((signal, rate, bytes)) => self.begin_signal(node, signal, rate, bytes),
            None => self.end_exchange(node),
        }
    }

    /// Until its frames have run out, a peer that left an aggregate unanswered is asked about it.
    fn request(&mut self, node: NodeIndex, class: Class) -> Option<(Signal, Rate, usize)> {
        let radio = &mut self.radios[node];
        let head = radio.access.head(class).filter(|_| class == Class::BestEffort)?;
        radio.unanswering.take_if(|&mut peer| head.frame.to != Some(peer) || !head.was_tried);
        let to = radio.unanswering?;
        let rate = self.rates[radio.rate_controls.get(&to)?.best()].for_ack(&self.legacy_rates);
        radio.frames_sent = 0;
        Some((Signal::Request { to }, rate, BLOCK_ACK_REQUEST_BYTES))
    }

    /// The frame at the head, and under 802.11n the others that wait for the same peer.
    fn next_data(&mut self, node: NodeIndex, class: Class) -> Option<(Signal, Rate, usize)> {
        let radio = &mut self.radios[node];
        let head = radio.access.head(class)?;
        let (signal, mut bytes) =
            (Signal::Data { id: head.id, to: head.frame.to }, head.frame.bytes + FRAMING_BYTES);
        radio.frames_sent = 1;
        let Some(peer) = head.frame.to else { return Some((signal, self.broadcast_rate, bytes)) };

        let new = || RateControl::new(self.standard, &self.rates, self.now);
        let control = radio.rate_controls.entry(peer).or_insert_with(new);
        let rate =
            self.rates[head.plan.get_or_insert_with(|| control.plan(&mut self.rng)).rate()?];
        if self.standard == Standard::N && class == Class::BestEffort {
            let (mut frames, mut aggregate_bytes) = (0, 0);
            radio.frames_sent = radio.access.gather(class, peer, |frame| {
                let more_bytes = aggregate_bytes + frame.bytes + FRAMING_BYTES + DELIMITER_BYTES;
                let fits = frames < AGGREGATE_FRAMES && rate.duration(more_bytes) <= AGGREGATE_TIME;
                if fits {
                    (frames, aggregate_bytes) = (frames + 1, more_bytes);
                }
                fits
            });
            bytes = if frames > 1 { aggregate_bytes } else { bytes };
        }
        for queued in radio.access.frames(class).take(radio.frames_sent) {
            radio.stations.send(peer, rate.mbps, std::mem::replace(&mut queued.was_tried, true));
        }
        Some((signal, rate, bytes))
    }

    fn begin_signal(&mut self, node: NodeIndex, signal: Signal, rate: Rate, bytes: usize) {
        let radio = &mut self.radios[node];
        let frames = if matches!(signal, Signal::Data { .. }) { radio.frames_sent } else { 1 };
        let preamble = Preamble { rate, duration: rate.duration(bytes), frames };
        radio.sending = Some((signal, rate));
        radio.spent.sending += preamble.duration;
        radio.receiver.go_deaf();
        let mut arrivals = std::mem::take(&mut radio.arrivals);
        let mut fade = || self.fading.map_or(1.0, |fading| self.rng.sample(fading));
        let faded = radio.levels.iter().map(|&(peer, mean)| (peer, mean * fade()));
        arrivals.extend(faded.filter(|&(_, power)| power >= LEAST_POWER));
        for &(peer, power) in &arrivals {
            let other = &mut self.radios[peer];
            other.receiver.signal_begins(self.now, node, power, preamble, other.sending.is_some());
            self.sense(peer);
        }
        self.radios[node].arrivals = arrivals;
        self.sense(node);
        self.schedule(self.now + preamble.duration, Step::EndSignal, node);
    }

    fn end_signal(&mut self, node: NodeIndex) {
        let Some((signal, rate)) = self.radios[node].sending.take() else { return };
        let (now, sifs, sender) = (self.now, self.standard.sifs(), &self.radios[node]);
        let ack_rate = rate.for_ack(&self.legacy_rates);
        let ack_bytes = if sender.frames_sent == 1 { ACK_BYTES } else { BLOCK_ACK_BYTES };
        let ack_ends = now + (sifs + ack_rate.duration(ack_bytes));
        let any_ack_ends = now + (sifs + self.legacy_rates[0].duration(ACK_BYTES));
        let turn_ends = if sender.exchange == Some(Class::Voice) {
            sender.turn_began + VOICE_TURN
        } else {
            now
        };
        let mut arrivals = std::mem::take(&mut self.radios[node].arrivals);
        for (peer, power) in arrivals.drain(..) {
            let chances = self.radios[peer].receiver.signal_ends(now, node, power);
            let decoded = chances.map(|chances| {
                let bits = chances.map(|chance| u64::from(self.rng.random::<f64>() < chance));
                bits.zip(0..).map(|(bit, place)| bit << place).sum::<u64>()
            });
            if let Some(decoded) = decoded {
                self.radios[peer].unsure_until = if decoded > 0 { now } else { any_ack_ends };
            }
            match (decoded.unwrap_or(0), signal) {
                (0, _) => {}
                (_, Signal::Data { id, to: None }) => {
                    self.radios[peer].stations.hear(node, power);
                    self.outcomes.push_back((id, Outcome::HeardBy(peer)));
                }
                (frames, Signal::Data { to: Some(to), .. } | Signal::Request { to }) => {
                    self.radios[peer].reserved_until = ack_ends.max(turn_ends);
                    if to == peer {
                        self.accept_unicasts(node, peer, frames, power);
                        let ack = Signal::Ack { to: node, frames, bytes: ack_bytes };
                        self.radios[peer].follow_up = Some((ack, ack_rate));
                        self.schedule(now + sifs, Step::FollowUp, peer);
                    }
                }
                (_, Signal::Ack { to, frames, .. }) if to == peer => {
                    self.radios[peer].acknowledged |= frames
                }
                (_, Signal::Ack { .. }) => {}
                (_, Signal::Release) => self.radios[peer].reserved_until = now,
            }
            self.sense(peer);
        }
        self.radios[node].arrivals = arrivals;
        match signal {
            Signal::Data { to: None, .. } => self.end_exchange(node),
            Signal::Data { .. } | Signal::Request { .. } => {
                self.schedule(ack_ends, Step::EndExchange, node)
            }
            Signal::Ack { .. } | Signal::Release => self.sense(node),
        }
    }

    /// `decoded` has a bit for each frame of the exchange.
    fn accept_unicasts(&mut self, from: NodeIndex, to: NodeIndex, decoded: u64, power: f64) {
        let Ok([sender, receiver]) = self.radios.get_disjoint_mut([from, to]) else { return };
        let Some(class) = sender.exchange else { return };
        let sent = sender.access.frames(class).take(sender.frames_sent).zip(0..);
        for (queued, _) in sent.filter(|(_, place)| decoded >> place & 1 == 1) {
            receiver.stations.hear(from, power);
            if !std::mem::replace(&mut queued.was_heard, true) {
                self.outcomes.push_back((queued.id, Outcome::HeardBy(to)));
            }
        }
    }

    fn follow_up(&mut self, node: NodeIndex) {
        let radio = &mut self.radios[node];
        if let Some((signal, rate)) = radio.follow_up.take().filter(|_| radio.sending.is_none()) {
            let bytes = if let Signal::Ack { bytes, .. } = signal { bytes } else { RELEASE_BYTES };
            self.begin_signal(node, signal, rate, bytes);
        }
    }

    fn end_exchange(&mut self, node: NodeIndex) {
        let radio = &mut self.radios[node];
        let Some(class) = radio.exchange.take() else { return };
        let done = self.settle_frames(node, class);
        let (radio, is_done) = (&mut self.radios[node], done.is_some());
        match done {
            Some(frames) => radio.access.pop(class, frames, &mut self.rng),
            None => radio.access.retry(class, &mut self.rng),
        }
        let (then, rate) = (self.now + self.standard.sifs(), self.broadcast_rate);
        let has_time_left = then + rate.duration(RELEASE_BYTES) < radio.turn_began + VOICE_TURN;
        if class == Class::Voice && is_done && has_time_left {
            radio.follow_up = Some((Signal::Release, rate));
            self.schedule(then, Step::FollowUp, node);
        }
        self.sense(node);
    }

    /// Gives a bit for each frame that is done with, or `None` if the exchange must be tried again.
    fn settle_frames(&mut self, node: NodeIndex, class: Class) -> Option<u64> {
        let radio = &mut self.radios[node];
        let (frames, acknowledged) = (radio.frames_sent, radio.acknowledged);
        if frames == 0 {
            return radio.unanswering.take_if(|_| acknowledged > 0).map(|_| 0);
        }
        let head = radio.access.head(class)?;
        let Some((plan, peer)) = head.plan.as_mut().zip(head.frame.to) else { return Some(1) };
        radio.rate_controls.get_mut(&peer)?.note(self.now, plan, frames, acknowledged.count_ones());
        if frames > 1 {
            // The frames of an aggregate are tried until they have waited too long.
            head.plan = None;
            radio.unanswering = (acknowledged == 0).then_some(peer);
        } else if plan.rate().is_none() {
            radio.stations.fail(peer);
            self.outcomes.push_back((head.id, Outcome::Failed));
            return Some(1);
        }
        (acknowledged > 0).then_some(acknowledged)
    }
}

impl Air for Model {
    fn set_levels(&mut self, world: &World) -> Result<()> {
        for (node, radio) in self.radios.iter_mut().enumerate() {
            let levels = world.reach(node).iter();
            let levels =
                levels.map(|reach| (reach.peer, from_db(SNR_AT_RANGE_DB + reach.margin_db)));
            radio.levels.clear();
            radio.levels.extend(levels.filter(|(_, mean)| mean * GREATEST_FADE >= LEAST_POWER));
        }
        Ok(())
    }

    fn send(&mut self, id: FrameId, frame: Frame) -> Result<()> {
        let access = &mut self.radios[frame.from].access;
        let turn_before = access.turn();
        if !access.push(self.now, id, frame, &mut self.rng) {
            self.outcomes.push_back((id, Outcome::Dropped));
        } else if access.turn() != turn_before {
            self.schedule(self.radios[frame.from].access.turn(), Step::TakeTurn, frame.from);
        }
        Ok(())
    }

    fn run(&mut self, end: Time) -> Result<Option<(Time, FrameId, Outcome)>> {
        while self.outcomes.is_empty() {
            let Some(&Reverse((now, step, node))) = self.steps.peek().filter(|next| next.0.0 < end)
            else {
                self.now = end;
                return Ok(None);
            };
            self.steps.pop();
            self.now = now;
            match step {
                Step::EndSignal => self.end_signal(node),
                Step::EndExchange => self.end_exchange(node),
                Step::FollowUp => self.follow_up(node),
                Step::TakeTurn => self.take_turn(node),
            }
        }
        Ok(self.outcomes.pop_front().map(|(id, outcome)| (self.now, id, outcome)))
    }

    fn survey(&mut self) -> Result<Vec<Spent>> {
        Ok(self.radios.iter().map(|radio| radio.spent).collect())
    }

    fn take_counts(&mut self) -> Result<Vec<(NodeIndex, NodeIndex, Counts)>> {
        let news = self.radios.iter_mut().enumerate().flat_map(|(node, radio)| {
            radio.stations.take_news().map(move |(peer, counts)| (node, peer, counts))
        });
        Ok(news.collect())
    }
}
