//! gpsd's time-position-velocity report. Any field may be missing.

use polsr_api::{Fix, Position, Velocity};
use serde::Deserialize;

const MODE_2D: u8 = 2;
const STATUS_DEAD_RECKONING: u8 = 5;
const STATUS_SIMULATED: u8 = 8;

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Tpv {
    class: String,
    pub device: Option<String>,
    /// In ISO 8601.
    pub time: Option<String>,
    mode: u8,
    status: u8,
    lat: Option<f64>,
    lon: Option<f64>,
    #[serde(rename = "altMSL")]
    alt_msl: Option<f64>,
    #[serde(rename = "altHAE")]
    alt_hae: Option<f64>,
    /// Above sea level before gpsd 3.20. Since then, a copy of `altMSL`, or failing that of `altHAE`.
    alt: Option<f64>,
    #[serde(rename = "speed")]
    speed_mps: Option<f64>,
    #[serde(rename = "track")]
    course_deg: Option<f64>,
    #[serde(rename = "climb")]
    climb_mps: Option<f64>,
}

impl Tpv {
    /// `Ok(None)` for an object of another class.
    pub fn parse(line: &[u8]) -> Result<Option<Self>, serde_json::Error> {
        serde_json::from_slice(line).map(|tpv: Self| (tpv.class == "TPV").then_some(tpv))
    }

    /// `None` unless satellites gave a position.
    pub fn fix(&self) -> Option<Fix> {
        if self.mode < MODE_2D || self.is_made_up() {
            return None;
        }
        let alt_m = self.alt_msl.or(self.alt.filter(|_| self.alt != self.alt_hae));
        let position = Position::reported(self.lat?, self.lon?, alt_m)?;
        Some(Fix { position, velocity: self.velocity() })
    }

    /// Its position is dead reckoning, or simulated.
    pub fn is_made_up(&self) -> bool {
        matches!(self.status, STATUS_DEAD_RECKONING | STATUS_SIMULATED)
    }

    pub fn is_off_the_globe(&self) -> bool {
        self.lat.zip(self.lon).is_some_and(|(lat, lon)| Position::new(lat, lon, None).is_err())
    }

    pub fn has_height_above_ellipsoid(&self) -> bool {
        self.alt_hae.is_some()
    }

    fn velocity(&self) -> Option<Velocity> {
        let level = Velocity::over_ground(self.speed_mps?, self.course_deg)?;
        let up_mps = self.climb_mps.filter(|climb_mps| climb_mps.abs() <= Velocity::MAX_MPS);
        Some(Velocity { up_mps: up_mps.unwrap_or(0.0), ..level })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fix(fields: &str) -> Option<Fix> {
        let line = format!(r#"{{"class":"TPV","lat":46.5,"lon":6.5,{fields}}}"#);
        Tpv::parse(line.as_bytes()).unwrap()?.fix()
    }

    #[test]
    fn altitude_is_above_sea_level_or_unknown() {
        let alt_m = |fields| fix(fields).unwrap().position.alt_m;
        assert_eq!(alt_m(r#""mode":3,"altHAE":447,"alt":447,"altMSL":400"#), Some(400.0));
        assert_eq!(alt_m(r#""mode":3,"alt":400"#), Some(400.0));
        assert_eq!(alt_m(r#""mode":3,"altHAE":447"#), None);
        assert_eq!(alt_m(r#""mode":3,"altHAE":447,"alt":447"#), None);
    }

    #[test]
    fn a_position_without_satellites_is_no_fix() {
        for fields in [r#""mode":1"#, r#""mode":3,"status":5"#, r#""mode":3,"status":8"#] {
            assert_eq!(fix(fields), None, "{fields}");
        }
    }

    #[test]
    fn speed_track_and_climb_make_a_velocity_unless_absurd() {
        let velocity = |fields| fix(fields).unwrap().velocity;
        let north = |up_mps| Some(Velocity { east_mps: 0.0, north_mps: 12.0, up_mps });
        assert_eq!(velocity(r#""mode":3,"speed":12,"track":0,"climb":-2"#), north(-2.0));
        assert_eq!(velocity(r#""mode":3,"speed":12,"track":0,"climb":1e300"#), north(0.0));
        assert_eq!(velocity(r#""mode":3,"speed":1e300,"track":0"#), None);
        assert_eq!(velocity(r#""mode":3,"speed":12"#), None);
    }
}
