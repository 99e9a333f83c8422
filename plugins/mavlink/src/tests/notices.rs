//! What the pilot is told. `tests/mesh/autopilots.rs` has pymavlink read it over each kind of link.

use polsr_api::{Notice, Severity};

use super::*;
use crate::voice::STATUSTEXT;

fn warn(link: &Link, text: &str) {
    link.notices.give(Notice { severity: Severity::Warning, text: text.into() });
}

#[test]
fn a_notice_goes_once_and_only_to_our_autopilot() {
    let mut link = Link::new(None);
    assert!(link.replies(&[in_flight(OTHER, 430), in_flight(OURS, 900)].concat()).is_empty());
    warn(&link, "Turn back");
    assert!(link.replies(&in_flight(OURS, 901)).is_empty());
    let told = Version::V2.encode([2, 194], 0, STATUSTEXT, b"\x04Turn back");
    assert_eq!(link.replies(&in_flight(OTHER, 431)), [told]);
    assert!(link.replies(&in_flight(OTHER, 432)).is_empty());
}

#[test]
fn a_notice_needs_no_fix_and_is_cut_between_characters() {
    let mut link = Link::new(None);
    link.fix(&[heartbeat([255, 0], [0, 0]), heartbeat(OURS, COPTER)].concat());
    warn(&link, &format!("a{}", "é".repeat(40)));
    let cut = format!("\x04a{}", "é".repeat(24));
    let told = Version::V2.encode([1, 194], 0, STATUSTEXT, cut.as_bytes());
    assert_eq!(link.replies(&heartbeat(OURS, COPTER)), [told]);
}
