//! `polsr map` and `polsr review`, on real daemons in `polsr emulate`, with Chromium at their pages.
#![allow(clippy::unwrap_used)]

#[expect(dead_code, reason = "the report's tests use the rest")]
#[path = "../browser/mod.rs"]
mod browser;
mod flight;
mod map;
mod review;
