//! Multicast's share of the channel, and each sender's share of that.
//!
//! Every copy that we send or hear is a debt of its sender's. The debts are paid off at the budget's
//! rate, in equal parts, so a light sender is never in debt for long, and the heavy share the rest.

use std::{collections::BTreeMap, time::Duration};

use polsr_api::MulticastSender;

use crate::time::Time;

/// The debt, in seconds of airtime, at which a node takes no more from one of its own senders.
const BURST_S: f64 = 0.2;
/// A relay goes on for longer, since what it drops has taken airtime already.
const RELAYED_BURST_S: f64 = 0.6;
const MOST_DEBT_S: f64 = 0.8;
const MOST_SENDERS: usize = 512;
/// A node sends a burst at this many times the budget's rate.
const PACE: f64 = 2.0;
/// A sender counts as limited for this long after a drop.
const LIMITED_FOR: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    /// Of the channel around a node.
    pub share: f64,
    /// The rate at which the radios send broadcasts, if the user has said.
    pub broadcast_mbps: Option<f64>,
}

impl Settings {
    /// It is otherwise taken to be what `polsr cell` asks for.
    pub(super) fn broadcast_mbps(&self) -> f64 {
        self.broadcast_mbps.unwrap_or(6.0)
    }

    /// Some radios send at 1 Mbit/s regardless. Even then, one sender must not fill the channel.
    fn one_senders_share(&self) -> f64 {
        if self.broadcast_mbps.is_some() { self.share } else { self.share / 3.0 }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self { share: 0.15, broadcast_mbps: None }
    }
}

#[derive(Debug, Default)]
pub struct Budget {
    accounts: BTreeMap<MulticastSender, Account>,
    updated: Time,
    /// We send nothing before then.
    pub quiet_until: Time,
    pub spent_s: f64,
}

#[derive(Debug, Default)]
struct Account {
    debt_s: f64,
    /// Whether the start of its last datagram was refused, so that the rest is of no use.
    is_cut: bool,
    limited_until: Time,
}

impl Budget {
    /// Pays off what the time since the last call has earned.
    pub fn update(&mut self, now: Time, settings: &Settings) {
        let elapsed_s = (now - std::mem::replace(&mut self.updated, now)).as_secs_f64();
        let [mut earned_s, most_s] =
            [settings.share, settings.one_senders_share()].map(|share| share * elapsed_s);
        let mut accounts = Vec::from_iter(self.accounts.values_mut());
        accounts.sort_by(|a, b| b.debt_s.total_cmp(&a.debt_s));
        while let Some(least) = accounts.pop() {
            let paid_s = least.debt_s.min(most_s).min(earned_s / (accounts.len() + 1) as f64);
            (least.debt_s, earned_s) = (least.debt_s - paid_s, earned_s - paid_s);
        }
        self.accounts.retain(|_, it| it.debt_s > 0.0 || now < it.limited_until);
    }

    fn account(&mut self, sender: MulticastSender) -> Option<&mut Account> {
        let has_room = self.accounts.len() < MOST_SENDERS || self.accounts.contains_key(&sender);
        has_room.then(|| self.accounts.entry(sender).or_default())
    }

    /// Whether to take a piece from one of our own senders, which has `waiting_s` still to go out.
    pub fn admits(&mut self, sender: MulticastSender, is_first: bool, waiting_s: f64) -> bool {
        let now = self.updated;
        self.account(sender).is_some_and(|account| {
            let most_s = if is_first { BURST_S } else { RELAYED_BURST_S };
            account.is_cut = account.is_cut && !is_first || account.debt_s + waiting_s >= most_s;
            account.allow(now, !account.is_cut)
        })
    }

    pub fn relays(&mut self, sender: MulticastSender, waiting_s: f64) -> bool {
        let now = self.updated;
        self.account(sender)
            .is_some_and(|it| it.allow(now, it.debt_s + waiting_s < RELAYED_BURST_S))
    }

    pub fn charge(&mut self, sender: MulticastSender, airtime_s: f64) {
        self.spent_s += airtime_s;
        if let Some(account) = self.account(sender) {
            account.debt_s = (account.debt_s + airtime_s).min(MOST_DEBT_S);
        }
    }

    /// We have sent for this long.
    pub fn pause(&mut self, airtime_s: f64, share: f64) {
        let pause = Duration::from_secs_f64((airtime_s / (PACE * share)).min(1.0));
        self.quiet_until = self.quiet_until.max(self.updated) + pause;
    }

    pub fn debt_s(&self, sender: MulticastSender) -> f64 {
        self.accounts.get(&sender).map_or(0.0, |account| account.debt_s)
    }

    pub fn limited(&self, now: Time) -> impl Iterator<Item = MulticastSender> {
        self.accounts
            .iter()
            .filter(move |(_, it)| now < it.limited_until)
            .map(|(&sender, _)| sender)
    }
}

impl Account {
    fn allow(&mut self, now: Time, is_allowed: bool) -> bool {
        if !is_allowed {
            self.limited_until = now + LIMITED_FOR;
        }
        is_allowed
    }
}
