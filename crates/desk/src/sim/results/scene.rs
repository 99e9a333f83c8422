//! Where the nodes were in the first run, for a map.

use serde::Serialize;

use crate::sim::{Scenario, random::RunSeed, world::World};

#[derive(Debug, Serialize)]
pub struct Scene {
    pub nodes: Vec<SceneNode>,
}

#[derive(Debug, Serialize)]
pub struct SceneNode {
    pub name: String,
    /// Metres east, north and up at the start of each second; `None` while the node is off.
    pub places: Vec<Option<[i32; 3]>>,
}

impl Scene {
    pub fn new(scenario: &Scenario, seed: u64) -> Self {
        let named = scenario
            .nodes
            .iter()
            .map(|node| SceneNode { name: node.name.clone(), places: Vec::new() });
        let mut nodes: Vec<_> = named.collect();
        let mut world = World::new(scenario, RunSeed { seed, run: 0 });
        loop {
            if world.starts_second() && world.second().is_some() {
                for (index, node) in nodes.iter_mut().enumerate() {
                    let place = world.place(index).map(|metres| metres.round() as i32);
                    node.places.push(world.is_on(index).then_some(place.into()));
                }
            }
            if !world.advance() {
                return Self { nodes };
            }
        }
    }
}
