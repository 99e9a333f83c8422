//! gpsd's JSON, an object a line, as `gpspipe -w` records it.

use anyhow::{Result, ensure};
use memchr::memmem;
use polsr_gpsd::Tpv;
use polsr_text::{Lines, Window, quote};

use super::{Fix, FlightLog, Format, calendar::parse_stamp, damage::Damage};

/// The class of report that holds a position.
pub const TPV: &str = "\"TPV\"";

pub fn recognises(head: &str) -> bool {
    head.contains("{\"class\":")
}

pub fn read(input: Window) -> Result<FlightLog> {
    let mut lines = Lines::new(input);
    let tpv_finder = memmem::Finder::new(TPV);
    let (mut fixes, mut damage) = (Vec::<Fix>::new(), Damage::default());
    let (mut first_device, mut other_devices, mut untimed) = (None, false, false);
    while let Some(line) = lines.next_line()? {
        if line.is_unended && !line.bytes.is_empty() && !line.bytes.ends_with(b"}") {
            damage.cut_off = true;
            break;
        }
        if tpv_finder.find(line.bytes).is_none() {
            continue;
        }
        // `gpspipe -t` puts the host's time before each object.
        let object = &line.bytes[memchr::memchr(b'{', line.bytes).unwrap_or(0)..];
        let Ok(tpv) = Tpv::parse(object) else {
            damage.at_line(line.number, || "this is not a TPV object on one line".into());
            continue;
        };
        let Some(tpv) = tpv else { continue };
        let Some(at) = tpv.fix().map(|fix| fix.position) else { continue };
        let Some(time) = &tpv.time else {
            untimed = true;
            continue;
        };
        if *first_device.get_or_insert_with(|| tpv.device.clone()) != tpv.device {
            other_devices = true;
            continue;
        }
        match parse_stamp(time) {
            Ok(stamp) => {
                if let Some(fix) =
                    Fix::new(stamp.seconds, stamp.utc_s(), [at.lat, at.lon], at.alt_m)
                {
                    // gpsd reports an epoch again as more of its sentences arrive.
                    fixes.pop_if(|last| last.t_s == fix.t_s);
                    fixes.push(fix);
                }
            }
            Err(problem) => damage.at_line(line.number, || format!("{} {problem}", quote(time))),
        }
    }
    ensure!(
        !(fixes.is_empty() && untimed),
        "these positions have no times; record the receiver's NMEA instead, with gpspipe -r"
    );
    let mut warnings = damage.warnings();
    if other_devices {
        let device = quote(&first_device.flatten().unwrap_or_default());
        warnings.push(format!("there are several receivers; using only {device}"));
    }
    Ok(FlightLog::of_one_vehicle(Format::Gpsd, fixes, warnings))
}
