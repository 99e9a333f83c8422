//! The lengths that a link has had since it was last unsound, or its length jumped.

/// Between two HELLOs, no aircraft gets further than this.
const JUMP_M: f64 = 80.0;

#[derive(Debug, Clone, Copy)]
pub struct Stretch {
    pub length_m: f64,
    pub nearest_m: f64,
    pub furthest_m: f64,
}

impl Stretch {
    pub fn follow(previous: Option<Self>, length_m: f64) -> Self {
        match previous.filter(|old| (old.length_m - length_m).abs() <= JUMP_M) {
            Some(Self { nearest_m, furthest_m, .. }) => Self {
                length_m,
                nearest_m: nearest_m.min(length_m),
                furthest_m: furthest_m.max(length_m),
            },
            None => Self { length_m, nearest_m: length_m, furthest_m: length_m },
        }
    }
}
