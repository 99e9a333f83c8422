//! A guard in front of a router. A host with a key makes these calls in place of the router's own.

use std::net::IpAddr;

use super::Guard;
use crate::{
    olsr::{Outgoing, Router},
    time::Time,
    wire::Family,
};

impl Guard {
    pub fn receive(
        &mut self,
        router: &mut Router,
        now: Time,
        interface: usize,
        from: IpAddr,
        bytes: &[u8],
    ) {
        match self.open(now, (interface, router.interfaces()[interface].address), from, bytes) {
            Ok(Some(packet)) => router.receive(now, interface, from, &packet),
            Ok(None) => router.overhear(bytes.len()),
            Err(reason) => {
                router.overhear(bytes.len());
                router.refuse(reason, from);
            }
        }
    }

    /// The router's next packet or the guard's own, sealed. Ask again by [`Guard::next_deadline`].
    pub fn next_packet(&mut self, router: &mut Router, now: Time) -> Option<Outgoing> {
        let packet = router
            .next_packet()
            .or_else(|| self.unsent.pop())
            .or_else(|| self.next_replies(router, now))?;
        router.set_crowd(self.crowd(now));
        let bytes = self.seal(router.interfaces()[packet.interface].address, packet.bytes);
        Some(Outgoing { bytes, ..packet })
    }

    fn next_replies(&mut self, router: &mut Router, now: Time) -> Option<Outgoing> {
        let find = |address| router.interfaces().iter().position(|each| each.address == address);
        let room = |address| {
            let mtu = find(address).map_or(0, |index| router.interfaces()[index].mtu);
            mtu.saturating_sub(Family::of(address).transport_len())
        };
        let replies = self.take_replies(now, room)?;
        if replies.has_answers {
            router.greet(now);
        }
        // Any one of the radios may be the only one that reaches the peer. They may all have gone.
        let radios =
            router.interfaces().iter().enumerate().filter(|(_, each)| each.address == replies.from);
        self.unsent = radios
            .map(|(interface, _)| Outgoing { interface, to: None, bytes: replies.packet.clone() })
            .collect();
        self.unsent.pop()
    }
}
