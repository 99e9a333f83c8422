//! The confidence interval of a mean over runs.

/// Student's t at 97.5 %, for 1 to 4 degrees of freedom.
const T_FOR_FEW: [f64; 4] = [12.706, 4.303, 3.182, 2.776];

/// Half the width of the 95 % interval, or `None` for fewer than two samples.
pub fn half_width(samples: &[f64]) -> Option<f64> {
    let freedom = samples.len().checked_sub(1).filter(|&freedom| freedom > 0)?;
    let (count, dof) = (samples.len() as f64, freedom as f64);
    let mean = samples.iter().sum::<f64>() / count;
    let variance = samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / dof;
    // Beyond the table, the Cornish-Fisher series is within 0.001.
    let series = || {
        1.959_964
            + 2.372_272 / dof
            + 2.822_5 / dof.powi(2)
            + 2.555_8 / dof.powi(3)
            + 1.589_5 / dof.powi(4)
    };
    let t = T_FOR_FEW.get(freedom - 1).copied().unwrap_or_else(series);
    Some(t * (variance / count).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_match_the_tables_of_students_t() {
        assert_eq!(half_width(&[4.0]), None);
        assert!((half_width(&[1.0, 3.0]).unwrap() - 12.706).abs() < 1e-3);
        // Five each of 0 and 6 have a standard error of 1, and t is 2.262 for nine degrees.
        assert!((half_width(&[0.0, 6.0].repeat(5)).unwrap() - 2.262).abs() < 1e-3);
    }
}
