//! What is let in to the router's parts (RFC 3626 section 3.4).

use std::time::Duration;

use super::Router;
use crate::{
    olsr::{
        DropReason, Notice, is_unicast,
        neighbourhood::{LastHop, LinkId},
    },
    time::Time,
    wire::{Header, Packet},
};

/// For this long after a start, messages from before it may still be in flight.
const ECHO_TIME: Duration = Duration::from_secs(5);

impl Router {
    pub(super) fn admit_packet<'a>(
        &mut self,
        now: Time,
        link: LinkId,
        bytes: &'a [u8],
    ) -> Result<(Packet<'a>, Option<LastHop>), DropReason> {
        if !is_unicast(link.remote) || link.remote.is_ipv4() != self.address().is_ipv4() {
            return Err(DropReason::BadAddress);
        }
        let packet = Packet::parse(bytes, self.us.family()).map_err(|_| DropReason::Malformed)?;
        let last_hop = self.neighbourhood.hear_from(now, link);
        if last_hop.is_none() && !self.strangers_packets.allows(now) {
            return Err(DropReason::RateLimit);
        }
        Ok((packet, last_hop))
    }

    pub(super) fn admit_message(
        &mut self,
        now: Time,
        link: LinkId,
        header: &Header,
    ) -> Result<(), DropReason> {
        if self.us.owns(header.originator) || self.us.owns(link.remote) {
            Err(self.check_echo(now, link, header))
        } else if !is_unicast(header.originator) {
            Err(DropReason::BadAddress)
        } else if header.ttl == 0 {
            Err(DropReason::Malformed)
        } else {
            Ok(())
        }
    }

    /// Our own messages come back from relays, and from our other radios. One that we never sent
    /// means that another node has our address.
    fn check_echo(&mut self, now: Time, link: LinkId, header: &Header) -> DropReason {
        let is_ours = header.originator == self.address() && self.sender.has_sent(header.seq);
        let claims_us = self.us.owns(header.originator);
        if is_ours || header.hops > 0 && (now - self.started < ECHO_TIME || !claims_us) {
            return DropReason::Duplicate;
        }
        let shared = if claims_us { header.originator } else { link.remote };
        self.events.notice(Notice::SharedAddress(shared));
        DropReason::AddressConflict
    }
}
