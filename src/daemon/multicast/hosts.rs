//! The senders and listeners at this node: its own programs, and the hosts of its local networks.

use std::os::fd::{AsFd, BorrowedFd};

use anyhow::{Context, Error, Result, anyhow, ensure};
use polsr_api::Mac;
use polsr_core::{
    multicast::{Claim, Group, Lan, Piece, Role, Selector},
    olsr::Router,
    time::Time,
};

use super::port::{EVERYONE, Frame, Place, Port};
use crate::daemon::{
    config::MulticastConfig,
    kernel::{Device, Diversion, OUR_MARK, Plan, bpf},
};

/// A card may join fragments of any length.
const LONGEST_FRAME: usize = 65_536 + 64;

/// Where a piece has come from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Source {
    Mesh,
    Program,
    Lan(usize),
}

struct Network {
    name: String,
    port: Port,
    lan: Lan,
}

pub struct Hosts {
    groups: Vec<Group>,
    selector: Selector,
    /// `polsr-cast`, and the mesh's interfaces that are diverted to it.
    programs: Option<Port>,
    radios: Vec<Port>,
    networks: Vec<Network>,
    buffer: Vec<u8>,
    /// Of the last datagram that may have been cut to fit an interface.
    ident: u32,
}

impl Hosts {
    /// It has no interfaces until [`Hosts::fit`].
    pub fn new(groups: &[Group], ident: u32) -> Self {
        Self {
            groups: groups.to_vec(),
            selector: Selector::new(groups.to_vec()),
            programs: None,
            radios: Vec::new(),
            networks: Vec::new(),
            buffer: vec![0; LONGEST_FRAME],
            ident,
        }
    }

    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// Follows the interfaces as they come and go. Gives what could not be done.
    pub fn fit(
        &mut self,
        now: Time,
        config: &MulticastConfig,
        devices: &[Device],
        diversion: &mut Diversion,
    ) -> Vec<Error> {
        let radios = Vec::from_iter(devices.iter().filter(|it| !config.is_lan(&it.name)));
        let programs = self.fit_programs(&radios, diversion);
        if programs.is_err() {
            (self.programs, self.radios) = (None, Vec::new());
            let _ = diversion.ensure(Plan::default());
        }
        let mut faults = Vec::from_iter(programs.context("programs here have no multicast").err());
        let mut before = std::mem::take(&mut self.networks);
        for name in config.lans.iter().map(|name| name.as_str()) {
            match self.open_network(now, name, &mut before, diversion) {
                Ok(network) => self.networks.extend(network),
                Err(fault) => faults.push(fault.context(format!("{name} has no multicast"))),
            }
        }
        faults
    }

    fn fit_programs(&mut self, devices: &[&Device], diversion: &mut Diversion) -> Result<()> {
        let place = |&it: &&Device| Some((it.clone(), Place::of(&diversion.link(&it.name)?)?));
        let (usable, places): (Vec<_>, Vec<_>) = devices.iter().filter_map(place).unzip();
        ensure!(usable.is_empty() == devices.is_empty(), "no mesh interface is Wi-Fi or Ethernet");
        let cast = diversion.ensure(Plan { groups: self.groups.clone(), devices: usable })?;
        let cast = cast.as_ref().and_then(Place::of);
        if cast != self.programs.as_ref().map(|port| port.place) {
            let wanted = bpf::for_groups(&self.groups, OUR_MARK);
            self.programs = cast.map(|place| Port::open(place, Some(&wanted))).transpose()?;
        }
        if !self.radios.iter().map(|port| &port.place).eq(&places) {
            self.radios =
                places.iter().map(|&it| Port::open(it, None)).collect::<Result<_, _>>()?;
            self.radios.iter_mut().take(1).try_for_each(|first| first.join(&self.groups))?;
        }
        Ok(())
    }

