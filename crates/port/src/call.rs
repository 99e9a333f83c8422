//! Calls a TCP or UDP server, which may start after us, restart, move or hang.

use std::{
    convert::Infallible,
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use tokio::{
    io::AsyncReadExt,
    net::UdpSocket,
    task::yield_now,
    time::{Instant, timeout, timeout_at},
};
use tracing::info;

use crate::{Endpoint, Outage, Protocol, udp};

/// A dead host never closes its end.
const TCP_SILENCE: Duration = Duration::from_secs(10);
const GREETING_INTERVAL: Duration = Duration::from_secs(1);
const UNANSWERED_GREETINGS: u32 = 3;

pub struct Call<'a> {
    server: Endpoint,
    protocol: &'a mut dyn Protocol,
    outage: Outage,
}

impl<'a> Call<'a> {
    pub fn new(server: Endpoint, protocol: &'a mut dyn Protocol) -> Self {
        Self { server, protocol, outage: Outage::default() }
    }

    pub async fn over_tcp(mut self) {
        loop {
            let Err(cause) = self.stream().await;
            self.wait("the TCP server", &cause).await;
        }
    }

    pub async fn over_udp(mut self) {
        // One for each IP version. They are kept, since PX4 answers only the first port that it hears.
        let mut sockets = [None, None];
        loop {
            let Err(cause) = self.try_each_address(&mut sockets).await;
            self.wait("the UDP server", &cause).await;
        }
    }

    async fn stream(&mut self) -> io::Result<Infallible> {
        let mut stream = self.server.connect().await?;
        stream.set_nodelay(true)?;
        let mut buffer = [0; 2048];
        loop {
            let read = timeout(TCP_SILENCE, stream.read(&mut buffer)).await;
            let reply = match read.map_err(|_| silent())?? {
                0 => return Err(io::Error::other("it hung up")),
                length => self.receive(&buffer[..length]),
            };
            if !reply.is_empty() {
                // A server that does not read must not stall us, and reading shows a lost one.
                let _ = stream.try_write(&reply);
            }
            // A log poured in at full speed must not hold up the other plugins.
            yield_now().await;
        }
    }

    async fn try_each_address(
        &mut self,
        sockets: &mut [Option<UdpSocket>; 2],
    ) -> io::Result<Infallible> {
        let mut cause = silent();
        for address in self.server.addresses().await? {
            Err(cause) = self.exchange(&mut sockets[usize::from(address.is_ipv6())], address).await;
        }
        Err(cause)
    }

    async fn exchange(
        &mut self,
        socket: &mut Option<UdpSocket>,
        server: SocketAddr,
    ) -> io::Result<Infallible> {
        let any: IpAddr = if server.is_ipv6() {
            Ipv6Addr::UNSPECIFIED.into()
        } else {
            Ipv4Addr::UNSPECIFIED.into()
        };
        // Not connected, since that would tie it to the address that this node has now.
        let socket = match socket {
            Some(socket) => socket,
            None => socket.insert(udp::socket_at((any, 0).into())?),
        };
        let (mut datagram, mut unanswered) = (udp::buffer(), 0);
        while unanswered < UNANSWERED_GREETINGS {
            socket.send_to(&self.protocol.greeting(), server).await?;
            unanswered += 1;
            let next = Instant::now() + GREETING_INTERVAL;
            while Instant::now() < next
                && let Ok(received) = timeout_at(next, socket.recv_buf_from(&mut datagram)).await
            {
                let (_, sender) = received?;
                if (sender.ip(), sender.port()) == (server.ip(), server.port()) {
                    unanswered = 0;
                    udp::answer(socket, &self.receive(&datagram), server).await;
                }
                datagram.clear();
            }
        }
        Err(silent())
    }

    /// Returns the reply.
    fn receive(&mut self, bytes: &[u8]) -> Vec<u8> {
        let outcome = self.protocol.receive(bytes, None);
        if outcome.gave_fix && self.outage.end() {
            info!("{} is giving fixes", self.server);
        }
        outcome.reply
    }

    async fn wait(&mut self, what: &str, cause: &io::Error) {
        let remedy = "check its port, and that it hears the autopilot";
        self.outage.wait(self.server.complaint(what, cause, remedy)).await;
    }
}

fn silent() -> io::Error {
    io::Error::new(io::ErrorKind::TimedOut, "it is silent")
}
