//! Geometry on the WGS 84 ellipsoid.

use std::time::Duration;

use nalgebra::{Matrix3, Vector2, Vector3};
use polsr_api::{Fix, InvalidPosition, Position};

const EQUATORIAL_RADIUS_M: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;

/// The east, north and up axes at a position, in Earth-centred coordinates.
#[derive(Debug, Clone, Copy)]
pub struct LocalFrame {
    origin: Position,
    origin_m: Vector3<f64>,
    axes: Matrix3<f64>,
}

impl LocalFrame {
    /// Takes height above sea level for height above the ellipsoid. Neighbours share the
    /// difference, so it drops out of their distance.
    pub fn at(position: Position) -> Self {
        let (sin_lat, cos_lat) = position.lat.to_radians().sin_cos();
        let (sin_lon, cos_lon) = position.lon.to_radians().sin_cos();
        let east = Vector3::new(-sin_lon, cos_lon, 0.0);
        let north = Vector3::new(-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat);
        let up = Vector3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat);

        let radius_m =
            EQUATORIAL_RADIUS_M / (1.0 - ECCENTRICITY_SQUARED * sin_lat * sin_lat).sqrt();
        let mut origin_m = up * (radius_m + position.alt_m.unwrap_or(0.0));
        origin_m.z -= ECCENTRICITY_SQUARED * radius_m * sin_lat;
        Self { origin: position, origin_m, axes: Matrix3::from_columns(&[east, north, up]) }
    }

    pub fn origin(&self) -> Position {
        self.origin
    }

    /// Metres east, north and up. A position without an altitude is taken to have the origin's.
    pub fn offset_m(&self, mut position: Position) -> Vector3<f64> {
        position.alt_m = position.alt_m.or(self.origin.alt_m);
        self.axes.tr_mul(&(Self::at(position).origin_m - self.origin_m))
    }

    /// The inverse of [`LocalFrame::offset_m`], by Bowring's formula.
    pub fn position(&self, offset_m: Vector3<f64>) -> Result<Position, InvalidPosition> {
        let point_m = self.origin_m + self.axes * offset_m;
        let (from_axis_m, squash) = (point_m.xy().norm(), (1.0 - ECCENTRICITY_SQUARED).sqrt());
        let reduced = Vector2::new(from_axis_m * squash, point_m.z).normalize();
        let bulge_m = ECCENTRICITY_SQUARED * EQUATORIAL_RADIUS_M;
        let up = Vector2::new(
            from_axis_m - bulge_m * reduced.x.powi(3),
            point_m.z + bulge_m / squash * reduced.y.powi(3),
        )
        .normalize();
        let surface_m = EQUATORIAL_RADIUS_M * (1.0 - ECCENTRICITY_SQUARED * up.y * up.y).sqrt();
        let alt_m = from_axis_m * up.x + point_m.z * up.y - surface_m;
        Position::new(
            up.y.atan2(up.x).to_degrees(),
            point_m.y.atan2(point_m.x).to_degrees(),
            Some(alt_m),
        )
    }
}

/// A fix in Earth-centred coordinates, which have no seam at a pole or the date line.
#[derive(Debug, Clone, Copy)]
pub struct Motion {
    position_m: Vector3<f64>,
    velocity_mps: Option<Vector3<f64>>,
    /// The vertical, if the fix has no altitude: nothing is known along it.
    unknown_axis: Option<Vector3<f64>>,
}

/// One node as seen from another.
#[derive(Debug, Clone, Copy)]
pub struct Separation {
    pub offset_m: Vector3<f64>,
    /// `None` unless both report a velocity.
    pub velocity_mps: Option<Vector3<f64>>,
}

impl Motion {
    pub fn of(fix: &Fix) -> Self {
        let frame = LocalFrame::at(fix.position);
        Self {
            position_m: frame.origin_m,
            velocity_mps: fix
                .velocity
                .map(|v| frame.axes * Vector3::new(v.east_mps, v.north_mps, v.up_mps)),
            unknown_axis: fix.position.alt_m.is_none().then(|| frame.axes.column(2).into()),
        }
    }

    /// Dead reckoning, which brings fixes of different ages to one moment.
    pub fn after(&self, elapsed: Duration) -> Self {
        let travel_m = self.velocity_mps.unwrap_or_default() * elapsed.as_secs_f64();
        Self { position_m: self.position_m + travel_m, ..*self }
    }

    /// In three dimensions, or horizontally if either fix lacks an altitude.
    pub fn separation(&self, other: &Self) -> Separation {
        let up = self.unknown_axis.or(other.unknown_axis).unwrap_or_default();
        let known = |vector: Vector3<f64>| vector - up * vector.dot(&up);
        Separation {
            offset_m: known(other.position_m - self.position_m),
            velocity_mps: self
                .velocity_mps
                .zip(other.velocity_mps)
                .map(|(ours, theirs)| known(theirs - ours)),
        }
    }
}

#[cfg(test)]
mod tests {
    use polsr_api::Velocity;

    use super::*;

    impl Motion {
        fn distance_m(&self, other: &Self) -> f64 {
            self.separation(other).offset_m.norm()
        }
    }

    fn at(lat: f64, lon: f64, alt_m: Option<f64>) -> Motion {
        Motion::of(&Fix { position: Position::new(lat, lon, alt_m).unwrap(), velocity: None })
    }

    // On WGS 84 a degree at latitude 45° is 111,132 m north and 78,847 m east, and 111,319 m east
    // on the equator.
    #[test]
    fn distances_match_the_published_length_of_a_degree() {
        let origin = at(45.0, 7.0, Some(0.0));
        assert!((origin.distance_m(&at(45.01, 7.0, Some(0.0))) - 1111.32).abs() < 0.01);
        assert!((origin.distance_m(&at(45.0, 7.01, Some(0.0))) - 788.47).abs() < 0.01);
        let across_the_date_line =
            at(0.0, 179.995, Some(0.0)).distance_m(&at(0.0, -179.995, Some(0.0)));
        assert!((across_the_date_line - 1113.19).abs() < 0.01);
    }

    #[test]
    fn height_counts_only_when_both_ends_know_theirs() {
        let high = at(45.0, 7.0, Some(1500.0));
        assert!((high.distance_m(&at(45.0, 7.0, Some(1400.0))) - 100.0).abs() < 1e-6);
        assert!(high.distance_m(&at(45.0, 7.0, None)) < 1e-6);
        assert!(at(45.0, 7.0, None).distance_m(&high) < 1e-6);
    }

    #[test]
    fn local_offsets_and_positions_convert_both_ways() {
        for (lat, lon) in [(46.5, 6.6), (-33.8, 179.99), (89.99, -147.0)] {
            let frame = LocalFrame::at(Position::new(lat, lon, Some(400.0)).unwrap());
            let offset_m = Vector3::new(12_000.0, -7_000.0, 3_000.0);
            assert!((frame.offset_m(frame.position(offset_m).unwrap()) - offset_m).norm() < 1e-3);
        }
    }

    #[test]
    fn dead_reckoning_follows_the_velocity() {
        let position = Position::new(45.0, 7.0, Some(0.0)).unwrap();
        let velocity = Some(Velocity { east_mps: 78.847, north_mps: 0.0, up_mps: 0.0 });
        let later = Motion::of(&Fix { position, velocity }).after(Duration::from_secs(1));
        assert!(later.distance_m(&at(45.0, 7.001, Some(0.0))) < 0.01);
    }
}
