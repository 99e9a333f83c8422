//! Real `polsrd` processes in network namespaces. These need root, or `tests/run`.
#![allow(clippy::unwrap_used)]

mod advice;
mod autopilots;
mod capture;
mod daemon;
mod driver;
mod fleet;
mod floods;
mod gateways;
mod gpsd;
mod host;
mod identity;
mod interfaces;
mod ipv6;
mod kernel;
mod keys;
mod late;
mod links;
mod monitoring;
mod olsrd;
mod on_link;
mod outages;
mod positions;
mod processes;
mod prometheus;
mod radio;
mod recording;
mod reload;
mod routing;
mod service;
mod solitude;
mod sources;
mod stream;
mod traffic;
mod watch;
mod wire;
