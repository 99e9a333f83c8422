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
    driver::Counts,
    rate_control::RateControl,
    rates::{ACK_BYTES, FADING_M, FRAMING_BYTES, Rate, SNR_AT_RANGE_DB, Standard, from_db},
    receiver::Receiver,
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

pub struct Model {
    standard: Standard,
    rates: Vec<Rate>,
    radios: Vec<Radio>,
    now: Time,
    steps: BinaryHeap<Reverse<(Time, Step, NodeIndex)>>,
    outcomes: VecDeque<(FrameId, Outcome)>,
    busy: Duration,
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
    is_acknowledged: bool,
    /// What follows the last frame at once, without waiting for a turn.
    follow_up: Option<(Signal, Rate)>,
    turn_began: Time,
    /// Others' exchanges hold the channel until then.
    reserved_until: Time,
    /// If it could not read the last frame, it leaves room for the slowest acknowledgement (EIFS).
    unsure_until: Time,
    busy_since: Option<Time>,
}

#[derive(Clone, Copy)]
enum Signal {
    Data {
        id: FrameId,
        to: Option<NodeIndex>,
    },
    Ack {
        to: NodeIndex,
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
            is_acknowledged: false,
            follow_up: None,
            turn_began: Time::ZERO,
            reserved_until: Time::ZERO,
            unsure_until: Time::ZERO,
            busy_since: None,
        };
        Self {
            standard,
            rates: standard.rates(),
            radios: (0..nodes).map(radio).collect(),
            now: Time::ZERO,
            steps: BinaryHeap::new(),
            outcomes: VecDeque::new(),
            busy: Duration::ZERO,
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
                self.busy += self.now - since;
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
        let Some(head) =
            class.filter(|_| radio.sending.is_none()).and_then(|class| radio.access.head(class))
        else {
            return self.sense(node);
        };
        let Frame { to, bytes, .. } = head.frame;
        let rate = to.and_then(|peer| {
            let new = || RateControl::new(self.standard, &self.rates, now);
            let control = radio.rate_controls.entry(peer).or_insert_with(new);
            let is_retry = head.plan.is_some();
            let rate = head.plan.get_or_insert_with(|| control.plan(&mut self.rng)).rate()?;
            radio.stations.send(peer, self.rates[rate].mbps, is_retry);
            Some(rate)
        });
        let signal = Signal::Data { id: head.id, to };
        (radio.exchange, radio.is_acknowledged, radio.turn_began) = (class, false, now);
        self.begin_signal(node, signal, self.rates[rate.unwrap_or(0)], bytes + FRAMING_BYTES);
    }

    fn begin_signal(&mut self, node: NodeIndex, signal: Signal, rate: Rate, bytes: usize) {
        let radio = &mut self.radios[node];
        radio.sending = Some((signal, rate));
        radio.receiver.go_deaf();
        let mut arrivals = std::mem::take(&mut radio.arrivals);
        let mut fade = || self.fading.map_or(1.0, |fading| self.rng.sample(fading));
        let faded = radio.levels.iter().map(|&(peer, mean)| (peer, mean * fade()));
        arrivals.extend(faded.filter(|&(_, power)| power >= LEAST_POWER));
        for &(peer, power) in &arrivals {
            let other = &mut self.radios[peer];
            other.receiver.signal_begins(self.now, node, power, &rate, other.sending.is_some());
            self.sense(peer);
        }
        self.radios[node].arrivals = arrivals;
        self.sense(node);
        self.schedule(self.now + rate.duration(bytes), Step::EndSignal, node);
    }

