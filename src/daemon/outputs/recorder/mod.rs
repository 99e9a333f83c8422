//! The flight recorder. This end runs in the event loop, and never touches the disk.

mod files;
mod mesh;
mod queue;
mod writer;

use std::{
    collections::{BTreeMap, btree_map::Entry},
    net::IpAddr,
    time::Duration,
};

use anyhow::Result;
use ipnet::IpNet;
use polsr_api::{Fix, Snapshot, TimedFix, Velocity};
use polsr_core::{
    olsr::{Interface, Route, Router, Watch},
    time::Time,
};
use polsr_text::recording::{Record, Traffic};
use tokio::sync::watch;

pub use self::files::Files;
use self::{
    mesh::MeshNotes,
    writer::{Writer, wall_clock},
};
use crate::daemon::{
    config::Config,
    process::{Clock, Faults},
};

/// The wall clock may be set in flight, and a reader may have missed a route's change.
const RECAP_INTERVAL: Duration = Duration::from_secs(10);
/// A node that stands still is given a track too, so that a replay knows when it was on.
const FIXED_POSITION_INTERVAL: Duration = Duration::from_secs(1);
/// Lets through the reading that follows each HELLO, and half of those of a link with traffic.
const READING_GAP: Duration = Duration::from_millis(300);

pub struct Recorder {
    writer: Writer,
    clock: Clock,
    fixes: watch::Receiver<Option<TimedFix>>,
    fixed: Option<Fix>,
    interfaces: Vec<Interface>,
    /// Each destination's interface, next hop and hops, as last recorded.
    routes: BTreeMap<IpNet, (usize, IpAddr, u16)>,
    /// The links whose figures were lately recorded, and when.
    readings: BTreeMap<(usize, IpAddr), Time>,
    mesh: MeshNotes,
    /// Of the totals that were last recorded.
    traffic_read: Option<Time>,
    next_snapshot: Time,
    next_recap: Time,
    next_fixed: Time,
}

impl Recorder {
    /// `None` if the config asks for no recording. Nothing is written until [`Self::note`] is called.
    pub fn open(
        config: &Config,
        clock: Clock,
        faults: &Faults,
        fixes: watch::Receiver<Option<TimedFix>>,
    ) -> Result<Option<Self>> {
        let Some(path) = &config.record.path else { return Ok(None) };
        Ok(Some(Self {
            writer: Writer::start(path, &config.record, clock, faults.clone())?,
            clock,
            fixes,
            fixed: None,
            interfaces: Vec::new(),
            routes: BTreeMap::new(),
            readings: BTreeMap::new(),
            mesh: MeshNotes::default(),
            traffic_read: None,
            next_snapshot: Time::ZERO,
            next_recap: Time::ZERO,
            next_fixed: Time::ZERO,
        }))
    }

    pub fn configure(&mut self, config: &Config, interfaces: &[Interface]) {
        self.fixed = config
            .position
            .map(|fixed| Fix { position: fixed.0, velocity: Some(Velocity::default()) });
        if self.interfaces != interfaces {
            self.interfaces = interfaces.to_vec();
            self.next_recap = Time::ZERO;
        }
    }

    /// Records whatever has happened since the last call.
    pub fn note(&mut self, router: &mut Router, now: Time) {
        let recap = now >= self.next_recap;
        if recap {
            self.recap(now);
        }
        self.note_fix(now);
        router.take_observations().for_each(|hello| self.writer.push(Record::Hello(hello)));
        self.note_readings(router, now);
        self.note_routes(router.routes(), now, recap);
        if let Some((at, [sent_bytes, received_bytes])) = router.traffic()
            && self.traffic_read.replace(at) != Some(at)
        {
            let busy = router.busy_share(now);
            self.writer.push(Record::Traffic(Traffic { at, sent_bytes, received_bytes, busy }));
        }
    }

    pub fn wants_snapshot(&self, now: Time) -> bool {
        self.next_snapshot <= now
    }

    pub fn note_snapshot(&mut self, now: Time, router: &Router, snapshot: &Snapshot) {
        self.next_snapshot = now + Watch::INTERVAL;
        self.mesh.note(now, router, snapshot, |record| self.writer.push(record));
    }

    /// How many records a full, slow or failed disk has cost.
    pub fn dropped(&self) -> u64 {
        self.writer.dropped()
    }

    fn recap(&mut self, at: Time) {
        self.next_recap = at + RECAP_INTERVAL;
        self.mesh.recap();
        self.writer.push(wall_clock(self.clock));
        for (index, Interface { name, address, .. }) in self.interfaces.iter().enumerate() {
            self.writer.push(Record::Interface {
                at,
                index,
                name: name.clone(),
                address: *address,
            });
        }
    }

    fn note_fix(&mut self, now: Time) {
        if self.fixes.has_changed().unwrap_or(false)
            && let Some(TimedFix { fix, received }) = *self.fixes.borrow_and_update()
        {
            self.writer.push(Record::Fix { at: self.clock.time_at(received), fix });
        }
        if let Some(fix) = self.fixed.filter(|_| now >= self.next_fixed) {
            self.next_fixed = now + FIXED_POSITION_INTERVAL;
            self.writer.push(Record::Fix { at: now, fix });
        }
    }

    fn note_readings(&mut self, router: &mut Router, now: Time) {
        self.readings.retain(|_, at| now - *at < READING_GAP);
        for reading in router.take_readings() {
            if let Entry::Vacant(link) = self.readings.entry((reading.interface, reading.neighbour))
            {
                link.insert(reading.at);
                self.writer.push(Record::Radio(reading));
            }
        }
    }

    fn note_routes(&mut self, routes: &[Route], at: Time, recap: bool) {
        self.routes.retain(|&destination, _| {
            let stays =
                routes.binary_search_by_key(&destination, |route| route.destination).is_ok();
            if !stays {
                self.writer.push(Record::NoRoute { at, destination });
            }
            stays
        });
        for &Route { destination, interface, next_hop, hops, .. } in routes {
            let way = (interface, next_hop, hops);
            if self.routes.insert(destination, way) != Some(way) || recap {
                self.writer.push(Record::Route { at, destination, interface, next_hop, hops });
            }
        }
    }
}
