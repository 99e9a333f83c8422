//! When each flow's datagrams leave their source.

use std::time::Duration;

use polsr_core::time::Time;

use super::{
    Scenario,
    world::{TICK, World},
};

impl Scenario {
    /// Lists the datagrams that leave in the world's tick, as (time, flow), in order of time.
    pub fn departures(&self, world: &World, departures: &mut Vec<(Time, usize)>) {
        const NANOS: u128 = Duration::from_secs(1).as_nanos();
        /// Multiples of the golden ratio spread evenly, however many there are.
        const GOLDEN_NANOS: u128 = 618_033_989;
        departures.clear();
        for (index, flow) in
            self.flows.iter().enumerate().filter(|(_, flow)| world.is_on(flow.from))
        {
            let rate = u128::from(flow.datagrams_per_s);
            // Senders in step would collide on every first try, as real ones do not.
            let phase = index as u128 * GOLDEN_NANOS % NANOS;
            let sent_before = |time: Time| {
                ((time - Time::ZERO).as_nanos() * rate).saturating_sub(phase).div_ceil(NANOS)
            };
            let numbers = sent_before(world.now())..sent_before(world.now() + TICK);
            let time = |n| Time::ZERO + Duration::from_nanos_u128((n * NANOS + phase) / rate);
            departures.extend(numbers.map(|n| (time(n), index)));
        }
        departures.sort_unstable();
    }
}
