//! Follows a daemon's snapshots, and keeps the map's latest state ready for any number of pages.

use std::{
    collections::{BTreeMap, VecDeque},
    net::IpAddr,
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread::{self, JoinHandle},
    time::Instant,
};

use anyhow::Result;
use polsr_api::{Position, Snapshot};
use polsr_core::geo::LocalFrame;

use super::{
    answers::Level,
    backdrop::{self, Backdrop, Plan},
    diary::Diary,
    picture::{Picture, place_of},
    sight::Sight,
};
use crate::sim::{Land, Vector};

const TRAIL_STEP_S: f64 = 2.0;
const TRAIL_POINTS: usize = 45;
const MOST_ENTRIES: usize = 200;
/// The hills are read this far round the nodes, and again when one has come half of the way.
const HILLS_BEYOND_M: f64 = 600.0;
/// The map starts afresh where the daemon is, once that is this far from its middle.
const MOVED_M: f64 = 30_000.0;

/// What the pages read, as JSON.
#[derive(Clone)]
pub struct Board {
    started: Instant,
    posted: Arc<Mutex<Posted>>,
}

#[derive(Default)]
struct Posted {
    /// With when the daemon gave it.
    picture: Option<(f64, String)>,
    entries: String,
    /// Why the daemon gives none now.
    fault: Option<String>,
    backdrop: String,
    /// Rises with each backdrop.
    edition: u32,
}

impl Board {
    fn lock(&self) -> MutexGuard<'_, Posted> {
        self.posted.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn now_s(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub(super) fn state(&self) -> String {
        let (now_s, posted) = (self.now_s(), self.lock());
        let Posted { entries, edition, .. } = &*posted;
        let (age_s, picture) = match &posted.picture {
            Some((at_s, picture)) => (now_s - at_s, picture.as_str()),
            None => (now_s, "null"),
        };
        let (fault, run) = (serde_json::json!(posted.fault), std::process::id());
        format!(
            r#"{{"now_s":{now_s:.2},"age_s":{age_s:.2},"fault":{fault},"edition":"{run}-{edition}","entries":{entries},"picture":{picture}}}"#
        )
    }

    pub(super) fn backdrop(&self) -> String {
        self.lock().backdrop.clone()
    }

    fn post_backdrop(&self, backdrop: &Backdrop) {
        let json = serde_json::to_string(backdrop).unwrap_or_default();
        let mut posted = self.lock();
        (posted.backdrop, posted.edition) = (json, posted.edition + 1);
    }
}

pub struct Live {
    board: Board,
    plans: Arc<[Plan]>,
    terrain: Option<PathBuf>,
    /// A demonstration's own.
    land: Option<Land>,
    frame: Option<LocalFrame>,
    /// The box that the backdrop covers, and the thread that is making it.
    covered: Option<[Vector; 2]>,
    making: Option<JoinHandle<Vec<String>>>,
    /// With when each was last added to.
    trails: BTreeMap<IpAddr, (f64, VecDeque<Position>)>,
    diary: Diary,
}

impl Live {
    pub fn new(plans: Vec<Plan>, terrain: Option<PathBuf>) -> Self {
        let posted = Posted { entries: "[]".into(), ..Posted::default() };
        let board = Board { started: Instant::now(), posted: Mutex::new(posted).into() };
        board.post_backdrop(&Backdrop::default());
        Self {
            board,
            plans: plans.into(),
            terrain,
            land: None,
            frame: None,
            covered: None,
            making: None,
            trails: BTreeMap::new(),
            diary: Diary::default(),
        }
    }

    pub fn board(&self) -> Board {
        self.board.clone()
    }

    /// For a flight that begins, over this land.
    pub(super) fn start_over(&mut self, land: Option<Land>) {
        (self.frame, self.covered) = (land.as_ref().map(|land| land.frame), None);
        (self.land, self.trails, self.diary) = (land, BTreeMap::new(), Diary::default());
    }

