//! One emulated computer: a network namespace with a radio, a data socket and a GPS port.

use std::{
    fs::{self, File},
    io::Write,
    net::UdpSocket,
    os::fd::OwnedFd,
    path::PathBuf,
    thread,
    time::Duration,
};

use anyhow::{Context, Result, anyhow};
use nix::{
    fcntl::{OFlag, open},
    pty::{PtyMaster, grantpt, posix_openpt, ptsname_r, unlockpt},
    sched::{CloneFlags, unshare},
    sys::{
        stat::Mode,
        termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr},
    },
};
use polsr_api::{Mac, RadioFigures, Station};

use super::{INTERFACE, Pace, RADIO_FEED, frame, tap};
use crate::sim::{NodeIndex, addresses, chatter::GROUP, wifi::Spent};

/// Every daemon gets a kernel that is ready to relay, whether or not it would see to that itself.
const SYSCTLS: [(&str, &str); 5] = [
    ("ipv4/conf/*/forwarding", "1"),
    ("ipv4/conf/*/send_redirects", "0"),
    ("ipv4/conf/*/accept_redirects", "0"),
    ("ipv4/conf/*/rp_filter", "0"),
    ("ipv6/conf/*/accept_dad", "0"),
];

pub struct Host {
    pub namespace: File,
    pub radio: File,
    /// Sends and receives the flows' datagrams.
    pub socket: UdpSocket,
    /// Receives the multicast flows' datagrams, if there are any.
    pub group: Option<UdpSocket>,
    pub gps: GpsPort,
}

impl Host {
    pub fn create(node: NodeIndex, pace: &Pace, joins_group: bool) -> Result<Self> {
        // A namespace belongs to a thread, and what the thread opens stays in it.
        let made = thread::scope(|scope| {
            scope.spawn(|| Self::create_here(node, pace, joins_group)).join()
        });
        made.map_err(|_| anyhow!("cannot set up a network namespace"))?
    }

    fn create_here(node: NodeIndex, pace: &Pace, joins_group: bool) -> Result<Self> {
        unshare(CloneFlags::CLONE_NEWNET).context(
            "cannot make a network namespace; run this as root (sudo), or use `polsr replay`",
        )?;
        for (pattern, value) in SYSCTLS {
            for scope in ["all", "default"] {
                let path = PathBuf::from("/proc/sys/net").join(pattern.replace('*', scope));
                // A kernel may have no IPv6.
                if path.exists() {
                    fs::write(&path, value)
                        .with_context(|| format!("cannot set {}", path.display()))?;
                }
            }
        }
        let radio = tap::create(INTERFACE, frame::mac_of(node), addresses::of(node))
            .context("cannot make a tap device; check that /dev/net/tun exists (modprobe tun)")?;
        for (timer, value) in pace.arp_timers() {
            let path = format!("/proc/sys/net/ipv4/neigh/{INTERFACE}/{timer}");
            fs::write(&path, value).with_context(|| format!("cannot set {path}"))?;
        }
        let socket = UdpSocket::bind((addresses::of(node), frame::DATA_PORT))?;
        socket.set_nonblocking(true)?;
        let join = || {
            let group = UdpSocket::bind(GROUP)?;
            group.join_multicast_v4(&GROUP.0, &addresses::of(node))?;
            group.set_nonblocking(true).map(|()| group)
        };
        let group = joins_group.then(join).transpose().context("cannot join a group")?;
        let gps = GpsPort::open().context("cannot open a pseudo-terminal")?;
        Ok(Self { namespace: File::open("/proc/thread-self/ns/net")?, radio, socket, group, gps })
    }

    /// Sends its driver's figures to whoever listens for them.
    pub fn report(&self, stations: &[(NodeIndex, RadioFigures)]) -> Result<()> {
        const LINES_IN_A_DATAGRAM: usize = 64;
        for stations in stations.chunks(LINES_IN_A_DATAGRAM) {
            let mut lines = Vec::new();
            for &(peer, figures) in stations {
                let station =
                    Station { interface: INTERFACE.into(), mac: Mac(frame::mac_of(peer)), figures };
                serde_json::to_writer(&mut lines, &station)?;
                lines.push(b'\n');
            }
            // As with any datagram, it may be lost.
            let _ = self.socket.send_to(&lines, RADIO_FEED);
        }
        Ok(())
    }

    pub fn report_survey(&self, active: Duration, Spent { busy, sending }: Spent) {
        let [active_ms, busy_ms, tx_ms] = [active, busy, sending].map(|it| it.as_millis() as u64);
        let line = serde_json::json!(
            {"interface": INTERFACE, "active_ms": active_ms, "busy_ms": busy_ms, "tx_ms": tx_ms}
        );
        let _ = self.socket.send_to(format!("{line}\n").as_bytes(), RADIO_FEED);
    }
}

pub struct GpsPort {
    pub path: String,
    master: PtyMaster,
    /// Held open so that the port keeps its modes while no daemon has it.
    _slave: OwnedFd,
}

impl GpsPort {
    fn open() -> nix::Result<Self> {
        let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_NONBLOCK | OFlag::O_CLOEXEC;
        let master = posix_openpt(flags)?;
        grantpt(&master)?;
        unlockpt(&master)?;
        let path = ptsname_r(&master)?;
        let slave = open(path.as_str(), flags, Mode::empty())?;
        let mut modes = tcgetattr(&slave)?;
        cfmakeraw(&mut modes);
        tcsetattr(&slave, SetArg::TCSANOW, &modes)?;
        Ok(Self { path, master, _slave: slave })
    }

    /// Like a serial line, it drops what nobody reads.
    pub fn write(&self, bytes: &[u8]) {
        let _ = (&self.master).write(bytes);
    }
}
