//! When each flow's datagrams leave their source.

use std::time::Duration;

use polsr_api::PathStatus;
use polsr_core::time::Time;

use super::{
    scenario::Flow,
    world::{TICK, World},
};

const NANOS: u128 = Duration::from_secs(1).as_nanos();
/// Multiples of the golden ratio spread evenly, however many there are.
const GOLDEN_NANOS: u128 = 618_033_989;
/// A camera that follows the advice starts at the first of these, and never goes under the second.
const FIRST_KBPS: u32 = 1000;
const LEAST_KBPS: u32 = 250;

/// A place in a scenario's flows, or in its multicasts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Flow(usize),
    Multicast(usize),
}

pub struct Departures {
    /// For each flow that follows the advice: its rate, and when its next datagram leaves.
    advised: Vec<(u32, Time)>,
    due: Vec<(Time, Source)>,
}

impl Departures {
    pub fn new(flows: usize) -> Self {
        Self { advised: vec![(FIRST_KBPS, Time::ZERO); flows], due: Vec::new() }
    }

    /// The datagrams that leave in the world's tick, in order of time.
    pub fn in_tick(
        &mut self,
        world: &World,
        mut send_kbps: impl FnMut(&Flow) -> Option<u32>,
    ) -> &[(Time, Source)] {
        let (start, end) = (world.now(), world.now() + TICK);
        self.due.clear();
        let flows = world.scenario().flows.iter().enumerate();
        for (index, flow) in flows.filter(|(_, flow)| world.is_on(flow.from)) {
            let rate = u128::from(flow.datagrams_per_s);
            if flow.is_advised {
                let (kbps, next) = &mut self.advised[index];
                // As `polsr events` tells it: each second, and at once when it falls.
                let is_told = |&new: &u32| world.starts_second() || PathStatus::is_fall(*kbps, new);
                *kbps = send_kbps(flow).filter(is_told).unwrap_or(*kbps).max(LEAST_KBPS);
                let gap = Duration::from_millis(8 * flow.datagram_bytes as u64) / *kbps;
                *next = start
                    .max(*next)
                    .max(Time::ZERO + Duration::from_nanos_u128(phase(index) / rate));
                while *next < end {
                    self.due.push((*next, Source::Flow(index)));
                    *next = *next + gap.max(Duration::from_nanos_u128(NANOS / rate));
                }
                continue;
            }
            self.due.extend(steadily(start, rate, index).map(|at| (at, Source::Flow(index))));
        }
        let multicasts = world.scenario().multicasts.iter().enumerate();
        for (index, flow) in multicasts.filter(|(_, flow)| world.is_on(flow.from)) {
            let times = steadily(start, flow.datagrams_per_s.into(), self.advised.len() + index);
            self.due.extend(times.map(|at| (at, Source::Multicast(index))));
        }
        self.due.sort_unstable();
        &self.due
    }
}

/// Senders in step would collide on every first try, as real ones do not.
fn phase(sender: usize) -> u128 {
    sender as u128 * GOLDEN_NANOS % NANOS
}

/// In the tick that begins at `start`.
fn steadily(start: Time, per_s: u128, sender: usize) -> impl Iterator<Item = Time> {
    let sent_before = |time: Time| {
        ((time - Time::ZERO).as_nanos() * per_s).saturating_sub(phase(sender)).div_ceil(NANOS)
    };
    let time = move |n| Time::ZERO + Duration::from_nanos_u128((n * NANOS + phase(sender)) / per_s);
    (sent_before(start)..sent_before(start + TICK)).map(time)
}
