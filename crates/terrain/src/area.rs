//! A box of latitude and longitude.

use std::fmt;

use crate::place::{degree_m, shorter_way};

#[derive(Debug, Clone, Copy)]
pub struct Area {
    pub(crate) south: f64,
    pub(crate) north: f64,
    pub(crate) west: f64,
    /// Never under `west`, so across the antimeridian one of them is beyond ±180°.
    pub(crate) east: f64,
}

impl Area {
    /// The least box that has `margin_m` around each latitude and longitude. `None` if there is no
    /// real place among them.
    pub fn around(places: impl IntoIterator<Item = [f64; 2]>, margin_m: f64) -> Option<Self> {
        let nowhere = [f64::INFINITY, f64::NEG_INFINITY];
        let widen = |[least, most]: [f64; 2], degrees: f64| [least.min(degrees), most.max(degrees)];
        // Longitudes are cut at the antimeridian, and again at Greenwich.
        let (mut lats, mut lons) = (nowhere, [nowhere; 2]);
        for [lat, lon] in places {
            if lat.abs() <= 90.0 && lon.is_finite() {
                lats = widen(lats, lat);
                lons = [widen(lons[0], shorter_way(lon)), widen(lons[1], lon.rem_euclid(360.0))];
            }
        }
        let [usual_span, other_span] = lons.map(|[west, east]| east - west);
        let [west, east] = lons[usize::from(other_span < usual_span - 1e-6)];
        let [south, north] = lats;
        (south <= north).then(|| {
            let lat_margin = margin_m.max(0.0) / degree_m(0.0)[0];
            let (south, north) = ((south - lat_margin).max(-90.0), (north + lat_margin).min(90.0));
            let lon_margin = margin_m.max(0.0) / degree_m(north.max(-south))[1];
            let lon_margin = lon_margin.min((360.0 - (east - west)) / 2.0);
            Self { south, north, west: west - lon_margin, east: east + lon_margin }
        })
    }

    pub fn contains(&self, other: Self) -> bool {
        let west = self.middle_lon() + shorter_way(other.west - self.middle_lon());
        self.south <= other.south
            && other.north <= self.north
            && self.west <= west
            && west + (other.east - other.west) <= self.east
    }

    fn middle_lon(&self) -> f64 {
        (self.west + self.east) / 2.0
    }
}

impl fmt::Display for Area {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [west, east] = [self.west, self.east].map(shorter_way);
        write!(f, "{:.3},{west:.3} to {:.3},{east:.3}", self.south, self.north)
    }
}
