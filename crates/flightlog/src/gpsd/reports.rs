//! Gathers each receiver's TPV reports.

use anyhow::{Result, ensure};
use polsr_gpsd::Tpv;
use polsr_text::quote;

use crate::{
    Fix,
    calendar::parse_stamp,
    flight::count,
    sources::{Kind, NOT_MEASURED, OUT_OF_RANGE, Reading, Sources, UNREADABLE, ends_untimed},
};

const MOST_DEVICES: usize = 16;

#[derive(Default)]
pub struct Reports {
    sources: Sources,
    /// In the order of their first fixes. Each has its newest fix, which gpsd reports again as
    /// more of the epoch's sentences arrive, and whether that has only a height above the ellipsoid.
    devices: Vec<(Option<String>, Fix, bool)>,
    above_ellipsoid: usize,
    untimed_fixes: usize,
    untimed_since_fix: usize,
}

impl Reports {
    /// Fails if it has a fix whose time cannot be read.
    pub fn add(&mut self, tpv: Tpv) -> Result<(), String> {
        let stamp = tpv
            .time
            .as_ref()
            .map(|time| parse_stamp(time).map_err(|problem| format!("{} {problem}", quote(time))));
        match &stamp {
            Some(Ok(stamp)) => self.sources.end.note(stamp.seconds),
            _ => self.untimed_since_fix += 1,
        }
        let left_out = &mut self.sources.left_out;
        match (tpv.fix().map(|fix| fix.position), stamp) {
            (None, _) if tpv.is_made_up() => left_out.add(NOT_MEASURED),
            (None, _) if tpv.is_off_the_globe() => left_out.add(OUT_OF_RANGE),
            (None, _) => left_out.add_no_fix(),
            (Some(_), None) => {
                self.untimed_fixes += 1;
                left_out.add("with no time");
            }
            (Some(_), Some(Err(problem))) => {
                left_out.add(UNREADABLE);
                return Err(problem);
            }
            (Some(at), Some(Ok(stamp))) => {
                match Fix::new(stamp.seconds, stamp.utc_s(), [at.lat, at.lon], at.alt_m) {
                    Some(fix) => self.hold(tpv, fix),
                    None => left_out.add(UNREADABLE),
                }
            }
        }
        Ok(())
    }

    fn hold(&mut self, tpv: Tpv, fix: Fix) {
        self.untimed_since_fix = 0;
        let is_above_ellipsoid = fix.position.alt_m.is_none() && tpv.has_height_above_ellipsoid();
        let newest = (tpv.device, fix, is_above_ellipsoid);
        match self.devices.iter().position(|(device, ..)| *device == newest.0) {
            Some(device) => {
                if self.devices[device].1.t_s != fix.t_s {
                    self.release(device);
                }
                self.devices[device] = newest;
            }
            None if self.devices.len() < MOST_DEVICES => self.devices.push(newest),
            None => self.sources.left_out.add("from too many other receivers"),
        }
    }

    fn release(&mut self, device: usize) {
        let (name, fix, is_above_ellipsoid) = &self.devices[device];
        self.above_ellipsoid += usize::from(*is_above_ellipsoid);
        let name = || quote(name.as_deref().unwrap_or_default());
        self.sources.add((Kind::Receiver, device as u16), name, Reading::Fix(*fix), ());
    }

    pub fn into_fixes(mut self, warnings: &mut Vec<String>) -> Result<Vec<Fix>> {
        ensure!(
            !self.devices.is_empty() || self.untimed_fixes == 0,
            "these positions have no times; record the receiver's NMEA instead, with gpspipe -r"
        );
        (0..self.devices.len()).for_each(|device| self.release(device));
        if let [(first, ..), _, ..] = &self.devices[..] {
            let first = quote(first.as_deref().unwrap_or_default());
            warnings
                .push(format!("there are several receivers; using {first} wherever it has a fix"));
        }
        if self.above_ellipsoid > 0 {
            let reports = count(self.above_ellipsoid, "report");
            warnings.push(format!(
                "left out the altitude of {reports}, which is above the ellipsoid and not sea level"
            ));
        }
        let fixes = self.sources.into_plain_fixes("report", warnings)?;
        warnings
            .extend(ends_untimed(self.untimed_since_fix, "report").filter(|_| !fixes.is_empty()));
        Ok(fixes)
    }
}
