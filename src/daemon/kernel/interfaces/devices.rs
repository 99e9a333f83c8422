//! The kernel's network interfaces: their indices, addresses and MTUs.

use std::{io, net::IpAddr};

use anyhow::{Context, Result};
use ipnet::IpNet;
use nix::libc::ENODEV;
use polsr_api::Mac;
use polsr_core::{olsr::is_unicast, wire::Family};
use rtnetlink::{
    LinkMessageBuilder, LinkUnspec,
    packet_route::{
        RouteNetlinkMessage::{GetLink, SetLink},
        link::{
            InfoPortKind, LinkAttribute, LinkExtentMask, LinkFlags, LinkInfo, LinkLayerType,
            LinkMessage,
        },
    },
};

use super::addresses::{Address, is_link_local};
use crate::daemon::kernel::netlink::Netlink;

const ETHERNET_MTU: usize = 1500;

/// An interface that is ready to route on.
#[derive(Debug, Clone, PartialEq)]
pub struct Device {
    pub name: String,
    pub index: u32,
    pub address: IpAddr,
    pub mtu: usize,
    pub is_point_to_point: bool,
}

/// Which of an interface's addresses to route as.
#[derive(Debug, Clone, Copy)]
pub enum Choice<'a> {
    /// The one that it had before, if it still has it, or else its oldest.
    Usual {
        before: Option<IpAddr>,
    },
    Labelled(&'a str),
    Given(IpAddr),
}

pub struct Link {
    name: String,
    pub index: u32,
    pub is_up: bool,
    pub has_carrier: bool,
    is_point_to_point: bool,
    pub mtu: usize,
    /// `None` unless it has Ethernet's frames, as Wi-Fi does.
    pub mac: Option<Mac>,
    /// The index and the kind of the bridge, or the like, that takes all that it receives.
    pub owner: Option<(u32, InfoPortKind)>,
}

