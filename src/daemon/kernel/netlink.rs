//! Asks the kernel with rtnetlink's typed messages.
//!
//! They go over a plain socket, since the kernel answers within the call that asks. rtnetlink's task
//! would put two wake-ups into each route change (`cargo bench --bench netlink`), and it drops a
//! whole reply for one attribute that it cannot parse.

use std::{io, net::IpAddr};

use anyhow::{Context, Result};
use polsr_netlink::Socket;
use rtnetlink::{
    packet_core::{Emitable, NLA_ALIGNTO, NlasIterator, Parseable},
    packet_route::{AddressFamily, RouteNetlinkMessage},
};

/// The body of an answer, such as a `LinkMessage`.
pub trait Reply: Default + Emitable + Parseable<[u8]> {}
impl<T: Default + Emitable + Parseable<[u8]>> Reply for T {}

/// A listing that changes disturb is begun again, up to this many times in all.
const LISTINGS: usize = 5;

pub struct Netlink(Socket);

impl Netlink {
    pub fn connect() -> Result<Self> {
        Socket::route().map(Self).context("cannot open a netlink socket")
    }

    /// The kernel marks the changes that we make with this.
    pub fn port(&self) -> io::Result<u32> {
        self.0.port()
    }

    /// Earlier kernels ignore a listing's filters, so its reader must apply them too.
    pub fn heed_filters(&self) {
        let _ = self.0.heed_filters();
    }

    /// The flags are those of netlink(7), such as `NLM_F_CREATE`.
    pub fn change(&mut self, request: RouteNetlinkMessage, flags: u16) -> io::Result<()> {
        self.0.order(request.message_type(), flags.into(), &bytes_of(&request))
    }

    pub fn get<R: Reply>(&mut self, request: RouteNetlinkMessage) -> io::Result<R> {
        let mut reply = None;
        self.0.get(request.message_type(), &bytes_of(&request), &mut |body| reply = parse(body))?;
        reply.ok_or(io::ErrorKind::InvalidData.into())
    }

    /// Keeps what `read` makes of each reply.
    pub fn list<R: Reply, T>(
        &mut self,
        request: RouteNetlinkMessage,
        read: impl Fn(R) -> Option<T>,
    ) -> io::Result<Vec<T>> {
        for _ in 0..LISTINGS {
            let mut all = Vec::new();
            let mut keep = |body: &[u8]| all.extend(parse(body).and_then(&read));
            match self.0.dump(request.message_type(), &bytes_of(&request), &mut keep) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => return outcome.map(|()| all),
            }
        }
        Err(io::Error::other("they keep changing"))
    }
}

pub fn family(address: IpAddr) -> AddressFamily {
    if address.is_ipv4() { AddressFamily::Inet } else { AddressFamily::Inet6 }
}

fn bytes_of(request: &RouteNetlinkMessage) -> Vec<u8> {
    let mut bytes = vec![0; request.buffer_len()];
    request.emit(&mut bytes);
    bytes
}

/// Leaves out any attribute that does not parse, such as an interface's alias that is not UTF-8.
pub fn parse<R: Reply>(body: &[u8]) -> Option<R> {
    R::parse(body).ok().or_else(|| {
        let (header, attributes) = body.split_at_checked(R::default().buffer_len())?;
        let mut sound = header.to_vec();
        for attribute in NlasIterator::new(attributes).map_while(Result::ok) {
            let len = attribute.length().into();
            let bytes = attribute.into_inner().get(..len)?;
            if R::parse(&[header, bytes].concat()).is_ok() {
                sound.extend(bytes);
                sound.resize(sound.len().next_multiple_of(NLA_ALIGNTO), 0);
            }
        }
        R::parse(&sound).ok()
    })
}
