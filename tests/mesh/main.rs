//! Real `polsrd` processes in network namespaces. These need root, or `tests/run`.
#![allow(clippy::unwrap_used)]

mod autopilots;
mod daemon;
mod fleet;
mod gpsd;
mod monitoring;
mod olsrd;
mod positions;
mod prometheus;
mod recording;
mod routing;
mod wire;
