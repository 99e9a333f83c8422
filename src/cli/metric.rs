//! The values of `--metric`.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use polsr_core::metric::MetricKind;

pub fn parser() -> impl TypedValueParser<Value = MetricKind> {
    let values = MetricKind::ALL.map(|kind| PossibleValue::new(kind.name()).help(help(kind)));
    PossibleValuesParser::new(values)
        .try_map(|name| MetricKind::named(&name).ok_or("no such metric"))
}

fn help(kind: MetricKind) -> &'static str {
    match kind {
        MetricKind::Etx => "Expected transmissions, from HELLO loss alone",
        MetricKind::Speed => "ETX weighted by the relative speed of the link's ends",
        MetricKind::Lookahead => {
            "The airtime that a packet will soon take, from the signal and positions"
        }
    }
}
