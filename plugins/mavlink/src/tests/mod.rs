//! Made-up links in virtual time. `tests/mesh/autopilots.rs` has real logs and pymavlink.

mod following;
mod framing;
mod notices;
mod receivers;

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};

use mavlink::{
    MavlinkVersion::{V1, V2},
    MessageData,
    dialects::common::{GLOBAL_POSITION_INT_DATA, GPS_RAW_INT_DATA, HEARTBEAT_DATA},
};
use polsr_api::{Fix, FixSink, Notices, Velocity};

use crate::{Header, forge::frame, live::Live};

/// A system and a component.
type Id = [u8; 2];
const OURS: Id = [1, 1];
const OTHER: Id = [2, 1];
/// MAV_TYPE and MAV_AUTOPILOT.
const COPTER: [u8; 2] = [2, 3];
const TRACKER: [u8; 2] = [5, 3];
const LAT_LON_E7: [i32; 2] = [465_000_000, 65_000_000];

fn heartbeat(from: Id, [kind, autopilot]: [u8; 2]) -> Vec<u8> {
    frame(V2, from, HEARTBEAT_DATA::ID, &[0, 0, 0, 0, kind, autopilot, 0, 4, 3])
}

/// At 400 m, flying east at 12 m/s.
fn receiver(from: Id, fix_type: u8) -> Vec<u8> {
    let place = [0, 0, LAT_LON_E7[0], LAT_LON_E7[1], 400_000, 0].map(i32::to_le_bytes);
    let motion = [1200, 9000].map(u16::to_le_bytes);
    let payload = [place.as_flattened(), motion.as_flattened(), &[fix_type, 9]].concat();
    frame(V1, from, GPS_RAW_INT_DATA::ID, &payload)
}

/// 30 m above home, flying north-west and climbing.
fn estimate(from: Id, alt_m: i32) -> Vec<u8> {
    estimate_at(from, LAT_LON_E7, alt_m)
}

fn estimate_at(from: Id, [lat_e7, lon_e7]: [i32; 2], alt_m: i32) -> Vec<u8> {
    let place = [0, lat_e7, lon_e7, alt_m * 1000, 30_000].map(i32::to_le_bytes);
    let motion = [300, -400, -150, 0].map(i16::to_le_bytes);
    let payload = [place.as_flattened(), motion.as_flattened()].concat();
    frame(V2, from, GLOBAL_POSITION_INT_DATA::ID, &payload)
}

fn in_flight(from: Id, alt_m: i32) -> Vec<u8> {
    [heartbeat(from, COPTER), receiver(from, 3), estimate(from, alt_m)].concat()
}

struct Link {
    live: Live,
    latest: Box<dyn Fn() -> Option<Fix>>,
    notices: Notices,
    now: Instant,
    sender: Option<SocketAddr>,
}

impl Link {
    fn new(named_system: Option<u8>) -> Self {
        let (sink, fixes) = FixSink::channel();
        let latest = Box::new(move || fixes.borrow().map(|timed| timed.fix));
        let notices = sink.notices().clone();
        Self {
            live: Live::new(sink, named_system, Default::default()),
            latest,
            notices,
            now: Instant::now(),
            sender: None,
        }
    }

    fn after_s(&mut self, seconds: u64) -> &mut Self {
        self.now += Duration::from_secs(seconds);
        self
    }

    fn via(&mut self, sender: &str) -> &mut Self {
        self.sender = Some(sender.parse().unwrap());
        self
    }

    fn fix(&mut self, bytes: &[u8]) -> Option<Fix> {
        let outcome = self.live.feed(self.now, bytes, self.sender);
        (self.latest)().filter(|_| outcome.gave_fix)
    }

    fn alt_m(&mut self, bytes: &[u8]) -> Option<f64> {
        self.fix(bytes)?.position.alt_m
    }

    /// The frames that we send in reply.
    fn replies(&mut self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut rest = self.live.feed(self.now, bytes, self.sender).reply;
        let next = || Some(rest.drain(..Header::parse(&rest)?.frame_bytes()).collect());
        std::iter::from_fn(next).collect()
    }

    /// The MAV_DATA_STREAMs that a heartbeat brings a request for.
    fn asks_for(&mut self) -> Vec<u8> {
        const REQUEST_DATA_STREAM: u8 = 66;
        let replies = self.replies(&heartbeat(OURS, COPTER));
        replies.iter().filter(|it| it[7] == REQUEST_DATA_STREAM).map(|it| it[14]).collect()
    }
}

#[test]
fn an_estimate_gives_sea_level_altitude_and_velocity_east_north_up() {
    let Fix { position, velocity } = Link::new(None).fix(&in_flight(OURS, 430)).unwrap();
    assert_eq!((position.lat, position.lon, position.alt_m), (46.5, 6.5, Some(430.0)));
    assert_eq!(velocity, Some(Velocity { east_mps: -4.0, north_mps: 3.0, up_mps: 1.5 }));
}

#[test]
fn estimates_count_only_while_the_receiver_reports_a_3d_fix() {
    let mut link = Link::new(None);
    assert_eq!(link.alt_m(&[heartbeat(OURS, COPTER), estimate(OURS, 1)].concat()), None);
    assert_eq!(link.alt_m(&[receiver(OURS, 2), estimate(OURS, 2)].concat()), None);
    assert_eq!(link.alt_m(&[receiver(OURS, 6), estimate(OURS, 3)].concat()), Some(3.0));
    assert_eq!(link.after_s(2).alt_m(&estimate(OURS, 4)), Some(4.0));
    assert_eq!(link.after_s(2).alt_m(&estimate(OURS, 5)), None);
}

#[test]
fn the_receivers_own_fix_stands_in_once_estimates_stop() {
    let mut link = Link::new(None);
    link.fix(&in_flight(OURS, 430));
    assert_eq!(link.after_s(1).fix(&receiver(OURS, 3)), None);
    let fix = link.after_s(1).fix(&receiver(OURS, 3)).unwrap();
    assert_eq!((fix.position.alt_m, fix.velocity.unwrap().east_mps), (Some(400.0), 12.0));
}

#[test]
fn a_repeated_report_is_no_fresh_fix() {
    let mut link = Link::new(None);
    link.fix(&in_flight(OURS, 430));
    assert_eq!(link.fix(&estimate(OURS, 430)), None);
}

#[test]
fn a_strangers_datagram_does_not_break_a_split_frame() {
    let mut link = Link::new(None);
    link.via("127.0.0.1:1000").fix(&in_flight(OURS, 430));
    let frame = estimate(OURS, 431);
    link.fix(&frame[..12]);
    link.via("127.0.0.2:1000").fix(&in_flight(OTHER, 900));
    assert_eq!(link.via("127.0.0.1:1000").alt_m(&frame[12..]), Some(431.0));
}

#[test]
fn only_missing_streams_are_asked_for_and_again_after_a_reboot() {
    const POSITION: u8 = 6;
    const EXTENDED_STATUS: u8 = 2;
    let mut link = Link::new(None);
    assert_eq!(link.asks_for(), []);
    assert_eq!(link.after_s(2).asks_for(), [POSITION, EXTENDED_STATUS]);
    assert_eq!(link.after_s(1).asks_for(), []);
    link.after_s(2).fix(&receiver(OURS, 3));
    assert_eq!(link.asks_for(), [POSITION]);
    link.after_s(5).fix(&[receiver(OURS, 3), estimate(OURS, 430)].concat());
    assert_eq!(link.asks_for(), []);
    assert_eq!(link.after_s(20).asks_for(), [POSITION, EXTENDED_STATUS]);
}
