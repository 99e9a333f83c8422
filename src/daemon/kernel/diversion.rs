//! Has Linux hand us the multicast that programs send, and keep it off the air.
//!
//! ```text
//!  program ─► wlan0's egress ─┬─► the air
//!                             └─► polsr-cast ─► polsrd        the groups' datagrams
//!  program ◄─ wlan0's ingress ◄── polsr-cast ◄─ polsrd        those from the mesh
//! ```
//!
//! Both turns are tc filters, so they work whichever interface a program has named.

use std::io::{self, ErrorKind};

use anyhow::{Context, Result};
use nix::libc::{
    ETH_P_ALL, NLM_F_CREATE, NLM_F_EXCL, RT_TABLE_LOCAL, RTM_DELQDISC, RTM_DELTFILTER,
    RTM_GETTFILTER, RTM_NEWQDISC, RTM_NEWTFILTER, TCA_KIND, TCA_OPTIONS,
};
use polsr_core::multicast::Group;
use polsr_netlink::{Socket, Writer};
use rtnetlink::{
    RouteMessageBuilder,
    packet_route::{
        RouteNetlinkMessage::{DelRoute, GetRoute, NewRoute},
        route::{RouteMessage, RouteScope},
    },
};

use super::{
    bpf::{self, Program},
    interfaces::devices::{Device, Link},
    netlink::Netlink,
    sink,
};

/// On the frames that we write ourselves.
pub const OUR_MARK: u32 = 0x706f_6c73;

/// From linux/pkt_sched.h: where a clsact queue hangs, its handle, and its two lists of filters.
const CLSACT_PARENT: u32 = 0xffff_fff1;
const CLSACT: u32 = 0xffff_0000;
const INGRESS: u32 = 0xffff_fff2;
const EGRESS: u32 = 0xffff_fff3;
/// Our filter's place among any others.
const PRIORITY: u32 = 6980;
const NEW: u16 = (NLM_F_CREATE | NLM_F_EXCL) as u16;

/// From linux/tc_act/tc_mirred.h.
#[derive(Clone, Copy)]
enum Side {
    Egress = 1,
    Ingress = 3,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Plan {
    pub groups: Vec<Group>,
    /// What comes from the mesh arrives on the first, and routes to the groups lead there.
    pub devices: Vec<Device>,
}

/// Undone when dropped.
pub struct Diversion {
    kernel: Netlink,
    tc: Socket,
    protocol: u8,
    /// With the index of `polsr-cast`.
    made: Option<(Plan, u32)>,
}

impl Diversion {
    /// Clears away what a run that crashed has left. Routes are marked with `protocol`.
    pub fn take_over(protocol: u8) -> Result<Self> {
        let tc = Socket::route().context("cannot open a netlink socket")?;
        let mut diversion = Self { kernel: Netlink::connect()?, tc, protocol, made: None };
        if diversion.link(sink::MULTICAST).is_some() {
            let all = Link::all(&mut diversion.kernel).unwrap_or_default();
            diversion.clear(all.iter().map(|link| link.index));
        }
        Ok(diversion)
    }

    pub fn link(&mut self, name: &str) -> Option<Link> {
        Link::named(&mut self.kernel, name).ok().flatten()
    }

    /// Puts back whatever is missing. Gives the interface on which to read and write, if there is
    /// any device.
    pub fn ensure(&mut self, plan: Plan) -> Result<Option<Link>> {
        let cast = self.made.as_ref().and_then(|(made, index)| (*made == plan).then_some(*index));
        if cast.is_none() || cast != self.link(sink::MULTICAST).map(|link| link.index) {
            self.undo();
        }
        let Some(first) = plan.devices.first() else { return Ok(None) };
        let cast = sink::ensure(&mut self.kernel, sink::MULTICAST).with_context(|| {
            format!("cannot make {} (Linux needs the module dummy or bridge)", sink::MULTICAST)
        })?;
        self.made = Some((plan.clone(), cast));

        let wanted = bpf::for_groups(&plan.groups, OUR_MARK);
        let outwards = plan.devices.iter().map(|it| (it.index, &wanted, Side::Egress, cast));
        let ours = bpf::marked(OUR_MARK);
        for (on, program, side, to) in outwards.chain([(cast, &ours, Side::Ingress, first.index)]) {
            self.redirect(on, program, side, to).context(
                "cannot add a tc filter (Linux 4.10 or later needs the modules sch_ingress, \
                 cls_bpf and act_mirred, and the interface must have no ingress qdisc)",
            )?;
        }
        for group in &plan.groups {
            // A device may have no IPv6, and then no program can use such a group there.
            let _ = self.add_route(group, first);
        }
        Ok(self.link(sink::MULTICAST))
    }

