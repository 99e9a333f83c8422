//! Carries frames between the hosts' radios, and follows the flows' datagrams among them.

use std::{io::Write, rc::Rc};

use anyhow::Result;
use polsr_core::time::Time;
use rand::RngExt;

use super::{
    frame::{self, Addressee, Contents, DATA_PORT},
    host::Host,
};
use crate::sim::{
    Job, NodeIndex, addresses,
    chatter::GROUP,
    ledger::{Ledger, Number},
    random::{Rng, Stream},
    tally::{Fate, Tally},
    wifi::{Frame, Ns3, Outcome, Wifi},
    world::World,
};

pub struct Medium<'a> {
    hosts: &'a [Host],
    /// Without it, each frame arrives at once or never, by its own link's chance.
    wifi: Option<Wifi<Rc<[u8]>>>,
    rng: Rng,
    ledger: Ledger,
    pub tally: Tally,
}

impl<'a> Medium<'a> {
    pub fn new(job: &Job, hosts: &'a [Host], ns3: Option<&Ns3>) -> Result<Self> {
        Ok(Self {
            hosts,
            wifi: Wifi::new(job, ns3)?,
            rng: job.seed.rng(Stream::Data, 0),
            ledger: Ledger::default(),
            tally: Tally::new(job.scenario, job.seed.run == 0),
        })
    }

    /// Whether frames take time, so that [`Medium::run_until`] must be called often.
    pub fn is_shared(&self) -> bool {
        self.wifi.is_some()
    }

    pub fn begin_tick(&mut self, world: &World) -> Result<()> {
        self.settle(world.now());
        self.tally.count_nodes(world);
        let Some(wifi) = &mut self.wifi else { return Ok(()) };
        self.tally.count_spent(world, wifi.take_spent()?);
        for (node, stations) in wifi.take_reports(world)? {
            self.hosts[node].report(&stations)?;
        }
        for (host, spent) in self.hosts.iter().zip(wifi.surveys(world)?) {
            host.report_survey(world.now() - Time::ZERO, spent);
        }
        wifi.begin_tick(world)
    }

    pub fn settle(&mut self, now: Time) {
        self.ledger.settle(now, &mut self.tally);
    }

    /// Sends a flow's datagram through its source's kernel, with its number at the start.
    pub fn depart(&mut self, now: Time, flow: usize, world: &World) {
        let ends = &world.scenario().flows[flow];
        let number = self.ledger.open(now, world.scenario(), flow, world.second());
        let mut payload = number.to_be_bytes().to_vec();
        payload.resize(ends.datagram_bytes, 0);
        // This fails while the source has no route, which is the fate that it starts with.
        let _ = self.hosts[ends.from].socket.send_to(&payload, (addresses::of(ends.to), DATA_PORT));
    }

    pub fn multicast(&mut self, now: Time, flow: usize, world: &World) {
        let payload = self.tally.chatter.open(now, flow, world);
        let _ = self.hosts[world.scenario().multicasts[flow].from].socket.send_to(&payload, GROUP);
    }

    pub fn take_multicasts(&mut self, now: Time, node: NodeIndex) {
        let mut number = [0; size_of::<Number>()];
        while self.hosts[node].group.as_ref().is_some_and(|it| it.recv(&mut number).is_ok()) {
            self.tally.chatter.arrived(now, node, Number::from_be_bytes(number));
        }
    }

    /// Takes a frame from a host's radio.
    pub fn carry(&mut self, now: Time, from: NodeIndex, bytes: &[u8], world: &World) -> Result<()> {
        match frame::contents(bytes) {
            Contents::Data(number) => self.ledger.note(number, from, Fate::Late),
            Contents::Control => self.tally.count_control(world, bytes.len()),
            Contents::Kernel | Contents::Multicast => {}
        }
        let to = match frame::addressee(bytes) {
            Addressee::Everyone => None,
            Addressee::Node(to) if to < self.hosts.len() => Some(to),
            Addressee::Node(_) | Addressee::Nobody => return Ok(()),
        };
        if let Some(wifi) = &mut self.wifi {
            return wifi.send(
                Frame { from, to, bytes: bytes.len(), class: frame::class(bytes) },
                bytes.into(),
            );
        }
        let Some(to) = to else {
            for reach in world.reach(from) {
                if self.rng.random::<f64>() < reach.broadcast_delivery {
                    self.take_outcome(now, from, bytes, Outcome::HeardBy(reach.peer));
                }
            }
            return Ok(());
        };
        let arrives = self.rng.random::<f64>() < world.unicast_delivery(from, to);
        self.take_outcome(
            now,
            from,
            bytes,
            if arrives { Outcome::HeardBy(to) } else { Outcome::Failed },
        );
        Ok(())
    }

    pub fn run_until(&mut self, now: Time) -> Result<()> {
        while let Some(wifi) = &mut self.wifi
            && let Some((_, frame, bytes, outcome)) = wifi.run(now)?
        {
            self.take_outcome(now, frame.from, &bytes, outcome);
        }
        Ok(())
    }

    fn take_outcome(&mut self, now: Time, from: NodeIndex, bytes: &[u8], outcome: Outcome) {
        let outcome = match outcome {
            // A daemon may have taken its interface down, and then hears nothing.
            Outcome::HeardBy(node) if (&self.hosts[node].radio).write(bytes).is_err() => {
                Outcome::Failed
            }
            outcome => outcome,
        };
        let Contents::Data(number) = frame::contents(bytes) else { return };
        match outcome {
            Outcome::Failed => self.ledger.note(number, from, Fate::LostOnRadio),
            Outcome::Dropped => self.ledger.note(number, from, Fate::LostInQueue),
            Outcome::HeardBy(node) => {
                self.ledger.reached(number, node);
                let mut arrived = [0; size_of::<Number>()];
                while self.hosts[node].socket.recv(&mut arrived).is_ok() {
                    self.ledger.arrived(Number::from_be_bytes(arrived), now);
                }
            }
        }
    }
}
