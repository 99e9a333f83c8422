//! Plans are written here in metres from one home, and judged by the tracks that they give.

mod autopilots;
mod bad_files;
mod cut_short;
mod flying;
mod planners;
mod qgc;
mod terrain;

use polsr_api::Position;
use polsr_core::geo::LocalFrame;

use super::{Itinerary, path::Point};
use crate::{Assumptions, Input, Track, read_input};

/// A frame, a command, its first three parameters, and metres east, north and up.
type Row = (u16, u16, [f64; 3], [f64; 3]);

const TAKE_OFF: Row = (3, 22, [0.0; 3], [0.0, 0.0, 50.0]);
const RETURN: Row = order(20, 0.0, 0.0);

const fn waypoint(east_m: f64, north_m: f64) -> Row {
    (3, 16, [0.0; 3], [east_m, north_m, 50.0])
}

/// A command that has no place.
const fn order(id: u16, first: f64, second: f64) -> Row {
    (2, id, [first, second, 0.0], [0.0; 3])
}

fn frame() -> LocalFrame {
    LocalFrame::at(Position::new(46.5, 6.5, None).unwrap())
}

/// Home itself comes out as 0,0, which stands for "here".
fn degrees(east_m: f64, north_m: f64) -> [f64; 2] {
    let position = frame().position(Point::new(east_m, north_m, 0.0)).unwrap();
    if [east_m, north_m] == [0.0; 2] { [0.0; 2] } else { [position.lat, position.lon] }
}

/// With home at 400 m.
fn wpl(rows: &[Row]) -> String {
    let lines = rows.iter().zip(1..).map(|(&(frame, id, [a, b, c], [x, y, z]), index)| {
        let [x, y] = if [1, 4, 7].contains(&frame) { [x, y] } else { degrees(x, y) };
        format!("{index}\t0\t{frame}\t{id}\t{a}\t{b}\t{c}\t0\t{x}\t{y}\t{z}\t1\n")
    });
    format!("QGC WPL 110\n0\t1\t0\t16\t0\t0\t0\t0\t46.5\t6.5\t400\t1\n{}", String::from_iter(lines))
}

struct Flown {
    track: Track,
    itinerary: Itinerary,
    warnings: String,
}

fn fly_at(text: &str, speed_mps: Option<f64>) -> Flown {
    let speed = speed_mps.map(|mps| mps.try_into().unwrap());
    let Input { mut log, itinerary } =
        read_input(text.as_bytes(), &Assumptions::default(), speed).unwrap();
    crate::fuzz::plan(text.as_bytes());
    let (track, warnings) = (log.tracks.remove(0), log.warnings.join("\n"));
    Flown { track, itinerary: itinerary.unwrap(), warnings }
}

fn fly(rows: &[Row]) -> Flown {
    fly_at(&wpl(rows), None)
}

fn refusal(text: &str) -> String {
    format!("{:#}", read_input(text.as_bytes(), &Assumptions::default(), None).unwrap_err())
}

impl Flown {
    /// Metres east and north of home, and above it.
    fn points(&self) -> Vec<Point> {
        let ground_m = self.track.first().position.alt_m.unwrap();
        let point = |mut position: Position| {
            let up_m = position.alt_m.take().unwrap() - ground_m;
            frame().offset_m(position).xy().push(up_m)
        };
        self.track.fixes().iter().map(|fix| point(fix.position)).collect()
    }

    fn length_m(&self) -> f64 {
        self.points().array_windows().map(|[from, to]| (to - from).xy().norm()).sum()
    }

    /// The waypoints in the order flown to.
    fn route(&self) -> Vec<u32> {
        let legs = self.itinerary.legs.iter().map(|(_, leg)| leg);
        legs.filter(|leg| leg.from != leg.to).map(|leg| leg.to).collect()
    }

    #[track_caller]
    fn assert_passes(&self, place: [f64; 3]) {
        let misses_m = self.points().into_iter().map(|point| (point - Point::from(place)).norm());
        assert_near(misses_m.fold(f64::INFINITY, f64::min), 0.0, 0.05);
    }

    #[track_caller]
    fn assert_warns(&self, words: &str) {
        assert!(self.warnings.contains(words), "{}", self.warnings);
    }
}

#[track_caller]
fn assert_near(value: f64, expected: f64, within: f64) {
    assert!((value - expected).abs() <= within, "{value} is not {expected}");
}