    /// For programs that name no interface. The local table has IPv6's own routes to all groups,
    /// and would hide one in any other.
    fn add_route(&mut self, group: &Group, device: &Device) -> Result<()> {
        let bits = if group.address.is_ipv4() { 32 } else { 128 };
        let mut route = RouteMessageBuilder::<std::net::IpAddr>::new()
            .destination_prefix(group.address, bits)?
            .output_interface(device.index)
            .table_id(RT_TABLE_LOCAL.into())
            .scope(RouteScope::Link)
            .protocol(self.protocol.into());
        if group.address.is_ipv4() && device.address.is_ipv4() {
            route = route.pref_source(device.address)?;
        }
        Ok(self.kernel.change(NewRoute(route.build()), NEW)?)
    }

    fn redirect(&mut self, on: u32, program: &Program, side: Side, to: u32) -> io::Result<()> {
        /// From linux/pkt_cls.h and linux/tc_act/tc_mirred.h.
        const TCA_BPF_ACT: u16 = 1;
        const TCA_BPF_OPS_LEN: u16 = 4;
        const TCA_BPF_OPS: u16 = 5;
        const TCA_MIRRED_PARMS: u16 = 2;
        const TC_ACT_STOLEN: u32 = 4;

        // This keeps one that is there, and fails if that is of another kind.
        let queue = message(on, CLSACT, CLSACT_PARENT, 0).bytes(TCA_KIND, b"clsact\0");
        self.tc.order(RTM_NEWQDISC, NLM_F_CREATE, &queue.0)?;

        let mirred = [0, 0, TC_ACT_STOLEN, 0, 0, side as u32, to].map(u32::to_ne_bytes);
        let action = Writer::default()
            .bytes(TCA_KIND, b"mirred\0")
            .nested(TCA_OPTIONS, Writer::default().bytes(TCA_MIRRED_PARMS, mirred.as_flattened()));
        let options = Writer::default()
            .bytes(TCA_BPF_OPS_LEN, &program.len().to_ne_bytes())
            .bytes(TCA_BPF_OPS, &program.to_bytes())
            .nested(TCA_BPF_ACT, Writer::default().nested(1, action));
        match self.tc.order(RTM_NEWTFILTER, NEW.into(), &filter(on).nested(TCA_OPTIONS, options).0)
        {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
            outcome => outcome,
        }
    }

    fn undo(&mut self) {
        if let Some((plan, _)) = self.made.take() {
            self.clear(plan.devices.iter().map(|device| device.index));
        }
    }

    /// Any of it may have gone already, with its interface.
    fn clear(&mut self, devices: impl Iterator<Item = u32>) {
        for index in devices {
            let was_ours = self.tc.order(RTM_DELTFILTER, 0, &filter(index).0).is_ok();
            if was_ours && [INGRESS, EGRESS].iter().all(|&side| self.has_no_filter(index, side)) {
                let _ = self.tc.order(RTM_DELQDISC, 0, &message(index, CLSACT, CLSACT_PARENT, 0).0);
            }
        }
        let is_ours = |route: &RouteMessage| {
            (route.header.table, route.header.protocol) == (RT_TABLE_LOCAL, self.protocol.into())
        };
        let routes = GetRoute(RouteMessage::default());
        for route in self.kernel.list(routes, |it| Some(it).filter(is_ours)).unwrap_or_default() {
            let _ = self.kernel.change(DelRoute(route), 0);
        }
        let _ = sink::remove(&mut self.kernel, sink::MULTICAST);
    }

    fn has_no_filter(&mut self, index: u32, side: u32) -> bool {
        let mut count = 0;
        let listed =
            self.tc.dump(RTM_GETTFILTER, &message(index, 0, side, 0).0, &mut |_| count += 1);
        listed.is_ok() && count == 0
    }
}

impl Drop for Diversion {
    fn drop(&mut self) {
        self.undo();
    }
}

/// A `tcmsg`.
fn message(index: u32, handle: u32, parent: u32, info: u32) -> Writer {
    Writer([0, index, handle, parent, info].map(u32::to_ne_bytes).concat())
}

fn filter(index: u32) -> Writer {
    let any_protocol = u32::from((ETH_P_ALL as u16).to_be());
    message(index, 1, EGRESS, PRIORITY << 16 | any_protocol).bytes(TCA_KIND, b"bpf\0")
}
