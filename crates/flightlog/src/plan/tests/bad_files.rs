//! Plans as editors save them, and plans that are broken or built to run for ever.

use proptest::prelude::*;

use super::*;
use crate::fuzz::SAMPLE_PLANS;

#[test]
fn waypoints_read_the_same_however_their_cells_are_parted() {
    let text = wpl(&[TAKE_OFF, waypoint(100.0, 50.0), RETURN]);
    for saved in [
        text.replace('\t', "  "),
        text.replace('\t', ","),
        text.replace('\t', ", "),
        text.replace('.', ","),
        text.replace('.', ",").replace('\t', ";"),
        format!("\u{feff}# by hand\n{}", text.replace('\n', " # note\r\n\r\n")),
    ] {
        assert_eq!(
            fly_at(&saved, None).track.fixes(),
            fly_at(&text, None).track.fixes(),
            "{saved}"
        );
    }
}

#[test]
fn version_120_has_no_home_and_counts_its_jumps_from_0() {
    let text = "QGC WPL 120\n0 0 3 16 0 0 0 0 46.5 6.5 50 1\n1 0 6 16 0 0 0 0 465010000 65000000 50 1\n\
        2 0 2 177 0 1 0 0 0 0 0 1";
    assert_eq!(fly_at(text, None).route(), [1, 2, 1, 2]);
}

#[test]
fn a_broken_plan_is_refused_with_the_place_of_its_fault() {
    let with = |line: &str| format!("{}{line}", wpl(&[TAKE_OFF]));
    let json = SAMPLE_PLANS[0];
    for (text, words) in [
        (with("2 0 3 16 0 0 0 0 46.5"), "line 4: an item is 12 numbers"),
        (with("2 0 3 16 0 0 0 0 46.5 east 50 1"), "line 4: \"east\" is not a number"),
        (with("2 0 3 16 inf 0 0 0 46.5 6.5 50 1"), "\"inf\" is not a number"),
        (with("2 0 3 16 0 0 0 0 96.5 6.5 50 1"), "line 4: item 2: latitude 96.5"),
        (with("2 0 3 16 0 0 0 0 46.5 6.5 1e30 1"), "item 2: it is over 50 km above"),
        (with("2 0 3 18 1 0 1e30 0 46.5 6.5 50 1"), "radius is over"),
        (
            with("2 0 3 16 0 0 0 0 46.5 6.5 50 1\n3 0 3 16 0 0 0 0 -46.5 -173.5 50 1"),
            "item 3: it is over 500 km",
        ),
        (with(&"2 0 2 177 1 1 0 0 0 0 0 1\n".repeat(1001)), "at most 1000 jumps"),
        (with(&"2 0 2 206 1 1 0 0 0 0 0 1\n".repeat(65_535)), "at most 65535 items"),
        (with(&" ".repeat(17 << 20)), "over the limit of 16 MiB"),
        (
            wpl(&[order(34, 9.0, 0.0)]),
            "nothing to fly; add waypoints to its mission\nitem 1: DO_ORBIT",
        ),
        ("QGC WPL 100\n".into(), "version \"100\" is not known"),
        (format!("// by hand\n{json}"), "line 1, column 1"),
        (SAMPLE_PLANS[2].replace("[[", &format!("[{}[", "[1,1],".repeat(9999))), "10000 corners"),
        (json[..json.len() / 2].into(), "the file is cut off"),
        (json.replace("\"command\": 22", "\"command\": \"up\""), "line 13, column"),
        (json.replace("\"frame\": 2, ", ""), "item 2 needs a command, a frame"),
        (
            json.replace("\"items\": [", &format!("\"items\": [{}", "{},".repeat(100_000))),
            "more items",
        ),
    ] {
        assert!(refusal(&text).contains(words), "{}", refusal(&text));
    }
}

#[test]
fn a_plan_that_would_run_for_ages_is_cut_with_a_warning() {
    let (a, b) = (waypoint(0.01, 0.0), waypoint(0.02, 0.0));
    for rows in [
        &[a, waypoint(900.0, 0.0), order(177, 1.0, 1e30)][..],
        &[a, b, order(177, 1.0, 9e3), order(177, 1.0, 9e3), order(177, 1.0, 9e3)],
        &[a, order(177, 2.0, 4e9)],
        &[(3, 16, [1e300, 0.0, 0.0], [9.0, 0.0, 50.0])],
        &[order(178, 1.0, 100.0), (3, 18, [1e300, 0.0, 1.5], [9.0, 0.0, 50.0])],
    ] {
        let flown = fly(rows);
        flown.assert_warns("is cut here");
        assert!(flown.itinerary.duration_s < 86_402.0 && flown.track.fixes().len() <= 400_000);
    }
    assert_eq!(fly(&[a, order(177, 2.0, -1.0)]).route(), [1]);
}

fn any_row() -> impl Strategy<Value = Row> {
    let ids =
        [16, 17, 18, 19, 20, 21, 22, 30, 31, 82, 84, 85, 93, 94, 177, 178, 179, 600, 601, 3000];
    let numbers = [f64::NAN, -2.0, -1.0, 0.0, 1e-9, 1.0, 2.0, 3.0, 4.0, 100.0];
    let metres = [-300.0, 0.0, 1e-4, 0.5, 80.0];
    let [number, metres] = [&numbers[..], &metres].map(|all| prop::sample::select(all.to_vec()));
    let frame = prop::sample::select(vec![0, 1, 3, 3, 7]);
    (
        frame,
        prop::sample::select(ids.to_vec()),
        prop::array::uniform3(number),
        prop::array::uniform3(metres),
    )
}

proptest! {
    #![proptest_config(polsr_test_data::seeded(300))]

    #[test]
    fn any_mission_is_refused_or_flown_without_a_fault(rows in prop::collection::vec(any_row(), 1..10)) {
        crate::fuzz::plan(wpl(&rows).as_bytes());
    }

    #[test]
    fn so_is_any_damaged_file(sample in 0..SAMPLE_PLANS.len(), at: prop::sample::Index, byte in b' '..b'f') {
        let mut bytes = SAMPLE_PLANS[sample].as_bytes().to_vec();
        *at.get_mut(&mut bytes) = byte;
        crate::fuzz::plan(&bytes);
    }
}
