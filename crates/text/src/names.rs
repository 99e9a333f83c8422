//! Makes names from users' files safe to show, in a terminal or a spreadsheet.

/// Spells out, as `\n` or `\u{1b}`, whatever could drive a terminal, break a line or reverse it.
pub fn printable(name: &str) -> String {
    let mut text = String::new();
    for c in name.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            text.extend(c.escape_default());
        } else {
            text.push(c);
        }
    }
    text
}

/// Puts an apostrophe before what a spreadsheet would run as a formula. That includes text after
/// a semicolon, where spreadsheets set for decimal commas start a new cell.
pub fn spreadsheet_text(name: &str) -> String {
    let defuse = |cell: &str| {
        let start = cell.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        if start.starts_with(['=', '+', '-', '@']) { format!("'{cell}") } else { cell.to_owned() }
    };
    printable(name).split(';').map(defuse).collect::<Vec<_>>().join(";")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_spelt_out_and_letters_are_kept() {
        assert_eq!(printable("a\x1b[2J\n\u{9b}\u{202e}"), r"a\u{1b}[2J\n\u{9b}\u{202e}");
        assert_eq!(printable("Zürich's 無人機"), "Zürich's 無人機");
    }

    #[test]
    fn only_what_could_start_a_formula_gains_an_apostrophe() {
        for formula in ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\"=1\""] {
            assert_eq!(spreadsheet_text(formula), format!("'{formula}"));
        }
        assert_eq!(spreadsheet_text("a;=1"), "a;'=1");
        assert_eq!(spreadsheet_text("\t=1"), r"\t=1");
        assert_eq!(spreadsheet_text("speed:beta=0.1"), "speed:beta=0.1");
    }
}