    /// Takes the daemon's answer, and gives what the user should know of the terrain.
    pub fn take(&mut self, answer: Result<Snapshot>) -> Vec<String> {
        let now_s = self.board.now_s();
        let fault = answer.as_ref().err().map(|error| format!("{error:#}"));
        let has_begun = self.board.lock().picture.is_some();
        match (self.board.lock().fault.is_some(), fault.is_some()) {
            (false, true) if has_begun => {
                self.diary.write(now_s, Level::Bad, "The router stopped answering.".into())
            }
            (true, false) if has_begun => {
                self.diary.write(now_s, Level::Fine, "The router answers again.".into())
            }
            _ => {}
        }
        let warnings = self.making.take_if(|it| it.is_finished()).and_then(|it| it.join().ok());
        for warning in warnings.iter().flatten() {
            self.diary.write(now_s, Level::Unknown, format!("Terrain: {warning}."));
        }
        let picture = answer.ok().map(|snapshot| self.draw(now_s, &Sight::of(&snapshot)));
        let entries = &mut self.diary.entries;
        entries.sort_by(|a, b| a.t_s.total_cmp(&b.t_s));
        entries.drain(..entries.len().saturating_sub(MOST_ENTRIES));

        let picture = picture.and_then(|it| Some((now_s, serde_json::to_string(&it).ok()?)));
        let entries = serde_json::to_string(entries).unwrap_or_default();
        let mut posted = self.board.lock();
        (posted.picture, posted.entries, posted.fault) =
            (picture.or(posted.picture.take()), entries, fault);
        warnings.unwrap_or_default()
    }

    fn draw(&mut self, now_s: f64, sight: &Sight) -> Picture {
        self.follow_fleet(sight);
        self.diary.note_nodes(now_s, sight);
        self.diary.note_videos(now_s, sight);
        self.trails.retain(|&node, _| sight.node(node).is_some());
        let mut picture = Picture::of(sight, self.frame.as_ref());
        for (mark, node) in picture.nodes.iter_mut().zip(&sight.nodes) {
            let Some((frame, position)) = self.frame.as_ref().zip(node.position) else { continue };
            let (added_s, trail) =
                self.trails.entry(node.address).or_insert((f64::MIN, VecDeque::new()));
            let is_away =
                |last: &Position| (frame.offset_m(*last) - frame.offset_m(position)).norm() > 8.0;
            if now_s - *added_s >= TRAIL_STEP_S && trail.back().is_none_or(is_away) {
                *added_s = now_s;
                trail.push_back(position);
                trail.drain(..trail.len().saturating_sub(TRAIL_POINTS));
            }
            mark.trail = trail.iter().map(|&it| place_of(frame, it)).collect();
        }
        picture
    }

    /// Has a new backdrop made when the nodes near its edge. Tiles take a while to read.
    fn follow_fleet(&mut self, sight: &Sight) {
        let planned = self.plans.iter().flat_map(|plan| plan.track.iter().copied());
        let all = Vec::from_iter(sight.nodes.iter().filter_map(|it| it.position).chain(planned));
        let Some(&first) = all.first().filter(|_| self.making.is_none()) else { return };
        if self.frame.is_none_or(|frame| frame.offset_m(first).norm() > MOVED_M) {
            (self.frame, self.covered) = (Some(LocalFrame::at(first)), None);
        }
        let Some(frame) = self.frame else { return };
        let [low, high] = backdrop::corners(&frame, all.into_iter());
        let widened = |by_m: f64| [low.add_scalar(-by_m), high.add_scalar(by_m)];
        let [near_low, near_high] = widened(HILLS_BEYOND_M / 2.0).map(|it| it.xy());
        if self.covered.is_some_and(|[from, to]| from.xy() <= near_low && near_high <= to.xy()) {
            return;
        }
        let corners = *self.covered.insert(widened(HILLS_BEYOND_M));
        let (board, plans, terrain, land) =
            (self.board(), self.plans.clone(), self.terrain.clone(), self.land.clone());
        self.making = Some(thread::spawn(move || {
            let (land, warnings) = match terrain.map(|it| backdrop::read_land(&it, frame, corners))
            {
                Some(Ok((land, warnings))) => (Some(land), warnings),
                Some(Err(error)) => (None, vec![format!("{error:#}")]),
                None => (land, Vec::new()),
            };
            board.post_backdrop(&Backdrop::new(&frame, &plans, land.as_ref(), corners));
            warnings
        }));
    }
}
