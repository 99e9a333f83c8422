//! A copter flies about a ridge, with a map that is right, wrong or missing.

use std::sync::Arc;

use nalgebra::Vector3;
use polsr_api::{Fix, Position, RadioFigures, Velocity};
use polsr_terrain::{Area, Point, Terrain, USUAL_FREQUENCY_MHZ};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::mesh::{Mesh, address};
use crate::{
    forecast::RadioModel,
    metric::MetricKind,
    olsr::{Adviser, Alert, LinkId, ReachMemory, Settings, Watch},
    time::Time,
};

const COPTER: usize = 0;
const STATION: usize = 1;
const STEP_S: f64 = 0.2;
/// Of longitude, on the equator.
const DEGREE_M: f64 = 111_319.49;
/// Over the ridge, down into the valley behind it, and back.
const DIP: [[f64; 3]; 8] = [
    [40.0, -60.0, 60.0],
    [150.0, -60.0, 105.0],
    [270.0, -60.0, 105.0],
    [290.0, -20.0, 25.0],
    [290.0, 40.0, 25.0],
    [270.0, 70.0, 105.0],
    [150.0, 70.0, 105.0],
    [40.0, 70.0, 60.0],
];

/// It runs north and south.
#[derive(Clone, Copy)]
struct Ridge {
    east_m: f64,
    height_m: f64,
}

const RIDGE: Ridge = Ridge { east_m: 150.0, height_m: 43.0 };
const PLAIN: Ridge = Ridge { height_m: 0.0, ..RIDGE };

impl Ridge {
    fn ground_m(self, east_m: f64) -> f64 {
        self.height_m * (-((east_m - self.east_m) / 55.0).powi(2)).exp()
    }

    /// That of the worst knife edge, so the air is not quite as the routers think.
    fn loss_db(self, from: Vector3<f64>, to: Vector3<f64>) -> f64 {
        let nus = (1..30).map(|step| f64::from(step) / 30.0).map(|share| {
            let at = from.lerp(&to, share);
            let zone_m2 = 0.123 * (to - from).norm() * share * (1.0 - share) / 2.0;
            (self.ground_m(at.x) - at.z) / zone_m2.sqrt()
        });
        let nu = nus.fold(-0.78, f64::max) - 0.1;
        6.9 + 20.0 * (nu.hypot(1.0) + nu).log10()
    }

    /// With posts as far apart, and as rough, as SRTM's. All of it is `raised_m`.
    fn map(self, raised_m: f64) -> Option<Arc<Terrain>> {
        Some(Arc::new(Terrain::from_fn(Area::around([[0.0; 2]], 1500.0)?, 25.0, |lat, lon| {
            let error_m = 2.0 * (3e7 * lat + 7e7 * lon).sin();
            raised_m + self.ground_m(lon * DEGREE_M) + error_m
        })))
    }
}

fn position(place_m: Vector3<f64>) -> Position {
    let Point { lat, lon, alt_m } = Point { lat: 0.0, lon: 0.0, alt_m: 0.0 }.moved(place_m.into());
    Position::new(lat, lon, Some(alt_m)).unwrap()
}

struct Flight {
    mesh: Mesh,
    ridge: Ridge,
    /// The copter's first.
    places_m: Vec<Vector3<f64>>,
    speed_mps: f64,
    has_driver: bool,
    tells_mission: bool,
    shadowing_db: f64,
    frames: u64,
    watch: Watch,
    memory: ReachMemory,
    warnings_s: Vec<f64>,
    /// When the direct link ceased to carry a stream, for three seconds or more.
    losses_s: Vec<f64>,
    carried_s: f64,
}

impl Flight {
    fn new(ridge: Ridge, map: Option<Arc<Terrain>>, seed: u64, relays_m: &[[f64; 3]]) -> Self {
        let settings = Settings { metric: MetricKind::Lookahead, ..Settings::default() };
        let mut mesh = Mesh::with(&settings, seed, &Mesh::chain_links(2 + relays_m.len()));
        mesh.rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        mesh.routers.iter_mut().for_each(|it| it.set_terrain(map.clone(), USUAL_FREQUENCY_MHZ));
        Self {
            mesh,
            ridge,
            places_m: [DIP[0], [0.0, 0.0, 3.0]]
                .iter()
                .chain(relays_m)
                .map(|&it| it.into())
                .collect(),
            speed_mps: 10.0,
            has_driver: true,
            tells_mission: false,
            shadowing_db: 0.0,
            frames: 0,
            watch: Watch::new(address(STATION), Watch::DEFAULT_LEAD),
            memory: ReachMemory::default(),
            warnings_s: Vec::new(),
            losses_s: Vec::new(),
            carried_s: 0.0,
        }
    }

    fn seconds(&self) -> f64 {
        (self.mesh.now - Time::ZERO).as_secs_f64()
    }

    fn model(&self) -> RadioModel {
        *self.mesh.routers[COPTER].neighbourhood().radios()[0].model()
    }

