//! Where a node is and how it moves.

use serde::{Deserialize, Serialize};

/// One report from a receiver or an autopilot.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fix {
    pub position: Position,
    pub velocity: Option<Velocity>,
}

/// A WGS 84 position. Build it with [`Position::new`], which checks the ranges.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Position {
    /// Degrees north.
    pub lat: f64,
    /// Degrees east.
    pub lon: f64,
    /// Height above mean sea level, the one datum that every source must use.
    pub alt_m: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidPosition {
    #[error("latitude {0} is not between -90 and 90 degrees")]
    Latitude(f64),
    #[error("longitude {0} is not between -180 and 180 degrees")]
    Longitude(f64),
    #[error("altitude {0} is not between -12000 and 80000 m")]
    Altitude(f64),
}

impl Position {
    /// Rejects NaN and anything out of range.
    pub fn new(lat: f64, lon: f64, alt_m: Option<f64>) -> Result<Self, InvalidPosition> {
        if !(-90.0..=90.0).contains(&lat) {
            return Err(InvalidPosition::Latitude(lat));
        }
        if !(-180.0..=180.0).contains(&lon) {
            return Err(InvalidPosition::Longitude(lon));
        }
        match alt_m {
            Some(alt_m) if !(-12_000.0..=80_000.0).contains(&alt_m) => {
                Err(InvalidPosition::Altitude(alt_m))
            }
            _ => Ok(Self { lat, lon, alt_m }),
        }
    }

    /// What a device reported, less an impossible altitude. `None` for what is off the globe, and
    /// for the 0,0 or latitude 89°60′ that devices report before a fix.
    pub fn reported(lat: f64, lon: f64, alt_m: Option<f64>) -> Option<Self> {
        if (lat == 0.0 && lon == 0.0) || lat.abs() >= 90.0 {
            return None;
        }
        Self::new(lat, lon, alt_m).or_else(|_| Self::new(lat, lon, None)).ok()
    }
}

/// Velocity over ground. A source that knows no climb rate gives zero.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Velocity {
    pub east_mps: f64,
    pub north_mps: f64,
    pub up_mps: f64,
}

impl Velocity {
    /// Civil receivers stop reporting at about half of this.
    pub const MAX_MPS: f64 = 1000.0;

    /// Level flight on a course from true north. `None` if the speed is absurd, or needs a course.
    pub fn over_ground(speed_mps: f64, course_deg: Option<f64>) -> Option<Self> {
        /// Receivers give no course when they barely move.
        const STANDSTILL_MPS: f64 = 1.0;
        if !(0.0..=Self::MAX_MPS).contains(&speed_mps) {
            return None;
        }
        let Some(course_deg) = course_deg.filter(|course_deg| course_deg.abs() <= 360.0) else {
            return (speed_mps < STANDSTILL_MPS).then(Self::default);
        };
        let (east, north) = course_deg.to_radians().sin_cos();
        Some(Self { east_mps: east * speed_mps, north_mps: north * speed_mps, up_mps: 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_off_the_globe_are_rejected() {
        assert_eq!(Position::new(90.1, 0.0, None), Err(InvalidPosition::Latitude(90.1)));
        assert_eq!(Position::new(0.0, -181.0, None), Err(InvalidPosition::Longitude(-181.0)));
        assert_eq!(Position::new(0.0, 0.0, Some(1e6)), Err(InvalidPosition::Altitude(1e6)));
        assert!(Position::new(f64::NAN, 0.0, None).is_err());
        assert!(Position::new(0.0, 0.0, Some(f64::NAN)).is_err());
        assert!(Position::new(-90.0, 180.0, Some(-400.0)).is_ok());
    }
}
