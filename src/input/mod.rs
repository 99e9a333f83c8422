//! Reading what users write.

pub mod ranged;
