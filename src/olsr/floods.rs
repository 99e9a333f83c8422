//! Processing and relaying flooded messages (RFC 3626 sections 3.4, 5, 9 and 12).

use std::net::IpAddr;

use super::{
    DropReason, Notice, Router,
    addresses::{check_prefix, is_unicast},
    ansn::{TcNumbers, TcOrder},
    inbound::Sender,
    limits::Full,
    topology::News,
};
use crate::{
    time::Time,
    wire::{Body, Header, Message, Network, Tc},
};

impl From<Full> for DropReason {
    fn from(_: Full) -> Self {
        Self::TableFull
    }
}

impl Router {
    pub(super) fn take_flood(
        &mut self,
        now: Time,
        message: &Message,
        sender: Sender,
    ) -> Result<(), DropReason> {
        let Header { originator, seq, ttl, hops, .. } = message.header;
        if self.topology.path_to(originator).is_none() {
            if !self.strangers_messages.allows(now) {
                return Err(DropReason::RateLimit);
            }
            self.duplicates.check_room(originator)?;
        }
        let verdict = self.duplicates.note(now, originator, seq, sender.is_selector && ttl > 1);
        if !verdict.is_new && !verdict.must_relay {
            return Err(DropReason::Duplicate);
        }
        let body = message.parse_body().map_err(|_| DropReason::Malformed)?;
        if verdict.is_new {
            self.process_flood(now, &message.header, &body, sender.address)?;
        }
        if verdict.must_relay {
            let header = Header { ttl: ttl - 1, hops: hops.saturating_add(1), ..message.header };
            self.outbox.push_flood(Message { header, ..*message }.encode());
            // What did not move our paths is unlikely to move those of the nodes behind us.
            let is_news = match self.topology.take_news(originator) {
                News::Bad => true,
                News::Good => self.observer.metric.hurries_good_news(),
                News::None => matches!(body, Body::Hna(_)) && self.announcements.has_changed(),
            };
            if is_news || self.schedule.is_hurried(now) || self.outbox.is_full() {
                self.schedule.request_flush(now);
            }
        }
        Ok(())
    }

    fn process_flood(
        &mut self,
        now: Time,
        header: &Header,
        body: &Body,
        from: IpAddr,
    ) -> Result<(), DropReason> {
        let (originator, expires) = (header.originator, now + header.vtime.duration());
        match body {
            Body::Tc(tc) => self.take_tc(now, header, tc, from)?,
            Body::Mid(aliases) => {
                for &alias in aliases.iter().filter(|&&alias| is_unicast(alias)) {
                    self.announcements.add_alias(originator, alias, expires)?;
                }
            }
            // One bad prefix must cost neither the others nor the nodes behind us anything.
            Body::Hna(networks) => {
                for network in networks {
                    if let Err(reason) = self.take_network(originator, network, expires) {
                        self.refuse(reason, originator);
                    }
                }
            }
            Body::MixedMesh => self.note_mixed_mesh(now, expires),
            // Other types are relayed unread.
            _ => {}
        }
        Ok(())
    }

    fn take_network(
        &mut self,
        gateway: IpAddr,
        network: &Network,
        expires: Time,
    ) -> Result<(), DropReason> {
        let prefix = network
            .prefix()
            .filter(|&prefix| check_prefix(prefix).is_ok())
            .ok_or(DropReason::BadPrefix)?;
        if !self.filter.accepts(prefix) {
            return Err(DropReason::FilteredPrefix);
        }
        Ok(self.announcements.add_network(gateway, prefix, expires)?)
    }

    fn take_tc(
        &mut self,
        now: Time,
        header: &Header,
        tc: &Tc,
        from: IpAddr,
    ) -> Result<(), DropReason> {
        let (originator, expires) = (header.originator, now + header.vtime.duration());
        match self.topology.note_ansn(
            now,
            originator,
            TcNumbers { ansn: tc.ansn, message_seq: header.seq },
        )? {
            TcOrder::Overtaken => return Err(DropReason::OldAnsn),
            TcOrder::AfterRestart => self.schedule.greet_newcomer(now),
            TcOrder::Alternating => self.notices.push(Notice::SharedAddress(originator)),
            TcOrder::InOrder => {}
        }
        if tc.is_farewell() {
            self.announcements.forget(originator);
        }
        // A TC that we could store only part of still serves the nodes behind us.
        if let Err(full) = self.topology.apply_tc(now, originator, tc, expires) {
            self.refuse(full.into(), from);
        }
        Ok(())
    }

    pub(super) fn note_mixed_mesh(&mut self, now: Time, until: Time) {
        if !self.is_mixed_mesh(now) {
            self.schedule.request_tc(now);
        }
        self.mixed_mesh_until = self.mixed_mesh_until.max(until);
    }
}
