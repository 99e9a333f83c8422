//! NMEA 0183 recordings, through the decoder that the daemon uses on a live receiver.

mod skips;

use std::io::BufRead;

use anyhow::Result;
use polsr_nmea::{Cause, Decoder, Skipped};
use polsr_text::Window;

use self::skips::Skips;
use super::{
    Fix, FlightLog, Format,
    calendar::{DayCounter, midnight_s},
    damage::Damage,
    format::HEAD_BYTES,
};

/// Looks for a sentence's start, such as `$GNRMC,`.
pub fn recognises(head: &[u8]) -> bool {
    memchr::memchr_iter(b'$', head).any(|at| match head.get(at + 1..at + 7) {
        Some([address @ .., b',']) => address.iter().all(u8::is_ascii_uppercase),
        _ => false,
    })
}

pub fn read(mut input: Window) -> Result<FlightLog> {
    let lacks_checksums = lacks_checksums(input.peek(HEAD_BYTES)?);
    let mut decoder = if lacks_checksums { Decoder::lenient() } else { Decoder::default() };
    let (mut damage, mut skips) = (Damage::default(), Skips::default());
    let mut fixes = Vec::<Fix>::new();
    while let bytes @ [_, ..] = input.fill_buf()? {
        decoder.feed_and_explain(bytes, |outcome| match outcome {
            Ok(epoch) => {
                let t_s = epoch.time_of_day.as_secs_f64();
                let utc_s = epoch.date.map(|date| midnight_s(date) + t_s);
                if fixes.pop_if(|last| last.t_s == t_s).is_none() {
                    skips.note_fix(t_s);
                }
                fixes.push(Fix { t_s, utc_s, position: epoch.position });
            }
            Err(skipped) => skips.add(skipped),
        });
        // Only the end of the last piece matters: is it text that began a sentence and has no `*`?
        let mut tail = bytes.iter().rev().skip(2).take_while(|byte| byte.is_ascii_graphic());
        damage.cut_off = bytes.last().is_some_and(u8::is_ascii_graphic)
            && tail.find(|byte| b"$*".contains(byte)) == Some(&b'$');
        let count = bytes.len();
        input.consume(count);
    }

    let mut days = DayCounter::default();
    for fix in &mut fixes {
        fix.t_s = days.elapsed_s(fix.t_s, fix.utc_s);
    }
    // The fixes before the first date take it too.
    let offset_s = fixes.iter().find_map(|fix| Some(fix.utc_s? - fix.t_s));
    for fix in fixes.iter_mut().take_while(|fix| fix.utc_s.is_none()) {
        fix.utc_s = offset_s.map(|offset_s| fix.t_s + offset_s);
    }
    let mut warnings = damage.warnings();
    if lacks_checksums {
        warnings.push("the sentences have no checksums, so damage to them may not show".into());
    }
    warnings.extend(skips.warnings(&fixes)?);
    Ok(FlightLog::of_one_vehicle(Format::Nmea, fixes, warnings))
}

/// Whether they are missing as a rule. Otherwise a sentence without one was cut short.
fn lacks_checksums(head: &[u8]) -> bool {
    let (mut with, mut without) = (0, 0);
    Decoder::default().feed_and_explain(head, |outcome| match outcome {
        Err(Skipped { cause: Cause::NoChecksum, .. }) => without += 1,
        _ => with += 1,
    });
    without > with
}
