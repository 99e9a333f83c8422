//! What every part needs of the process: its clock, log, faults and threads. It knows no other part.

mod bell;
mod clock;
mod faults;
mod instance;
pub mod log;
mod recurrence;
pub mod tasks;

pub use bell::Bell;
pub use clock::Clock;
pub use faults::{Faults, GAIN_PRIVILEGES};
pub use instance::InstanceLock;
pub use recurrence::Recurrence;

/// The standard library keys its hashers from the kernel, without waiting for entropy.
pub fn random_seed() -> u64 {
    use std::hash::{BuildHasher, RandomState};
    RandomState::new().hash_one(())
}
