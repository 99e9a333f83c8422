//! A fitted radio, for a terminal, for a scenario and as a page.

pub mod page;

use std::fmt;

use polsr_text::table::{
    Column::{Number, Text},
    Table, number,
};

use crate::fit::{Bin, Estimate, Fit};

const BAR_CHARS: usize = 40;

/// The plot, the estimates and the section, for a terminal.
pub struct Summary<'a>(pub &'a Fit);

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fit = self.0;
        let plot_columns = [
            Number("Distance m"),
            Number("HELLOs"),
            Number("Heard %"),
            Text(if fit.model.is_some() { "# heard, | model" } else { "# heard" }),
        ];
        let plot = Table::new(plot_columns, fit.bins.iter().map(plot_row));
        let [name, value, interval] = HEADINGS;
        let estimates = Table::new([Text(name), Number(value), Text(interval)], estimates(fit));
        write!(f, "{}\n\n{plot}\n{estimates}\n", headline(fit))?;
        notes(fit).iter().try_for_each(|note| writeln!(f, "{note}"))?;
        write!(f, "\n{}", section(fit))
    }
}

fn plot_row(bin: &Bin) -> [String; 4] {
    let chars = |percent: f64| (percent / 100.0 * BAR_CHARS as f64).round() as usize;
    let mark = |place| match place {
        _ if bin.model_percent.map(chars) == Some(place) => '|',
        _ if place < chars(bin.heard_percent) => '#',
        _ => ' ',
    };
    [
        format!("{}-{}", bin.from_m, bin.to_m),
        bin.hellos.to_string(),
        number(bin.heard_percent, 0),
        (0..=BAR_CHARS).map(mark).collect(),
    ]
}

fn headline(Fit { hellos, links, .. }: &Fit) -> String {
    format!(
        "{hellos} HELLOs with a distance, on {links} link{}",
        if *links == 1 { "" } else { "s" }
    )
}

const HEADINGS: [&str; 3] = ["Parameter", "Estimate", "95 % interval"];

fn estimates(fit: &Fit) -> [[String; 3]; 4] {
    let row = |name: &str, Estimate { value, low, high }, decimals| {
        let shown = |value: f64| number(value, decimals);
        let interval = match (low.filter(|&low| low > 0.0), high) {
            (Some(low), Some(high)) => format!("{} to {}", shown(low), shown(high)),
            (Some(low), None) => format!("over {}", shown(low)),
            (None, Some(high)) => format!("under {}", shown(high)),
            (None, None) => "any".into(),
        };
        [name.into(), value.map_or("undetermined".into(), shown), interval]
    };
    [
        row("HELLO range, m", fit.hello_range_m, 0),
        row("Softness, dB", fit.softness_db, 2),
        row("Shadowing, dB", fit.shadowing_db, 2),
        row("Slope, dB a decade", fit.slope_db, 1),
    ]
}

fn notes(fit: &Fit) -> Vec<String> {
    let estimates = [fit.hello_range_m, fit.softness_db, fit.shadowing_db];
    let mut notes = Vec::new();
    if !fit.edge_seen {
        notes.push("The edge of range was not seen. Fly out until a link fails, and back.".into());
    } else if estimates.iter().any(|estimate| estimate.value.is_none()) {
        notes.push("Many radios fit these HELLOs. Cross the edge of range more often.".into());
    }
    if fit.hellos_set_aside > 0 {
        notes.push(format!(
            "Set aside as from a dead neighbour, a blocked link or a wrong position: {} of the HELLOs.",
            fit.hellos_set_aside
        ));
    }
    if fit.stray_loss_percent >= 1.0 {
        notes.push(format!(
            "{:.0} % of HELLOs are lost at any distance, as to collisions, which only the wifi presets model.",
            fit.stray_loss_percent
        ));
    }
    notes.push(match (fit.slope_db.value, fit.signal_levels) {
        (Some(_), levels) => format!("The slope is from {levels} signal levels."),
        (None, 0) => "Without signal levels the slope is the preset's, and the other decibels scale with it.".into(),
        (None, levels) => format!("{levels} signal levels do not show the slope, so it is the preset's. Fly nearer and further."),
    });
    if fit.radio.standard.is_none() {
        notes.push("HELLOs cannot show advantage_db or tries, which concern data frames.".into());
    }
    notes
}

/// The `[radio]` table of a scenario. It says where each value that was not measured comes from.
pub fn section(fit: &Fit) -> String {
    let Fit { radio, channel, .. } = fit;
    let preset = format!("undetermined: from the {} preset", channel.name());
    let guess = if fit.edge_seen { "undetermined: the likeliest of many" } else { &preset };
    let range = match fit.hello_range_m.value {
        Some(_) if radio.standard.is_some() => "where the SNR is 4 dB, given the HELLO range",
        Some(_) => "the HELLO range, less advantage_db",
        None if !fit.edge_seen && radio.range_m > channel.radio().range_m => {
            "undetermined: the least that fits"
        }
        None => guess,
    };
    let unless_known = |estimate: Estimate| if estimate.value.is_some() { "" } else { guess };
    let line = |(key, value, remark): (&str, f64, &str)| match format!("{key} = {value}") {
        setting if remark.is_empty() => format!("{setting}\n"),
        setting => format!("{setting:<20} # {remark}\n"),
    };
    if radio.standard.is_some() {
        let lines = [
            ("range_m", radio.range_m, range),
            ("shadowing_db", radio.shadowing_db, unless_known(fit.shadowing_db)),
            ("slope_db", radio.slope_db, if fit.slope_db.value.is_some() { "" } else { &preset }),
        ];
        return format!("[radio]\nchannel = \"{}\"\n{}", channel.name(), lines.map(line).concat());
    }
    let lines = [
        ("range_m", radio.range_m, range),
        ("softness_db", radio.softness_db, unless_known(fit.softness_db)),
        ("shadowing_db", radio.shadowing_db, unless_known(fit.shadowing_db)),
        ("advantage_db", radio.advantage_db, &preset),
        ("tries", radio.tries.into(), &preset),
    ];
    let slope = fit.slope_db.value.map(|slope_db| line(("slope_db", slope_db, "")));
    format!("[radio]\n{}{}", slope.unwrap_or_default(), lines.map(line).concat())
}
