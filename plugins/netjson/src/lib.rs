//! A snapshot as NetJSON (netjson.org), which mesh map tools read: [`graph`] and [`routes`].

mod document;
mod graph;
mod routes;
#[cfg(test)]
mod tests;

pub use graph::graph;
pub use routes::routes;
