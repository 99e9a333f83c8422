//! Reads TOML into a typed value. An error names the file and line, quotes it, and gives a remedy.

use std::path::Path;

use anyhow::{Result, anyhow};
use serde::de::DeserializeOwned;

use super::read_text;

const LIMIT_BYTES: u64 = 1 << 20;
const LONGEST_QUOTE_CHARS: usize = 120;

pub struct TomlFile<'a> {
    path: &'a Path,
    text: String,
}

impl<'a> TomlFile<'a> {
    pub fn read(path: &'a Path) -> Result<Self> {
        Ok(Self { path, text: read_text(path, LIMIT_BYTES)? })
    }

    pub fn path(&self) -> &Path {
        self.path
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(&self.text).map_err(|error| anyhow!(explain(self.path, &self.text, &error)))
    }

    /// `file:line`, for a fault that shows only after parsing.
    pub fn locate<T>(&self, value: &toml::Spanned<T>) -> String {
        let before = self.text.get(..value.span().start).unwrap_or_default();
        format!("{}:{}", self.path.display(), before.split('\n').count())
    }
}

fn explain(path: &Path, text: &str, error: &toml::de::Error) -> String {
    let (name, problem) = (path.display(), error.message());
    let Some(before) = error.span().and_then(|span| text.get(..span.start)) else {
        return format!("{name}: {problem}");
    };
    let number = before.split('\n').count();
    let line = text.lines().nth(number - 1).unwrap_or_default().trim();
    let quote: String = line.chars().take(LONGEST_QUOTE_CHARS).collect();
    let hint = hint(problem, before, line).map(|hint| format!("\n{hint}")).unwrap_or_default();
    format!("{name}:{number}: {problem}\n    {quote}{hint}")
}

/// The remedy for slips that the parser's own words do not explain.
fn hint(problem: &str, before: &str, line: &str) -> Option<String> {
    let value = line.split_once('=').map_or("", |(_, value)| value);
    let value = value.split('#').next().unwrap_or_default().trim();
    let is_number = |text: &str| text.parse::<f64>().is_ok();

    if problem.starts_with("unknown field") && !line.starts_with('[') {
        let header = before.lines().rev().map(str::trim).find(|line| line.starts_with('['))?;
        Some(format!("This key is under {header}. Top-level keys go above the first table."))
    } else if value.contains(['“', '”', '‘', '’']) {
        Some("Replace the curly quotes with straight ones (\").".into())
    } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        Some("The line holds a non-breaking or other special space; type it again.".into())
    } else if value.contains(',') && is_number(&value.replace(',', ".")) {
        Some(format!("Write decimals with a point: {}", value.replace(',', ".")))
    } else if problem.starts_with("invalid type: string") && is_number(value.trim_matches('"')) {
        Some("Write numbers without quotes.".into())
    } else if problem.ends_with("expected a sequence") && line.starts_with('[') {
        Some(format!("This table can repeat, so it takes double brackets: [{line}]"))
    } else if problem.ends_with("expected a sequence") {
        Some(format!("Write a list in brackets: [{value}]"))
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;

    use super::*;

    #[derive(Debug, Default, Deserialize)]
    #[serde(default, deny_unknown_fields)]
    struct Node {
        name: String,
        speed_mps: f64,
        relay: Vec<Node>,
    }

    fn complaint(text: &str) -> String {
        explain(Path::new("a.toml"), text, &toml::from_str::<Node>(text).unwrap_err())
    }

    #[test]
    fn an_error_names_the_file_the_line_and_the_valid_keys() {
        assert_eq!(
            complaint("name = 'é'\n\nspeed = 3\n"),
            "a.toml:3: unknown field `speed`, expected one of `name`, `speed_mps`, `relay`\n    \
             speed = 3"
        );
    }

    #[test]
    fn common_slips_come_with_their_remedy() {
        for (text, remedy) in [
            ("[[relay]]\ngps = 1", "under [[relay]]"),
            ("name = “a”", "straight ones"),
            ("name\u{A0}= 'a'", "non-breaking"),
            ("speed_mps = 1,5 # slow", "with a point: 1.5"),
            ("speed_mps = \"1.5\"", "without quotes"),
            ("[relay]", "double brackets: [[relay]]"),
            ("relay = 'a'", "in brackets: ['a']"),
        ] {
            let complaint = complaint(text);
            assert!(complaint.contains(remedy), "{complaint}");
        }
    }
}
