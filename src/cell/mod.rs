//! `polsr cell`: puts each radio in the Wi-Fi cell that the config names, and keeps it there.

mod keeper;
mod network_manager;
mod radio;
mod suitability;

pub use self::{
    keeper::{join, keep},
    radio::Radio,
};
