//! How nodes move. Flight time is in seconds, and is negative during the warm-up.

use std::{f64::consts::PI, ops::Range, sync::Arc};

use nalgebra::Rotation3;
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
    /// Through `places`, at a speed and from a time into the route that each run draws.
    Route {
        places: Vec<Vector>,
        repeats: bool,
        speed_mps: Span,
        start_s: Span,
        smooth_s: f64,
    },
    /// As it lies at an angle of 0, and with that and its start drawn by each run.
    Racetrack {
        track: Racetrack,
        angle_rad: Span,
        start_s: Span,
    },
}

/// The least and the most of something that each run draws evenly.
pub type Span = [f64; 2];

fn draw([least, most]: Span, rng: &mut Rng) -> f64 {
    least + (most - least) * rng.random::<f64>()
}

impl Mobility {
    /// Places that span wherever any run takes it.
    pub fn outline(&self, span_s: Range<f64>) -> Vec<Vector> {
        match self {
            Self::Planned(trajectory) => {
                let seconds = span_s.start as i64..=span_s.end as i64;
                let still = matches!(trajectory, Trajectory::Fixed(_));
                seconds
                    .take(if still { 1 } else { usize::MAX })
                    .map(|it| trajectory.place(it as f64))
                    .collect()
            }
            Self::Random { corners, .. } => corners.into(),
            Self::Route { places, .. } => places.clone(),
            Self::Racetrack { track, .. } => {
                let reach = Vector::new(1.0, 1.0, 0.0) * (track.length_m / 2.0 + track.radius_m);
                vec![track.centre - reach, track.centre + reach]
            }
        }
    }

    /// One run's flight, which covers at least `span_s`.
    pub fn trajectory(&self, span_s: Range<f64>, rng: &mut Rng) -> Trajectory {
        match *self {
            Self::Planned(ref trajectory) => trajectory.clone(),
            Self::Random { corners, speeds_mps } => {
                wander(corners, draw(speeds_mps, rng), span_s, rng)
            }
            Self::Route { ref places, repeats, speed_mps, start_s, smooth_s } => {
                let route = Trajectory::through(places, draw(speed_mps, rng), repeats).into();
                Trajectory::Flown { route, start_s: draw(start_s, rng), smooth_s }
            }
            Self::Racetrack { track, angle_rad, start_s } => {
                let route = Trajectory::Racetrack(track, draw(angle_rad, rng)).into();
                Trajectory::Flown { route, start_s: draw(start_s, rng), smooth_s: 0.0 }
            }
        }
    }
}

fn wander(corners: [Vector; 2], speed_mps: f64, span_s: Range<f64>, rng: &mut Rng) -> Trajectory {
    let mut anywhere = || corners[0].zip_map(&corners[1], |low, high| draw([low, high], rng));
    let mut last = Waypoint { t_s: span_s.start, place: anywhere() };
    let mut waypoints = vec![last];
    while last.t_s < span_s.end {
        let place = anywhere();
        // In a tiny box, a floor on a leg's time keeps the list short.
        last =
            Waypoint { t_s: last.t_s + ((place - last.place).norm() / speed_mps).max(0.5), place };
        waypoints.push(last);
    }
    Trajectory::Legs { waypoints: waypoints.into(), repeats: false }
}

/// Two straight legs joined by half circles, flown anticlockwise from the southern leg's start.
#[derive(Debug, Clone, Copy)]
pub struct Racetrack {
    pub centre: Vector,
    pub length_m: f64,
    pub radius_m: f64,
    pub speed_mps: f64,
}

impl Racetrack {
    /// From its centre.
    fn offset_m(&self, t_s: f64) -> Vector {
        let Self { length_m, radius_m, speed_mps, .. } = *self;
        let (flown_m, half_m) = (speed_mps * t_s, length_m + PI * radius_m);
        let side = if flown_m.rem_euclid(2.0 * half_m) < half_m { 1.0 } else { -1.0 };
        let along_m = flown_m.rem_euclid(half_m);
        let (sin, cos) = ((along_m - length_m).max(0.0) / radius_m).sin_cos();
        let east_m = along_m.min(length_m) - length_m / 2.0 + radius_m * sin;
        side * Vector::new(east_m, -radius_m * cos, 0.0)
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
    /// Turned anticlockwise by an angle, in radians.
    Racetrack(Racetrack, f64),
    /// From `start_s` into a route, with its corners rounded over `smooth_s` either way.
    Flown {
        route: Arc<Self>,
        start_s: f64,
        smooth_s: f64,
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
                let t_s = time_in_lap_s(waypoints, *repeats, t_s);
                place_among(waypoints, t_s)
            }
            Self::Laps { waypoints, lap_from_s } => {
                let lap_s = waypoints.last().map_or(0.0, |last| last.t_s - lap_from_s);
                let is_lapping = t_s > *lap_from_s && lap_s > 0.0;
                let t_s = if is_lapping { lap_from_s + (t_s - lap_from_s) % lap_s } else { t_s };
                place_among(waypoints, t_s)
            }
            Self::Racetrack(track, angle_rad) => {
                track.centre + Rotation3::new(Vector::z() * *angle_rad) * track.offset_m(t_s)
            }
            Self::Flown { route, start_s, smooth_s: 0.0 } => route.place(start_s + t_s),
            Self::Flown { route, start_s, smooth_s } => {
                // A raised cosine, whose 17 weights add up to 18.
                let weighted = (-8..=8).map(f64::from).map(|step| {
                    let place = route.place(start_s + t_s + smooth_s * step / 8.0);
                    place * (1.0 + (PI * step / 9.0).cos())
                });
                weighted.sum::<Vector>() / 18.0
            }
        }
    }

    /// The next corners of a flight along legs, as its autopilot would list them.
    pub fn waypoints_after(&self, t_s: f64) -> Vec<Vector> {
        const MOST: usize = 16;
        match self {
            Self::Legs { waypoints, repeats } => {
                let t_s = time_in_lap_s(waypoints, *repeats, t_s);
                let ahead = waypoints.iter().skip_while(|point| point.t_s <= t_s);
                let next_lap = waypoints.iter().skip(1).filter(|_| *repeats);
                ahead.chain(next_lap).take(MOST).map(|point| point.place).collect()
            }
            Self::Flown { route, start_s, .. } => route.waypoints_after(start_s + t_s),
            _ => Vec::new(),
        }
    }

    /// Looks only backwards, as a receiver must.
    pub fn velocity(&self, t_s: f64, over_s: f64) -> Vector {
        (self.place(t_s) - self.place(t_s - over_s)) / over_s
    }
}

fn time_in_lap_s(waypoints: &[Waypoint], repeats: bool, t_s: f64) -> f64 {
    let period_s = waypoints.last().map_or(0.0, |last| last.t_s);
    if repeats && period_s > 0.0 { t_s.rem_euclid(period_s) } else { t_s }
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
