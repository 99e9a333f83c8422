//! Puts a [`Scenario`] together from its nodes, flows and faults, and checks that they agree.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail, ensure};
use polsr_api::Position;
use polsr_core::geo::LocalFrame;
use polsr_flightlog::PlanSpeed;

use super::{
    Adjustments, Flow, FlowKind, Multicast, Node, Scenario,
    file::{EventKind, EventTable, MAX_NODES, MulticastTable, NodeTable, ScenarioFile},
    logs::{self, LoggedFlight},
    place::Place,
};
use crate::sim::{
    Land, NodeIndex, RouterKind, Vector,
    faults::{Fault, FaultKind},
    mobility::{Mobility, Trajectory},
};

const DEFAULT_WARM_UP_S: u32 = 30;
const DEFAULT_RUNS: u32 = 10;
/// Enough to cut any link.
const DEFAULT_BLOCK_DB: f64 = 200.0;
/// A relay this far below home was more often given a height above the ground than put in a valley.
const SUSPECT_DEPTH_M: f64 = 30.0;

pub(super) fn fixed(name: String, place: Vector) -> Node {
    planned(name, Mobility::Planned(Trajectory::Fixed(place)))
}

fn planned(name: String, mobility: Mobility) -> Node {
    Node { name, mobility, logged_s: None, plan: None, router: None, antenna: None }
}

impl Scenario {
    /// What every scenario gets once its nodes and flows are in.
    pub(super) fn finish(mut self, adjustments: &Adjustments) -> Self {
        for flow in self.flows.iter_mut().filter(|flow| flow.kind == FlowKind::Video) {
            adjustments.stream_kbps.inspect(|&kbps| flow.set_kbps(kbps));
        }
        if let Some(datagrams_per_s) = adjustments.chatter {
            self.add_multicasts(None, &MulticastTable { datagrams_per_s, ..Default::default() });
        }
        let warnings = self.land.as_ref().map(|land| self.ground_warnings(land));
        self.warnings.extend(warnings.into_iter().flatten());
        self
    }

    /// Adds a relay that stays at `place`.
    pub fn add_relay(&mut self, number: usize, place: Vector) -> Result<NodeIndex> {
        self.add_node(fixed(self.unused_name(&format!("relay-{number}")), place))
    }

    /// Everything but the nodes, flows and faults. This also aligns `flights`.
    pub(super) fn empty(
        name: &str,
        file: &mut ScenarioFile,
        flights: &mut [LoggedFlight],
        adjustments: &Adjustments,
        land: Option<&Land>,
    ) -> Result<Self> {
        let logged_s = logs::align(flights, adjustments.align.unwrap_or(file.align))?;
        let duration_s = adjustments.duration_s.or(file.duration_s).or(logged_s);

        let places = file.node.iter().flat_map(|table| table.get_ref().movements());
        let places = places.flat_map(|movement| movement.places());
        let mut geographic =
            places.filter_map(Place::geographic).chain(adjustments.relays.iter().copied());
        let origin = file.origin.map(|origin| origin.0).or_else(|| logs::take_off_point(flights));
        // With only metres to go by, anywhere will do. The paper's authors flew here.
        let mut origin = origin
            .or_else(|| geographic.next())
            .map_or_else(|| Position::new(46.52, 6.57, Some(400.0)), Ok)?;

        // Tiles have heights of their own, so an origin that was given none stands on them.
        let on_tiles = land.filter(|land| land.folder.is_some());
        let ground_m = on_tiles.and_then(|land| land.terrain.ground_m(origin.lat, origin.lon));
        origin.alt_m = origin.alt_m.or(ground_m);
        let frame = LocalFrame::at(origin);

        let idle_speed = (adjustments.speed.is_some()
            && !flights.iter().any(LoggedFlight::is_plan))
        .then(|| PlanSpeed::UNUSED.to_owned());

        file.radio.channel = adjustments.channel.unwrap_or(file.radio.channel);
        file.radio.range_m = adjustments.range_m.or(file.radio.range_m);
        Ok(Self {
            name: file.name.take().unwrap_or_else(|| name.to_owned()),
            duration_s: duration_s
                .context("say how long the flight is, with duration_s above the first table")?,
            warm_up_s: file.warm_up_s.unwrap_or(DEFAULT_WARM_UP_S),
            runs: file.runs.unwrap_or(DEFAULT_RUNS),
            seed: adjustments.seed.or(file.seed).unwrap_or(1),
            frame,
            land: land.map(|land| Land { frame, ..land.clone() }),
            terrain_aboard: adjustments.terrain_aboard || file.terrain_aboard,
            channel: file.radio.channel,
            radio: file.radio.radio(),
            gps: file.gps,
            routing: file.routing.clone(),
            figures: adjustments.figures.unwrap_or(file.radio.figures),
            signal_offset_db: file.radio.signal_offset_db.unwrap_or(0.0),
            keyed: file.keyed,
            nodes: Vec::new(),
            flows: Vec::new(),
            multicasts: Vec::new(),
            faults: Vec::new(),
            folder: PathBuf::new(),
            programs: file.programs.clone(),
            commands: file.routers.clone(),
            warnings: logs::warnings(flights)
                .chain(file.radio.warning())
                .chain(file.routing.note_on_retired_keys())
                .chain(idle_speed)
                .collect(),
        })
    }

