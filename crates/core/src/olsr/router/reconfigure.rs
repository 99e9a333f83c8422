//! Changes to a running router. Links and routes that they do not concern are kept.

use std::sync::Arc;

use ipnet::IpNet;
use polsr_terrain::Terrain;

use super::Router;
use crate::{
    forecast::Land,
    olsr::{Interface, PrefixFilter, Profile, Settings, events::Cue},
    time::Time,
};

impl Router {
    /// Becomes `new`, as when the main address changes. The counters, the fix, the terrain and the
    /// lost nodes carry over.
    pub fn start_afresh(&mut self, new: Self) {
        let mut old = std::mem::replace(self, new);
        self.events.counters = old.events.counters;
        self.roster = old.roster.all_lost();
        std::mem::swap(self.neighbourhood.fix_mut(), old.neighbourhood.fix_mut());
        self.neighbourhood.set_land(old.neighbourhood.land().cloned());
    }

    /// The land that links are forecast over, at the radio's frequency.
    pub fn set_terrain(&mut self, terrain: Option<Arc<Terrain>>, frequency_mhz: f64) {
        self.neighbourhood.set_land(terrain.map(|terrain| Land { terrain, frequency_mhz }));
    }

    pub fn set_settings(&mut self, settings: &Settings) {
        self.neighbourhood.set_settings(settings);
        self.sender.set_settings(settings);
    }

    /// An interface is the same one while it keeps its name and address. The main address stays,
    /// and all must be of its family.
    pub fn set_interfaces(&mut self, now: Time, interfaces: Vec<Interface>) {
        let aliases: Vec<_> = self.us.aliases().collect();
        let Some(moves) = self.us.set_interfaces(interfaces) else { return };
        self.adverts.withdrawn_aliases.note(&aliases, &self.us.aliases().collect::<Vec<_>>());
        self.neighbourhood.set_interfaces(self.us.interfaces(), &moves);
        self.adverts.set_interfaces(&moves, &mut self.neighbourhood, &mut self.database);
        self.loads.set_interfaces(&moves);
        self.sender.set_interfaces(&self.us, &moves);
        self.routes_are_stale = true;
        self.sender.cue(now, Cue::NeighbourWaits);
        self.sender.cue(now, Cue::AdvertsChanged);
    }

    /// A node that cannot forward packets has the others route round it.
    pub fn set_can_relay(&mut self, now: Time, can_relay: bool) {
        if self.adverts.set_can_relay(can_relay) {
            self.sender.cue(now, Cue::AdvertsChanged);
        }
    }

    pub fn set_profile(&mut self, profile: Profile) {
        self.reporter.set_profile(profile);
    }

    /// Tells the neighbours whether the host has a [`Relay`](crate::multicast::Relay).
    pub fn set_relays_multicast(&mut self, relays: bool) {
        self.sender.relays_multicast = relays;
    }

    /// The networks to announce by HNA. Those of another family are left out.
    pub fn set_networks(&mut self, now: Time, mut networks: Vec<IpNet>) {
        networks.retain(|network| network.addr().is_ipv4() == self.address().is_ipv4());
        let had_any = !self.adverts.networks.announced().is_empty();
        if self.adverts.networks.set(now, networks) {
            self.routes_are_stale = true;
            self.sender.cue(now, if had_any { Cue::TrafficAtRisk } else { Cue::AdvertsChanged });
        }
    }

    /// Whether we announce a network, or did until a moment ago.
    pub fn claims(&self, network: IpNet) -> bool {
        self.adverts.networks.claims(network)
    }

    pub fn set_prefix_filter(&mut self, filter: PrefixFilter) {
        self.database.set_prefix_filter(filter);
    }
}
