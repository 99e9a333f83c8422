#![allow(clippy::unwrap_used)]

mod diffraction;
mod folders;
mod geotiffs;
mod memory;
mod tiles;
