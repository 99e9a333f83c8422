//! DJI's WPML: the `waylines.wpml` that the aircraft flies, or a `template.kml` of waypoints.

use anyhow::{Context, Result, bail, ensure};
use polsr_api::Position;
use polsr_text::quote;

use super::{
    element::Element,
    mission::{Action, Airframe, Altitude, Firmware, Mission, Number, Place, Target},
    notes::{CUTS_CORNER, Notes},
};

pub fn recognises(head: &str) -> bool {
    head.trim_start().starts_with('<')
        && ["dji.com/wpmz", "<wpml:"].iter().any(|sign| head.contains(sign))
}

/// A KMZ has a `template` too, which alone may say where the take-off is.
pub fn read(text: &str, template: Option<&str>, notes: &mut Notes) -> Result<Mission> {
    let root = Element::parse(text)?;
    let document = root.find("Document").unwrap_or(&root);
    let config = document.find("missionConfig").context("missionConfig is missing")?;
    let template = template.map(Element::parse).transpose().context("template.kml")?;
    let take_off = config
        .text("takeOffRefPoint")
        .or_else(|| template.as_ref()?.text("Document/missionConfig/takeOffRefPoint"));
    let (home, home_ellipsoid_m) = take_off.map_or(Ok((None, None)), take_off_point)?;
    let mission = Mission {
        home,
        firmware: Firmware::Dji,
        airframe: Airframe::Rotor,
        return_height_m: config.number("globalRTHHeight")?,
        ..Mission::default()
    };
    let mut route = Route { config, mission, notes, home_ellipsoid_m, first: None, last: 0 };
    document.all("Folder").try_for_each(|wayline| route.wayline(wayline))?;
    route.finish()
}

/// Latitude first, unlike a waypoint, and with its height above the ellipsoid.
fn take_off_point(text: &str) -> Result<(Option<Position>, Option<f64>)> {
    let ([lat, lon], height_m) = coordinates(text).context("takeOffRefPoint")?;
    if [lat, lon] == [0.0; 2] {
        return Ok((None, None));
    }
    let home = Position::new(lat, lon, None).context("takeOffRefPoint")?;
    Ok((Some(home), height_m.filter(|&height_m| height_m != 0.0)))
}

fn coordinates(text: &str) -> Result<([f64; 2], Option<f64>)> {
    let number = |part: &str| part.trim().parse().ok().filter(|number: &f64| number.is_finite());
    match text.splitn(4, ',').map(number).collect::<Option<Vec<_>>>().as_deref() {
        Some(&[first, second]) => Ok(([first, second], None)),
        Some(&[first, second, height_m]) => Ok(([first, second], Some(height_m))),
        _ => bail!("{} is not a position", quote(text)),
    }
}

struct Route<'a> {
    config: &'a Element,
    mission: Mission,
    notes: &'a mut Notes,
    home_ellipsoid_m: Option<f64>,
    first: Option<Target>,
    /// DJI's apps count waypoints from 1, and the file from 0.
    last: Number,
}

/// What holds for each waypoint that does not say otherwise.
struct Wayline<'a> {
    height_mode: &'a str,
    height_m: Option<f64>,
    speed_mps: Option<f64>,
    turn: Option<&'a str>,
    is_straight: bool,
}

