//! The height of the land, and what it takes from a radio link.
//!
//! A [`Terrain`] holds the heights of one [`Area`]. With the feature `files` it is read from a
//! folder of SRTM tiles or GeoTIFFs.

mod area;
mod bullington;
#[cfg(feature = "files")]
mod files;
mod grid;
mod peaks;
mod place;
mod profile;
mod terrain;

pub use area::Area;
pub use place::Point;
pub use profile::Profile;
pub use terrain::Terrain;

/// Wi-Fi's channel 6.
pub const USUAL_FREQUENCY_MHZ: f64 = 2437.0;
