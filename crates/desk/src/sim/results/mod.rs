//! What a comparison of routers found. The field names are the keys of `--json`.

mod comparison;
mod coverage;
mod interval;
mod legs;
mod router;
mod runs;
mod scene;
mod totals;

pub use self::{
    comparison::Comparison,
    coverage::{Coverage, FlowCoverage},
    interval::half_width,
    legs::{Risk, Stretch, Verdict},
    router::{FlowResult, Footprint, LossByCause, Moment, RouterResult},
    scene::Scene,
    totals::Totals,
};
pub use super::delays::Delays;
