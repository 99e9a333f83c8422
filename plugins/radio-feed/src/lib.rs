//! A radio's figures as JSON lines in UDP datagrams, for radios that nl80211 does not reach.

use std::{io, net::SocketAddr, time::Duration};

use polsr_api::{RadioSink, RadioSource, Station, Survey, Task};
use tokio::{net::UdpSocket, task::yield_now, time::sleep};
use tracing::warn;

const MAX_DATAGRAM_BYTES: usize = 65_535;
/// More than a datagram holds of real ones.
const MOST_LINES: usize = 1500;
const SURVEY_KEY: &[u8] = b"\"active_ms\"";
const RETRY: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct RadioFeed(UdpSocket);

impl RadioFeed {
    /// Call it inside a tokio runtime.
    pub fn bind(address: SocketAddr) -> io::Result<Self> {
        let bind = || {
            let socket = std::net::UdpSocket::bind(address)?;
            socket.set_nonblocking(true)?;
            UdpSocket::from_std(socket)
        };
        bind().map(Self).map_err(|cause| {
            io::Error::new(
                cause.kind(),
                format!("cannot listen for radio figures on UDP {address}: {cause}"),
            )
        })
    }

    async fn follow(self, sink: RadioSink) {
        // Left unfilled, so only the pages that datagrams reach become resident.
        let (mut datagram, mut has_warned) = (Vec::with_capacity(MAX_DATAGRAM_BYTES), false);
        loop {
            datagram.clear();
            let Ok((_, sender)) = self.0.recv_buf_from(&mut datagram).await else {
                sleep(RETRY).await;
                continue;
            };
            // All are read before the first is sent, which wakes the router.
            for line in Vec::from_iter(lines(&datagram).take(MOST_LINES)) {
                match line {
                    Ok(Line::Station(station)) => sink.send(station),
                    Ok(Line::Survey(survey)) => sink.send_survey(survey),
                    Err(error) if !std::mem::replace(&mut has_warned, true) => warn!(
                        "dropping a line of radio figures from {sender}: {:.200}; any more go unsaid",
                        error.to_string().escape_debug().to_string()
                    ),
                    Err(_) => {}
                }
            }
            // A flood must not hold up the other plugins.
            yield_now().await;
        }
    }
}

impl RadioSource for RadioFeed {
    fn run(self: Box<Self>, sink: RadioSink) -> Task {
        Box::pin(self.follow(sink))
    }
}

enum Line {
    Station(Station),
    Survey(Survey),
}

/// One for each line, so that a bad line costs no other.
fn lines(datagram: &[u8]) -> impl Iterator<Item = serde_json::Result<Line>> {
    let lines = datagram.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    lines.filter(|line| !line.is_empty()).map(|line| {
        serde_json::from_slice(line).map(Line::Station).or_else(|error| {
            let is_survey = line.windows(SURVEY_KEY.len()).any(|text| text == SURVEY_KEY);
            if is_survey { serde_json::from_slice(line).map(Line::Survey) } else { Err(error) }
        })
    })
}

/// The lines that are not surveys.
pub fn stations(datagram: &[u8]) -> impl Iterator<Item = serde_json::Result<Station>> {
    lines(datagram).filter_map(|line| match line {
        Ok(Line::Station(station)) => Some(Ok(station)),
        Ok(Line::Survey(_)) => None,
        Err(error) => Some(Err(error)),
    })
}

#[cfg(test)]
mod tests {
    use polsr_api::RadioFigures;

    use super::*;

    #[test]
    fn each_line_stands_alone_and_needs_only_an_interface_and_a_mac() {
        let datagram = br#"{"interface": "wlan0", "mac": "02:00:00:00:00:03", "signal_dbm": -81, "tx_failed": 2, "mcs": [7]}
            {"interface": "wlan0", "mac": "02:00", "signal_dbm": -81}
            {"interface": "wlan0", "active_ms": 91200, "busy_ms": 40310, "tx_ms": 9050}

            {"interface": "wlan1", "mac": "02:00:00:00:00:04", "signal_dbm": null}"#;
        let figures: Vec<_> = stations(datagram).map(|line| Some(line.ok()?.figures)).collect();
        let none = RadioFigures::default();
        let first = RadioFigures { signal_dbm: Some(-81.0), tx_failed: Some(2), ..none };
        assert_eq!(figures, [Some(first), None, Some(none)]);
    }

    #[test]
    fn a_survey_needs_only_its_active_time_and_its_fault_is_its_own() {
        let datagram = br#"{"interface": "wlan0", "active_ms": 91200, "busy_ms": 40310}
            {"interface": "wlan0", "active_ms": -5}"#;
        let [Ok(Line::Survey(survey)), Err(error)] = &Vec::from_iter(lines(datagram))[..] else {
            panic!("a survey and a fault were expected");
        };
        assert_eq!((survey.active_ms, survey.busy_ms, survey.tx_ms), (91200, Some(40310), None));
        assert!(error.to_string().contains("-5"), "{error}");
    }
}
