//! Processing flooded messages (RFC 3626 sections 3.4, 5, 9 and 12).

use std::net::IpAddr;

use super::{
    Database, News,
    announcements::is_withdrawal,
    ansn::{TcNumbers, TcOrder},
};
use crate::{
    olsr::{
        DropReason, Notice,
        addresses::{check_prefix, is_unicast},
        events::{Cue, Events},
    },
    time::Time,
    wire::{Body, Header, Message, Network, Tc},
};

impl Database {
    /// Takes a flood from the neighbour `from`. If we are to relay it, says what it meant for our
    /// own paths: what did not move them is unlikely to move those of the nodes behind us.
    pub fn take_flood(
        &mut self,
        now: Time,
        message: &Message,
        from: IpAddr,
        from_selector: bool,
        events: &mut Events,
    ) -> Result<Option<News>, DropReason> {
        let Header { originator, seq, ttl, .. } = message.header;
        let asks_relay = from_selector && ttl > 1;
        if self.duplicates.is_spent(originator, seq, asks_relay) {
            return Err(DropReason::Duplicate);
        }
        if !self.topology.reaches(originator) {
            if !self.strangers_messages.allows(now) {
                return Err(DropReason::RateLimit);
            }
            self.duplicates.check_room(originator)?;
        }
        let verdict = self.duplicates.note(originator, seq, asks_relay);
        let body = message.parse_body().map_err(|_| DropReason::Malformed)?;
        if verdict.is_new {
            self.process_flood(now, &message.header, &body, from, events)?;
        }
        Ok(verdict.must_relay.then(|| match self.topology.take_news(originator) {
            News::None if matches!(body, Body::Hna(_)) && self.announcements.has_changed() => {
                News::Bad
            }
            news => news,
        }))
    }

    fn process_flood(
        &mut self,
        now: Time,
        header: &Header,
        body: &Body,
        from: IpAddr,
        events: &mut Events,
    ) -> Result<(), DropReason> {
        let (originator, expires) = (header.originator, now + header.vtime.duration());
        match body {
            Body::Tc(tc) => {
                self.check_order(now, header, tc, events)?;
                if tc.is_farewell() {
                    self.announcements.forget(originator);
                }
                // A TC that we could store only part of still serves the nodes behind us.
                if let Err(full) = self.topology.apply_tc(now, originator, tc, expires) {
                    events.refuse(full.into(), from);
                }
            }
            Body::Mid(aliases) if is_withdrawal(header) => {
                aliases
                    .iter()
                    .for_each(|&alias| self.announcements.remove_alias(originator, alias));
            }
            Body::Mid(aliases) => {
                for &alias in aliases.iter().filter(|&&alias| is_unicast(alias)) {
                    self.announcements.add_alias(originator, alias, expires)?;
                }
            }
            // One bad prefix must cost neither the others nor the nodes behind us anything.
            Body::Hna(networks) => {
                for network in networks {
                    if let Err(reason) = self.take_network(now, header, network) {
                        events.refuse(reason, originator);
                    }
                }
            }
            Body::MixedMesh => self.note_mixed_mesh(now, expires, events),
            // Other types are relayed unread.
            _ => {}
        }
        Ok(())
    }

    fn take_network(
        &mut self,
        now: Time,
        header: &Header,
        network: &Network,
    ) -> Result<(), DropReason> {
        let prefix = network
            .prefix()
            .filter(|&prefix| check_prefix(prefix).is_ok())
            .ok_or(DropReason::BadPrefix)?;
        if !self.filter.accepts(prefix) {
            return Err(DropReason::FilteredPrefix);
        }
        Ok(self.announcements.set_network(now, header, prefix)?)
    }

    /// Refuses a TC that a newer one has overtaken.
    fn check_order(
        &mut self,
        now: Time,
        header: &Header,
        tc: &Tc,
        events: &mut Events,
    ) -> Result<(), DropReason> {
        let numbers = TcNumbers { ansn: tc.ansn, message_seq: header.seq };
        match self.topology.note_ansn(now, header.originator, numbers)? {
            TcOrder::Overtaken => return Err(DropReason::OldAnsn),
            TcOrder::AfterRestart => {
                self.announcements.forget_earlier_run(header.originator, header.seq);
                events.cue(Cue::Newcomer);
            }
            TcOrder::Alternating => events.notice(Notice::SharedAddress(header.originator)),
            TcOrder::InOrder => {}
        }
        Ok(())
    }
}
