//! How much a set of relays would lose, estimated in microseconds.
//!
//! A few hundred moments of the flight each get their own shadowing. In each, the streams take their
//! quickest paths, and are lost as far as those overfill the channel.

use crate::sim::{
    FlowKind, Land, Radio, Scenario, Station, Vector,
    capacity::{self, ROOM, Shares},
    random::{RunSeed, Stream, gaussian},
    wifi::Standard,
    world::World,
};

const MOMENTS: u32 = 300;
/// A real router follows the shadowing late, so it gets less from a link than the best choice would.
const LAG_DB: f64 = 1.5;
/// The loss goes from a quarter to three quarters as the load rises by about this factor either way.
const SOFTNESS: f64 = 0.3;
/// The load counts by itself too: it leaves room where nothing is lost, and shows the way where all is.
const LOAD_WEIGHT: f64 = 0.01;
/// The draws of each moment, which its links take in turn.
const DRAWS: usize = 61;

pub struct Estimate {
    radio: Radio,
    land: Option<Land>,
    shares: Shares,
    moments: Vec<Moment>,
}

/// One sink's streams at one time.
struct Moment {
    /// The sink is first.
    stations: Vec<Station>,
    /// Of each pair of them, row by row.
    margins_db: Vec<f64>,
    /// Each source among them, and its rate.
    streams_kbps: Vec<(usize, f64)>,
    shadowing_db: [f64; DRAWS],
}

/// A place for a relay, with its margin to each station of each moment in turn.
#[derive(Clone)]
pub struct Site {
    pub station: Station,
    margins_db: Vec<f32>,
}

impl Estimate {
    pub fn new(scenario: &Scenario) -> Self {
        let seed = RunSeed { seed: scenario.seed, run: 0 };
        let (world, mut rng) = (World::new(scenario, seed), seed.rng(Stream::Shadowing, 1));
        let (radio, land, mut moments) = (scenario.radio, scenario.land.clone(), Vec::new());
        for step in 0..MOMENTS {
            let t_s = f64::from(scenario.duration_s) * (f64::from(step) + 0.5) / f64::from(MOMENTS);
            let is_sent =
                |kind, span: &std::ops::Range<f64>| kind == FlowKind::Video && span.contains(&t_s);
            let mut flows =
                Vec::from_iter(scenario.flows.iter().filter(|it| is_sent(it.kind, &it.counted_s)));
            flows.sort_by_key(|flow| flow.to);
            for flows in flows.chunk_by(|a, b| a.to == b.to) {
                let (nodes, stations): (Vec<_>, Vec<_>) =
                    capacity::stations(&world, t_s, flows[0].to).into_iter().unzip();
                let pairs = stations.iter().flat_map(|a| stations.iter().map(move |b| (a, b)));
                let streams = flows.iter().filter_map(|flow| {
                    // One that follows the advice is taken to want the usual stream.
                    let kbps = if flow.is_advised { flow.kbps().min(1000.0) } else { flow.kbps() };
                    Some((nodes.iter().position(|&node| node == flow.from)?, kbps))
                });
                moments.push(Moment {
                    margins_db: pairs.map(|(a, b)| a.margin_db(b, &radio, land.as_ref())).collect(),
                    streams_kbps: streams.collect(),
                    shadowing_db: std::array::from_fn(|_| {
                        gaussian(&mut rng) * scenario.radio.shadowing_db - LAG_DB
                    }),
                    stations,
                });
            }
        }
        // A radio without contention ends at the same margin.
        Self {
            shares: Shares::new(scenario.radio.standard.unwrap_or(Standard::G6)),
            radio,
            land,
            moments,
        }
    }

    pub fn site(&self, place: Vector) -> Site {
        let station = Station::new(place, self.land.as_ref());
        let mut last: Vec<(Vector, f32)> = Vec::new();
        let mut margins_db = Vec::new();
        for moment in &self.moments {
            last.resize(moment.stations.len(), (Vector::repeat(f64::NAN), 0.0));
            for (other, (was_at, margin_db)) in moment.stations.iter().zip(&mut last) {
                if std::mem::replace(was_at, other.place) != other.place {
                    *margin_db = station.margin_db(other, &self.radio, self.land.as_ref()) as f32;
                }
                margins_db.push(*margin_db);
            }
        }
        Site { station, margins_db }
    }

    /// About the share of the flight that is lost. Lower is better.
    pub fn loss(&self, relays: &[&Site]) -> f64 {
        let pairs = relays.iter().flat_map(|a| relays.iter().map(move |b| (a, b)));
        let between_db: Vec<_> = pairs
            .map(|(a, b)| a.station.margin_db(&b.station, &self.radio, self.land.as_ref()))
            .collect();
        let (mut sums, mut offset, mut total) = (Vec::new(), 0, 0.0);
        for Moment { stations, margins_db, streams_kbps, shadowing_db } in &self.moments {
            let own = stations.len();
            sums.resize(own + relays.len(), 0.0);
            capacity::least_sums(&mut sums, |a, b| {
                let (low, high) = (a.min(b), a.max(b));
                let margin_db = match (low.checked_sub(own), high.checked_sub(own)) {
                    (Some(one), Some(other)) => between_db[one * relays.len() + other],
                    (_, Some(relay)) => relays[relay].margins_db[offset + low].into(),
                    _ => margins_db[low * own + high],
                };
                self.shares.at(margin_db + shadowing_db[(high * (high - 1) / 2 + low) % DRAWS])
            });
            offset += own;
            // A stream that cannot get through at all fills the channel no more than once.
            let loads = || streams_kbps.iter().map(|&(source, kbps)| kbps * sums[source] / ROOM);
            let all: f64 = loads().map(|load| load.min(1.0)).sum();
            for load in loads() {
                let fullness = load.max(all).ln();
                total += 1.0 / (1.0 + (-fullness / SOFTNESS).exp()) + LOAD_WEIGHT * fullness;
            }
        }
        total / f64::from(MOMENTS)
    }
}
