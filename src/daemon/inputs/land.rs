//! Keeps the router supplied with the terrain around the node and its neighbours. A thread of its
//! own reads the tiles, since one may take seconds.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    thread::{self, JoinHandle},
    time::Duration,
};

use anyhow::{Result, anyhow};
use polsr_api::Position;
use polsr_core::{olsr::Router, time::Time};
use polsr_terrain::{Area, Point, Terrain};
use polsr_text::names::printable;
use tracing::info;

use crate::daemon::{config::Config, process::Faults};

/// The watch looks this far ahead of a fast aircraft. Twice as much is loaded, so that it lasts.
const MARGIN_M: f64 = 1500.0;
/// A neighbour that claims to be further off would thin the heights for all the others.
const FURTHEST_M: f64 = 30_000.0;
const REVIEW_GAP: Duration = Duration::from_secs(1);
/// For a card that is mounted late.
const RETRY_GAP: Duration = Duration::from_secs(10);

type Loaded = Result<(Terrain, Vec<String>)>;

pub struct LandFeed {
    folder: Option<PathBuf>,
    frequency_mhz: f64,
    /// What was last asked for, unless that failed or the settings have changed since.
    area: Option<Area>,
    loading: Option<JoinHandle<Loaded>>,
    next_review: Time,
    faults: Faults,
}

impl LandFeed {
    const FAULTS: &str = "terrain";
    const POSITION_FAULTS: &str = "terrain's position";

    pub fn new(config: &Config, faults: Faults) -> Self {
        let (folder, frequency_mhz) = (config.terrain.clone(), config.frequency_mhz());
        Self { folder, frequency_mhz, area: None, loading: None, next_review: Time::ZERO, faults }
    }

    /// The folder is read anew, even if it is the same.
    pub fn reload(&mut self, config: &Config, router: &mut Router) {
        if self.folder != config.terrain {
            router.set_terrain(None, self.frequency_mhz);
            self.faults.show(Self::FAULTS, []);
            self.faults.show(Self::POSITION_FAULTS, []);
        }
        *self = Self { loading: self.loading.take(), ..Self::new(config, self.faults.clone()) };
    }

    pub fn update(&mut self, now: Time, router: &mut Router) {
        // One that began under other settings is waited for and dropped, so that only one ever runs.
        if let Some(loading) = self.loading.take_if(|it| it.is_finished())
            && let Some(area) = self.area
        {
            let loaded = loading.join().unwrap_or_else(|_| Err(anyhow!("cannot read the terrain")));
            self.finish(now, area, loaded, router);
        }
        if self.loading.is_some() || now < self.next_review {
            return;
        }
        let Some(folder) = &self.folder else { return };
        self.next_review = now + REVIEW_GAP;
        let ours = router.position(now).filter(|it| it.alt_m.is_some());
        let fault = "the terrain is of no use until this node has a position with an altitude";
        self.faults.show(Self::POSITION_FAULTS, ours.is_none().then(|| fault.into()));
        let Some(ours) = ours else { return };

        let [needed, wanted] = [MARGIN_M, 2.0 * MARGIN_M].map(|m| area_around(ours, router, m));
        let is_held = self.area.zip(needed).is_some_and(|(held, needed)| held.contains(needed));
        if let Some(area) = wanted.filter(|_| !is_held) {
            let folder = folder.clone();
            self.area = Some(area);
            match thread::Builder::new().name("terrain".into()).spawn(move || load(&folder, area)) {
                Ok(loading) => self.loading = Some(loading),
                Err(error) => {
                    self.finish(now, area, Err(anyhow!("cannot read the terrain: {error}")), router)
                }
            }
        }
    }

    /// After a failure the router keeps what it had, which is still right for its own area.
    fn finish(&mut self, now: Time, area: Area, loaded: Loaded, router: &mut Router) {
        let faults = match loaded {
            Ok((terrain, warnings)) => {
                info!("loaded the terrain from {area}, for {} MHz", self.frequency_mhz);
                router.set_terrain(Some(Arc::new(terrain)), self.frequency_mhz);
                warnings
            }
            Err(error) => {
                (self.area, self.next_review) = (None, now + RETRY_GAP);
                // In brackets, so that an area that moves is no new fault.
                vec![format!("no hills are foreseen here ({error:#})")]
            }
        };
        self.faults.report(Self::FAULTS, faults.iter().map(|it| printable(it)));
    }
}

fn area_around(ours: Position, router: &Router, margin_m: f64) -> Option<Area> {
    let point = |it: Position| Point { lat: it.lat, lon: it.lon, alt_m: 0.0 };
    let is_near = |&it: &Position| point(ours).ground_distance_m(point(it)) <= FURTHEST_M;
    let all = router.neighbours_positions().filter(is_near).chain([ours]);
    Area::around(all.map(|it| [it.lat, it.lon]), margin_m)
}

#[cfg(feature = "terrain")]
fn load(folder: &Path, area: Area) -> Loaded {
    /// Copernicus's blocks take half of it.
    const MOST_BYTES: usize = 8 << 20;
    Terrain::load_within(folder, area, MOST_BYTES)
}

#[cfg(not(feature = "terrain"))]
fn load(_: &Path, _: Area) -> Loaded {
    Err(anyhow!("this polsrd was built without the feature terrain"))
}