    fn fly(&mut self, waypoints_m: &[[f64; 3]]) {
        for (leg, &waypoint_m) in waypoints_m.iter().enumerate() {
            if self.tells_mission {
                let ahead = waypoints_m[leg..].iter().map(|&it| position(it.into()));
                self.mesh.routers[COPTER].set_waypoints(ahead.collect());
            }
            loop {
                let to_go_m = Vector3::from(waypoint_m) - self.places_m[COPTER];
                if to_go_m.norm() < self.speed_mps * STEP_S {
                    break;
                }
                self.step(to_go_m.normalize() * self.speed_mps);
            }
        }
    }

    fn step(&mut self, velocity_mps: Vector3<f64>) {
        self.places_m[COPTER] += velocity_mps * STEP_S;
        // 1.5 dB, which lasts 3 s.
        self.shadowing_db = 0.935 * self.shadowing_db + self.mesh.rng.random_range(-0.92..0.92);
        for (node, &place_m) in self.places_m.clone().iter().enumerate() {
            let [east_mps, north_mps, up_mps] = (velocity_mps * f64::from(node == COPTER)).into();
            let velocity = Some(Velocity { east_mps, north_mps, up_mps });
            let fix = Fix { position: position(place_m), velocity };
            self.mesh.routers[node].set_fix(fix, self.mesh.now);
            (0..node).for_each(|other| self.set_air(other, node));
        }
        self.mesh.run(STEP_S);
        self.frames += 17;
        if self.frames.is_multiple_of(2) {
            let router = &self.mesh.routers[COPTER];
            self.memory.learn(router);
            if let Some(Alert::Near { .. }) = self.watch.update(self.mesh.now, router, &self.memory)
            {
                self.warnings_s.push(self.seconds());
            }
        }
    }

    /// 802.11n that has 4 dB at 480 m.
    fn set_air(&mut self, node: usize, other: usize) {
        let (from, to) = (self.places_m[node], self.places_m[other]);
        let open_db = 4.0 + 22.0 * (480.0 / (to - from).norm()).log10() + self.shadowing_db;
        let snr_db = open_db - self.ridge.loss_db(from, to);
        self.mesh.set_link(node, other, 0.98 / (1.0 + (3.0 - snr_db).exp()));
        if self.has_driver && snr_db > 2.0 {
            let rates = [(23.6, 65.0), (17.6, 39.0), (14.5, 26.0), (11.0, 19.5), (8.0, 13.0)];
            let figures = RadioFigures {
                signal_dbm: Some((snr_db - 94.0).round()),
                tx_bitrate_mbps: Some(
                    rates.iter().find(|it| it.0 <= snr_db).map_or(6.5, |it| it.1),
                ),
                tx_packets: Some(self.frames),
                ..RadioFigures::default()
            };
            let link = LinkId { interface: 0, remote: address(other) };
            self.mesh.routers[node].set_figures(self.mesh.now, link, figures);
        }
        if (node, other) == (COPTER, STATION) {
            if snr_db > 3.5 {
                self.carried_s = self.seconds();
            }
            let is_new = self.losses_s.last().is_none_or(|&last_s| self.carried_s > last_s + 30.0);
            if is_new && self.seconds() > self.carried_s + 3.0 {
                self.losses_s.push(self.carried_s);
            }
        }
    }

    /// The losses, those that were warned of 5 to 30 s before, and the warnings of none.
    fn score(&self) -> Vector3<usize> {
        let (losses, warnings) = (self.losses_s.iter(), self.warnings_s.iter());
        let in_time = |loss: &&f64| warnings.clone().any(|it| (5.0..=30.0).contains(&(*loss - it)));
        let is_false =
            |it: &&f64| !losses.clone().any(|loss| (-10.0..=30.0).contains(&(loss - *it)));
        [
            losses.len(),
            losses.clone().filter(in_time).count(),
            warnings.clone().filter(is_false).count(),
        ]
        .into()
    }
}

#[test]
fn nine_losses_in_ten_behind_a_ridge_are_warned_of_in_time_on_a_first_flight() {
    let score = |has_map: bool| -> Vector3<usize> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let flights = (0..20).map(|seed| {
            let (east_m, height_m) = (rng.random_range(130.0..170.0), rng.random_range(33.0..55.0));
            let ridge = Ridge { east_m, height_m };
            let mut flight = Flight::new(ridge, ridge.map(0.0).filter(|_| has_map), seed, &[]);
            flight.speed_mps = rng.random_range(9.0..12.0);
            flight.fly(&DIP.repeat(3));
            flight.score()
        });
        flights.sum()
    };
    let ([losses, warned, needless], blind) = (score(true).into(), score(false));
    let told = format!("{warned} of {losses}, {needless} false; without the map, {}", blind.y);
    assert!(losses == 60 && 10 * warned >= 9 * losses && 10 * needless <= losses, "{told}");
    assert!(2 * blind.y < losses, "{told}");
}