impl Route<'_> {
    fn wayline(&mut self, folder: &Element) -> Result<()> {
        if let Some(kind) = folder.text("templateType").filter(|&kind| kind != "waypoint") {
            bail!(
                "a {} template holds an area and no route; give polsr the KMZ that DJI's app \
                 exports, or its waylines.wpml",
                quote(kind)
            );
        }
        let height_mode = folder
            .text("executeHeightMode")
            .or(folder.text("waylineCoordinateSysParam/heightMode"));
        let wayline = Wayline {
            height_mode: height_mode.context("executeHeightMode is missing")?,
            height_m: folder.number("globalHeight")?,
            speed_mps: folder.number("autoFlightSpeed")?,
            turn: folder.text("globalWaypointTurnMode"),
            is_straight: folder.text("globalUseStraightLine") == Some("1"),
        };
        let mut marks = Vec::new();
        for mark in folder.all("Placemark") {
            marks.push((
                mark.required("index").with_context(|| format!("line {}", mark.line))?,
                mark,
            ));
        }
        marks.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.push_transit_speed(self.last + 1)?;
        for (expected, (index, mark)) in (0_u32..).zip(marks) {
            let at_line = || format!("line {}", mark.line);
            ensure!(
                index == f64::from(expected),
                "{}: the index is {index}, not {expected}; save the plan again",
                at_line()
            );
            self.waypoint(mark, &wayline, expected == 0).with_context(at_line)?;
        }
        Ok(())
    }

    fn push_transit_speed(&mut self, number: Number) -> Result<()> {
        let mps = self.config.number("globalTransitionalSpeed")?.filter(|&mps| mps != 0.0);
        self.mission.push_speed(number, mps, self.notes)
    }

    fn waypoint(&mut self, mark: &Element, wayline: &Wayline, is_first: bool) -> Result<()> {
        self.last += 1;
        let is_set = |flag| mark.text(flag) == Some("1");
        let point = mark.text("Point/coordinates").context("the waypoint has no coordinates")?;
        let ([lon, lat], _) = coordinates(point)?;
        let own_m = mark.number("height")?.filter(|_| !is_set("useGlobalHeight"));
        let height_m = mark.number("executeHeight")?.or(own_m).or(wayline.height_m);
        let height_m = height_m.context("the waypoint has no height")?;
        let at = Target {
            place: Some(Place::Global(Position::new(lat, lon, None)?)),
            altitude: Some(self.altitude(wayline.height_mode, height_m)?),
        };
        if self.first.is_none() {
            self.first = Some(at);
            self.leave_home(at)?;
        }

        let own_turn = mark.text("waypointTurnParam/waypointTurnMode");
        let turn =
            own_turn.filter(|_| !is_set("useGlobalTurnParam")).or(wayline.turn).unwrap_or("");
        let is_straight = mark.text("useStraightLine").map_or(wayline.is_straight, |it| it == "1");
        if turn == "coordinateTurn" || (is_straight && turn.starts_with("toPointAndPass")) {
            self.notes.item(self.last, CUTS_CORNER);
        }
        let is_spline = turn.ends_with("WithContinuityCurvature") && !is_straight && !is_first;
        self.mission.push(self.last, Action::Waypoint { at, hold_s: hover_s(mark)?, is_spline })?;
        // It holds until the next waypoint.
        let own_mps = mark.number("waypointSpeed")?.filter(|&mps| mps != 0.0);
        let mps = own_mps.filter(|_| !is_set("useGlobalSpeed")).or(wayline.speed_mps);
        self.mission.push_speed(self.last, mps, self.notes)
    }

    fn altitude(&mut self, mode: &str, height_m: f64) -> Result<Altitude> {
        Ok(match (mode, self.home_ellipsoid_m) {
            ("relativeToStartPoint", _) => Altitude::Home(height_m),
            ("realTimeFollowSurface", _) => Altitude::Terrain(height_m),
            ("aboveGroundLevel", _) => Altitude::Ground(height_m),
            ("EGM96", _) => Altitude::SeaLevel(height_m),
            ("WGS84", Some(home_m)) => Altitude::Home(height_m - home_m),
            ("WGS84", None) => {
                self.notes.general(
                    "heights are above the ellipsoid, which is up to 100 m from sea level, and \
                     are used as they are",
                );
                Altitude::SeaLevel(height_m)
            }
            _ => bail!("the height mode {} is not known", quote(mode)),
        })
    }

    /// Up to the safe height, and unless it is to slope, level with the first waypoint or above.
    fn leave_home(&mut self, first: Target) -> Result<()> {
        if self.mission.home.is_none() {
            return Ok(());
        }
        let climb =
            |altitude| Action::TakeOff { to: Target { place: None, altitude }, is_vtol: false };
        let safe = self.config.number("takeOffSecurityHeight")?.map(Altitude::Home);
        if self.config.text("flyToWaylineMode") == Some("pointToPoint") {
            return self.mission.push(self.last, climb(safe));
        }
        let overhead = Target { altitude: None, ..first };
        let level = Action::TakeOff { to: overhead, is_vtol: false };
        let actions = [climb(first.altitude), climb(safe), level];
        actions.into_iter().try_for_each(|action| self.mission.push(self.last, action))
    }

    fn finish(mut self) -> Result<Mission> {
        let Some(first) = self.first else { return Ok(self.mission) };
        let number = self.last + 1;
        let action = match self.config.text("finishAction") {
            Some("noAction") => Action::Nothing,
            Some("goHome") => Action::Return,
            Some("autoLand") => Action::Land { at: Target::default(), is_vtol: false },
            Some("gotoFirstWaypoint") => {
                Action::Waypoint { at: first, hold_s: 0.0, is_spline: false }
            }
            other => {
                let name = quote(other.unwrap_or(""));
                self.notes.item(number, format!("the finish action {name} is unknown; left out"));
                Action::LeftOut
            }
        };
        self.push_transit_speed(number)?;
        self.mission.push(number, action)?;
        Ok(self.mission)
    }
}

fn hover_s(mark: &Element) -> Result<f64> {
    let actions = mark.all("actionGroup").flat_map(|group| group.all("action"));
    let hovers = actions.filter(|action| action.text("actionActuatorFunc") == Some("hover"));
    hovers.map(|hover| Ok(hover.required("actionActuatorFuncParam/hoverTime")?.max(0.0))).sum()
}
