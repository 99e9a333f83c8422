//! NMEA 0183 recordings, through the decoder that the daemon uses on a live receiver.

use std::io::BufRead;

use anyhow::Result;
use polsr_text::Window;

use super::{
    Fix, FlightLog, Format,
    calendar::{DayCounter, midnight_s},
    damage::Damage,
};

/// Looks for a sentence's start, such as `$GNRMC,`.
pub fn recognises(head: &[u8]) -> bool {
    memchr::memchr_iter(b'$', head).any(|at| match head.get(at + 1..at + 7) {
        Some([address @ .., b',']) => address.iter().all(u8::is_ascii_uppercase),
        _ => false,
    })
}

pub fn read(mut input: Window) -> Result<FlightLog> {
    let mut decoder = polsr_nmea::Decoder::default();
    let mut damage = Damage::default();
    let mut fixes = Vec::<Fix>::new();
    while let bytes @ [_, ..] = input.fill_buf()? {
        decoder.feed(bytes, |epoch| {
            let t_s = epoch.time_of_day.as_secs_f64();
            let utc_s = epoch.date.map(|date| midnight_s(date) + t_s);
            fixes.pop_if(|last| last.t_s == t_s);
            fixes.push(Fix { t_s, utc_s, position: epoch.position });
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
    Ok(FlightLog::of_one_vehicle(Format::Nmea, fixes, damage.warnings()))
}
