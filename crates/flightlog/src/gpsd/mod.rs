//! gpsd's JSON, an object a line, as `gpspipe -w` records it.

mod reports;

use anyhow::{Result, ensure};
use memchr::memmem;
use polsr_gpsd::Tpv;
use polsr_text::{Lines, Window};

use self::reports::Reports;
use super::{FlightLog, Format, damage::Damage};

/// The class of report that holds a position.
pub const TPV: &str = "\"TPV\"";

pub fn recognises(head: &str) -> bool {
    head.contains("{\"class\":")
}

pub fn read(input: Window) -> Result<FlightLog> {
    let mut lines = Lines::new(input);
    let tpv_finder = memmem::Finder::new(TPV);
    let (mut reports, mut damage) = (Reports::default(), Damage::default());
    let (mut parsed, mut unparsed) = (0, 0);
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
            unparsed += 1;
            damage.at_line(line.number, || "this is not a TPV object on one line".into());
            continue;
        };
        let Some(tpv) = tpv else { continue };
        parsed += 1;
        if let Err(problem) = reports.add(tpv) {
            damage.at_line(line.number, || problem);
        }
    }
    let mut warnings = damage.warnings();
    let fixes = reports.into_fixes(&mut warnings)?;
    ensure!(
        !fixes.is_empty() || unparsed <= parsed,
        "the TPV reports are not as gpsd writes them: a JSON object a line, with its own types of \
         value; record them with gpspipe -w"
    );
    Ok(FlightLog::of_one_vehicle(Format::Gpsd, fixes, warnings))
}
