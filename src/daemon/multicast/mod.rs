//! Joins the core's relay to the programs and the local networks here. It is idle without a group.

mod hosts;
mod port;

use std::os::fd::BorrowedFd;

use anyhow::{Error, Result};
use polsr_api::MulticastStatus;
use polsr_core::{
    multicast::{Relay, Role},
    olsr::Router,
    time::Time,
};

use self::hosts::{Hosts, Source};
use super::{
    air::Air,
    config::{Config, MulticastConfig},
    kernel::{Device, Diversion, Plan},
    process::{Faults, random_seed},
};

/// Of the senders that are over their share, so many are named as faults.
const MOST_NAMED: usize = 4;

pub struct Multicast {
    diversion: Diversion,
    running: Option<(Relay, Hosts)>,
    /// Frames that an interface could not take, or give us in time.
    overflows: u64,
    faults: Faults,
}

impl Multicast {
    pub fn open(config: &Config, faults: Faults) -> Result<Self> {
        let diversion = Diversion::take_over(config.kernel.protocol)?;
        Ok(Self { diversion, running: None, overflows: 0, faults })
    }

    /// Follows the settings and the mesh's `devices`. Gives what could not be done.
    pub fn fit(
        &mut self,
        now: Time,
        config: &MulticastConfig,
        devices: &[Device],
        (air, router): (&mut Air, &mut Router),
    ) -> Vec<Error> {
        let bound = air.rebind_relays(!config.groups.is_empty());
        let is_on = bound.is_ok() && !config.groups.is_empty();
        router.set_relays_multicast(is_on);
        if !is_on {
            self.running = None;
            self.faults.report("multicast", None);
            return bound
                .err()
                .into_iter()
                .chain(self.diversion.ensure(Plan::default()).err())
                .collect();
        }
        let new_hosts = || Hosts::new(&config.groups, random_seed() as u32);
        let (relay, hosts) = self
            .running
            .get_or_insert_with(|| (Relay::new(config.settings(), random_seed()), new_hosts()));
        if hosts.groups() != config.groups {
            *hosts = new_hosts();
        }
        relay.settings = config.settings();
        relay.forget_links();
        hosts.fit(now, config, devices, &mut self.diversion)
    }

    /// Does a bounded share of what waits.
    pub fn turn(&mut self, now: Time, air: &mut Air, router: &Router) {
        let Some((relay, hosts)) = &mut self.running else { return };
        for (source, piece) in hosts.read(now, router) {
            if hosts.spread(source, &piece) {
                relay.send(now, router, piece, source == Source::Program);
            }
        }
        air.receive_multicast(now, router, relay, |piece| {
            hosts.spread(Source::Mesh, &piece);
        });
        air.send_multicast(now, router, relay, |device, to, it| hosts.send_plain(device, to, it));
        let fault = |sender| {
            format!(
                "multicast from {sender} is over its share of airtime, and the rest is dropped \
                 (send streams by unicast)"
            )
        };
        self.faults.report("multicast", relay.limited(now).take(MOST_NAMED).map(fault));
    }

    pub fn status(&mut self, now: Time, config: &MulticastConfig) -> Option<MulticastStatus> {
        let (relay, hosts) = self.running.as_mut()?;
        self.overflows += hosts.take_losses();
        let mut status = relay.status(now);
        status.count_drop("overflow", self.overflows);
        status.groups = config.groups.iter().map(ToString::to_string).collect();
        for name in config.lans.iter().map(|name| name.as_str()) {
            status.lans.insert(name.into(), hosts.role_on(name).map_or("down", Role::name).into());
        }
        Some(status)
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.running.iter().flat_map(|(_, hosts)| hosts.descriptors())
    }

    pub fn next_deadline(&self) -> Time {
        let running = self.running.as_ref();
        running
            .map_or(Time::NEVER, |(relay, hosts)| relay.next_deadline().min(hosts.next_deadline()))
    }
}
