//! Picks out what is new in a dump. The driver repeats a station's last level for minutes after it
//! has gone, and the router would take each for a fresh reading.

use std::time::{Duration, Instant};

use polsr_api::{Mac, RadioFigures};
use polsr_wifi::StationEntry;

/// The oldest level that counts as fresh, where no counter shows its age.
const FRESH: Duration = Duration::from_millis(200);

/// A driver that keeps figures for each station knows when it last heard each. brcmfmac in IBSS
/// does not, and gives the whole interface's level and counters under every address.
pub fn is_interface_wide(dump: &[(Mac, StationEntry)]) -> bool {
    !dump.is_empty() && dump.iter().all(|(_, entry)| entry.inactive.is_none())
}

#[derive(Debug, Default)]
pub struct News {
    pub stations: Vec<(Mac, RadioFigures)>,
    /// Whether any unicast went out since the last dump.
    pub is_sending: bool,
}

/// Remembers one interface's last dump.
#[derive(Debug, Default)]
pub struct Digest {
    taken: Option<Instant>,
    dump: Vec<(Mac, StationEntry)>,
}

impl Digest {
    pub fn take(&mut self, now: Instant, dump: Vec<(Mac, StationEntry)>) -> News {
        let fresh = self.taken.replace(now).map_or(FRESH, |taken| FRESH.min(now - taken));
        let mut news = News::default();
        for &(mac, new) in &dump {
            let old = self.dump.iter().find(|(known, _)| *known == mac).map(|(_, old)| old);
            // The counter is the better sign: an acknowledgement resets the time, and brings no level.
            let was_heard = match old.and_then(|old| old.rx_packets).zip(new.rx_packets) {
                Some((before, now)) => before != now,
                None => new.inactive.is_some_and(|inactive| inactive < fresh),
            };
            let sent = |entry: &StationEntry| (entry.tx_packets, entry.tx_retries, entry.tx_failed);
            let was_sent_to = old.is_some_and(|old| sent(old) != sent(&new));
            news.is_sending |= was_sent_to;
            if was_heard || was_sent_to {
                news.stations.push((mac, figures(&new, was_heard)));
            }
        }
        self.dump = dump;
        news
    }
}

fn figures(entry: &StationEntry, was_heard: bool) -> RadioFigures {
    RadioFigures {
        signal_dbm: entry.signal_dbm.filter(|_| was_heard).map(f64::from),
        // Before the first unicast it is only the lowest rate.
        tx_bitrate_mbps: entry.tx_bitrate_mbps.filter(|_| entry.tx_packets != Some(0)),
        tx_packets: entry.tx_packets.map(u64::from),
        tx_retries: entry.tx_retries.map(u64::from),
        tx_failed: entry.tx_failed.map(u64::from),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PEER: Mac = Mac([2; 6]);
    const HEARD: StationEntry = StationEntry {
        inactive: Some(Duration::from_millis(20)),
        signal_dbm: Some(-60),
        rx_packets: Some(10),
        tx_bitrate_mbps: Some(54.0),
        tx_packets: Some(5),
        tx_retries: None,
        tx_failed: Some(0),
    };
    const SILENT: StationEntry = StationEntry { inactive: Some(Duration::from_secs(9)), ..HEARD };

    /// The news in the last of these dumps, which are 0.1 s apart.
    fn after(entries: &[StationEntry]) -> (Option<RadioFigures>, bool) {
        let (mut digest, mut now, mut news) = (Digest::default(), Instant::now(), News::default());
        for &entry in entries {
            now += Duration::from_millis(100);
            news = digest.take(now, vec![(PEER, entry)]);
        }
        (news.stations.pop().map(|(_, figures)| figures), news.is_sending)
    }

    fn level_after(entries: &[StationEntry]) -> Option<f64> {
        after(entries).0?.signal_dbm
    }

    #[test]
    fn a_level_is_given_once_for_each_time_that_the_station_is_heard() {
        assert_eq!(level_after(&[HEARD]), Some(-60.0));
        assert_eq!(after(&[HEARD, HEARD]), (None, false));
        let again = StationEntry { rx_packets: Some(11), ..HEARD };
        assert_eq!(level_after(&[HEARD, again]), Some(-60.0));
        assert_eq!(after(&[SILENT]), (None, false));
    }

    #[test]
    fn sending_to_a_station_that_only_acknowledges_gives_counters_and_no_level() {
        let figures = RadioFigures {
            tx_bitrate_mbps: Some(54.0),
            tx_packets: Some(9),
            tx_failed: Some(0),
            ..RadioFigures::default()
        };
        let sent = StationEntry { tx_packets: Some(9), ..HEARD };
        assert_eq!(after(&[HEARD, sent]), (Some(figures), true));
    }

    #[test]
    fn failures_are_news_even_if_the_driver_counts_only_what_arrives() {
        let (figures, is_sending) = after(&[SILENT, StationEntry { tx_failed: Some(4), ..SILENT }]);
        assert_eq!((figures.unwrap().tx_failed, is_sending), (Some(4), true));
    }

    #[test]
    fn without_a_counter_the_inactive_time_shows_what_is_fresh() {
        let idle = |ms| {
            let inactive = Some(Duration::from_millis(ms));
            StationEntry { inactive, rx_packets: None, ..HEARD }
        };
        assert_eq!(level_after(&[idle(20), idle(50)]), Some(-60.0));
        assert_eq!(level_after(&[idle(20), idle(120)]), None);
    }

    #[test]
    fn a_station_that_was_never_sent_to_has_no_bitrate() {
        let (figures, _) = after(&[StationEntry { tx_packets: Some(0), ..HEARD }]);
        assert_eq!(figures.unwrap().tx_bitrate_mbps, None);
    }

    #[test]
    fn figures_without_an_inactive_time_are_the_whole_interfaces() {
        assert!(is_interface_wide(&[(PEER, StationEntry { inactive: None, ..HEARD })]));
        assert!(!is_interface_wide(&[(PEER, SILENT)]) && !is_interface_wide(&[]));
    }
}
