//! Plain-text tables with aligned columns.

use std::fmt;

#[derive(Debug, Clone, Copy)]
pub enum Column {
    /// Aligned left, under this heading.
    Text(&'static str),
    /// Aligned right, under this heading.
    Number(&'static str),
}

#[derive(Debug)]
pub struct Table<const N: usize> {
    columns: [Column; N],
    rows: Vec<[String; N]>,
}

impl<const N: usize> Table<N> {
    pub fn new(columns: [Column; N], rows: impl IntoIterator<Item = [String; N]>) -> Self {
        let headings = columns.map(|(Column::Text(name) | Column::Number(name))| name.to_owned());
        Self { columns, rows: std::iter::once(headings).chain(rows).collect() }
    }
}

impl<const N: usize> fmt::Display for Table<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let widths: [usize; N] = std::array::from_fn(|column| {
            self.rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
        });
        for row in &self.rows {
            let cells: [String; N] = std::array::from_fn(|column| {
                let (cell, width) = (&row[column], widths[column]);
                match self.columns[column] {
                    Column::Text(_) => format!("{cell:<width$}"),
                    Column::Number(_) => format!("{cell:>width$}"),
                }
            });
            writeln!(f, "{}", cells.join("  ").trim_end())?;
        }
        Ok(())
    }
}

/// A number's cell, or a dash where there is none.
pub fn number(value: impl Into<Option<f64>>, decimals: usize) -> String {
    value.into().map_or_else(|| "-".to_owned(), |value| format!("{value:.decimals$}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_aligns_left_and_numbers_right() {
        let table = Table::new(
            [Column::Text("Node"), Column::Number("Cost"), Column::Text("Note")],
            [
                ["Zürich".into(), number(12.345, 2), String::new()],
                ["b".into(), number(None, 2), "lost".into()],
            ],
        );
        assert_eq!(table.to_string(), "Node     Cost  Note\nZürich  12.35\nb           -  lost\n");
    }
}
