//! What a link will carry: its signal ahead, with a spread, and from that the airtime of a packet.
//!
//! ```text
//!  fixes ─► Track, Course ─► distance ahead ─┐
//!  Land ─► Shadow ─► what hills will take ───┼─► LinkForecast ─► signal ± spread ─► airtime
//!  driver's figures, HELLOs ─────────────────┘        ▲ │
//!                                          RadioModel │ ▼ what all links teach
//!                                                  RadioLearner
//! ```
//!
//! Routing prices links by it, the watch warns by it, and the advice to senders falls with it.

pub mod airtime;
mod collisions;
mod course;
mod hills;
mod ladder;
mod land;
mod learner;
mod level;
mod link;
mod mission;
mod model;
mod normal;
mod range;
mod shadow;
#[cfg(test)]
mod tests;
mod track;
mod trend;

pub use collisions::LoneMisses;
pub use course::Course;
pub use hills::{Hills, Span};
pub use land::{Land, loss_at_db};
pub use learner::{RadioLearner, Surveyed};
pub use link::LinkForecast;
pub use mission::Mission;
pub use model::{Need, RadioModel, USUAL_SLOPE_DB, floor_under_dbm};
pub use normal::Normal;
pub use range::Reach;
pub use shadow::Shadow;
pub use track::Track;
