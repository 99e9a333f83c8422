//! The map as one HTML page that loads nothing. It draws with the replay report's own parts.

use serde::Serialize;

use crate::report::page::{DRAWING, inert};

const TEMPLATE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");
/// One module, in which each file may use those before it.
const SCRIPT: &str = concat!(
    include_str!("page/fleet.js"),
    include_str!("page/gestures.js"),
    include_str!("page/panels.js"),
);

fn page(driver: &str, data: &str) -> String {
    // The data goes in last, so that a name like `{script}` is not taken for a slot.
    let page = TEMPLATE.replacen("{style}", STYLE, 1);
    page.replacen("{script}", &[DRAWING, SCRIPT, driver].concat(), 1).replacen("{data}", data, 1)
}

pub fn live_page() -> String {
    page(include_str!("page/live.js"), "null")
}

pub fn review_page(data: &impl Serialize) -> serde_json::Result<String> {
    Ok(page(include_str!("page/review.js"), &inert(&serde_json::to_string(data)?)))
}
