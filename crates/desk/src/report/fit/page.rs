//! A fit as one HTML page, with no script and no network.

use polsr_text::names::printable;
use quick_xml::escape::escape;

use super::{HEADINGS, estimates, headline, notes, section};
use crate::{
    fit::{Bin, Fit},
    report::page::STYLE,
};

/// The plot's area, in the units of the page's `viewBox`.
const WIDTH: f64 = 600.0;
const HEIGHT: f64 = 300.0;
const CURVE_POINTS: u32 = 200;

pub fn render(fit: &Fit) -> String {
    let cells = |tag: &str, [name, value, interval]: [&str; 3]| {
        format!(r#"<tr><{tag} class="text">{name}<{tag}>{value}<{tag}>{interval}"#)
    };
    let rows = estimates(fit).map(|row| cells("td", row.each_ref().map(String::as_str)));
    format!(
        include_str!("page.html"),
        style = STYLE,
        headline = headline(fit),
        warnings = items(&fit.warnings),
        plot = plot(fit),
        legend = if fit.model.is_some() { " The line is the model." } else { "" },
        table = cells("th", HEADINGS) + &rows.concat(),
        notes = items(&notes(fit)),
        section = escape(section(fit)),
    )
}

fn items(texts: &[String]) -> String {
    texts.iter().map(|text| format!("<li>{}</li>", escape(printable(text)))).collect()
}

fn plot(fit: &Fit) -> String {
    let Some(last) = fit.bins.last() else { return String::new() };
    let x = |distance_m: f64| WIDTH * distance_m / last.to_m;
    let y = |percent: f64| HEIGHT * (1.0 - percent / 100.0);
    let mut shapes = Vec::new();

    for percent in [0.0, 25.0, 50.0, 75.0, 100.0] {
        let y = y(percent);
        shapes.push(format!(r#"<path class="grid" d="M0 {y}H{WIDTH}"/>"#));
        shapes.push(format!(r#"<text class="level" x="-12" y="{y}">{percent} %</text>"#));
    }
    let tick_m = 4.0 * (last.to_m - last.from_m);
    for distance_m in (0..).map(|tick| f64::from(tick) * tick_m).take_while(|&m| m <= last.to_m) {
        let (x, below) = (x(distance_m), HEIGHT + 24.0);
        shapes.push(format!(r#"<path class="grid" d="M{x:.1} 0V{HEIGHT}"/>"#));
        shapes.push(format!(r#"<text x="{x:.1}" y="{below}">{distance_m} m</text>"#));
    }

    if let Some(model) = fit.model {
        let point = |step| {
            let distance_m = last.to_m * f64::from(step) / f64::from(CURVE_POINTS);
            format!("{:.1},{:.1} ", x(distance_m), y(100.0 * model.delivery(distance_m)))
        };
        let points: String = (0..=CURVE_POINTS).map(point).collect();
        shapes.push(format!(r#"<polyline points="{points}"/>"#));
    }
    let most = fit.bins.iter().map(|bin| bin.hellos).fold(1, usize::max);
    for &Bin { from_m, to_m, hellos, heard_percent, .. } in &fit.bins {
        let (x, y) = (x(from_m.midpoint(to_m)), y(heard_percent));
        let radius = 2.0 + 6.0 * (hellos as f64 / most as f64).sqrt();
        let title = format!("{from_m} to {to_m} m: {heard_percent:.0} % of {hellos}");
        shapes.push(format!(
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}"><title>{title}</title></circle>"#
        ));
    }
    shapes.join("\n")
}
