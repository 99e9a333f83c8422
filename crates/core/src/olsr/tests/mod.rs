//! Small meshes in virtual time, and properties of the algorithms.

mod chaos;
mod crowds;
mod faults;
mod figures;
mod flooding;
mod foreign;
mod gateways;
mod hills;
mod limits;
mod loops;
pub(crate) mod mesh;
mod motion;
mod properties;
mod roster;
mod routing;
mod traffic;
mod watching;
