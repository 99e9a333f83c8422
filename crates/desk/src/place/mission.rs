//! A relay's mission: up from the ground station, over the ground to its place, and there it stays.

use std::{
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use polsr_api::Position;
use serde_json::json;

use super::{Placement, Sky};
use crate::sim::{Scenario, Vector};

/// MAVLink's commands, and its frames for heights above sea level and above home.
const WAYPOINT: u8 = 16;
const LOITER_UNLIMITED: u8 = 17;
const TAKE_OFF: u8 = 22;
const ABOVE_SEA: u8 = 0;
const ABOVE_HOME: u8 = 3;
/// The way out stays within this share of the ceiling, either side of that much under it.
const SLACK_SHARE: f64 = 0.1;
const STEP_M: f64 = 10.0;

struct Mission {
    home: Position,
    /// Each command, with its place and its height above home.
    items: Vec<(u8, Position, f64)>,
}

impl Mission {
    fn new(scenario: &Scenario, ceiling_m: f64, end: Vector) -> Result<Self> {
        const UNKNOWN: &str = "the ground on its way is not known";
        let [ground, cruise] =
            [0.0, (1.0 - SLACK_SHARE) * ceiling_m].map(|it| Sky::new(scenario, it));
        let start = ground.line(scenario)[0];
        let steps = ((end - start).xy().norm() / STEP_M).ceil().max(1.0) as u32;
        let way = (0..=steps).map(|step| start.lerp(&end, f64::from(step) / f64::from(steps)));
        let way: Vec<_> =
            way.map(|it| cruise.ceiling_over(it)).collect::<Option<_>>().context(UNKNOWN)?;

        let home = scenario.frame.position(ground.ceiling_over(start).context(UNKNOWN)?)?;
        let item = |(command, place)| {
            let position = scenario.frame.position(place)?;
            let height_m = position.alt_m.zip(home.alt_m).map_or(0.0, |(it, home)| it - home);
            Ok((command, position, (10.0 * height_m).floor() / 10.0))
        };
        let corners = corners(&way, SLACK_SHARE * ceiling_m).into_iter().map(|it| (WAYPOINT, it));
        let items =
            [(TAKE_OFF, way[0])].into_iter().chain(corners).chain([(LOITER_UNLIMITED, end)]);
        Ok(Self { home, items: items.map(item).collect::<Result<_>>()? })
    }

    /// QGroundControl's, for a multirotor with any autopilot.
    fn plan(&self) -> String {
        let item = |(&(command, at, height_m), number): (&(u8, Position, f64), u32)| {
            json!({
                "type": "SimpleItem", "doJumpId": number, "command": command, "frame": ABOVE_HOME,
                "params": [0, 0, 0, null, rounded(at.lat), rounded(at.lon), height_m],
                "AltitudeMode": 1, "Altitude": height_m, "AMSLAltAboveTerrain": null,
                "autoContinue": true,
            })
        };
        let home = [rounded(self.home.lat), rounded(self.home.lon), self.home_alt_m()];
        let plan = json!({
            "fileType": "Plan", "version": 1, "groundStation": "polsr",
            "mission": {
                "version": 2, "firmwareType": 0, "vehicleType": 2, "plannedHomePosition": home,
                "cruiseSpeed": 15, "hoverSpeed": 5,
                "items": Vec::from_iter(self.items.iter().zip(1..).map(item)),
            },
            "geoFence": {"version": 2, "circles": [], "polygons": []},
            "rallyPoints": {"version": 2, "points": []},
        });
        format!("{plan:#}\n")
    }

    /// Mission Planner's.
    fn waypoints(&self) -> String {
        let home = (ABOVE_SEA, (WAYPOINT, self.home, self.home_alt_m()));
        let items = [home].into_iter().chain(self.items.iter().map(|&item| (ABOVE_HOME, item)));
        let lines = items.enumerate().map(|(number, (frame, (command, at, height_m)))| {
            let (is_current, Position { lat, lon, .. }) = (u8::from(number == 0), at);
            format!("{number}\t{is_current}\t{frame}\t{command}\t0\t0\t0\t0\t{lat:.7}\t{lon:.7}\t{height_m:.1}\t1\n")
        });
        format!("QGC WPL 110\n{}", String::from_iter(lines))
    }

    fn home_alt_m(&self) -> f64 {
        (10.0 * self.home.alt_m.unwrap_or(0.0)).round() / 10.0
    }
}

fn rounded(degrees: f64) -> f64 {
    (degrees * 1e7).round() / 1e7
}

/// The places of `way`, after its first, between which straight lines keep within `slack_m` of it.
fn corners(way: &[Vector], slack_m: f64) -> Vec<Vector> {
    let (first, last) = (way[0], way[way.len() - 1]);
    let off_m = |index: usize| {
        (way[index].z - first.lerp(&last, index as f64 / (way.len() - 1) as f64).z).abs()
    };
    let worst = (1..way.len() - 1).max_by(|&a, &b| off_m(a).total_cmp(&off_m(b)));
    match worst.filter(|&index| off_m(index) > slack_m) {
        Some(index) => [corners(&way[..=index], slack_m), corners(&way[index..], slack_m)].concat(),
        None => vec![last],
    }
}

/// Makes the folder. It fails if that holds relays already, which may have been edited, and which
/// a smaller answer would leave among its own.
pub fn prepare(folder: &Path) -> Result<()> {
    let look = || {
        fs::create_dir_all(folder)?;
        let mut names = fs::read_dir(folder)?.flatten().map(|entry| entry.file_name());
        let old = names.find(|name| name.as_encoded_bytes().starts_with(b"relay-"));
        ensure!(
            old.is_none(),
            "it holds {:?} already; name another folder",
            old.unwrap_or_default()
        );
        Ok(tempfile::tempfile_in(folder).map(drop)?)
    };
    look().with_context(|| format!("cannot write missions to {}", folder.display()))
}

/// Gives the files.
pub fn write(folder: &Path, scenario: &Scenario, placement: &Placement) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for (relay, number) in placement.relays.iter().zip(1..) {
        let mission = Mission::new(scenario, placement.ceiling_m, relay.place)
            .with_context(|| format!("cannot plan the mission of relay-{number}"))?;
        for (kind, text) in [("plan", mission.plan()), ("waypoints", mission.waypoints())] {
            let path = folder.join(format!("relay-{number}.{kind}"));
            File::create_new(&path)
                .and_then(|mut file| file.write_all(text.as_bytes()))
                .with_context(|| format!("cannot write {}", path.display()))?;
            paths.push(path);
        }
    }
    Ok(paths)
}
