//! Only a sender on the link can be a neighbour. A broadcast proves that, since no router passes
//! one on. A unicast may have come from anywhere.

use std::net::IpAddr;

use polsr_core::{
    olsr::{LinkId, Router},
    wire::{Body, Family, Packet},
};

/// No packet that has been routed still has this (RFC 5082).
pub const GREATEST_TTL: u8 = 255;
/// Linux's, which a packet loses at the first router unless its sender has raised it.
const USUAL_TTL: u8 = 64;

/// Whether to take a unicast that came with `ttl`. olsrd sends everything so where it is told to, as
/// on a tunnel; we send only probes. `answers_arp` is asked last, since it may send a request.
pub fn admits_unicast(
    router: &Router,
    link: LinkId,
    ttl: u8,
    bytes: &[u8],
    answers_arp: impl FnOnce(IpAddr) -> bool,
) -> bool {
    // What does not parse is the router's to count, and a probe from a stranger changes nothing.
    let is_harmless = Packet::parse(bytes, Family::of(link.remote))
        .map_or(true, |packet| packet.messages().all(|message| message.kind == Body::PROBE));
    is_harmless
        || ttl == GREATEST_TTL
        || ttl == USUAL_TTL && !router.hears_beacons(link) && answers_arp(link.remote)
}
