//! Diffraction by Bullington's method, as in ITU-R P.452, 4.2.1.
//!
//! The Recommendation measures slopes from the level. Here they are measured from the line of
//! sight, which gives the same and leaves only each point's *rise* above that line.

/// Four thirds of the true radius, since a usual atmosphere bends rays towards the ground.
pub const EFFECTIVE_EARTH_RADIUS_M: f64 = 6_371_000.0 * 4.0 / 3.0;
/// An edge whose diffraction parameter ν is this or less takes nothing.
const CLEAR_NU: f64 = -0.78;
/// The Recommendation's speed of light.
const WAVELENGTH_M_MHZ: f64 = 299.8;

/// The straight line between two antennas. A place on it is a `share` of the way, from 0 to 1.
#[derive(Debug, Clone, Copy)]
pub struct Sight {
    start_m: f64,
    climb_m: f64,
    /// Four times the Earth's bulge at the middle.
    bulge_m: f64,
}

impl Sight {
    #[inline]
    pub fn new([start_m, end_m]: [f64; 2], distance_m: f64, earth_radius_m: f64) -> Self {
        let bulge_m = distance_m * distance_m / (2.0 * earth_radius_m);
        Self { start_m, climb_m: end_m - start_m, bulge_m }
    }

    /// How far ground of some height stands above the line.
    #[inline]
    pub fn rise_m(&self, share: f64, ground_m: f64) -> f64 {
        ground_m + self.bulge_m * share * (1.0 - share) - (self.start_m + self.climb_m * share)
    }

    /// The most that it would anywhere `from` one share `to` a later one.
    #[inline]
    pub fn most_rise_m(&self, from: f64, to: f64, ground_m: f64) -> f64 {
        let lowest_m = self.start_m + (self.climb_m * from).min(self.climb_m * to);
        ground_m + self.bulge_m * widest(from, to) - lowest_m
    }
}

/// The most of share · (1 − share), which shapes both the bulge and the Fresnel zone.
#[inline]
fn widest(from: f64, to: f64) -> f64 {
    let share = 0.5_f64.max(from).min(to);
    share * (1.0 - share)
}

/// The one knife edge that stands for all the ground so far.
#[derive(Debug, Clone, Copy)]
pub struct Edge {
    distance_m: f64,
    /// ν² is rise² / (share · (1 − share)), over this.
    zone_m2: f64,
    /// The least such quotient under the line.
    nearest_m2: f64,
    /// The steepest rays over the ground from the two ends, as their rise over the whole distance.
    rays_m: [f64; 2],
}

impl Edge {
    #[inline]
    pub fn new(distance_m: f64, frequency_mhz: f64) -> Self {
        let zone_m2 = WAVELENGTH_M_MHZ / frequency_mhz * distance_m / 2.0;
        Self { distance_m, zone_m2, nearest_m2: CLEAR_NU * CLEAR_NU * zone_m2, rays_m: [0.0; 2] }
    }

    /// Takes a point between the ends. One whose rise is NaN changes nothing.
    #[inline]
    pub fn add(&mut self, share: f64, rise_m: f64) {
        if rise_m > 0.0 {
            let [out_m, back_m] = self.rays_m;
            self.rays_m = [out_m.max(rise_m / share), back_m.max(rise_m / (1.0 - share))];
            self.nearest_m2 = 0.0;
        } else if rise_m * rise_m < self.nearest_m2 * share * (1.0 - share) {
            self.nearest_m2 = rise_m * rise_m / (share * (1.0 - share));
        }
    }

    /// Whether a point that rises this much, `from` one share `to` a later one, could move it.
    #[inline]
    pub fn heeds(&self, from: f64, to: f64, rise_m: f64) -> bool {
        if rise_m > 0.0 {
            rise_m > self.rays_m[0] * from || rise_m > self.rays_m[1] * (1.0 - to)
        } else {
            rise_m * rise_m < self.nearest_m2 * widest(from, to)
        }
    }

    #[inline]
    pub fn loss_db(&self) -> f64 {
        let [out_m, back_m] = self.rays_m;
        let nu = if self.zone_m2 > 0.0 && out_m > 0.0 {
            (out_m * back_m / self.zone_m2).sqrt()
        } else if self.nearest_m2 < CLEAR_NU * CLEAR_NU * self.zone_m2 {
            -(self.nearest_m2 / self.zone_m2).sqrt()
        } else {
            return 0.0;
        };
        let knife_db = 6.9 + 20.0 * (((nu - 0.1).powi(2) + 1.0).sqrt() + nu - 0.1).log10();
        knife_db + (1.0 - (-knife_db / 6.0).exp()) * (10.0 + 0.02 * self.distance_m / 1000.0)
    }
}
