//! What the `mavlink_live` fuzz target runs.

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};

use mavlink::MavlinkVersion::{V1, V2};
use polsr_api::{FixSink, Position};

use crate::{forge, live::Live};

/// A script is a run of steps: a delay in 20 ms, a sender, a message id, a length and those bytes.
/// They are fed as they are and as that message's payload, or hardly any would pass the checksum.
/// Says whether that gave a fix.
pub fn live(mut script: &[u8]) -> bool {
    let (sink, fixes) = FixSink::channel();
    sink.cockpit().set_watching(true);
    let (mut live, mut now) = (Live::new(sink, None, Default::default()), Instant::now());
    while let Some((&[delay, from, id, length], rest)) = script.split_first_chunk()
        && let Some((bytes, rest)) = rest.split_at_checked(length.into())
    {
        (script, now) = (rest, now + Duration::from_millis(20) * delay.into());
        let bit = |place: u8| from >> place & 1;
        let sender =
            (bit(0) == 1).then(|| SocketAddr::from(([127, 0, 0, 1 + bit(1)], bit(2).into())));
        let version = if bit(3) == 1 { V1 } else { V2 };
        let framed = forge::frame(version, [1 + bit(4), 1 + bit(5)], id.into(), bytes);
        for bytes in [&framed[..]].into_iter().chain((bit(6) == 1).then_some(bytes)) {
            assert!(live.feed(now, bytes, sender).reply.len() < 1000);
        }
        if let Some(fix) = fixes.borrow().map(|timed| timed.fix) {
            let Position { lat, lon, alt_m, .. } = fix.position;
            assert!(Position::new(lat, lon, alt_m).is_ok());
            assert!(fix.velocity.is_none_or(|v| (v.east_mps + v.north_mps + v.up_mps).is_finite()));
        }
    }
    fixes.borrow().is_some()
}

/// A copter's heartbeat, and its receiver's fix.
pub fn sample_script() -> Vec<u8> {
    let place = [0, 0, 465_000_000, 65_000_000, 400_000, 0, 0].map(i32::to_le_bytes);
    [&[1, 0, 0, 9, 0, 0, 0, 0, 2, 3, 0, 4, 3, 1, 0, 24, 30][..], place.as_flattened(), &[3, 9]]
        .concat()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_sample_gets_as_far_as_a_fix() {
        assert!(super::live(&super::sample_script()));
    }
}