    /// `None` while it is down or unplugged, as a crew's network often is.
    fn open_network(
        &self,
        now: Time,
        name: &str,
        before: &mut Vec<Network>,
        diversion: &mut Diversion,
    ) -> Result<Option<Network>> {
        let link = diversion.link(name).ok_or(anyhow!("there is no such interface"))?;
        ensure!(link.owner.is_none(), "it is a port of a bridge or a bond; name that instead");
        let place = Place::of(&link).ok_or(anyhow!("it is neither Ethernet nor Wi-Fi"))?;
        if !link.has_carrier {
            return Ok(None);
        }
        if let Some(known) = before.iter().position(|it| it.port.place == place) {
            return Ok(Some(before.swap_remove(known)));
        }
        let wanted = bpf::for_groups(&self.groups, OUR_MARK).or_of_type(Claim::ETHERTYPE);
        let mut port = Port::open(place, Some(&wanted))?;
        port.join(&self.groups)?;
        Ok(Some(Network { name: name.into(), port, lan: Lan::new(now) }))
    }

    /// A bounded burst from each interface.
    pub fn read(&mut self, now: Time, router: &Router) -> Vec<(Source, Piece)> {
        let Self { selector, programs, radios, networks, buffer, .. } = self;
        let mut pieces = Vec::new();
        let mut select = |source, frame: Frame| {
            let piece = selector.select(frame.payload, frame.to == EVERYONE);
            piece.map(|piece| pieces.push((source, piece))).is_some()
        };
        if let Some(port) = programs {
            port.read(buffer, |frame| {
                let radio = radios.iter_mut().find(|radio| radio.place.mac == frame.from);
                // The filter cannot tell a fragment's port.
                if let (false, Some(radio)) = (select(Source::Program, frame), radio) {
                    radio.write(frame.to, frame.ethertype, frame.payload);
                }
            });
        }
        for (index, Network { port, lan, .. }) in networks.iter_mut().enumerate() {
            port.read(buffer, |frame| match Claim::read(frame.payload) {
                // An access point sends its stations' frames out again.
                _ if frame.is_leaving && frame.from != port.place.mac => {}
                Some(claim) if frame.ethertype == Claim::ETHERTYPE => {
                    lan.hear(now, frame.from, claim)
                }
                _ => drop(lan.takes_from(frame.from) && select(Source::Lan(index), frame)),
            });
            if let Some(claim) = lan.poll(now, router.address(), |node| router.reaches(node)) {
                port.write(EVERYONE, Claim::ETHERTYPE, &claim.to_bytes());
            }
        }
        pieces
    }

    /// Gives a piece to all here that have yet to get it, and says whether the mesh is to.
    ///
    /// A node that stands by on a network has that in place of the mesh.
    pub fn spread(&mut self, source: Source, piece: &Piece) -> bool {
        let standby = self.networks.iter().position(|it| it.lan.role() == Role::Standby);
        let is_open =
            |index: usize, it: &Network| it.lan.role() == Role::Gateway || Some(index) == standby;
        let is_taken = match source {
            Source::Mesh => standby.is_none() && self.selector.wants(piece),
            Source::Program => true,
            Source::Lan(index) => is_open(index, &self.networks[index]),
        };
        if !is_taken {
            return false;
        }
        self.ident = self.ident.wrapping_add(1);
        let networks = self.networks.iter_mut().enumerate();
        let networks =
            networks.filter(|(index, it)| Source::Lan(*index) != source && is_open(*index, it));
        // Programs have heard the others already, by the kernel's own loop or from the network.
        let programs = self.programs.as_mut().filter(|_| source == Source::Mesh);
        for port in networks.map(|(_, network)| &mut network.port).chain(programs) {
            port.write_piece(None, piece.clone(), self.ident);
        }
        source != Source::Mesh && standby.is_none()
    }

    pub fn send_plain(&mut self, device_index: u32, to: Mac, piece: Piece) {
        self.ident = self.ident.wrapping_add(1);
        if let Some(radio) = self.radios.iter_mut().find(|it| it.place.index == device_index) {
            radio.write_piece(Some(to), piece, self.ident);
        }
    }

    pub fn role_on(&self, name: &str) -> Option<Role> {
        self.networks.iter().find(|network| network.name == name).map(|it| it.lan.role())
    }

    pub fn take_losses(&mut self) -> u64 {
        let networks = self.networks.iter_mut().map(|network| &mut network.port);
        networks.chain(&mut self.programs).chain(&mut self.radios).map(Port::take_losses).sum()
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.networks.iter().map(|network| &network.port).chain(&self.programs).map(Port::as_fd)
    }

    pub fn next_deadline(&self) -> Time {
        self.networks.iter().map(|it| it.lan.next_deadline()).min().unwrap_or(Time::NEVER)
    }
}
