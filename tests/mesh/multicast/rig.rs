//! Programs that send to a group and listen to it, as plainly as can be.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket},
    sync::atomic::{AtomicU32, Ordering},
};

use polsr_lab::{Lab, Namespace, wait_for, wait_until};

use crate::daemon::Daemon;

pub const TAK: &str = "239.2.3.1:6969";

pub fn carrying(lab: &Lab, node: usize, flags: &[&str]) -> Daemon {
    Daemon::start(lab, node, &[&["--multicast", TAK], flags].concat())
}

fn bound(host: &Namespace, group: SocketAddr, port: u16) -> UdpSocket {
    let any: IpAddr =
        if group.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    host.enter(|| UdpSocket::bind((any, port)).unwrap())
}

pub struct Sender(UdpSocket, SocketAddr);

pub fn sender(host: &Namespace, group: &str) -> Sender {
    let group = group.parse().unwrap();
    let socket = bound(host, group, 0);
    socket.set_broadcast(true).unwrap();
    Sender(socket, group)
}

impl Sender {
    pub fn send(&self, payload: &[u8]) {
        self.0.send_to(payload, self.1).unwrap();
    }

    pub fn port(&self) -> u16 {
        self.0.local_addr().unwrap().port()
    }
}

pub struct Listener {
    socket: UdpSocket,
    heard: Vec<(SocketAddr, Vec<u8>)>,
}

impl Listener {
    /// It joins on whichever interface the routes give.
    pub fn new(host: &Namespace, group: &str) -> Self {
        let group: SocketAddr = group.parse().unwrap();
        let socket = bound(host, group, group.port());
        wait_for("a route to the group", || match group.ip() {
            IpAddr::V4(Ipv4Addr::BROADCAST) => Some(()),
            IpAddr::V4(group) => socket.join_multicast_v4(&group, &Ipv4Addr::UNSPECIFIED).ok(),
            IpAddr::V6(group) => socket.join_multicast_v6(&group, 0).ok(),
        });
        socket.set_nonblocking(true).unwrap();
        Self { socket, heard: Vec::new() }
    }

    /// Where each copy of a payload has come from so far.
    pub fn heard(&mut self, payload: &[u8]) -> Vec<SocketAddr> {
        let mut buffer = vec![0; 65_536];
        while let Ok((len, from)) = self.socket.recv_from(&mut buffer) {
            self.heard.push((from, buffer[..len].to_vec()));
        }
        self.heard.iter().filter(|(_, heard)| heard == payload).map(|&(from, _)| from).collect()
    }

    /// Until five in a row arrive, so that the links on the way have settled.
    #[track_caller]
    pub fn wait_to_hear(&mut self, sender: &Sender) {
        static MARKS: AtomicU32 = AtomicU32::new(0);
        let mut marks = Vec::new();
        wait_until("a run of datagrams", || {
            marks.push(format!("mark {}", MARKS.fetch_add(1, Ordering::Relaxed)));
            // There may be no route yet.
            let _ = sender.0.send_to(marks[marks.len() - 1].as_bytes(), sender.1);
            let arrived = Vec::from_iter(marks.iter().map(|it| self.heard(it.as_bytes()).len()));
            arrived.windows(5).any(|run| run == [1; 5])
        });
    }

    /// As [`Listener::heard`], once what was sent later has come too.
    #[track_caller]
    pub fn all_before_mark(&mut self, sender: &Sender, payload: &[u8]) -> Vec<SocketAddr> {
        self.wait_to_hear(sender);
        self.heard(payload)
    }
}

/// Gives the source that each saw.
#[track_caller]
pub fn each_hears_once(
    sender: &Sender,
    payload: &[u8],
    listeners: &mut [Listener],
) -> Vec<SocketAddr> {
    sender.send(payload);
    let mut sources = Vec::new();
    for (index, listener) in listeners.iter_mut().enumerate() {
        let what = format!("{} bytes at listener {index}", payload.len());
        wait_until(&what, || !listener.heard(payload).is_empty());
        sources.extend(listener.all_before_mark(sender, payload));
        assert_eq!(sources.len(), index + 1, "{what}");
    }
    sources
}
