//! Nelder and Mead's downhill simplex, which finds a minimum without derivatives.

use std::array;

/// In log-likelihood, where a difference of 2 is significant.
const TOLERANCE: f64 = 0.01;
const MOST_STEPS: usize = 300;

/// The lowest point found and its cost. An axis whose step is 0 is held where it starts.
pub fn minimise<const N: usize>(
    cost: impl Fn([f64; N]) -> f64,
    start: [f64; N],
    steps: [f64; N],
) -> ([f64; N], f64) {
    let priced = |point| (point, cost(point));
    let along = |axis| array::from_fn(|i| start[i] + if i == axis { steps[i] } else { 0.0 });
    let free_axes = (0..N).filter(|&axis| steps[axis] != 0.0);
    let mut corners: Vec<_> = free_axes.map(along).chain([start]).map(priced).collect();
    let last = corners.len() - 1;

    for _ in 0..MOST_STEPS {
        corners.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (best, worst) = (corners[0], corners[last]);
        if worst.1 - best.1 < TOLERANCE {
            break;
        }
        let others = &corners[..last];
        let centre = array::from_fn(|i| others.iter().map(|c| c.0[i]).sum::<f64>() / last as f64);
        let towards_worst = |share| priced(between(centre, worst.0, share));
        let lower = |a: ([f64; N], f64), b: ([f64; N], f64)| if a.1 <= b.1 { a } else { b };

        let reflected = towards_worst(-1.0);
        let replacement = if reflected.1 < best.1 {
            lower(reflected, towards_worst(-2.0))
        } else if reflected.1 < corners[last - 1].1 {
            reflected
        } else {
            towards_worst(if reflected.1 < worst.1 { -0.5 } else { 0.5 })
        };
        if replacement.1 < worst.1 {
            corners[last] = replacement;
        } else {
            corners[1..].iter_mut().for_each(|c| *c = priced(between(best.0, c.0, 0.5)));
        }
    }
    corners.sort_by(|a, b| a.1.total_cmp(&b.1));
    corners[0]
}

fn between<const N: usize>(from: [f64; N], to: [f64; N], share: f64) -> [f64; N] {
    array::from_fn(|i| from[i] + share * (to[i] - from[i]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn valley([x, y]: [f64; 2]) -> f64 {
        100.0 * (x - 3.0).powi(2) + 1000.0 * (y - x).powi(2)
    }

    #[test]
    fn it_follows_a_narrow_valley_and_leaves_a_held_axis_alone() {
        let ([x, y], _) = minimise(valley, [0.0, 0.0], [1.0, 1.0]);
        assert!((x - 3.0).hypot(y - 3.0) < 0.05, "{x}, {y}");
        let ([x, y], _) = minimise(valley, [1.0, 0.2], [0.0, 0.3]);
        assert!(x == 1.0 && (y - 1.0).abs() < 0.15, "{x}, {y}");
    }
}
