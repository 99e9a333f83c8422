//! One radio's queues, and their turns on the channel (802.11's EDCA).

use std::{collections::VecDeque, time::Duration};

use polsr_core::time::Time;
use rand::RngExt;

use super::{
    Standard,
    air::{Class, Frame, FrameId},
    rate_control::Plan,
    receiver::DETECTION,
};
use crate::sim::{NodeIndex, random::Rng};

/// The limits of each queue, which are ns-3's.
const QUEUE_FRAMES: usize = 500;
const QUEUE_TIME: Duration = Duration::from_millis(500);

pub struct Queued {
    pub id: FrameId,
    pub frame: Frame,
    pub since: Time,
    /// A unicast's rates, from its first try on.
    pub plan: Option<Plan>,
    pub was_tried: bool,
    /// A retry after a lost acknowledgement is not passed up again.
    pub was_heard: bool,
}

struct Queue {
    frames: VecDeque<Queued>,
    /// The silence that comes before its backoff.
    aifs: Duration,
    /// The least and the most that `window` can be.
    windows: [u32; 2],
    window: u32,
    backoff_slots: u32,
}

pub struct Access {
    /// By [`Class`].
    queues: [Queue; 2],
    slot: Duration,
    /// When the channel is free from, or `None` while it is taken.
    idle_from: Option<Time>,
    turn: Time,
}

impl Access {
    pub fn new(standard: Standard) -> Self {
        let queue = |aifs_slots: u32, windows: [u32; 2]| Queue {
            frames: VecDeque::new(),
            aifs: standard.sifs() + standard.slot() * aifs_slots,
            windows,
            window: windows[0],
            backoff_slots: 0,
        };
        Self {
            queues: [queue(2, [3, 7]), queue(3, [15, 1023])],
            slot: standard.slot(),
            idle_from: Some(Time::ZERO),
            turn: Time::NEVER,
        }
    }

    /// When this radio will next send, unless it senses another first.
    pub fn turn(&self) -> Time {
        self.turn
    }

    /// Says whether there was room.
    pub fn push(&mut self, now: Time, id: FrameId, frame: Frame, rng: &mut Rng) -> bool {
        let queue = &mut self.queues[frame.class as usize];
        if queue.frames.len() >= QUEUE_FRAMES {
            return false;
        }
        let must_wait = self.idle_from.is_none_or(|from| now < from);
        if queue.frames.is_empty() && queue.backoff_slots == 0 && must_wait {
            queue.back_off(rng);
        }
        queue.frames.push_back(Queued {
            id,
            frame,
            since: now,
            plan: None,
            was_tried: false,
            was_heard: false,
        });
        self.plan_turn(now);
        true
    }

    /// The channel has been taken. A turn that is too near to be called off stands, and collides.
    pub fn pause(&mut self, now: Time) {
        let Some(idle_from) = self.idle_from.take() else { return };
        let sensed = now + DETECTION;
        for queue in self.queues.iter_mut().filter(|queue| queue.backoff_slots > 0) {
            // A slot counts as it begins.
            let begun = (sensed - (idle_from + queue.aifs)).div_duration_f64(self.slot).ceil();
            queue.backoff_slots = queue.backoff_slots.saturating_sub(begun as u32);
        }
        if self.turn > sensed {
            self.turn = Time::NEVER;
        }
    }

    /// The channel is free, or will be at `from`. All radios count their slots in step.
    pub fn resume(&mut self, from: Time) {
        let slots = (from - Time::ZERO).as_nanos().div_ceil(self.slot.as_nanos());
        let from = Time::ZERO + Duration::from_nanos_u128(slots * self.slot.as_nanos());
        self.idle_from = Some(from);
        self.plan_turn(from);
    }

    fn plan_turn(&mut self, now: Time) {
        let Some(idle_from) = self.idle_from else { return };
        let waiting = self.queues.iter().filter(|queue| !queue.frames.is_empty());
        // Frames start only as a slot does.
        let turn = |queue: &Queue| {
            let first_slot = idle_from + queue.aifs;
            let slots_passed = (now - first_slot).div_duration_f64(self.slot).ceil();
            first_slot + self.slot * queue.backoff_slots.max(slots_passed as u32)
        };
        self.turn = waiting.map(turn).min().unwrap_or(Time::NEVER);
    }

    /// Says whose turn has come. Frames that have waited too long are dropped, unless between tries.
    pub fn take_turn(&mut self, now: Time, mut dropped: impl FnMut(FrameId)) -> Option<Class> {
        self.pause(now);
        self.turn = Time::NEVER;
        [Class::Voice, Class::BestEffort].into_iter().find(|&class| {
            let queue = &mut self.queues[class as usize];
            let is_old = |head: &mut Queued| head.plan.is_none() && now - head.since > QUEUE_TIME;
            while let Some(old) = queue.frames.pop_front_if(is_old) {
                dropped(old.id);
            }
            !queue.frames.is_empty() && queue.backoff_slots == 0
        })
    }

    pub fn head(&mut self, class: Class) -> Option<&mut Queued> {
        self.queues[class as usize].frames.front_mut()
    }

    /// From the head on.
    pub fn frames(&mut self, class: Class) -> impl Iterator<Item = &mut Queued> {
        self.queues[class as usize].frames.iter_mut()
    }

    /// Moves the frames for `peer` to the head, in order, for as long as each `fits`. Counts them.
    pub fn gather(
        &mut self,
        class: Class,
        peer: NodeIndex,
        mut fits: impl FnMut(&Frame) -> bool,
    ) -> usize {
        let frames = self.queues[class as usize].frames.make_contiguous();
        let mut count = 0;
        while let Some(further) =
            frames[count..].iter().position(|each| each.frame.to == Some(peer))
            && fits(&frames[count + further].frame)
        {
            frames[count..=count + further].rotate_right(1);
            count += 1;
        }
        count
    }

    /// The turn is over. `done` has a bit for each frame from the head on, set if it is done with.
    pub fn pop(&mut self, class: Class, mut done: u64, rng: &mut Rng) {
        let (queue, mut place) = (&mut self.queues[class as usize], 0);
        while done != 0 {
            if done & 1 == 1 {
                queue.frames.remove(place);
            } else {
                place += 1;
            }
            done >>= 1;
        }
        queue.window = queue.windows[0];
        queue.back_off(rng);
    }

    /// The frame at the head will be tried again, after a longer wait.
    pub fn retry(&mut self, class: Class, rng: &mut Rng) {
        let queue = &mut self.queues[class as usize];
        queue.window = (2 * queue.window + 1).min(queue.windows[1]);
        queue.back_off(rng);
    }
}

impl Queue {
    fn back_off(&mut self, rng: &mut Rng) {
        self.backoff_slots = rng.random_range(0..=self.window);
    }
}
