//! The channel behaves as 802.11 does, and our model as ns-3 does.

use std::{env, io::Write, time::Duration};

use polsr_core::time::Time;
use rand::RngExt;

use super::{Air, Class, Frame, Ns3, Outcome, model::Model};
use crate::sim::{
    NodeIndex, Scenario,
    random::{RunSeed, Stream},
    tests::{line, scenario},
    world::{TICK, World},
};

const SEED: RunSeed = RunSeed { seed: 1, run: 0 };
const STILL: &str = "warm_up_s = 0\nradio = { channel = 'wifi-g', shadowing_db = 0 }";

/// A frame, and how many times a second it is sent at random moments.
type Load = (Frame, f64);

fn hello(from: NodeIndex) -> Frame {
    Frame { from, to: None, bytes: 200, class: Class::Voice }
}

fn video(from: NodeIndex, to: NodeIndex) -> Frame {
    Frame { from, to: Some(to), bytes: 1512, class: Class::BestEffort }
}

/// What became of one load's frames.
#[derive(Debug, Default, Clone)]
struct Fared {
    sent: f64,
    heard: f64,
    dropped: f64,
    longest_wait: Duration,
}

impl Fared {
    /// How many nodes heard each frame.
    fn hearers(&self) -> f64 {
        self.heard / self.sent
    }
}

/// Also gives the share of time that the radios were busy.
fn carry(air: &mut dyn Air, scenario: &Scenario, loads: &[Load]) -> (Vec<Fared>, f64) {
    const STEPS: u32 = 97;
    let (mut world, mut rng) = (World::new(scenario, SEED), SEED.rng(Stream::Data, 0));
    let (mut fared, mut frames) =
        (vec![Fared::default(); loads.len()], Vec::<(usize, Time)>::new());
    loop {
        air.set_levels(&world).unwrap();
        for (step, (load, &(frame, hz))) in
            (0..STEPS).flat_map(|step| loads.iter().enumerate().map(move |each| (step, each)))
        {
            if !rng.random_bool(hz * TICK.as_secs_f64() / f64::from(STEPS)) {
                continue;
            }
            let now = world.now()
                + TICK * (step * loads.len() as u32 + load as u32) / (STEPS * loads.len() as u32);
            while let Some((at, id, outcome)) = air.run(now).unwrap() {
                let (load, sent) = frames[id as usize];
                let fared = &mut fared[load];
                fared.heard += f64::from(matches!(outcome, Outcome::HeardBy(_)));
                fared.dropped += f64::from(outcome == Outcome::Dropped);
                fared.longest_wait = fared.longest_wait.max(at - sent);
            }
            air.send(frames.len() as u64, frame).unwrap();
            frames.push((load, now));
            fared[load].sent += 1.0;
        }
        if !world.advance() {
            let node_seconds = f64::from(scenario.duration_s) * scenario.nodes.len() as f64;
            let busy: Duration = air.survey().unwrap().iter().map(|spent| spent.busy).sum();
            return (fared, busy.as_secs_f64() / node_seconds);
        }
    }
}

fn on_model(scenario: &Scenario, loads: &[Load]) -> (Vec<Fared>, f64) {
    let standard = scenario.radio.standard.unwrap();
    carry(&mut Model::new(standard, scenario.nodes.len(), SEED), scenario, loads)
}

#[test]
fn a_link_can_deliver_every_hello_and_not_carry_the_stream() {
    let loads = [(hello(1), 2.0), (video(1, 0), 85.0)];
    let (near, near_busy) = on_model(&line(30, &[0, 200], STILL), &loads);
    assert!(near[1].hearers() > 0.99 && near_busy < 0.15, "{near:?} {near_busy}");

    let (far, far_busy) = on_model(&line(30, &[0, 730], STILL), &loads);
    assert!(far[0].hearers() > 0.9 && far[1].hearers() < 0.85 && far_busy > 0.9, "{far:?}");
    assert!(far[1].dropped > 0.0 && far[1].longest_wait < Duration::from_millis(650), "{far:?}");
    assert!(far[0].longest_wait < Duration::from_millis(50), "control goes first: {far:?}");
}

#[test]
fn senders_that_hear_each_other_take_turns_and_hidden_ones_collide() {
    let at_the_middle = |east_m: &[u32], more: &str| {
        let scenario = line(20, east_m, &format!("{STILL}\n{more}"));
        on_model(&scenario, &[(video(0, 1), 100.0), (hello(2), 100.0)]).0[1].hearers()
    };
    assert!(at_the_middle(&[0, 300, 600], "") > 1.85);
    let hidden =
        at_the_middle(&[0, 300, 600], "event = [{ kind = 'block', node = 'a', peer = 'c' }]");
    assert!(hidden < 0.9, "{hidden}");
}

#[test]
fn the_model_delivers_what_ns3_does_and_is_as_busy() {
    let ns3 = match Ns3::build() {
        Ok(ns3) => ns3,
        Err(error) if env::var("CI").as_deref() == Ok("true") => panic!("{error:#}"),
        Err(_) => return drop(writeln!(std::io::stderr(), "skipped a test that needs ns-3")),
    };
    let swarm = include_str!("../../../../../configs/swarm.toml")
        .replace("duration_s = 600\nwarm_up_s = 30", "duration_s = 8\nwarm_up_s = 0");
    let loads: Vec<Load> =
        (0..20).map(|node| (hello(node), 8.0)).chain([(video(1, 0), 85.0)]).collect();
    // Of the HELLOs heard, the video heard and the time busy. Short broadcasts are modelled less well.
    let older = ["wifi-a", "wifi-g", "wifi-field"].map(|channel| (channel, [0.02, 0.05, 0.08]));
    let newer = ["wifi-g6", "wifi-n", "wifi-field-n"].map(|channel| (channel, [0.04, 0.05, 0.12]));
    for (channel, tolerances) in older.into_iter().chain(newer) {
        let scenario = scenario(&format!("{swarm}\n[radio]\nchannel = '{channel}'"));
        let mut theirs = ns3.start(scenario.radio.standard.unwrap(), 20, SEED).unwrap();
        let figures = |(fared, busy): (Vec<Fared>, f64)| {
            [fared[..20].iter().map(Fared::hearers).sum::<f64>(), fared[20].hearers(), busy]
        };
        let (ours, theirs) =
            (figures(on_model(&scenario, &loads)), figures(carry(&mut theirs, &scenario, &loads)));
        for ((ours, theirs), tolerance) in ours.into_iter().zip(theirs).zip(tolerances) {
            assert!((ours / theirs - 1.0).abs() < tolerance, "{channel}: {ours} against {theirs}");
        }
    }
}
