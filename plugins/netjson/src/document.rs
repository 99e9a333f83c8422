//! The members that a NetworkGraph and a NetworkRoutes have in common.

use std::net::IpAddr;

use polsr_api::Snapshot;
use serde::Serialize;

#[derive(Serialize)]
struct Document<'a, Body> {
    r#type: &'static str,
    protocol: &'static str,
    version: &'static str,
    metric: &'a str,
    router_id: IpAddr,
    #[serde(flatten)]
    body: Body,
}

/// One line of JSON.
pub fn render(r#type: &'static str, snapshot: &Snapshot, body: impl Serialize) -> String {
    let document = Document {
        r#type,
        protocol: "polsr",
        version: env!("CARGO_PKG_VERSION"),
        metric: &snapshot.metric,
        router_id: snapshot.address,
        body,
    };
    // Only a map whose keys are not strings could fail.
    serde_json::to_string(&document).unwrap_or_default() + "\n"
}
