//! Finds the likeliest cause when an interface has no neighbour.

use std::{collections::BTreeMap, time::Duration};

use polsr_api::LinkState;
use polsr_core::{
    olsr::{DropReason, Router},
    time::Time,
};

use super::{traffic::TrafficWatch, udp::Sockets};
use crate::daemon::{
    kernel::{Device, Survey, filters_by_route},
    process::Faults,
};

/// Longer than olsrd's usual beat. A cause must show in two of these, so a stray frame is none.
const WINDOW: Duration = Duration::from_millis(2500);

const REFUSALS: [(DropReason, &str); 7] = [
    (DropReason::BadTag, "the others have another key"),
    (DropReason::Unauthenticated, "this node has a key, and the others have none"),
    (DropReason::Unproven, "the others do not answer our challenge, so they may not hear us"),
    (DropReason::AddressConflict, "the node that it hears has our address"),
    (DropReason::NoLinkQuality, "olsrd runs at LinkQualityLevel 0; set 2"),
    (DropReason::Malformed, "what arrives on UDP port 698 is not OLSR"),
    (DropReason::OffLink, "packets arrive only from beyond the link"),
];
const ONE_WAY: &str =
    "it hears nodes that do not hear it; look for a key or a firewall there, or unequal power";
const UNSENT: &str = "nothing can be sent on it; check the firewall's output rules";
const FILTERED: &str = "frames arrive, and rp_filter drops those of strangers; set it to 0";
const NO_OLSR: &str = "frames arrive, but no HELLOs; allow UDP port 698 in the firewall, and check \
    that the others run a router, on the same IP version";
const GONE: &str = "those that it had are out of range, or off";
const NOTHING: &str =
    "nothing arrives; the others are off, out of range, or on another channel, cell or mode";

#[derive(Default)]
pub struct Solitude {
    /// By device index.
    interfaces: BTreeMap<u32, Listener>,
    next_review: Time,
}

#[derive(Default)]
struct Listener {
    has_carrier: bool,
    /// Says so if a bridge or the like takes its packets.
    capture: Option<String>,
    has_had_neighbour: bool,
    /// At the last reviews, of which there are up to three since it last had a neighbour.
    totals: Vec<Totals>,
    fault: Option<String>,
}

#[derive(Clone, Copy)]
struct Totals {
    /// Received from others.
    olsr_bytes: u64,
    other_bytes: u64,
    /// On all interfaces.
    refusals: [u64; REFUSALS.len()],
}

impl Solitude {
    pub fn set_devices(&mut self, devices: &[Device], survey: &Survey) {
        self.interfaces.retain(|&index, _| devices.iter().any(|device| device.index == index));
        for device in devices {
            let listener = self.interfaces.entry(device.index).or_default();
            (listener.has_carrier, listener.capture) =
                (survey.has_carrier(device), survey.capture(device));
        }
    }

    /// Call this at every turn, so that the fault ends with the first neighbour.
    pub fn review(
        &mut self,
        now: Time,
        router: &Router,
        (sockets, traffic): (&Sockets, &mut TrafficWatch),
        faults: &Faults,
    ) {
        let is_due = self.next_review <= now;
        if is_due {
            self.next_review = now + WINDOW;
        } else if self.interfaces.values().all(|it| it.fault.is_none()) {
            return;
        }
        for (interface, device) in sockets.devices().enumerate() {
            let Some(listener) = self.interfaces.get_mut(&device.index) else { continue };
            let state = router.link_state(now, interface);
            listener.has_had_neighbour |= state == LinkState::Symmetric;
            // A lost carrier is a fault of its own.
            if state == LinkState::Symmetric || !listener.has_carrier {
                (listener.totals, listener.fault) = Default::default();
            } else if is_due {
                let olsr_bytes = sockets.own_traffic(interface).bytes_received;
                listener.totals.drain(..listener.totals.len().saturating_sub(2));
                listener.totals.push(Totals {
                    olsr_bytes,
                    other_bytes: traffic.bytes_received(device).saturating_sub(olsr_bytes),
                    refusals: REFUSALS.map(|(reason, _)| router.refusals(reason)),
                });
                let cause = listener.cause(device, state, sockets.is_failing(interface));
                listener.fault = cause.map(|it| format!("{} has no neighbour ({it})", device.name));
            }
        }
        faults.report("solitude", self.interfaces.values().filter_map(|it| it.fault.clone()));
    }
}

impl Listener {
    /// `None` until it has been alone for two windows.
    fn cause(&self, device: &Device, state: LinkState, cannot_send: bool) -> Option<&str> {
        let [first, second, third] = self.totals[..] else { return None };
        let rises = |total: &dyn Fn(Totals) -> u64| {
            total(first) < total(second) && total(second) < total(third)
        };
        let refused = (0..).zip(REFUSALS).find(|&(index, _)| rises(&|it| it.refusals[index]));
        Some(match (&self.capture, refused) {
            (Some(capture), _) => capture,
            _ if cannot_send => UNSENT,
            _ if state == LinkState::Asymmetric => ONE_WAY,
            (_, Some((_, (_, cause)))) if rises(&|it| it.olsr_bytes) => cause,
            _ if !rises(&|it| it.other_bytes) => {
                if self.has_had_neighbour {
                    GONE
                } else {
                    NOTHING
                }
            }
            _ if device.address.is_ipv4() && filters_by_route(&device.name) => FILTERED,
            _ => NO_OLSR,
        })
    }
}
