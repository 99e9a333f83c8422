//! A tap device: the node's radio, whose frames we carry.
//!
//! Five ioctls do it. The tap crates would bring in two more netlink stacks.

use std::{
    fs::{File, OpenOptions},
    io,
    net::Ipv4Addr,
    os::{
        fd::{AsFd, AsRawFd},
        unix::fs::OpenOptionsExt,
    },
};

use nix::{errno::Errno, libc};
use socket2::{Domain, Socket, Type};

/// Creates the device in this thread's network namespace, and brings it and loopback up.
pub fn create(name: &str, mac: [u8; 6], address: Ipv4Addr) -> io::Result<File> {
    let tap = OpenOptions::new()
        .read(true)
        .write(true)
        .custom_flags(libc::O_NONBLOCK)
        .open("/dev/net/tun")?;
    set(&tap, libc::TUNSETIFF as _, name, &short(libc::IFF_TAP | libc::IFF_NO_PI))?;

    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    let ipv4 = |address: Ipv4Addr| [&short(libc::AF_INET)[..], &[0, 0], &address.octets()].concat();
    set(
        &socket,
        libc::SIOCSIFHWADDR,
        name,
        &[&libc::ARPHRD_ETHER.to_ne_bytes()[..], &mac].concat(),
    )?;
    set(&socket, libc::SIOCSIFADDR, name, &ipv4(address))?;
    // A /32 brings no subnet route, so only the daemon's routes lead anywhere.
    set(&socket, libc::SIOCSIFNETMASK, name, &ipv4(Ipv4Addr::BROADCAST))?;
    set(&socket, libc::SIOCSIFFLAGS, name, &short(libc::IFF_UP | libc::IFF_MULTICAST))?;
    set(&socket, libc::SIOCSIFFLAGS, "lo", &short(libc::IFF_UP))?;
    Ok(tap)
}

fn short(value: libc::c_int) -> [u8; 2] {
    (value as libc::c_short).to_ne_bytes()
}

/// Makes a request that takes a `struct ifreq`, which is a name and then a value (netdevice(7)).
fn set(target: &impl AsFd, request: libc::c_ulong, name: &str, value: &[u8]) -> io::Result<()> {
    let mut ifreq = [0_u8; size_of::<libc::ifreq>()];
    ifreq[..name.len()].copy_from_slice(name.as_bytes());
    ifreq[libc::IFNAMSIZ..][..value.len()].copy_from_slice(value);
    // SAFETY: the kernel copies one `ifreq` in and out, and these requests hold no pointers.
    Errno::result(unsafe {
        libc::ioctl(target.as_fd().as_raw_fd(), request as _, ifreq.as_mut_ptr())
    })?;
    Ok(())
}
