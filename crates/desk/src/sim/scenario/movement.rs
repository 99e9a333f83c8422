//! A node's ways to move, as a scenario file gives them.

use std::{fmt, marker::PhantomData};

use anyhow::{Result, ensure};
use polsr_core::geo::LocalFrame;
use polsr_text::ranged::{self, between};
use serde::{
    Deserialize, Deserializer,
    de::{Error, IntoDeserializer, SeqAccess, Visitor},
};

use super::place::Place;
use crate::sim::mobility::{Mobility, Racetrack, Trajectory};

pub trait Movement {
    fn places(&self) -> Vec<Place>;

    fn mobility(&self, frame: &LocalFrame) -> Result<Mobility>;
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "{ centre = [280, 0], radius_m = 20, rate_rad_s = 0.6 }")]
pub struct CircleTable {
    #[serde(alias = "center")]
    centre: Place,
    #[serde(deserialize_with = "between::<_, _, 0, 100_000>")]
    radius_m: f64,
    #[serde(deserialize_with = "between::<_, _, -10, 10>")]
    rate_rad_s: f64,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "{ points = [[0, 0], [500, 0]], speed_mps = 12 }")]
pub struct WaypointsTable {
    points: Vec<Place>,
    speed_mps: Drawn<Speed>,
    #[serde(default)]
    repeat: bool,
    #[serde(default)]
    start_s: Drawn<Start>,
    #[serde(default, deserialize_with = "between::<_, _, 0, 60>")]
    smooth_s: f64,
}

#[derive(Debug, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "{ centre = [330, 0, 110], length_m = 480, radius_m = 60, speed_mps = 22 }"
)]
pub struct RacetrackTable {
    #[serde(alias = "center")]
    centre: Place,
    #[serde(deserialize_with = "between::<_, _, 0, 100_000>")]
    length_m: f64,
    #[serde(deserialize_with = "between::<_, _, 1, 100_000>")]
    radius_m: f64,
    speed_mps: Speed,
    #[serde(default)]
    angle_deg: Drawn<Angle>,
    #[serde(default)]
    start_s: Drawn<Start>,
}

#[derive(Debug, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "{ corners = [[0, 0], [900, 900]], speed_mps = [12, 25] }"
)]
pub struct RandomTable {
    corners: [Place; 2],
    speed_mps: [Speed; 2],
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(transparent)]
struct Speed(#[serde(deserialize_with = "speed")] f64);

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(transparent)]
struct Start(#[serde(deserialize_with = "between::<_, _, 0, 604_800>")] f64);

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(transparent)]
struct Angle(#[serde(deserialize_with = "between::<_, _, -360, 360>")] f64);

fn speed<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    ranged::number(input, 0.01..=1000.0)
}

impl Movement for Place {
    fn places(&self) -> Vec<Place> {
        vec![*self]
    }

    fn mobility(&self, frame: &LocalFrame) -> Result<Mobility> {
        Ok(Mobility::Planned(Trajectory::Fixed(self.in_frame(frame))))
    }
}

impl Movement for CircleTable {
    fn places(&self) -> Vec<Place> {
        vec![self.centre]
    }

    fn mobility(&self, frame: &LocalFrame) -> Result<Mobility> {
        let Self { centre, radius_m, rate_rad_s } = *self;
        let centre = centre.in_frame(frame);
        Ok(Mobility::Planned(Trajectory::Circle { centre, radius_m, rate_rad_s }))
    }
}

impl Movement for WaypointsTable {
    fn places(&self) -> Vec<Place> {
        self.points.clone()
    }

    fn mobility(&self, frame: &LocalFrame) -> Result<Mobility> {
        ensure!(
            self.points.len() >= 2,
            "give at least two waypoints, or use `at` for a fixed node"
        );
        Ok(Mobility::Route {
            places: self.points.iter().map(|place| place.in_frame(frame)).collect(),
            repeats: self.repeat,
            speed_mps: self.speed_mps.0.map(|speed| speed.0),
            start_s: self.start_s.0.map(|start| start.0),
            smooth_s: self.smooth_s,
        })
    }
}

impl Movement for RacetrackTable {
    fn places(&self) -> Vec<Place> {
        vec![self.centre]
    }

    fn mobility(&self, frame: &LocalFrame) -> Result<Mobility> {
        let Self { centre, length_m, radius_m, speed_mps: Speed(speed_mps), .. } = *self;
        Ok(Mobility::Racetrack {
            track: Racetrack { centre: centre.in_frame(frame), length_m, radius_m, speed_mps },
            angle_rad: self.angle_deg.0.map(|angle| angle.0.to_radians()),
            start_s: self.start_s.0.map(|start| start.0),
        })
    }
}

impl Movement for RandomTable {
    fn places(&self) -> Vec<Place> {
        self.corners.into()
    }

    fn mobility(&self, frame: &LocalFrame) -> Result<Mobility> {
        Ok(Mobility::Random {
            corners: self.corners.map(|corner| corner.in_frame(frame)),
            speeds_mps: self.speed_mps.map(|speed| speed.0),
        })
    }
}

/// A number, or `[MIN, MAX]` for one that each run draws.
#[derive(Debug, Default)]
struct Drawn<T>([T; 2]);

/// By hand, since an untagged enum would hide what is wrong with a near miss.
impl<'de, T: Deserialize<'de> + Copy> Deserialize<'de> for Drawn<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(DrawnVisitor(PhantomData))
    }
}

struct DrawnVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de> + Copy> Visitor<'de> for DrawnVisitor<T> {
    type Value = Drawn<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number, or [MIN, MAX]")
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<Drawn<T>, E> {
        T::deserialize(number.into_deserializer()).map(|value| Drawn([value; 2]))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Drawn<T>, E> {
        self.visit_f64(number as f64)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Drawn<T>, A::Error> {
        let all: Vec<T> =
            std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>()?;
        all.try_into().map(Drawn).map_err(|all: Vec<T>| Error::invalid_length(all.len(), &self))
    }
}
