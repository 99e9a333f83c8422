//! One thing's values over time, which can be asked of with hindsight.

use std::ops::Range;

/// With its time in seconds.
type Timed<T> = (f64, T);

#[derive(Debug, Clone)]
pub struct Series<T>(Vec<Timed<T>>);

impl<T> Default for Series<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Series<T> {
    /// Records may be a little out of order.
    pub fn push(&mut self, t_s: f64, value: T) {
        let index = self.0.iter().rposition(|&(then_s, _)| then_s <= t_s).map_or(0, |it| it + 1);
        self.0.insert(index, (t_s, value));
    }

    pub fn append(&mut self, later: Self) {
        later.0.into_iter().for_each(|(t_s, value)| self.push(t_s, value));
    }

    pub fn all(&self) -> &[Timed<T>] {
        &self.0
    }

    pub fn during(&self, span_s: Range<f64>) -> &[Timed<T>] {
        let start = self.split(span_s.start).0.len();
        &self.0[start..self.split(span_s.end).0.len().max(start)]
    }

    /// The value that stood then.
    pub fn at(&self, t_s: f64) -> Option<&T> {
        self.split(t_s).0.last().map(|(_, value)| value)
    }

    /// What came up to then, and what came after.
    pub fn split(&self, t_s: f64) -> (&[Timed<T>], &[Timed<T>]) {
        self.0.split_at(self.0.partition_point(|&(then_s, _)| then_s <= t_s))
    }

    /// The values on either side, and how far the time is from the first to the second.
    pub fn around(&self, t_s: f64) -> Option<(&T, &T, f64)> {
        let (before, after) = self.split(t_s);
        let (from_s, from) = before.last()?;
        Some(
            after.first().map_or((from, from, 0.0), |(to_s, to)| {
                (from, to, (t_s - from_s) / (to_s - from_s))
            }),
        )
    }
}

impl<T> FromIterator<(f64, T)> for Series<T> {
    fn from_iter<I: IntoIterator<Item = (f64, T)>>(values: I) -> Self {
        let mut values = Vec::from_iter(values);
        values.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(values)
    }
}
