//! The networks that we are a gateway to, and those that we no longer are.

use std::{collections::BTreeMap, time::Duration};

use ipnet::IpNet;

use super::withdrawals::Withdrawals;
use crate::time::Time;

/// After a withdrawal we wait this long before we take another gateway's route. Until the mesh has
/// heard, our next hop would send the traffic back.
const HOLD: Duration = Duration::from_millis(400);

#[derive(Debug)]
pub struct Networks {
    announced: Vec<IpNet>,
    pub withdrawn: Withdrawals<IpNet>,
    held_until: BTreeMap<IpNet, Time>,
}

impl Networks {
    pub fn new(announced: Vec<IpNet>) -> Self {
        Self { announced, withdrawn: Withdrawals::default(), held_until: BTreeMap::new() }
    }

    pub fn announced(&self) -> &[IpNet] {
        &self.announced
    }

    /// Whether the mesh may be sending us the network's traffic.
    pub fn claims(&self, network: IpNet) -> bool {
        self.announced.contains(&network) || self.held_until.contains_key(&network)
    }

    /// Says whether that is a change.
    pub fn set(&mut self, now: Time, networks: Vec<IpNet>) -> bool {
        if networks == self.announced {
            return false;
        }
        self.withdrawn.note(&self.announced, &networks);
        self.held_until.extend(self.announced.iter().map(|&network| (network, now + HOLD)));
        self.announced = networks;
        true
    }

    /// Says whether any hold has ended.
    pub fn end_holds(&mut self, now: Time) -> bool {
        self.held_until.extract_if(.., |_, until| *until <= now).count() > 0
    }

    pub fn deadline(&self) -> Time {
        self.held_until.values().copied().min().unwrap_or(Time::NEVER)
    }
}