#[test]
fn a_mission_that_keeps_clear_raises_nothing_and_its_short_dip_is_foreseen() {
    for (lowest_m, expected) in [(105.0, [0, 0, 0]), (50.0, [2, 2, 0])] {
        let mut flight = Flight::new(RIDGE, RIDGE.map(0.0), 1, &[]);
        flight.tells_mission = true;
        flight.fly(&DIP.map(|[east, north, up]| [east, north, up.max(lowest_m)]).repeat(2));
        assert_eq!(
            flight.score(),
            Vector3::from(expected),
            "at {lowest_m} m: {:?}",
            flight.warnings_s
        );
    }
}

#[test]
fn low_laps_over_a_plain_raise_nothing() {
    let mut flight = Flight::new(PLAIN, PLAIN.map(0.0), 1, &[]);
    flight.fly(&DIP.map(|[east, north, up]| [east / 2.0, north, up]).repeat(3));
    assert_eq!(flight.warnings_s, [0.0; 0]);
}

#[test]
fn the_route_and_the_advice_give_way_before_the_ridge_takes_the_signal() {
    // The way and the advice while the link is still whole, just over the shadow.
    let at_the_brink = |map, relays_m| {
        let mut flight = Flight::new(RIDGE, map, 1, relays_m);
        flight.fly(&[[150.0, 0.0, 130.0], [220.0, 0.0, 130.0], [220.0, 0.0, 66.0]]);
        assert!(RIDGE.loss_db(flight.places_m[COPTER], flight.places_m[STATION]) < 1.0);
        let Mesh { now, routers, .. } = &flight.mesh;
        let kbps = Adviser::default().send_kbps(*now, &routers[COPTER], address(STATION));
        (flight.mesh.path(COPTER, STATION).unwrap(), kbps.unwrap())
    };
    let relay_m = [[170.0, 150.0, 130.0]];
    assert_eq!(at_the_brink(None, &relay_m).0, [COPTER, STATION]);
    assert_eq!(at_the_brink(RIDGE.map(0.0), &relay_m).0, [COPTER, 2, STATION]);
    let [blind_kbps, kbps] = [None, RIDGE.map(0.0)].map(|map| at_the_brink(map, &[]).1);
    assert!(2 * kbps < blind_kbps, "{kbps} and {blind_kbps} kbit/s");
}

#[test]
fn heights_that_are_30_m_out_or_of_another_place_fade_as_the_signal_belies_them() {
    let laps = [[230.0, -60.0, 80.0], [230.0, 60.0, 80.0]];
    let wrong_maps = [
        (RIDGE, Ridge { height_m: 73.0, ..RIDGE }.map(0.0)),
        (RIDGE, RIDGE.map(30.0)),
        (PLAIN, Ridge { east_m: 110.0, height_m: 400.0 }.map(0.0)),
    ];
    for (case, (ridge, map)) in wrong_maps.into_iter().enumerate() {
        for has_driver in [true, false] {
            let [mapped, blind] = [map.clone(), None].map(|map| {
                let mut flight = Flight::new(ridge, map, 1, &[]);
                (flight.has_driver, flight.places_m[COPTER]) = (has_driver, laps[1].into());
                flight.fly(&laps.repeat(2));
                flight.warnings_s.clear();
                // Into the map's light and out again, which a map that is still believed would show.
                flight.fly(&[[230.0, 0.0, 140.0], [230.0, 0.0, 80.0], laps[0]]);
                flight
            });
            let [cost, blind_cost] =
                [&mapped, &blind].map(|it| it.mesh.link(COPTER, STATION).cost.unwrap());
            let link = &mapped.mesh.routers[COPTER].neighbourhood().neighbours()[0].links[0];
            let told = format!(
                "{case}, {has_driver}: {cost} for {blind_cost}, {:?}",
                link.forecast.trust()
            );
            assert!(link.forecast.trust() < 0.15 && cost < 1.25 * blind_cost, "{told}");
            assert!(mapped.warnings_s.is_empty() && !mapped.watch.status().warning, "{told}");
        }
    }
}

#[test]
fn a_hill_does_not_teach_the_radio_a_short_reach() {
    let learned = |map, has_driver| {
        let mut flight = Flight::new(RIDGE, map, 1, &[]);
        flight.has_driver = has_driver;
        flight.fly(&[[60.0, 0.0, 65.0], [290.0, 0.0, 65.0]].repeat(4));
        flight.model()
    };
    assert!(learned(None, false).reach.edge_m().is_some_and(|edge_m| edge_m < 250.0));
    assert_eq!(learned(RIDGE.map(0.0), false).reach.edge_m(), None);
    let model = learned(RIDGE.map(0.0), true);
    let snr_db = model.snr_db(Some(480.0));
    assert!(
        model.reach.edge_m().is_none() && (snr_db - 4.0).abs() < 3.0,
        "{snr_db} dB by {model:?}"
    );
}
