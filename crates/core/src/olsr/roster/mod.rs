//! Who is in the mesh, and where: what the others have reported, and what we report of ourselves.

mod member;
mod reporter;

use std::{net::IpAddr, time::Duration};

pub use self::{
    member::{Member, Sighting},
    reporter::{Profile, Reporter},
};
use super::{address_map::AddressMap, limits};
use crate::time::Time;

/// How long a lost node stays.
const MEMORY: Duration = Duration::from_secs(3600);
/// A report may come before the links that lead to its node.
const STRANGER_MEMORY: Duration = Duration::from_secs(30);

#[derive(Debug, Default)]
pub struct Roster(AddressMap<Member>);

impl Roster {
    pub fn get(&self, node: IpAddr) -> Option<&Member> {
        self.0.get(node)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Those that we have had a path to, in order of address.
    pub fn members(&self) -> impl Iterator<Item = (IpAddr, &Member)> {
        self.0.iter().filter(|(_, member)| member.was_reached)
    }

    /// Takes note that a message has come from a node. `None` if there is no room for it.
    pub fn hear(&mut self, now: Time, node: IpAddr) -> Option<&mut Member> {
        let member = self.enrol(now, node)?;
        member.heard = now;
        Some(member)
    }

    pub fn set_reached(&mut self, now: Time, node: IpAddr, is_reached: bool) {
        if let Some(member) = self.enrol(now, node) {
            (member.is_reached, member.was_reached) = (is_reached, true);
        }
    }

    /// For a router that has no paths yet.
    pub fn all_lost(mut self) -> Self {
        self.0.retain(|member| {
            member.is_reached = false;
            member.was_reached
        });
        self
    }

    fn enrol(&mut self, now: Time, node: IpAddr) -> Option<&mut Member> {
        match self.0.len() < limits::NODES {
            true => Some(self.0.get_or_insert_with(node, || Member::new(now))),
            false => self.0.get_mut(node),
        }
    }

    pub fn expire(&mut self, now: Time) {
        // When room is short, strangers make way at once, and then the lost.
        let is_full = self.0.len() >= limits::NODES;
        let has_strangers = is_full && self.0.iter().any(|(_, member)| !member.was_reached);
        self.0.retain(|member| match member.was_reached {
            true => member.is_reached || now - member.heard < MEMORY && is_full == has_strangers,
            false => now - member.heard < STRANGER_MEMORY && !is_full,
        });
    }
}
