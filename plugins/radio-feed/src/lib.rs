//! A radio's figures as JSON lines in UDP datagrams, for radios that nl80211 does not reach.

use std::{convert::Infallible, io, net::SocketAddr, time::Duration};

use polsr_api::{RadioSink, RadioSource, Station, Task};
use tokio::{net::UdpSocket, time::sleep};
use tracing::warn;

const MAX_DATAGRAM_BYTES: usize = 65_535;
const RETRY: Duration = Duration::from_secs(1);

/// Listens once it runs, and keeps trying, since the address may come late.
#[derive(Debug)]
pub struct RadioFeed(SocketAddr);

impl RadioFeed {
    pub fn new(address: SocketAddr) -> Self {
        Self(address)
    }

    async fn follow(self, sink: RadioSink) {
        let mut logged = None;
        loop {
            let Err(cause) = self.listen(&sink).await;
            if logged.replace(cause.kind()) != Some(cause.kind()) {
                warn!(
                    "cannot listen for radio figures on UDP {}: {cause}; routing without them, and retrying",
                    self.0
                );
            }
            sleep(RETRY).await;
        }
    }

    async fn listen(&self, sink: &RadioSink) -> io::Result<Infallible> {
        let socket = std::net::UdpSocket::bind(self.0)?;
        socket.set_nonblocking(true)?;
        let socket = UdpSocket::from_std(socket)?;
        // Left unfilled, so only the pages that datagrams reach become resident.
        let (mut datagram, mut has_warned) = (Vec::with_capacity(MAX_DATAGRAM_BYTES), false);
        loop {
            datagram.clear();
            let (_, sender) = socket.recv_buf_from(&mut datagram).await?;
            for station in stations(&datagram) {
                match station {
                    Ok(station) => sink.send(station),
                    Err(error) if !std::mem::replace(&mut has_warned, true) => warn!(
                        "dropping a line of radio figures from {sender}: {:.200}; any more go unsaid",
                        error.to_string().escape_debug().to_string()
                    ),
                    Err(_) => {}
                }
            }
        }
    }
}

impl RadioSource for RadioFeed {
    fn run(self: Box<Self>, sink: RadioSink) -> Task {
        Box::pin(self.follow(sink))
    }
}

/// One for each line, so that a bad line costs no other.
pub fn stations(datagram: &[u8]) -> impl Iterator<Item = serde_json::Result<Station>> {
    let lines = datagram.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    lines.filter(|line| !line.is_empty()).map(serde_json::from_slice)
}

#[cfg(test)]
mod tests {
    use polsr_api::RadioFigures;

    use super::*;

    #[test]
    fn each_line_stands_alone_and_needs_only_an_interface_and_a_mac() {
        let datagram = br#"{"interface": "wlan0", "mac": "02:00:00:00:00:03", "signal_dbm": -81, "tx_failed": 2, "mcs": [7]}
            {"interface": "wlan0", "mac": "02:00", "signal_dbm": -81}

            {"interface": "wlan1", "mac": "02:00:00:00:00:04", "signal_dbm": null}"#;
        let figures: Vec<_> = stations(datagram).map(|line| Some(line.ok()?.figures)).collect();
        let none = RadioFigures::default();
        let first = RadioFigures { signal_dbm: Some(-81.0), tx_failed: Some(2), ..none };
        assert_eq!(figures, [Some(first), None, Some(none)]);
    }
}
