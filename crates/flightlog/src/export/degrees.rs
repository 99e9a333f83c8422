//! Works out how latitudes and longitudes were written, and turns them into decimal degrees.

use std::f64::consts::{FRAC_PI_2, PI};

use super::Export;
use crate::assume::Degrees;

/// What the file shows beside the numbers.
#[derive(Debug, Clone, Copy, Default)]
pub struct Hints {
    pub stated: Option<Degrees>,
    /// Hemispheres are given by letter, as in NMEA.
    pub has_letters: bool,
    /// The program that wrote it has no other scale.
    pub scales_by_e7: bool,
}

impl Export<'_> {
    /// Returns how they were written.
    pub fn settle_degrees(&mut self, hints: Hints) -> Degrees {
        // Integers that are called degrees still need a scale.
        let stated = hints.stated.filter(|&kind| {
            kind != Degrees::Decimal || self.readings().any(|it| it.lat_lon[0].abs() <= 90.0)
        });
        let known = self.known(stated, self.assume.degrees, "degrees");
        let kind = known.unwrap_or_else(|| self.guess_degrees(hints));
        for reading in self.tracks().flatten() {
            // A stray row in plain degrees must not be moved to 0,0.
            if kind != Degrees::E7 || known.is_some() || is_scaled(reading.lat_lon) {
                reading.lat_lon = reading.lat_lon.map(|angle| to_decimal(kind, angle));
            }
            if let [_, lon @ 180.0..=360.0] = &mut reading.lat_lon
                && *lon > 180.0
            {
                *lon -= 360.0;
            }
        }
        kind
    }

    fn guess_degrees(&mut self, hints: Hints) -> Degrees {
        let all = self.readings().count();
        let most = |test: fn([f64; 2]) -> bool| {
            2 * self.readings().filter(|reading| test(reading.lat_lon)).count() > all
        };
        if most(is_scaled) {
            if !hints.scales_by_e7 && most(|[lat, lon]| lat.abs() <= 90e6 && lon.abs() <= 180e6) {
                self.guessed("the positions are taken as degrees times 10^7", "degrees");
            }
            Degrees::E7
        } else if hints.has_letters && most(is_ddmm) {
            Degrees::Ddmm
        } else if most(may_be_radians) {
            let guess = "the positions are taken as radians, since as degrees they are in the \
                         Gulf of Guinea";
            self.guessed(guess, "degrees");
            Degrees::Radians
        } else {
            Degrees::Decimal
        }
    }
}

fn is_scaled([lat, lon]: [f64; 2]) -> bool {
    let size = lat.abs().max(lon.abs());
    size > 1e7 || (size > 1e5 && lat.fract() == 0.0 && lon.fract() == 0.0)
}

fn is_ddmm(lat_lon @ [lat, lon]: [f64; 2]) -> bool {
    (lat.abs() > 90.0 || lon.abs() > 360.0) && lat_lon.iter().all(|it| it.abs() % 100.0 < 60.0)
}

/// Simulators fly at 0,0, and round numbers are made up: 0.00001 radians is 64 m.
fn may_be_radians(lat_lon @ [lat, lon]: [f64; 2]) -> bool {
    let is_fine = |angle: &f64| ((angle * 1e5).round() - angle * 1e5).abs() > 1e-4;
    lat.abs() <= FRAC_PI_2
        && (-PI..=2.0 * PI).contains(&lon)
        && lat.hypot(lon) > 0.05
        && lat_lon.iter().any(is_fine)
}

fn to_decimal(kind: Degrees, angle: f64) -> f64 {
    match kind {
        Degrees::Decimal => angle,
        Degrees::Radians => angle.to_degrees(),
        Degrees::E7 => angle / 1e7,
        Degrees::E6 => angle / 1e6,
        Degrees::E5 => angle / 1e5,
        Degrees::Ddmm => (angle / 100.0).trunc() + angle % 100.0 / 60.0,
        Degrees::Semicircles => angle * 180.0 / 2_f64.powi(31),
    }
}
