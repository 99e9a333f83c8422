//! Rewrites a sentence into the strict form that the nmea crate reads.
//!
//! The crate rejects a whole sentence for its length, for a leap second, or for an oddity in a
//! field that we never use, and it takes `NaN` for a number. So it gets only the fields that we
//! need, and only as plain decimals.

use std::array;

use super::frame::checksum;

/// A sentence for `nmea::parse_str`.
pub struct Tidy {
    pub text: String,
    /// The time was in second 60, and `text` says 59.
    pub leap_second: bool,
    /// An RMC whose position is dead reckoning. Its date is good.
    pub is_estimated: bool,
}

/// Takes the text between `$` and `*`. Returns `None` for a type that we do not use, and for a
/// sentence whose mode says that nothing was measured.
pub fn tidy(sentence: &str) -> Option<Tidy> {
    let (kind, data) = kind_and_data(sentence)?;
    let (mut leap_second, mut is_estimated) = (false, false);
    let mut clock = |field| {
        let time = time_of_day(field);
        match time.strip_prefix("235960") {
            Some(fraction) => {
                leap_second = true;
                format!("235959{fraction}")
            }
            None => time,
        }
    };
    let data = match kind {
        "GGA" => {
            let [time, lat, ns, lon, ew, quality, _, _, alt, unit] = fields(data);
            let (time, place, alt) = (clock(time), place(lat, ns, lon, ew), metres(alt, unit));
            // The crate does not know 9, which is SBAS: a differential fix.
            let quality = if quality == "9" { "2" } else { quality };
            format!("{time},{place},{quality},,,{alt},,,")
        }
        "GNS" => {
            // The crate allows two constellations' modes, and receivers send up to six.
            let [time, lat, ns, lon, ew, modes, _, _, alt] = fields(data);
            let mode = modes.chars().find(|&mode| is_measured(mode))?;
            let (time, place, alt) = (clock(time), place(lat, ns, lon, ew), decimal(alt, 3));
            format!("{time},{place},{mode},0,,{alt},,,")
        }
        "RMC" => {
            let [time, status, lat, ns, lon, ew, knots, course, date, _, _, mode] = fields(data);
            is_estimated = mode == "E";
            if !is_estimated {
                require_measured(mode)?;
            }
            let (time, place) = (clock(time), place(lat, ns, lon, ew));
            let (knots, course) = (decimal(knots, 3), decimal(course, 3));
            format!(
                "{time},{status},{place},{knots},{course},{},,",
                real_date(date).unwrap_or_default()
            )
        }
        "GLL" => {
            let [lat, ns, lon, ew, time, status, mode] = fields(data);
            require_measured(mode)?;
            format!("{},{},{status},", place(lat, ns, lon, ew), clock(time))
        }
        "VTG" => {
            let [course, _, _, _, knots, _, kph, _, mode] = fields(data);
            require_measured(mode)?;
            format!("{},,,,{},,{},", decimal(course, 3), decimal(knots, 3), decimal(kph, 3))
        }
        "ZDA" => {
            let [time, day, month, year] = fields(data);
            format!("{},{day},{month},{year},,", clock(time))
        }
        _ => return None,
    };
    let body = format!("GN{kind},{data}");
    Some(Tidy { text: format!("${body}*{:02X}", checksum(&body)), leap_second, is_estimated })
}

/// The sentence's type without its talker, and its fields.
pub fn kind_and_data(sentence: &str) -> Option<(&str, &str)> {
    let (address, data) = sentence.split_once(',')?;
    // A leading P marks a vendor's sentence: Garmin's PGRMC is no RMC.
    let (_talker, kind) = address.split_at_checked(2).filter(|_| !address.starts_with('P'))?;
    Some((kind, data))
}

/// The first `N` fields. Older versions of the standard have fewer, so the rest are empty.
pub fn fields<const N: usize>(data: &str) -> [&str; N] {
    let mut fields = data.split(',');
    array::from_fn(|_| fields.next().unwrap_or(""))
}

/// The field cut to `places` decimal places, or nothing if it is not a plain number.
fn decimal(field: &str, places: usize) -> &str {
    let unsigned = field.strip_prefix(['-', '+']).unwrap_or(field);
    if !unsigned.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
        return "";
    }
    field.find('.').and_then(|point| field.get(..=point + places)).unwrap_or(field)
}

/// The standard has only metres, and some programs write feet.
fn metres(height: &str, unit: &str) -> String {
    const METRES_PER_FOOT: f64 = 0.3048;
    let height = decimal(height, 3);
    match (unit, height.parse::<f64>()) {
        ("F" | "f", Ok(feet)) => format!("{:.3}", feet * METRES_PER_FOOT),
        _ => height.to_owned(),
    }
}

/// The crate counts digits from the left, and some programs leave out the leading zeros.
fn time_of_day(field: &str) -> String {
    let time = decimal(field, 3);
    match time.find('.').unwrap_or(time.len()) {
        // With no fraction, four digits may as well be hours and minutes.
        digits @ 1..6 if digits == 5 || digits < time.len() => "0".repeat(6 - digits) + time,
        _ => time.to_owned(),
    }
}

fn place(lat: &str, ns: &str, lon: &str, ew: &str) -> String {
    // Decimal degrees would pass for minutes, in the Gulf of Guinea.
    let whole_digits = |angle: &str| angle.find('.').unwrap_or(angle.len());
    let are_degrees = whole_digits(lat) <= 2 && whole_digits(lon) <= 3;
    let angle = |field, digits| angle(field, digits).filter(|_| !are_degrees).unwrap_or_default();
    format!("{},{ns},{},{ew}", angle(lat, 2), angle(lon, 3))
}

/// With this many `digits` of degrees, however many it had: the two before the point are minutes.
fn angle(field: &str, digits: usize) -> Option<String> {
    // Eight places of a minute are 0.02 mm.
    let field = decimal(field, 8);
    let (whole, fraction) = field.split_once('.').unwrap_or((field, "0"));
    let whole: u16 = if whole.is_empty() && !field.is_empty() { 0 } else { whole.parse().ok()? };
    let (degrees, minutes) = (whole / 100, whole % 100);
    // Rounding can make 60 of them.
    let is_sound = minutes < 60 || (minutes == 60 && fraction.bytes().all(|digit| digit == b'0'));
    (is_sound && degrees.to_string().len() <= digits)
        .then(|| format!("{degrees:0digits$}{minutes:02}.{fraction}"))
}

/// A week rollover garbles the date, as in `2208-1`, and leaves the position good.
fn real_date(ddmmyy: &str) -> Option<String> {
    let number: u32 = ddmmyy.parse().ok().filter(|_| matches!(ddmmyy.len(), 5 | 6))?;
    let year = i32::try_from(2000 + number % 100).ok()?;
    chrono::NaiveDate::from_ymd_opt(year, number / 100 % 100, number / 10_000)?;
    Some(format!("{number:06}"))
}

/// Not void, estimated, manual or simulated.
pub fn is_measured(mode: char) -> bool {
    !matches!(mode, 'N' | 'E' | 'M' | 'S')
}

/// An empty mode passes: the field came with NMEA 2.3.
fn require_measured(mode: &str) -> Option<()> {
    mode.chars().all(is_measured).then_some(())
}
