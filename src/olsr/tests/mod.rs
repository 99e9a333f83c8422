//! Small meshes in virtual time, and properties of the algorithms.

mod flooding;
mod foreign;
mod mesh;
mod motion;
mod properties;
mod routing;
