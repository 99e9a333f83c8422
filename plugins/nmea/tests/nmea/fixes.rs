//! When a running source sends a fix, and what the fix holds.

use std::net::UdpSocket;

use polsr_api::Fix;
use polsr_nmea::Input;

use crate::rig::{Fixes, gga, rmc};

/// A source on a free loopback port, and a socket connected to it.
fn start() -> (UdpSocket, Fixes) {
    let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
    let addr = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let fixes = Fixes::start(Input::Udp(addr));
    sender.connect(addr).unwrap();
    (sender, fixes)
}

/// Sends each sentence in turn, and returns the fix that it brought.
async fn play<const N: usize>(sentences: [String; N]) -> Vec<Fix> {
    let (sender, mut fixes) = start();
    let mut brought = Vec::new();
    for sentence in sentences {
        sender.send(sentence.as_bytes()).unwrap();
        brought.push(fixes.next().await);
    }
    brought
}

fn altitudes(fixes: &[Fix]) -> Vec<Option<f64>> {
    fixes.iter().map(|fix| fix.position.alt_m).collect()
}

#[tokio::test]
async fn a_sentence_may_span_datagrams_and_lack_a_line_ending() {
    let (sender, mut fixes) = start();
    let whole = gga("120000", 5.0);
    let (head, tail) = whole.trim_end().split_at(20);
    for datagram in [head, "", tail] {
        sender.send(datagram.as_bytes()).unwrap();
    }
    assert_eq!(fixes.next().await.position.alt_m, Some(5.0));
}

#[tokio::test]
async fn altitude_and_velocity_hold_between_sentences_even_over_midnight() {
    let fixes =
        play([rmc("235959", 9.0), gga("235959", 1.0), rmc("000000", 9.0), gga("000001", 2.0)])
            .await;
    assert_eq!(altitudes(&fixes), [None, Some(1.0), Some(1.0), Some(2.0)]);
    assert!(fixes.iter().all(|fix| fix.velocity.is_some()), "{fixes:?}");
}

#[tokio::test]
async fn an_altitude_or_velocity_that_stops_coming_expires() {
    let fixes =
        play([gga("120000", 1.0), rmc("120003", 9.0), rmc("120004", 9.0), gga("120008", 2.0)])
            .await;
    assert_eq!(altitudes(&fixes), [Some(1.0), Some(1.0), None, Some(2.0)]);
    assert_eq!(fixes[3].velocity, None);
}

#[tokio::test]
async fn a_log_played_again_gives_fixes_and_inherits_nothing() {
    let fixes = play([rmc("120000", 9.0), gga("120001", 1.0), rmc("120000", 9.0)]).await;
    assert_eq!(altitudes(&fixes), [None, Some(1.0), None]);
}

#[tokio::test]
async fn a_receiver_standing_still_keeps_giving_fixes() {
    let fixes = play([gga("120000.0", 1.0), gga("120000.2", 1.0)]).await;
    assert_eq!(fixes[0], fixes[1]);
}
