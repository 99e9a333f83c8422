//! Shows something afresh every second: in place on a terminal, else one view after another.

use std::{thread, time::Duration};

use anyhow::Result;
use console::Term;
use polsr_text::names::printable;

use crate::cli::output::{print, warn};

const INTERVAL: Duration = Duration::from_secs(1);
const HOME: &str = "\x1b[H";
const ERASE_SCREEN: &str = "\x1b[2J";
const ERASE_LINE: &str = "\x1b[2K";
const ERASE_BELOW: &str = "\x1b[J";

/// Runs until interrupted; it changes no terminal mode, so there is nothing to restore. Only the
/// first view must succeed. Later failures are shown and outlasted, as a daemon may be restarting.
pub fn watch(view: impl Fn() -> Result<String>) -> Result<()> {
    let mut latest = Ok(view()?);
    let mut drawn_size = None;
    loop {
        let size = Term::stdout().size_checked();
        match (size, latest) {
            (Some((rows, columns)), latest) => {
                let text = latest.unwrap_or_else(|error: anyhow::Error| format!("{error:#}"));
                let erase = if size == drawn_size { "" } else { ERASE_SCREEN };
                print(format_args!("{erase}{}", screen(&text, rows.into(), columns.into())))?;
            }
            (None, Ok(text)) => print(text)?,
            (None, Err(error)) => warn(format_args!("{error:#}")),
        }
        drawn_size = size;
        thread::sleep(INTERVAL);
        latest = view();
    }
}

/// Overwrites the last view, since erasing it first would flicker. What does not fit is cut off,
/// since it would scroll the top away. The last row is the cursor's.
fn screen(text: &str, rows: usize, columns: usize) -> String {
    let mut lines: Vec<_> = text.lines().map(printable).collect();
    if lines.len() >= rows {
        let hidden = lines.drain(rows.saturating_sub(2)..).count();
        lines.push(format!("... and {hidden} more lines"));
    }
    let rows: String = lines.iter().map(|line| format!("{ERASE_LINE}{line:.columns$}\n")).collect();
    format!("{HOME}{rows}{ERASE_BELOW}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_view_is_cut_to_the_terminal_and_says_how_much_is_hidden() {
        let drawn = screen("a line that is too long to fit\nb\nc\nd\n", 4, 20);
        let expected = "a line that is too l\nb\n... and 2 more lines\n";
        assert_eq!(drawn.replace(ERASE_LINE, ""), format!("{HOME}{expected}{ERASE_BELOW}"));
    }
}
