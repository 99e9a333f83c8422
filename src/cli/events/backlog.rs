//! The lines that wait for a slow reader. The old make way, and it is told how many did.

use std::{
    collections::VecDeque,
    sync::{Condvar, Mutex, PoisonError},
    time::{Duration, Instant},
};

use anyhow::{Error, Result};

use super::news::Event;

/// Advice holds for this long.
const SHELF_LIFE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Backlog {
    state: Mutex<State>,
    has_news: Condvar,
}

#[derive(Default)]
struct State {
    events: VecDeque<(Instant, Event)>,
    dropped: usize,
    end: Option<Error>,
}

impl Backlog {
    pub fn extend(&self, events: Vec<Event>) {
        self.change(|state| state.extend(Instant::now(), events));
    }

    pub fn end(&self, error: Error) {
        self.change(|state| state.end = Some(error));
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state.lock().unwrap_or_else(PoisonError::into_inner));
        self.has_news.notify_one();
    }

    /// Waits for one.
    pub fn next_line(&self) -> Result<String> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            if let Some(event) = state.take() {
                return Ok(serde_json::to_string(&event)? + "\n");
            }
            state.end.take().map_or(Ok(()), Err)?;
            state = self.has_news.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }
}

impl State {
    /// An old line is dropped once a later one speaks of the same thing, so the reader still ends up
    /// with the present state.
    fn extend(&mut self, now: Instant, events: Vec<Event>) {
        for event in events {
            let before = self.events.len();
            if self.events.front().is_some_and(|&(then, _)| now - then > SHELF_LIFE) {
                self.events.retain(|(_, old)| old.subject() != event.subject());
            }
            self.dropped += before - self.events.len();
            self.events.push_back((now, event));
        }
    }

    fn take(&mut self) -> Option<Event> {
        match std::mem::take(&mut self.dropped) {
            0 => self.events.pop_front().map(|(_, event)| event),
            lines => Some(Event::Dropped { lines }),
        }
    }
}

#[cfg(test)]
mod tests {
    use polsr_api::PathStatus;

    use super::{super::news::Presence, *};

    #[test]
    fn a_slow_reader_is_told_what_it_lost_and_keeps_the_last_word_on_each_thing() {
        let (mut state, start, to) = (State::default(), Instant::now(), [10, 0, 0, 1].into());
        let path = |kbps| Event::Path(PathStatus { send_kbps: Some(kbps), ..PathStatus::none(to) });
        let lost = Event::Node {
            address: [10, 0, 0, 2].into(),
            state: Presence::Lost,
            name: None,
            position: None,
            last_heard_s: None,
        };
        state.extend(start, vec![lost.clone()]);
        for second in 0..1000 {
            state.extend(start + Duration::from_secs(second.into()), vec![path(second)]);
        }
        let read = Vec::from_iter(std::iter::from_fn(|| state.take()));
        assert_eq!(read, [Event::Dropped { lines: 999 }, lost, path(999)]);
    }
}