impl Link {
    pub fn named(kernel: &mut Netlink, name: &str) -> io::Result<Option<Self>> {
        match kernel.get(GetLink(query().name(name).build())) {
            // Linux also answers to an interface's other names, which the daemon does not know.
            Ok(reply) => Ok(Self::read(reply).filter(|link| link.name == name)),
            Err(error) if error.raw_os_error() == Some(ENODEV) => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub fn all(kernel: &mut Netlink) -> io::Result<Vec<Self>> {
        kernel.list(GetLink(query().build()), Self::read)
    }

    pub fn set_up(kernel: &mut Netlink, index: u32, up: bool) -> io::Result<()> {
        let link = LinkUnspec::new_with_index(index);
        kernel.change(SetLink(if up { link.up() } else { link.down() }.build()), 0)
    }

    fn read(LinkMessage { header, attributes, .. }: LinkMessage) -> Option<Self> {
        let (mut name, mut mtu, mut owner, mut kind) = (None, ETHERNET_MTU, None, None);
        let mut mac = None;
        for attribute in attributes {
            match attribute {
                LinkAttribute::Address(bytes) => mac = bytes.try_into().ok().map(Mac),
                LinkAttribute::IfName(text) => name = Some(text),
                LinkAttribute::Mtu(bytes) => mtu = bytes as usize,
                LinkAttribute::Controller(index) => owner = Some(index),
                LinkAttribute::LinkInfo(infos) => {
                    kind = infos.into_iter().find_map(|info| match info {
                        LinkInfo::PortKind(kind) if kind != InfoPortKind::Vrf => Some(kind),
                        _ => None,
                    })
                }
                _ => {}
            }
        }
        Some(Self {
            name: name?,
            index: header.index,
            is_up: header.flags.contains(LinkFlags::Up),
            has_carrier: header.flags.contains(LinkFlags::LowerUp),
            is_point_to_point: header.flags.contains(LinkFlags::Pointopoint),
            mtu,
            mac: mac.filter(|_| header.link_layer_type == LinkLayerType::Ether),
            owner: owner.zip(kind),
        })
    }
}

/// Without a mask of extras, the kernel does not make room for its longest message, and ends a list
/// at one that does not fit.
fn query() -> LinkMessageBuilder<LinkUnspec> {
    let mask = LinkAttribute::ExtMask(vec![LinkExtentMask::SkipStats]);
    LinkMessageBuilder::<LinkUnspec>::new().append_extra_attribute(mask)
}

pub struct Devices {
    links: Vec<Link>,
    addresses: Vec<Address>,
}

impl Devices {
    pub fn read(kernel: &mut Netlink) -> Result<Self> {
        let links = Link::all(kernel).context("cannot list interfaces")?;
        Ok(Self { links, addresses: Address::list(kernel).context("cannot list addresses")? })
    }

    /// IPv4, unless these interfaces have only IPv6 addresses. A mesh that is running stays as it
    /// is while they have no IPv4 address, which may only be between one and the next.
    pub fn usual_family<'a>(
        &self,
        names: impl Iterator<Item = &'a str>,
        running: Option<IpAddr>,
    ) -> Family {
        let links: Vec<_> = names.filter_map(|name| self.link(name)).collect();
        let has = |family| {
            links
                .iter()
                .flat_map(|link| self.usable(link, family))
                .any(|each| !each.is_link_local())
        };
        match running.map(Family::of) {
            _ if has(Family::V4) => Family::V4,
            Some(Family::V6) => Family::V6,
            _ if has(Family::V6) && running.is_none_or(is_link_local) => Family::V6,
            _ => Family::V4,
        }
    }

    /// The interface, or else why it is not ready and how to mend that.
    pub fn find(&self, name: &str, family: Family, choice: Choice) -> Result<Device, String> {
        let Some(link) = self.link(name) else {
            let names: Vec<_> = self.links.iter().map(|link| link.name.as_str()).take(16).collect();
            return Err(format!(
                "there is no interface named {name} (choose from: {})",
                names.join(", ")
            ));
        };
        if !link.is_up {
            return Err(format!("{name} is down (bring it up with: ip link set {name} up)"));
        }
        let address = self.address_of(link, family, choice).ok_or_else(|| {
            let (lacks, example) = match (choice, family) {
                (Choice::Given(address), _) => {
                    (format!("address {address}"), IpNet::from(address).to_string())
                }
                (Choice::Labelled(label), _) => {
                    (format!("address labelled {label}"), format!("10.0.0.1/32 label {label}"))
                }
                (_, Family::V4) => ("IPv4 address".into(), "10.0.0.1/32".into()),
                (_, Family::V6) => ("global IPv6 address".into(), "fd00::1/128".into()),
            };
            let remedy = self.capture(name).unwrap_or_else(|| {
                format!("give it one of its own, as in: ip address add {example} dev {name}")
            });
            format!("{name} has no {lacks} ({remedy})")
        })?;
        let is_point_to_point = link.is_point_to_point;
        Ok(Device {
            name: name.to_owned(),
            index: link.index,
            address,
            mtu: link.mtu,
            is_point_to_point,
        })
    }

    /// Says so, with the remedy, if the interface is a port of a bridge or the like.
    pub fn capture(&self, name: &str) -> Option<String> {
        let (index, kind) = self.link(name)?.owner.as_ref()?;
        let owner = self.name_of(*index)?;
        Some(format!(
            "it is a port of the {kind} {owner}, which takes its packets; route on {owner}, or free \
             it with: ip link set {name} nomaster"
        ))
    }

    /// Those of the interfaces that are up.
    pub fn subnets(&self) -> impl Iterator<Item = IpNet> {
        let is_up = |index| self.links.iter().any(|link| link.index == index && link.is_up);
        self.addresses.iter().filter(move |it| is_up(it.device_index)).map(|it| it.peer.trunc())
    }

    pub fn has_carrier(&self, name: &str) -> bool {
        self.link(name).is_some_and(|link| link.has_carrier)
    }

    /// Whether some interface has the address, other than by our own doing.
    pub fn has_address(&self, address: IpAddr) -> bool {
        self.addresses
            .iter()
            .any(|each| each.address == address && !each.is_anchor && !each.is_tentative())
    }

    /// Whether Linux could pick another source address than ours for what leaves by the device.
    pub fn has_other_addresses(&self, device: &Device) -> bool {
        let on_device = self.addresses.iter().filter(|each| each.device_index == device.index);
        on_device.map(|each| each.address).any(|address| {
            address != device.address
                && address.is_ipv4() == device.address.is_ipv4()
                && is_unicast(address)
        })
    }

    pub fn name_of(&self, index: u32) -> Option<&str> {
        self.links.iter().find(|link| link.index == index).map(|link| link.name.as_str())
    }

    pub fn anchors(&self) -> impl Iterator<Item = IpAddr> {
        self.addresses.iter().filter(|each| each.is_anchor).map(|each| each.address)
    }

    pub fn link(&self, name: &str) -> Option<&Link> {
        self.links.iter().find(|link| link.name == name)
    }

    /// Oldest first.
    fn usable(&self, link: &Link, family: Family) -> Vec<&Address> {
        let usable = self.addresses.iter().filter(|each| {
            each.device_index == link.index
                && !(each.is_tentative() || each.is_secondary())
                && Family::of(each.address) == family
                && is_unicast(each.address)
        });
        if family == Family::V4 { usable.collect() } else { usable.rev().collect() }
    }

    /// Adding an address changes nothing. A link-local one serves only until there has been another.
    fn address_of(&self, link: &Link, family: Family, choice: Choice) -> Option<IpAddr> {
        let named = |is_it: &dyn Fn(&Address) -> bool| {
            let mut all = self.addresses.iter().filter(|it| it.device_index == link.index);
            all.find(|it| is_it(it) && !it.is_tentative() && is_unicast(it.address))
                .map(|it| it.address)
        };
        let before = match choice {
            Choice::Given(address) => return named(&|it| it.address == address),
            Choice::Labelled(label) => return named(&|it| it.label.as_deref() == Some(label)),
            Choice::Usual { before } => before,
        };
        let had_better = before.is_some_and(|before| !is_link_local(before));
        let usable = self
            .usable(link, family)
            .into_iter()
            .filter(|each| !(had_better && each.is_link_local()));
        let best = usable.min_by_key(|each| {
            (each.is_link_local(), Some(each.address) != before, !each.is_global())
        });
        best.map(|best| best.address)
    }
}
