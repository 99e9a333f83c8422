//! How nodes move. Flight time is in seconds, and is negative during the warm-up.

use std::{ops::Range, sync::Arc};

use rand::RngExt;

use super::{Vector, random::Rng};

/// A scenario's plan for a node.
#[derive(Debug, Clone)]
pub enum Mobility {
    Planned(Trajectory),
    /// Straight legs between random points of a box, at one random speed.
    Random {
        corners: [Vector; 2],
        speeds_mps: [f64; 2],
    },
}

impl Mobility {
    /// One run's flight, which covers at least `span_s`.
    pub fn trajectory(&self, span_s: Range<f64>, rng: &mut Rng) -> Trajectory {
        let (corners, [slowest, fastest]) = match self {
            Self::Planned(trajectory) => return trajectory.clone(),
            Self::Random { corners, speeds_mps } => (corners, speeds_mps),
        };
        let speed_mps = slowest + (fastest - slowest) * rng.random::<f64>();
        let mut anywhere = || {
            corners[0].zip_map(&corners[1], |low, high| low + (high - low) * rng.random::<f64>())
        };
        let mut last = Waypoint { t_s: span_s.start, place: anywhere() };
        let mut waypoints = vec![last];
        while last.t_s < span_s.end {
            let place = anywhere();
            // In a tiny box, a floor on a leg's time keeps the list short.
            last = Waypoint {
                t_s: last.t_s + ((place - last.place).norm() / speed_mps).max(0.5),
                place,
            };
            waypoints.push(last);
        }
        Trajectory::Legs { waypoints: waypoints.into(), repeats: false }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Waypoint {
    pub t_s: f64,
    pub place: Vector,
}

#[derive(Debug, Clone)]
pub enum Trajectory {
    Fixed(Vector),
    /// Anticlockwise from due east of the centre.
    Circle {
        centre: Vector,
        radius_m: f64,
        rate_rad_s: f64,
    },
    /// Waypoints in order of time. Unless it repeats, the node waits at the first and the last.
    Legs {
        waypoints: Arc<[Waypoint]>,
        repeats: bool,
    },
    /// Waypoints in order of time, of which those from `lap_from_s` on are flown again and again.
    Laps {
        waypoints: Arc<[Waypoint]>,
        lap_from_s: f64,
    },
}

impl Trajectory {
    /// Through `places` at a steady speed, from time 0. One that repeats flies back to its start.
    pub fn through(places: &[Vector], speed_mps: f64, repeats: bool) -> Self {
        let mut waypoints: Vec<Waypoint> = Vec::new();
        for &place in places.iter().chain(places.first().filter(|_| repeats)) {
            let t_s = waypoints
                .last()
                .map_or(0.0, |last| last.t_s + (place - last.place).norm() / speed_mps);
            waypoints.push(Waypoint { t_s, place });
        }
        Self::Legs { waypoints: waypoints.into(), repeats }
    }

    pub fn place(&self, t_s: f64) -> Vector {
        match self {
            Self::Fixed(place) => *place,
            Self::Circle { centre, radius_m, rate_rad_s } => {
                let (sin, cos) = (rate_rad_s * t_s).sin_cos();
                centre + Vector::new(cos, sin, 0.0) * *radius_m
            }
            Self::Legs { waypoints, repeats } => {
                let period_s = waypoints.last().map_or(0.0, |last| last.t_s);
                let t_s = if *repeats && period_s > 0.0 { t_s.rem_euclid(period_s) } else { t_s };
                place_among(waypoints, t_s)
            }
            Self::Laps { waypoints, lap_from_s } => {
                let lap_s = waypoints.last().map_or(0.0, |last| last.t_s - lap_from_s);
                let is_lapping = t_s > *lap_from_s && lap_s > 0.0;
                let t_s = if is_lapping { lap_from_s + (t_s - lap_from_s) % lap_s } else { t_s };
                place_among(waypoints, t_s)
            }
        }
    }

    /// Looks only backwards, as a receiver must.
    pub fn velocity(&self, t_s: f64, over_s: f64) -> Vector {
        (self.place(t_s) - self.place(t_s - over_s)) / over_s
    }
}

fn place_among(waypoints: &[Waypoint], t_s: f64) -> Vector {
    let (past, ahead) = waypoints.split_at(waypoints.partition_point(|point| point.t_s <= t_s));
    match (past.last(), ahead.first()) {
        (Some(from), Some(to)) => {
            from.place.lerp(&to.place, (t_s - from.t_s) / (to.t_s - from.t_s))
        }
        (end, start) => end.or(start).map_or_else(Vector::zeros, |point| point.place),
    }
}
