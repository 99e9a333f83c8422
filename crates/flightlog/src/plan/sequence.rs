//! The order in which a mission's items are flown, once its jumps are followed.

use std::collections::HashMap;

use anyhow::{Result, ensure};

use super::{
    mission::{Action, Firmware, Item, JumpTarget, Mission, Until},
    notes::Notes,
};

/// Nested jumps multiply.
const MOST_STEPS: usize = 200_000;
/// Ten times what ArduPilot can count.
const MOST_JUMPS: usize = 1000;

#[derive(Debug, Default)]
pub struct Sequence {
    /// Without the jumps.
    pub steps: Vec<Item>,
    /// The steps from this one on repeat for ever.
    pub lap_from: Option<usize>,
    pub is_cut: bool,
    /// A jump with no target ends the mission early.
    pub is_broken: bool,
}

impl Sequence {
    pub fn of(mission: &Mission, notes: &mut Notes) -> Result<Self> {
        let items = &mission.items;
        let mut jumps = Jumps::of(mission)?;
        let (mut sequence, mut is_reached) = (Self::default(), vec![false; items.len()]);
        let (mut next, mut has_landed, mut steps_left) = (0, false, MOST_STEPS);
        while let Some(&item) = items.get(next) {
            // Only another take-off goes on from a landing.
            if item.action.moves()
                && std::mem::take(&mut has_landed)
                && !matches!(item.action, Action::TakeOff { .. })
            {
                break;
            }
            if steps_left == 0 {
                let note = format!("jumps repeat over {MOST_STEPS} items; the flight is cut here");
                notes.item(item.number, note);
                sequence.is_cut = true;
                break;
            }
            steps_left -= 1;
            is_reached[next] = true;
            let Action::Jump { repeats, .. } = item.action else {
                sequence.steps.push(item);
                match item.action {
                    Action::Return | Action::Loiter { until: Until::Forever, .. } => break,
                    Action::Land { .. } => has_landed = true,
                    _ => {}
                }
                next += 1;
                continue;
            };
            match jumps.follow(next, repeats, sequence.steps.len()) {
                Outcome::To(index) => next = index,
                Outcome::Nowhere => {
                    notes.item(
                        item.number,
                        "the jump's target is missing, so the mission ends here",
                    );
                    sequence.is_broken = true;
                    break;
                }
                Outcome::Lap { from_step } => {
                    let note =
                        "the jump repeats for ever; flown twice, and on while a replay lasts";
                    notes.item(item.number, note);
                    sequence.lap_from = Some(from_step);
                    break;
                }
            }
        }
        if jumps.has_repeated_inner && mission.firmware == Firmware::ArduPilot {
            notes.general("an inner loop is flown on each outer lap, as ArduPilot does from 4.7");
        }
        for (item, _) in items.iter().zip(is_reached).filter(|(_, is_reached)| !is_reached) {
            if item.action.moves() {
                notes.item(item.number, "the mission never gets there; left out");
            }
        }
        Ok(sequence)
    }
}

enum Outcome {
    To(usize),
    Nowhere,
    Lap { from_step: usize },
}

struct Jumps {
    firmware: Firmware,
    /// In order of their place in the mission, as are `counts`.
    all: Vec<Jump>,
    counts: Vec<u32>,
    has_repeated_inner: bool,
}

struct Jump {
    index: usize,
    target: Option<usize>,
    was_reset: bool,
    /// The step, and every jump's count, when this endless jump was last taken.
    last_taken: Option<(usize, Vec<u32>)>,
}

impl Jumps {
    fn of(mission: &Mission) -> Result<Self> {
        let items = &mission.items;
        let mut tags = HashMap::new();
        for (index, item) in items.iter().enumerate() {
            if let Action::Tag(tag) = item.action {
                tags.entry(tag).or_insert(index);
            }
        }
        let jump = |(index, item): (usize, &Item)| {
            let Action::Jump { to, .. } = item.action else { return None };
            let target = match to {
                JumpTarget::Item(to) => {
                    let first = items.partition_point(|item| item.number < to);
                    items.get(first).filter(|item| item.number == to).map(|_| first)
                }
                JumpTarget::Tag(tag) => tags.get(&tag).copied(),
            };
            Some(Jump { index, target, was_reset: false, last_taken: None })
        };
        let all: Vec<_> = items.iter().enumerate().filter_map(jump).collect();
        ensure!(all.len() <= MOST_JUMPS, "a mission holds at most {MOST_JUMPS} jumps");
        Ok(Self {
            firmware: mission.firmware,
            counts: vec![0; all.len()],
            all,
            has_repeated_inner: false,
        })
    }

    fn follow(&mut self, index: usize, repeats: Option<u32>, step: usize) -> Outcome {
        let place = self.all.partition_point(|jump| jump.index < index);
        let jump = &mut self.all[place];
        match repeats {
            Some(repeats) if self.counts[place] >= repeats => {
                // So an inner loop is flown again on each outer lap, except by PX4.
                if self.firmware != Firmware::Px4 {
                    (self.counts[place], jump.was_reset) = (0, true);
                }
                return Outcome::To(index + 1);
            }
            Some(_) => {
                self.counts[place] += 1;
                self.has_repeated_inner |= jump.was_reset;
            }
            // A jump that only skips ahead comes round with other counts, or not at all.
            None => match jump.last_taken.replace((step, self.counts.clone())) {
                Some((from_step, counts)) if counts == self.counts => {
                    return Outcome::Lap { from_step };
                }
                _ => {}
            },
        }
        jump.target.map_or(Outcome::Nowhere, Outcome::To)
    }
}
