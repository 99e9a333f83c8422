//! The GPS record, in each of the layouts that ArduPilot has used.

use crate::flightlog::{Fix, calendar::gps_to_unix_s};

/// `F` locates a value in a record: a column of text, or a field of bytes.
#[derive(Debug)]
pub struct Layout<F> {
    instance: Option<F>,
    status: F,
    /// The time since boot, and its counts per second.
    boot: Option<(F, f64)>,
    week: Option<F>,
    week_ms: Option<F>,
    lat: F,
    lon: F,
    alt_m: Option<F>,
}

impl<F: Copy> Layout<F> {
    pub fn new(labelled: &[(&str, F)]) -> Option<Self> {
        let field = |wanted| labelled.iter().find(|(label, _)| *label == wanted).map(|it| it.1);
        Some(Self {
            instance: field("I"),
            status: field("Status")?,
            boot: field("TimeUS").zip(Some(1e6)).or(field("T").zip(Some(1e3))),
            week: field("GWk").or(field("Week")),
            // In every other record, TimeMS is the time since boot.
            week_ms: field("GMS").or(field("TimeMS")).or(field("Time")),
            lat: field("Lat")?,
            lon: field("Lng")?,
            alt_m: field("Alt"),
        })
    }

    /// Takes only the first receiver's 3-D fixes: a second can claim one kilometres away.
    pub fn fix(&self, value: impl Fn(F) -> Option<f64>) -> Option<Fix> {
        let optional = |field: Option<F>| field.and_then(&value);
        if value(self.status)? < 3.0 || optional(self.instance).is_some_and(|i| i != 0.0) {
            return None;
        }
        let week_s = optional(self.week_ms).map(|ms| ms / 1e3);
        let week = optional(self.week).filter(|&week| week > 0.0);
        let utc_s = week.zip(week_s).map(|(week, week_s)| gps_to_unix_s(week, week_s));
        let t_s = match self.boot {
            Some((field, per_second)) => value(field)? / per_second,
            None => utc_s.or(week_s)?,
        };
        Fix::new(t_s, utc_s, [value(self.lat)?, value(self.lon)?], optional(self.alt_m))
    }
}
