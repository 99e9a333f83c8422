//! Makes a [`Scenario`] of what the user names: a scenario file, bare logs, or a flight's recordings.

use std::{
    ops::Range,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use polsr_terrain::USUAL_FREQUENCY_MHZ;
use polsr_text::TomlFile;

use super::{
    Adjustments, Alignment, FlowKind, Scenario, build::fixed, file::ScenarioFile,
    logs::LoggedFlight, recordings::Cast,
};
use crate::sim::{
    Channel, Land, Vector,
    faults::{Fault, FaultKind},
    land::LOWEST_ANTENNA_M,
    wifi::Standard,
};

/// For logs and plans. A radio without contention would say yes too easily.
const USUAL_CHANNEL: Channel = Channel::WifiFieldN;

impl Scenario {
    /// From one scenario file, or else from flight logs, each sending to a ground station.
    pub fn load(inputs: &[PathBuf], adjustments: &Adjustments) -> Result<Self> {
        let is_toml =
            |path: &PathBuf| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"));
        let source = match inputs {
            [path] if is_toml(path) => Some(TomlFile::read(path)?),
            _ if inputs.iter().any(is_toml) => bail!(
                "give either one scenario or flight logs; a scenario names its logs in [[node]] tables"
            ),
            _ => None,
        };
        let file = || source.as_ref().map(TomlFile::parse::<ScenarioFile>).transpose();
        let cast =
            if adjustments.align == Some(Alignment::Start) { None } else { Cast::of(inputs) };
        let build = |land: Option<&Land>| match (source.as_ref().zip(file()?), &cast) {
            (Some((source, file)), _) => from_file(file, source, adjustments, land),
            (None, Some(cast)) => from_cast(cast, adjustments, land),
            (None, None) => from_logs(inputs, adjustments, land),
        };
        // The flights say which ground is needed, and then the ground shapes the flights.
        let (flat, file) = (build(None)?, file()?.unwrap_or_default());
        let Some((land, warnings)) = flat.find_land(&file, adjustments)? else { return Ok(flat) };
        let mut scenario = build(Some(&land))?;
        scenario.warnings.extend(warnings);
        Ok(scenario)
    }

    /// With what the user should know of it.
    fn find_land(
        &self,
        file: &ScenarioFile,
        adjustments: &Adjustments,
    ) -> Result<Option<(Land, Vec<String>)>> {
        let in_file = file.terrain.as_ref().map(|folder| self.folder.join(folder));
        let folder = adjustments.terrain.clone().or(in_file);
        let (terrain, warnings) = match (&folder, &file.hill[..]) {
            (None, []) if self.terrain_aboard => {
                bail!("there is no terrain to have aboard; give --terrain")
            }
            (None, []) => return Ok(None),
            (None, hills) => (self.raise(hills)?, Vec::new()),
            (Some(folder), []) => self.read_terrain(folder)?,
            (Some(_), _) => bail!("there are both hills and terrain; remove one"),
        };
        let usual_mhz =
            if self.radio.standard == Some(Standard::A) { 5745.0 } else { USUAL_FREQUENCY_MHZ };
        let frequency_mhz =
            adjustments.frequency_mhz.or(file.radio.frequency_mhz).unwrap_or(usual_mhz);
        Ok(Some((Land { terrain, folder, frame: self.frame, frequency_mhz }, warnings)))
    }
}

fn from_file(
    mut file: ScenarioFile,
    source: &TomlFile,
    adjustments: &Adjustments,
    land: Option<&Land>,
) -> Result<Scenario> {
    let folder = source.path().parent().unwrap_or(Path::new(""));
    let mut flights = Vec::new();
    for table in &file.node {
        let log = table
            .get_ref()
            .log
            .as_ref()
            .map(|log| LoggedFlight::read(log, folder, adjustments, land));
        flights.extend(log.transpose().with_context(|| source.locate(table))?);
    }
    let name = source.path().file_stem().unwrap_or_default().to_string_lossy();
    let in_file = || source.path().display().to_string();
    let mut scenario =
        Scenario::empty(&name, &mut file, &mut flights, adjustments, land).with_context(in_file)?;

    scenario.folder = folder.to_owned();
    let mut flights = flights.iter();
    for table in &file.node {
        scenario.add_nodes(table.get_ref(), &mut flights).with_context(|| source.locate(table))?;
    }
    scenario.add_relays(&adjustments.relays)?;
    for table in &file.flow {
        let flow = table.get_ref();
        let ends = scenario.find(&flow.from).and_then(|from| Ok((from, scenario.find(&flow.to)?)));
        let added = ends.and_then(|(from, to)| {
            scenario.add_flow(
                [from, to],
                flow.kind,
                flow.advised,
                flow.datagrams_per_s,
                flow.datagram_bytes,
            )
        });
        added.with_context(|| source.locate(table))?;
    }
    for table in &file.multicast {
        let from = table.get_ref().from.as_ref().map(|name| scenario.find(name)).transpose();
        scenario.add_multicasts(from.with_context(|| source.locate(table))?, table.get_ref());
    }
    for table in &file.event {
        let fault = scenario.fault(table.get_ref()).with_context(|| source.locate(table))?;
        scenario.faults.push(fault);
    }
    ensure!(
        !scenario.flows.is_empty(),
        "{}: nothing is sent; add a [[flow]] with `from` and `to`",
        in_file()
    );
    ensure!(
        scenario.flows.iter().any(|flow| flow.kind == FlowKind::Video),
        "{}: outage is that of the video; add a [[flow]] that is not of kind \"commands\"",
        in_file()
    );
    Ok(scenario.finish(adjustments))
}

/// Every aircraft sends to a ground station at the first log's take-off point.
fn from_logs(
    paths: &[PathBuf],
    adjustments: &Adjustments,
    land: Option<&Land>,
) -> Result<Scenario> {
    let mut flights = Vec::new();
    for path in paths {
        flights.extend(LoggedFlight::read_all(path, &adjustments.assume, adjustments.speed, land)?);
    }
    let mut scenario = with_flights(&mut flights, Some("ground"), adjustments, land)?;
    for aircraft in 1..=flights.len() {
        scenario.add_flow([aircraft, 0], FlowKind::Video, false, None, None)?;
    }
    scenario.add_relays(&adjustments.relays)?;
    Ok(scenario.finish(adjustments))
}

/// The flight that was recorded, with no other node and no other stream.
fn from_cast(cast: &Cast, adjustments: &Adjustments, land: Option<&Land>) -> Result<Scenario> {
    let (ground, mut flights) = (cast.placeless_ground.as_deref(), cast.flights.clone());
    let mut scenario = with_flights(&mut flights, ground, adjustments, land)?;
    for (node, (role, flight)) in
        (usize::from(ground.is_some())..).zip(cast.roles.iter().zip(&flights))
    {
        if role.streams {
            scenario.add_flow([node, 0], FlowKind::Video, false, None, None)?;
            role.kbps
                .zip(scenario.flows.last_mut())
                .into_iter()
                .for_each(|(kbps, flow)| flow.set_kbps(kbps));
        }
        let start_s = flight.span_s().start;
        let fault = |off_s: &Range<f64>| Fault {
            node,
            during_s: start_s + off_s.start..start_s + off_s.end,
            kind: FaultKind::Fail,
        };
        scenario.faults.extend(role.off_s.iter().map(fault));
    }
    scenario.warnings.extend_from_slice(&cast.warnings);
    scenario.add_relays(&adjustments.relays)?;
    Ok(scenario.finish(adjustments))
}

/// A node for each flight, after a station of this name at the first one's take-off point.
fn with_flights(
    flights: &mut [LoggedFlight],
    station: Option<&str>,
    adjustments: &Adjustments,
    land: Option<&Land>,
) -> Result<Scenario> {
    let name = flights.iter().map(|flight| flight.label.as_str()).collect::<Vec<_>>().join(", ");
    let file = &mut ScenarioFile::default();
    file.radio.channel = USUAL_CHANNEL;
    let mut scenario = Scenario::empty(&name, file, flights, adjustments, land)?;
    if let Some(name) = station {
        let on_ground =
            scenario.land.as_ref().and_then(|it| it.at_height(Vector::zeros(), LOWEST_ANTENNA_M));
        scenario.add_node(fixed(name.into(), on_ground.unwrap_or_default()))?;
    }
    for flight in flights {
        scenario.add_node(flight.node(scenario.unused_name(&flight.label), &scenario.frame))?;
    }
    Ok(scenario)
}
