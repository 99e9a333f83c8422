//! Which pieces have been here. They are told apart by number, so a true repeat is a new piece.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use super::message::Id;
use crate::{olsr::DropReason, time::Time, window::Window};

/// Far longer than a piece lives, with its waits in the radios' queues.
const MEMORY: Duration = Duration::from_secs(30);
const MOST_RUNS: usize = 2048;

#[derive(Debug, Default)]
pub struct Seen(BTreeMap<(IpAddr, u16), (Time, Window<16>)>);

impl Seen {
    /// Says whether it is new.
    pub fn note(&mut self, now: Time, id: Id) -> Result<bool, DropReason> {
        let key = (id.origin, id.run);
        if !self.0.contains_key(&key) {
            self.0.retain(|_, (heard, _)| now - *heard < MEMORY);
            if self.0.len() >= MOST_RUNS {
                return Err(DropReason::TableFull);
            }
        }
        let (heard, window) = self.0.entry(key).or_default();
        if now - std::mem::replace(heard, now) >= MEMORY {
            *window = Window::default();
        }
        Ok(window.note(id.seq.into()))
    }
}
