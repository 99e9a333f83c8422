//! Places, and the length of a degree.

const EQUATORIAL_RADIUS_M: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;

/// Degrees on WGS 84, and metres above sea level.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    pub lat: f64,
    pub lon: f64,
    pub alt_m: f64,
}

impl Point {
    /// Along the ground, for places up to some hundred kilometres apart.
    #[inline]
    pub fn ground_distance_m(self, other: Self) -> f64 {
        let [lat_m, lon_m] = degree_m((self.lat + other.lat) / 2.0);
        let north_m = (other.lat - self.lat) * lat_m;
        let east_m = shorter_way(other.lon - self.lon) * lon_m;
        (north_m * north_m + east_m * east_m).sqrt()
    }

    /// So far east, north and up, for up to some kilometres.
    #[inline]
    pub fn moved(self, [east_m, north_m, up_m]: [f64; 3]) -> Self {
        let [lat_m, lon_m] = degree_m(self.lat);
        let lon = shorter_way(self.lon + east_m / lon_m);
        Self { lat: self.lat + north_m / lat_m, lon, alt_m: self.alt_m + up_m }
    }
}

/// The lengths of a degree of latitude, and of longitude.
#[inline]
pub fn degree_m(lat: f64) -> [f64; 2] {
    let cos = lat.to_radians().cos();
    let squash = 1.0 - ECCENTRICITY_SQUARED * (1.0 - cos * cos);
    let across_m = EQUATORIAL_RADIUS_M.to_radians() / squash.sqrt();
    [across_m * (1.0 - ECCENTRICITY_SQUARED) / squash, across_m * cos]
}

/// A difference of longitudes, from -180° to 180°.
#[inline]
pub fn shorter_way(degrees: f64) -> f64 {
    if degrees.abs() <= 180.0 { degrees } else { (degrees + 180.0).rem_euclid(360.0) - 180.0 }
}
