//! The `QGC WPL` text that Mission Planner and MAVProxy save: a line for each item.

use anyhow::{Context, Result, bail, ensure};
use polsr_api::Position;
use polsr_text::quote;

use super::{
    command::{Command, DO_JUMP, DO_SET_HOME, FRAME_GLOBAL, FRAME_GLOBAL_INT, NAV_WAYPOINT},
    mission::Mission,
    notes::Notes,
};

const MAGIC: &str = "QGC WPL";
/// Index, current, frame, command, seven parameters, and whether to continue.
const COLUMNS: usize = 12;
/// A title or two may come before the header.
const HEADER_WITHIN_LINES: usize = 5;

pub fn recognises(head: &str) -> bool {
    lines(head).take(HEADER_WITHIN_LINES).any(|(_, line)| version(line).is_some())
}

pub fn read(text: &str, notes: &mut Notes) -> Result<Mission> {
    let mut lines = lines(text).peekable();
    let version = lines.find_map(|(_, line)| version(line)).unwrap_or_default();
    ensure!(
        ["110", "120"].contains(&version),
        "{MAGIC} version {} is not known; save the mission as {MAGIC} 110",
        quote(version)
    );
    let mut mission = Mission::default();
    // Version 120 has no line for home, and nor has a file that counts from 1.
    let is_home = |(_, line): &(usize, &str)| version == "110" && matches!(row(line), Ok((0, _)));
    if let Some((line_number, line)) = lines.next_if(is_home) {
        let home = row(line).and_then(|(_, command)| home(command, notes));
        mission.home = home.with_context(|| format!("line {line_number}"))?;
    }
    // Both ground stations number items by their order, whatever the first column says.
    for ((line_number, line), number) in lines.zip(1..) {
        let added = row(line).and_then(|(_, mut command)| {
            if version == "120" && command.id == DO_JUMP {
                command.params[0] += 1.0;
            }
            Command { number, ..command }.add_to(&mut mission, notes)
        });
        added.with_context(|| format!("line {line_number}"))?;
    }
    Ok(mission)
}

fn home(command: Command, notes: &mut Notes) -> Result<Option<Position>> {
    let is_meant = [0, NAV_WAYPOINT, DO_SET_HOME].contains(&command.id);
    if !is_meant {
        notes.item(0, format!("this line is home, so its command {} is not flown", command.id));
    }
    let is_above_sea = is_meant && [FRAME_GLOBAL, FRAME_GLOBAL_INT].contains(&command.frame);
    let alt_m = Some(command.params[6]).filter(|alt_m| is_above_sea && !alt_m.is_nan());
    Ok(command.position()?.map(|home| Position::new(home.lat, home.lon, alt_m)).transpose()?)
}

/// Numbered from 1, without comments and blank lines.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.lines().map(|line| line.split('#').next().unwrap_or_default());
    (1..).zip(lines.map(|line| line.trim_matches(is_padding))).filter(|(_, line)| !line.is_empty())
}

/// With what a spreadsheet adds, and the end-of-file mark of DOS.
fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | ';' | '"' | '\x1a')
}

fn version(line: &str) -> Option<&str> {
    let (magic, version) = line.split_at_checked(MAGIC.len())?;
    magic
        .replace(is_padding, " ")
        .eq_ignore_ascii_case(MAGIC)
        .then(|| version.trim_matches(is_padding))
}

/// The line's own index, and its command as item 0.
fn row(line: &str) -> Result<(u16, Command)> {
    let split = |is_gap: fn(char) -> bool| -> Vec<&str> {
        let cells = line.split(is_gap).map(|cell| cell.trim_matches(is_padding));
        cells.filter(|cell| !cell.is_empty()).take(COLUMNS + 1).collect()
    };
    // Where something else parts the cells, a comma is a decimal one.
    let mut cells = split(|c| c != ',' && is_padding(c));
    if cells.len() != COLUMNS && !line.contains(['\t', ';']) {
        cells = split(is_padding);
    }
    let Ok(cells) = <[&str; COLUMNS]>::try_from(cells) else {
        bail!("an item is {COLUMNS} numbers, not {}; save the mission again", quote(line));
    };
    let mut params = [0.0; 7];
    for (param, cell) in params.iter_mut().zip(&cells[4..]) {
        *param = number(cell)?;
    }
    let command = Command { number: 0, id: whole(cells[3])?, frame: whole(cells[2])?, params };
    Ok((whole(cells[0])?, command))
}

fn number(cell: &str) -> Result<f64> {
    let number = cell.replace(',', ".").parse().ok().filter(|number: &f64| !number.is_infinite());
    number.with_context(|| format!("{} is not a number", quote(cell)))
}

fn whole(cell: &str) -> Result<u16> {
    let number = number(cell)?;
    let whole = number as u16;
    ensure!(f64::from(whole) == number, "{} is not a whole number up to 65535", quote(cell));
    Ok(whole)
}