    pub(super) fn find(&self, name: &str) -> Result<NodeIndex> {
        self.nodes.iter().position(|node| node.name == name).ok_or_else(|| {
            let names: Vec<_> = self.nodes.iter().take(12).map(|node| &node.name).collect();
            anyhow!("no node is called {name:?}; the names start {names:?}")
        })
    }

    pub(super) fn unused_name(&self, name: &str) -> String {
        let mut names =
            std::iter::once(name.to_owned()).chain((2..).map(|n| format!("{name} ({n})")));
        names.find(|name| self.find(name).is_err()).unwrap_or_default()
    }

    pub(super) fn add_node(&mut self, node: Node) -> Result<NodeIndex> {
        ensure!(self.find(&node.name).is_err(), "two nodes are called {:?}; rename one", node.name);
        ensure!(
            self.nodes.len() < MAX_NODES as usize,
            "a scenario holds at most {MAX_NODES} nodes"
        );
        self.nodes.push(node);
        Ok(self.nodes.len() - 1)
    }

    pub(super) fn add_nodes<'a>(
        &mut self,
        table: &NodeTable,
        flights: &mut impl Iterator<Item = &'a LoggedFlight>,
    ) -> Result<()> {
        ensure!(
            table.movements().count() + usize::from(table.log.is_some()) == 1,
            "give node {:?} exactly one of at, circle, waypoints, racetrack, random and log",
            table.name
        );
        let mobility = table.movements().next().map(|way| way.mobility(&self.frame)).transpose()?;
        let router = table.router.as_ref().map(|name| RouterKind::parse(name, self)).transpose()?;
        let flight = if mobility.is_none() { flights.next() } else { None };
        for number in 1..=table.count.unwrap_or(1) {
            let name = table
                .count
                .map_or_else(|| table.name.clone(), |_| format!("{}-{number}", table.name));
            let node = (mobility.clone().map(|mobility| planned(name.clone(), mobility)))
                .or_else(|| Some(flight?.node(name, &self.frame)))
                .context("its log is missing")?;
            self.add_node(Node { router: router.clone(), antenna: table.antenna, ..node })?;
        }
        Ok(())
    }

    pub(super) fn add_relays(&mut self, relays: &[Position]) -> Result<()> {
        for (&relay, number) in relays.iter().zip(1..) {
            let place = self.frame.offset_m(relay);
            let name = self.add_relay(number, place).map(|added| self.nodes[added].name.clone())?;
            if place.norm() > 100_000.0 {
                self.warnings.push(format!(
                    "{name} is {:.0} km away; check the order of LAT,LON,ALT",
                    place.norm() / 1e3
                ));
            }
            self.warnings
                .extend(relay.alt_m.and_then(|alt_m| self.relay_height_warning(&name, alt_m)));
        }
        Ok(())
    }

    /// Plans count heights from home and `--relay` from sea level, which invites a mix-up.
    fn relay_height_warning(&self, name: &str, alt_m: f64) -> Option<String> {
        self.nodes.iter().find(|node| node.plan.is_some() && self.land.is_none())?;
        match self.frame.origin().alt_m {
            None => Some(format!(
                "{name} is put {alt_m:.0} m above home, whose height above sea level is not known"
            )),
            Some(home_m) => (alt_m < home_m - SUSPECT_DEPTH_M).then(|| {
                format!(
                    "{name} is {:.0} m below home, which is at {home_m:.0} m; ALT is above sea level",
                    home_m - alt_m
                )
            }),
        }
    }

    /// It counts while the logs of both its ends run.
    pub(super) fn add_flow(
        &mut self,
        [from, to]: [NodeIndex; 2],
        kind: FlowKind,
        is_advised: bool,
        datagrams_per_s: Option<u32>,
        datagram_bytes: Option<usize>,
    ) -> Result<()> {
        ensure!(from != to, "`from` and `to` are the same node");
        let logged = [from, to].into_iter().filter_map(|end| self.nodes[end].logged_s.as_ref());
        let counted_s = logged
            .fold(0.0..f64::from(self.duration_s), |a, b| a.start.max(b.start)..a.end.min(b.end));
        let usual_per_s = if is_advised { Flow::MOST_ADVISED_PER_S } else { kind.usual().0 };
        let datagrams_per_s = datagrams_per_s.unwrap_or(usual_per_s);
        let datagram_bytes = datagram_bytes.unwrap_or(kind.usual().1);
        let flow = Flow { from, to, kind, is_advised, datagrams_per_s, datagram_bytes, counted_s };
        let names = [from, to].map(|end| &self.nodes[end].name);
        ensure!(
            flow.counts_in(flow.counted_s.start.ceil() as usize),
            "{:?} and {:?} are never both on for a whole second",
            names[0],
            names[1]
        );
        self.flows.push(flow);
        Ok(())
    }

    /// From one node, or else from each.
    pub(super) fn add_multicasts(&mut self, from: Option<NodeIndex>, table: &MulticastTable) {
        let &MulticastTable { datagrams_per_s, datagram_bytes, .. } = table;
        let sources = from.map_or(0..self.nodes.len(), |node| node..node + 1);
        self.multicasts.extend(sources.map(|from| Multicast {
            from,
            datagrams_per_s,
            datagram_bytes,
        }));
    }

    pub(super) fn fault(&self, event: &EventTable) -> Result<Fault> {
        let peer = event.peer.as_deref().map(|peer| self.find(peer)).transpose()?;
        let kind = match (event.kind, event.offset_m, peer, event.loss_db) {
            (EventKind::Fail, None, None, None) => FaultKind::Fail,
            (EventKind::GpsLoss, None, None, None) => FaultKind::GpsLoss,
            (EventKind::GpsFreeze, None, None, None) => FaultKind::GpsFreeze,
            (EventKind::GpsJump, Some(offset), None, None) => {
                FaultKind::GpsJump { offset_m: offset.0 }
            }
            (EventKind::Block, None, peer, loss_db) => {
                FaultKind::Block { peer, loss_db: loss_db.unwrap_or(DEFAULT_BLOCK_DB) }
            }
            _ => bail!(
                "`offset_m` goes with \"gps-jump\", which needs it; `peer` and `loss_db` go with \"block\""
            ),
        };
        let start_s = event.at_s.unwrap_or(self.span_s().start);
        let during_s = start_s..start_s + event.for_s.unwrap_or(f64::INFINITY);
        Ok(Fault { node: self.find(&event.node)?, during_s, kind })
    }
}
