//! A serial line from a receiver, which takes time over each byte.

use std::{collections::VecDeque, time::Duration};

use polsr_core::time::Time;

/// What Linux has a 16550 collect before it interrupts.
const FIFO_BYTES: usize = 8;
/// With a start bit and a stop bit.
const BITS_IN_A_BYTE: u32 = 10;

/// The speeds that receivers are sold with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Baud {
    #[value(name = "4800")]
    B4800 = 4800,
    #[value(name = "9600")]
    B9600 = 9600,
    #[value(name = "19200")]
    B19200 = 19_200,
    #[value(name = "38400")]
    B38400 = 38_400,
    #[value(name = "57600")]
    B57600 = 57_600,
    #[value(name = "115200")]
    B115200 = 115_200,
}

/// The pieces that are on the wire, each with the time at which it has arrived.
#[derive(Debug, Default)]
pub struct Uart(VecDeque<(Time, Vec<u8>)>);

impl Uart {
    /// With no `baud` it all arrives at once. Like a receiver, it skips an epoch while it is busy.
    pub fn send(&mut self, mut now: Time, epoch: &[u8], baud: Option<Baud>) {
        if !self.0.is_empty() {
            return;
        }
        let Some(baud) = baud else { return self.0.push_back((now, epoch.into())) };
        for piece in epoch.chunks(FIFO_BYTES) {
            now = now + Duration::from_secs(piece.len() as u64) * BITS_IN_A_BYTE / baud as u32;
            self.0.push_back((now, piece.into()));
        }
    }

    pub fn next_arrival(&self) -> Time {
        self.0.front().map_or(Time::NEVER, |&(at, _)| at)
    }

    pub fn take_arrived(&mut self, now: Time) -> Option<Vec<u8>> {
        self.0.pop_front_if(|&mut (at, _)| at <= now).map(|(_, piece)| piece)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_come_a_fifo_at_a_time_at_the_lines_speed_and_a_busy_line_skips_an_epoch() {
        let mut uart = Uart::default();
        uart.send(Time::ZERO, &[1; 20], Some(Baud::B9600));
        uart.send(Time::ZERO, &[2; 20], Some(Baud::B9600));
        assert_eq!(uart.take_arrived(Time::ZERO + Duration::from_millis(8)), None);
        let pieces = std::iter::from_fn(|| {
            let at = uart.next_arrival();
            uart.take_arrived(at).map(|piece| ((at - Time::ZERO).as_millis(), piece))
        });
        assert_eq!(Vec::from_iter(pieces), [(8, vec![1; 8]), (16, vec![1; 8]), (20, vec![1; 4])]);
    }
}