    fn end_signal(&mut self, node: NodeIndex) {
        let Some((signal, rate)) = self.radios[node].sending.take() else { return };
        let (now, sifs, ack_rate) = (self.now, self.standard.sifs(), rate.for_ack(&self.rates));
        let ack_ends = now + (sifs + ack_rate.duration(ACK_BYTES));
        let any_ack_ends = now + (sifs + self.rates[0].duration(ACK_BYTES));

        let sender = &self.radios[node];
        let turn_ends = if sender.exchange == Some(Class::Voice) {
            sender.turn_began + VOICE_TURN
        } else {
            now
        };
        let mut arrivals = std::mem::take(&mut self.radios[node].arrivals);
        for (peer, power) in arrivals.drain(..) {
            let chance = self.radios[peer].receiver.signal_ends(now, node, power);
            let is_decoded = chance.map(|chance| self.rng.random::<f64>() < chance);
            if let Some(is_decoded) = is_decoded {
                self.radios[peer].unsure_until = if is_decoded { now } else { any_ack_ends };
            }
            match (is_decoded, signal) {
                (Some(true), Signal::Data { id, to: None }) => {
                    self.radios[peer].stations.hear(node, power);
                    self.outcomes.push_back((id, Outcome::HeardBy(peer)));
                }
                (Some(true), Signal::Data { to: Some(to), .. }) => {
                    self.radios[peer].reserved_until = ack_ends.max(turn_ends);
                    if to == peer {
                        self.radios[peer].stations.hear(node, power);
                        self.accept_unicast(node, peer, ack_rate);
                    }
                }
                (Some(true), Signal::Ack { to }) => self.radios[peer].is_acknowledged |= to == peer,
                (Some(true), Signal::Release) => self.radios[peer].reserved_until = now,
                (Some(false) | None, _) => {}
            }
            self.sense(peer);
        }
        self.radios[node].arrivals = arrivals;
        match signal {
            Signal::Data { to: None, .. } => self.end_exchange(node),
            Signal::Data { .. } => self.schedule(ack_ends, Step::EndExchange, node),
            Signal::Ack { .. } | Signal::Release => self.sense(node),
        }
    }

    fn accept_unicast(&mut self, from: NodeIndex, to: NodeIndex, ack_rate: Rate) {
        let sender = &mut self.radios[from];
        if let Some(head) = sender.exchange.and_then(|class| sender.access.head(class))
            && !std::mem::replace(&mut head.was_heard, true)
        {
            self.outcomes.push_back((head.id, Outcome::HeardBy(to)));
        }
        self.radios[to].follow_up = Some((Signal::Ack { to: from }, ack_rate));
        self.schedule(self.now + self.standard.sifs(), Step::FollowUp, to);
    }

    fn follow_up(&mut self, node: NodeIndex) {
        let radio = &mut self.radios[node];
        if let Some((signal, rate)) = radio.follow_up.take().filter(|_| radio.sending.is_none()) {
            let bytes = if matches!(signal, Signal::Release) { RELEASE_BYTES } else { ACK_BYTES };
            self.begin_signal(node, signal, rate, bytes);
        }
    }

    fn end_exchange(&mut self, node: NodeIndex) {
        let radio = &mut self.radios[node];
        let Some(class) = radio.exchange.take() else { return };
        let mut is_done = true;
        if let Some(head) = radio.access.head(class)
            && let Some(plan) = &mut head.plan
            && let Some(peer) = head.frame.to
            && let Some(control) = radio.rate_controls.get_mut(&peer)
        {
            control.note(self.now, plan, radio.is_acknowledged);
            let has_failed = plan.rate().is_none();
            if has_failed {
                radio.stations.fail(peer);
                self.outcomes.push_back((head.id, Outcome::Failed));
            }
            is_done = radio.is_acknowledged || has_failed;
        }
        if is_done {
            radio.access.pop(class, &mut self.rng);
        } else {
            radio.access.retry(class, &mut self.rng);
        }
        let (then, rate) = (self.now + self.standard.sifs(), self.rates[0]);
        let has_time_left = then + rate.duration(RELEASE_BYTES) < radio.turn_began + VOICE_TURN;
        if class == Class::Voice && is_done && has_time_left {
            radio.follow_up = Some((Signal::Release, rate));
            self.schedule(then, Step::FollowUp, node);
        }
        self.sense(node);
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

    fn busy(&self) -> Duration {
        self.busy
    }

    fn take_counts(&mut self) -> Result<Vec<(NodeIndex, NodeIndex, Counts)>> {
        let news = self.radios.iter_mut().enumerate().flat_map(|(node, radio)| {
            radio.stations.take_news().map(move |(peer, counts)| (node, peer, counts))
        });
        Ok(news.collect())
    }
}
