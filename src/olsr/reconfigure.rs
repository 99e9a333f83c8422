//! Changes to a running router. Links and routes that they do not concern are kept.

use ipnet::IpNet;

use super::{Interface, PrefixFilter, Router, Settings, outbound::Validity};
use crate::time::Time;

/// Floods are not acknowledged, so a withdrawal goes with this many TCs.
const WITHDRAWALS: u8 = 3;

impl Router {
    /// Becomes `new`, as when the main address changes. The counters and the fix carry over.
    pub fn start_afresh(&mut self, new: Self) {
        let old = std::mem::replace(self, new);
        (self.counters, self.fix) = (old.counters, old.fix);
    }

    pub fn set_settings(&mut self, settings: &Settings) {
        self.observer.metric = settings.link_metric();
        self.willingness = settings.willingness;
        self.validity = Validity::new(settings);
        self.fix.timeout = settings.fix_timeout;
        self.schedule.set_intervals(settings);
    }

    /// An interface is the same one while it keeps its name and address. The main address stays,
    /// and all must be of its family.
    pub fn set_interfaces(&mut self, now: Time, interfaces: Vec<Interface>) {
        if interfaces == self.interfaces {
            return;
        }
        let position = |of: &Interface, among: &[Interface]| {
            among.iter().position(|other| (&other.name, other.address) == (&of.name, of.address))
        };
        let new_index: Vec<_> =
            self.interfaces.iter().map(|old| position(old, &interfaces)).collect();
        let old_index: Vec<_> =
            interfaces.iter().map(|new| position(new, &self.interfaces)).collect();

        for index in 0..self.neighbours.len() {
            let neighbour = &mut self.neighbours[index];
            neighbour.links.retain_mut(|link| {
                let Some(interface) = new_index[link.id.interface] else { return false };
                (link.id.interface, link.cost_multiplier) =
                    (interface, interfaces[interface].cost_multiplier);
                true
            });
            neighbour.needs_review = true;
            if let Some(advert) = &mut neighbour.advert {
                match new_index[advert.link.interface] {
                    Some(interface) => advert.link.interface = interface,
                    None => self.adopt(index, None),
                }
            }
        }
        let mut ranges = std::mem::take(&mut self.observer.ranges);
        let range = |old: &Option<usize>| {
            old.map(|old| std::mem::take(&mut ranges[old])).unwrap_or_default()
        };
        self.observer.ranges = old_index.iter().map(range).collect();
        self.outbox.set_interfaces(&interfaces, &old_index);
        self.interfaces = interfaces;
        self.routes_are_stale = true;
        self.schedule.request_hello(now);
        self.schedule.request_tc(now);
    }

    /// The networks to announce by HNA. Those of another family are left out.
    pub fn set_networks(&mut self, now: Time, mut networks: Vec<IpNet>) {
        networks.retain(|network| network.addr().is_ipv4() == self.address.is_ipv4());
        if networks == self.networks {
            return;
        }
        self.withdrawn.append(&mut self.networks);
        self.withdrawn.retain(|network| !networks.contains(network));
        self.withdrawals_left = WITHDRAWALS;
        self.networks = networks;
        self.routes_are_stale = true;
        self.schedule.request_tc(now);
    }

    pub fn set_prefix_filter(&mut self, filter: PrefixFilter) {
        self.announcements.retain_networks(|network| filter.accepts(network));
        self.filter = filter;
    }
}
