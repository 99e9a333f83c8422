//! The daemon's settings, as the config file spells them.

mod cell;
mod gps;
mod kernel;
pub mod key_file;
mod multicast;
pub mod paths;
mod profile;
mod radio;
mod record;
mod settings;
mod summary;
pub mod values;

pub use cell::{CellConfig, CellMode, Country};
pub use gps::Gps;
pub use kernel::KernelConfig;
pub use multicast::MulticastConfig;
pub use profile::{Audience, NodeName};
pub use radio::Radio;
pub use record::RecordConfig;
pub use settings::MOST_WATCH_KBPS;
pub use settings::{Config, InterfaceConfig};
