//! What the pilot is told. `tests/mesh/autopilots.rs` has pymavlink read it over each kind of link.

use mavlink::dialects::common::STATUSTEXT_DATA;
use polsr_api::{Notice, Severity};
use polsr_port::Protocol;

use super::*;

fn warn(link: &Link, text: &str) {
    link.notices.give(Notice { severity: Severity::Warning, text: text.into() });
}

#[test]
fn a_notice_goes_once_and_only_to_our_autopilot() {
    let mut link = Link::new(None);
    assert!(link.replies(&[in_flight(OTHER, 430), in_flight(OURS, 900)].concat()).is_empty());
    warn(&link, "Turn back");
    assert!(link.replies(&in_flight(OURS, 901)).is_empty());
    let told = frame(V2, [2, 194], STATUSTEXT_DATA::ID, b"\x04Turn back (vehicle 2)");
    assert_eq!(link.replies(&in_flight(OTHER, 431)), [told]);
    assert!(link.replies(&in_flight(OTHER, 432)).is_empty());
}

#[test]
fn a_notice_needs_no_fix_and_is_cut_between_characters() {
    let mut link = Link::new(None);
    link.fix(&[heartbeat([255, 0], [0, 0]), heartbeat(OURS, COPTER)].concat());
    warn(&link, &format!("a{}", "é".repeat(40)));
    let cut = format!("\x04a{}", "é".repeat(24));
    let told = frame(V2, [1, 194], STATUSTEXT_DATA::ID, cut.as_bytes());
    assert_eq!(link.replies(&heartbeat(OURS, COPTER)), [told]);
}

#[test]
fn a_greeting_is_the_heartbeat_of_no_particular_type() {
    let greeting = frame(V2, [7, 194], HEARTBEAT_DATA::ID, &[0, 0, 0, 0, 0, 8, 0, 4, 3]);
    assert_eq!(Link::new(Some(7)).live.greeting(), greeting);
}
