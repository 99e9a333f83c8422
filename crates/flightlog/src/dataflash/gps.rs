//! The records that hold positions, in each of the layouts that ArduPilot has used, and which
//! receiver counts.

use anyhow::Result;

use crate::{
    FlightLog, Format,
    calendar::gps_to_unix_s,
    damage::Damage,
    flight::count,
    sources::{Kind, Reading, Sources, UNREADABLE},
};

/// Newer logs number the receivers in `GPS` instead. `GPSB` is their blend, and `POS` the estimate.
pub const NAMES: [&str; 4] = ["GPS", "GPS2", "GPSB", "POS"];
const ESTIMATE: usize = 3;
pub const UNKNOWN_LAYOUT: &str = "whose FMT names no Status, Lat and Lng that polsr can read";
/// Added to a receiver's number, to rank it below the others.
const DOUBTED: u16 = 256;
/// 2³² units of 10⁻⁷ degrees.
const WRAP_DEG: f64 = 429.496_729_6;

/// `F` locates a value in a record: a column of text, or a field of bytes.
#[derive(Debug)]
pub struct Layout<F> {
    instance: Option<F>,
    status: Option<F>,
    /// Whether the autopilot was using this receiver.
    used: Option<F>,
    /// The time since boot, and its counts per second.
    boot: Option<(F, f64)>,
    week: Option<F>,
    week_ms: Option<F>,
    lat: F,
    lon: F,
    alt_m: Option<F>,
}

impl<F: Copy> Layout<F> {
    /// Of the record with this place in [`NAMES`].
    pub fn new(record: usize, labelled: &[(&str, F)]) -> Option<Self> {
        let field = |wanted| labelled.iter().find(|(label, _)| *label == wanted).map(|it| it.1);
        Some(Self {
            instance: field("I"),
            status: if record == ESTIMATE { None } else { Some(field("Status")?) },
            used: field("U"),
            boot: field("TimeUS").zip(Some(1e6)).or(field("T").zip(Some(1e3))),
            week: field("GWk").or(field("Week")),
            // In every other record, TimeMS is the time since boot.
            week_ms: field("GMS")
                .or(field("TimeMS"))
                .or(field("Time"))
                .filter(|_| record != ESTIMATE),
            lat: field("Lat")?,
            lon: field("Lng")?,
            alt_m: field("Alt"),
        })
    }
}

/// The counts per second of a record's first field, if that is the time since boot.
pub fn boot_clock(first_label: &str) -> Option<f64> {
    match first_label {
        "TimeUS" => Some(1e6),
        "TimeMS" => Some(1e3),
        _ => None,
    }
}

#[derive(Debug, Default)]
pub struct Positions {
    sources: Sources,
    /// The oldest logs time their fixes by GPS, and everything else since boot.
    is_on_gps_time: bool,
    has_gps_time: bool,
    doubted: usize,
    unwrapped: usize,
}

impl Positions {
    pub fn note_boot_time(&mut self, t_s: f64) {
        if !self.is_on_gps_time {
            self.sources.end.note(t_s);
        }
    }

    /// A record of a receiver that cannot be read at all, for this cause.
    pub fn leave_out(&mut self, record: usize, cause: &'static str) {
        if record != ESTIMATE {
            self.sources.left_out.add(cause);
        }
    }

    pub fn add<F: Copy>(
        &mut self,
        record: usize,
        layout: &Layout<F>,
        value: impl Fn(F) -> Option<f64>,
    ) {
        let optional = |field: Option<F>| field.and_then(&value);
        let week_s = optional(layout.week_ms).map(|ms| ms / 1e3);
        let week = optional(layout.week).filter(|&week| week > 0.0);
        let utc_s = week.zip(week_s).map(|(week, week_s)| gps_to_unix_s(week, week_s));
        let t_s = match layout.boot {
            Some((field, per_second)) => value(field).map(|counts| counts / per_second),
            None => utc_s.or(week_s),
        };
        self.is_on_gps_time |= layout.boot.is_none() && record != ESTIMATE;
        t_s.into_iter().for_each(|t_s| self.sources.end.note(t_s));

        let mut read = || {
            let lat_lon = self.signed([value(layout.lat)?, value(layout.lon)?]);
            Some(Reading::at(t_s?, utc_s, lat_lon, optional(layout.alt_m)))
        };
        let Some(status) = layout.status else {
            let reading = read().unwrap_or(Reading::NoFix);
            return self.sources.add((Kind::Estimate, 0), || "POS".into(), reading, ());
        };
        let reading = value(status)
            .map_or(Reading::Unusable(UNREADABLE), |status| Reading::of_fix_type(status, read));

        let instance = u16::from(optional(layout.instance).map_or(record as u8, |it| it as u8));
        let (is_used, has_fix) =
            (optional(layout.used) == Some(1.0), matches!(reading, Reading::Fix(_)));
        // A position fed in over MAVLink passes for a receiver, but has no GPS time.
        let is_doubted = has_fix && instance > 0 && layout.week.is_some() && week.is_none();
        self.has_gps_time |= has_fix && week.is_some();
        self.doubted += usize::from(is_used && is_doubted);
        let name = || format!("GPS {}", instance + 1);
        if is_used && !is_doubted {
            self.sources.add((Kind::Chosen, 0), || "the receiver in use".into(), reading, ());
        } else {
            let rank = if is_doubted { DOUBTED + instance } else { instance };
            self.sources.add((Kind::Receiver, rank), name, reading, ());
        }
    }

    pub fn into_log(self, format: Format, damage: Damage) -> Result<FlightLog> {
        let mut warnings = damage.warnings();
        if self.unwrapped > 0 {
            warnings.push(format!(
                "degrees are out of range in {}; taken as southern or western ones that were written \
                 without their sign",
                count(self.unwrapped, "record")
            ));
        }
        if self.doubted > 0 && self.has_gps_time {
            warnings.push(format!(
                "the autopilot used a second receiver with no GPS time for {}; preferring the one \
                 that has it",
                count(self.doubted, "record")
            ));
        }
        let fixes = self.sources.into_plain_fixes("GPS record", &mut warnings)?;
        Ok(FlightLog::of_one_vehicle(format, fixes, warnings))
    }

    /// Some converters print the 32 bits of a negative angle as an unsigned number.
    fn signed(&mut self, lat_lon: [f64; 2]) -> [f64; 2] {
        let is_wrapped = |degrees: f64| (WRAP_DEG - 180.0..WRAP_DEG).contains(&degrees);
        self.unwrapped += usize::from(lat_lon.into_iter().any(is_wrapped));
        let unwrap = |degrees: f64| ((degrees - WRAP_DEG) * 1e7).round() / 1e7;
        lat_lon.map(|degrees| if is_wrapped(degrees) { unwrap(degrees) } else { degrees })
    }
}
