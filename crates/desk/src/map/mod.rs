//! The fleet on a map: live from a daemon, or at any moment of a review.
//!
//! Either makes a [`Sight`] of the mesh. That becomes a [`Picture`] and its answers here, so that the
//! page has only to draw.

mod answers;
mod backdrop;
mod demo;
mod diary;
mod live;
mod page;
mod picture;
mod server;
mod sight;
#[cfg(test)]
mod tests;

pub use answers::{Level, span};
pub use backdrop::{Backdrop, Plan, corners, read_land};
pub use demo::fly_demo;
pub use diary::{Diary, Entry};
pub use live::{Board, Live};
pub use page::review_page;
pub use picture::{Picture, place_of};
pub use server::Server;
pub use sight::{Link, Sight, Stream, label};
