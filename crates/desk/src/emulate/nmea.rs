//! A fix as a receiver would say it.

use std::time::Duration;

use polsr_api::Fix;

const KNOTS_PER_MPS: f64 = 3600.0 / 1852.0;
/// Nothing reads the date, but RMC has one.
const DATE: &str = "010126";

/// RMC for the velocity, then GGA for the altitude.
pub fn sentences(time_of_day: Duration, fix: &Fix) -> String {
    let (seconds, centis) = (time_of_day.as_secs(), time_of_day.subsec_millis() / 10);
    let time = format!(
        "{:02}{:02}{:02}.{centis:02}",
        seconds / 3600 % 24,
        seconds / 60 % 60,
        seconds % 60
    );
    let place = format!(
        "{},{}",
        angle(fix.position.lat, 2, ['N', 'S']),
        angle(fix.position.lon, 3, ['E', 'W'])
    );
    let velocity = fix.velocity.unwrap_or_default();
    let knots = velocity.east_mps.hypot(velocity.north_mps) * KNOTS_PER_MPS;
    let course = velocity.east_mps.atan2(velocity.north_mps).to_degrees().rem_euclid(360.0);
    let alt_m = fix.position.alt_m.unwrap_or(0.0);
    [
        format!("GPRMC,{time},A,{place},{knots:.2},{course:.1},{DATE},,,A"),
        format!("GPGGA,{time},{place},1,12,0.8,{alt_m:.2},M,0.0,M,,"),
    ]
    .map(|body| polsr_nmea::sentence(&body))
    .concat()
}

/// Degrees and minutes, rounded as one number so that minutes never reach 60.
fn angle(degrees: f64, width: usize, sides: [char; 2]) -> String {
    const STEPS_PER_MINUTE: u64 = 100_000;
    let steps = (degrees.abs() * 60.0 * STEPS_PER_MINUTE as f64).round() as u64;
    let (minutes, fraction) = (steps / STEPS_PER_MINUTE, steps % STEPS_PER_MINUTE);
    format!(
        "{:0width$}{:02}.{fraction:05},{}",
        minutes / 60,
        minutes % 60,
        sides[usize::from(degrees < 0.0)]
    )
}

#[cfg(test)]
mod tests {
    use polsr_api::{Position, Velocity};

    use super::*;

    #[test]
    fn the_daemons_decoder_reads_back_what_was_said() {
        let position = Position::new(-33.999_999_999, -7.25, Some(120.5)).unwrap();
        let velocity = Some(Velocity { east_mps: -3.0, north_mps: 4.0, up_mps: 0.0 });
        let said = sentences(Duration::from_millis(3_723_400), &Fix { position, velocity });
        let [epoch] = &polsr_nmea::decode_log(said.as_bytes())[..] else { panic!("{said}") };
        assert_eq!(epoch.time_of_day, Duration::from_millis(3_723_400));
        assert_eq!(epoch.position, Position::new(-34.0, -7.25, Some(120.5)).unwrap());
        let heard = epoch.velocity.unwrap();
        assert!((heard.east_mps + 3.0).hypot(heard.north_mps - 4.0) < 0.01, "{heard:?}");
    }
}
