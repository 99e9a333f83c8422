//! What one sentence says, once everything void or implausible is thrown out.

use std::time::Duration;

use chrono::{NaiveDate, NaiveTime, Timelike};
use nmea::{
    ParseResult,
    sentences::{FixType, rmc::RmcStatusOfFix},
};
use polsr_api::{Position, Velocity};

use super::tidy::tidy;

const MPS_PER_KNOT: f64 = 1852.0 / 3600.0;

/// The sentences that give a position, from the least preferred to the most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Gll,
    Rmc,
    Gns,
    Gga,
}

#[derive(Debug, Clone, Copy)]
pub enum Report {
    Fix {
        rank: Rank,
        time_of_day: Duration,
        date: Option<NaiveDate>,
        position: Position,
        velocity: Option<Velocity>,
    },
    /// VTG, which has no time.
    Velocity(Velocity),
    /// ZDA, which comes with or without a fix, or an RMC that is only estimated.
    Date { time_of_day: Duration, date: NaiveDate },
}

impl Report {
    /// Takes the text between `$` and `*`.
    pub fn parse(sentence: &str) -> Option<Self> {
        let tidy = tidy(sentence)?;
        let since_midnight = |time: NaiveTime| {
            let seconds = time.num_seconds_from_midnight() + u32::from(tidy.leap_second);
            Duration::new(seconds.into(), time.nanosecond())
        };
        let fix = |rank, time: Option<NaiveTime>, position, date, velocity| {
            Some(Self::Fix { rank, time_of_day: since_midnight(time?), date, position, velocity })
        };
        match nmea::parse_str(&tidy.text).ok()? {
            ParseResult::GGA(gga) if gga.fix_type.is_some_and(FixType::is_valid) => {
                let position = position(gga.latitude?, gga.longitude?, gga.altitude)?;
                fix(Rank::Gga, gga.fix_time, position, None, None)
            }
            ParseResult::GNS(gns) if FixType::from(gns.faa_modes).is_valid() => {
                fix(Rank::Gns, gns.fix_time, position(gns.lat?, gns.lon?, gns.alt)?, None, None)
            }
            ParseResult::RMC(rmc) if tidy.is_estimated => {
                Some(Self::Date { time_of_day: since_midnight(rmc.fix_time?), date: rmc.fix_date? })
            }
            ParseResult::RMC(rmc) if rmc.status_of_fix != RmcStatusOfFix::Invalid => {
                let position = position(rmc.lat?, rmc.lon?, None)?;
                let velocity = velocity(rmc.speed_over_ground, rmc.true_course);
                fix(Rank::Rmc, rmc.fix_time, position, rmc.fix_date, velocity)
            }
            ParseResult::GLL(gll) if gll.valid => {
                let position = position(gll.latitude?, gll.longitude?, None)?;
                fix(Rank::Gll, gll.fix_time, position, None, None)
            }
            ParseResult::VTG(vtg) => {
                velocity(vtg.speed_over_ground, vtg.true_course).map(Self::Velocity)
            }
            ParseResult::ZDA(zda) => Some(Self::Date {
                time_of_day: since_midnight(zda.utc_time?),
                date: zda.utc_date()?,
            }),
            _ => None,
        }
    }
}

fn position(lat: f64, lon: f64, alt_m: Option<f32>) -> Option<Position> {
    // Rounding to the millimetre hides the noise of the crate's `f32`.
    let alt_m = alt_m.map(|alt_m| (f64::from(alt_m) * 1e3).round() / 1e3);
    Position::reported(lat, lon, alt_m)
}

fn velocity(speed_knots: Option<f32>, course_deg: Option<f32>) -> Option<Velocity> {
    Velocity::over_ground(f64::from(speed_knots?) * MPS_PER_KNOT, course_deg.map(f64::from))
}
