//! What the map says that hills take from a link, and how far its signal bears that out.

/// A signal says nothing of a map that claims less than this.
const TELLING_DB: f64 = 6.0;
/// Trust moves this long towards what the signal shows. A sound map is belied for a second or two
/// at each edge of a shadow.
const TRUST_S: f64 = 6.0;
/// What a HELLO counts for.
const HELLO_S: f64 = 0.5;
/// Fewer misses in a row may be collisions.
const TELLING_MISSES: u8 = 2;
/// A link this deep in a shadow tells of the hill, and no longer of the radio.
const DEEP_DB: f64 = 10.0;

/// What lies between a link's ends at some moment.
#[derive(Debug, Clone, Copy, Default)]
pub struct Span {
    pub distance_m: Option<f64>,
    /// `None` without a map, or without both altitudes.
    pub hills: Option<Hills>,
}

/// Losses by the map.
#[derive(Debug, Clone, Copy)]
pub struct Hills {
    pub loss_db: f64,
    /// The most within a few seconds, since the map places a shadow's edge only roughly.
    pub nearby_db: f64,
}

impl From<Option<f64>> for Span {
    fn from(distance_m: Option<f64>) -> Self {
        Self { distance_m, hills: None }
    }
}

impl Span {
    pub fn mapped_db(&self) -> Option<f64> {
        self.hills.map(|hills| hills.loss_db)
    }
}

/// The share of the map's loss that a link is believed to suffer. Each link has its own, since one
/// node's altitude may be what is wrong.
#[derive(Debug, Clone, Copy)]
pub struct Trust {
    share: f64,
    misses: u8,
}

impl Default for Trust {
    fn default() -> Self {
        Self { share: 1.0, misses: 0 }
    }
}

impl Trust {
    pub fn share(self) -> f64 {
        self.share
    }

    pub fn loss_db(self, span: Span) -> f64 {
        self.share * span.mapped_db().unwrap_or(0.0)
    }

    pub fn is_in_shadow(self, span: Span) -> bool {
        span.hills.is_some_and(|hills| self.share * hills.nearby_db > DEEP_DB)
    }

    /// Takes a signal that for some `seconds` was `short_db` under that of an open link.
    pub fn read(&mut self, span: Span, seconds: f64, short_db: f64) {
        if let Some(mapped_db) = span.mapped_db().filter(|&db| db >= TELLING_DB) {
            self.share += seconds / TRUST_S * ((short_db / mapped_db).clamp(0.0, 1.0) - self.share);
        }
    }

    /// Takes a HELLO that an open link would carry with `spare_db`. It counts only where the map
    /// says that it is lost, and when heard, only if no signal `is_measured`.
    pub fn hello(&mut self, span: Span, heard: bool, spare_db: f64, is_measured: bool) {
        self.misses = if heard { 0 } else { self.misses.saturating_add(1) };
        if span.mapped_db().is_some_and(|db| db + TELLING_DB / 2.0 > spare_db) {
            if heard && !is_measured {
                self.read(span, HELLO_S, 0.0);
            } else if self.misses >= TELLING_MISSES && spare_db > 0.0 {
                self.read(span, HELLO_S, f64::INFINITY);
            }
        }
    }
}
