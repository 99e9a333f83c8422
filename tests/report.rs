//! What `polsr replay` hands the user: tables, JSON, CSV, and a page seen in a real browser.

#![allow(clippy::unwrap_used)]

mod browser;

use std::{
    collections::HashMap,
    fs,
    io::Read,
    os::unix::fs::symlink,
    path::PathBuf,
    process::{Command, Output},
};

use browser::Browser;
use serde_json::{Value, json};
use tempfile::TempDir;

/// The plane starts beside the ground station and is out of its range from 24 s on. The relay
/// then carries its stream, until the relay fails at 34 s.
const FLIGHT: &str = r#"
name = "title"
duration_s = 40
warm_up_s = 10
runs = 2
radio = { range_m = 380, shadowing_db = 0, softness_db = 0.1 }
node = [
    { name = "ground", at = [0, 0] },
    { name = "relay", at = [250, 100] },
    { name = "plane", waypoints = { points = [[20, 0], [520, 0]], speed_mps = 15 } },
]
flow = [{ from = "plane", to = "ground" }, { from = "relay", to = "ground" }]
event = [{ kind = "fail", node = "relay", at_s = 34 }]
"#;

const MARKUP: &str = "</script><img src=x onerror=console.error(1)>{data}";
const COMMENT: &str = "<!--<script>\u{2028}\x1b[2J\n";
const FORMULA: &str = "=SUM(1,\"2\")";

fn flight_with_hostile_names() -> String {
    let names = [("title", MARKUP), ("ground", FORMULA), ("relay", COMMENT), ("plane", MARKUP)];
    names.iter().fold(FLIGHT.to_owned(), |flight, (old, new)| {
        flight.replace(&json!(old).to_string(), &json!(new).to_string())
    })
}

/// A folder that holds `flight.toml`.
struct Desk(TempDir);

impl Desk {
    fn new(scenario: &str) -> Self {
        let desk = Self(TempDir::new().unwrap());
        fs::write(desk.path("flight.toml"), scenario).unwrap();
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs a shell command, in which `$POLSR` is the program.
    fn run(&self, script: &str) -> Output {
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).env("POLSR", env!("CARGO_BIN_EXE_polsr"));
        shell.current_dir(&self.0).output().unwrap()
    }

    fn replay(&self, flags: &str) -> String {
        let output = self.run(&format!(r#""$POLSR" replay flight.toml {flags}"#));
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn json(&self, flags: &str) -> Value {
        serde_json::from_str(&self.replay(&format!("--json {flags}"))).unwrap()
    }

    fn csv(&self, flags: &str) -> Vec<HashMap<String, String>> {
        let text = self.replay(flags);
        csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
    }

    /// No results come with the error, which shows that nothing was simulated.
    fn refusal(&self, flags: &str) -> String {
        let output = self.run(&format!(r#""$POLSR" replay flight.toml {flags}"#));
        assert!(!output.status.success() && output.stdout.is_empty(), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    }

    fn page(&self, flags: &str, width: u32) -> Browser {
        self.replay(&format!("--report page.html {flags}"));
        Browser::open(&self.path("page.html"), width)
    }
}

#[test]
fn the_table_the_csv_and_the_page_give_the_figures_of_the_json() {
    let desk = Desk::new(FLIGHT);
    let etx = &desk.json("--router etx")["results"][0];
    let figure = |pointer: &str| etx.pointer(pointer).unwrap().as_f64().unwrap();
    let table = desk.replay("--router etx");
    assert!(table.starts_with("title: 3 nodes, grey channel, 2 runs of 40 s, seed 1\n"), "{table}");
    let line: Vec<_> = table.lines().nth(3).unwrap().split_whitespace().collect();
    let rows = desk.csv("--router etx --csv");
    let cells = desk.page("--router etx", 1200).texts("#results td");
    assert_eq!((line[0], rows.len(), cells[0].as_str()), ("etx", 1, "etx"));

    for (column, heading, pointer) in [
        (1, "outage_percent", "/outage_percent"),
        (3, "longest_outage_s", "/longest_outage_s"),
        (4, "loss_percent", "/loss_percent"),
        (5, "loss_radio_percent", "/loss_percent_by_cause/radio"),
        (6, "loss_no_route_percent", "/loss_percent_by_cause/no_route"),
        (7, "loss_loop_percent", "/loss_percent_by_cause/loop"),
        (8, "mean_hops", "/mean_hops"),
    ] {
        for shown in [line[column], &rows[0][heading], &cells[column]] {
            assert!(
                (shown.parse::<f64>().unwrap() - figure(pointer)).abs() < 0.006,
                "{heading}: {shown}"
            );
        }
    }
}

#[test]
fn flows_get_a_table_of_their_own_only_when_there_are_several() {
    assert!(Desk::new(FLIGHT).replay("--router oracle").contains("\nrelay  ground  oracle"));
    let one_flow = FLIGHT.replace(r#", { from = "relay", to = "ground" }"#, "");
    assert!(!Desk::new(&one_flow).replay("--router oracle").contains("From"));
}

#[test]
fn csv_by_seconds_has_a_row_for_each_router_flow_and_second() {
    let rows = Desk::new(FLIGHT).csv("--router oracle,etx --csv=seconds");
    assert_eq!(rows.len(), 2 * 2 * 40);
    let row =
        |n: usize| ["router", "from", "second", "loss_percent"].map(|key| rows[n][key].as_str());
    assert_eq!(row(0), ["oracle", "plane", "0", "0.0"]);
    assert_eq!(row(39), ["oracle", "plane", "39", "100.0"]);
    assert_eq!(row(159), ["etx", "relay", "39", ""], "a failed node sends nothing");
}

#[test]
fn names_neither_drive_the_terminal_nor_run_in_a_spreadsheet() {
    let desk = Desk::new(&flight_with_hostile_names());
    let table = desk.replay("--router oracle");
    assert!(table.contains(r"<!--<script>\u{2028}\u{1b}[2J\n"), "{table}");
    assert!(!table.contains(|c: char| c.is_control() && c != '\n'));
    assert_eq!(desk.csv("--router oracle --csv=seconds")[0]["to"], format!("'{FORMULA}"));
    assert_eq!(desk.json("--router oracle")["results"][0]["flows"][1]["from"], COMMENT);
}

#[test]
fn a_report_never_replaces_an_input_or_a_file_that_is_not_html() {
    let desk = Desk::new(FLIGHT);
    fs::write(desk.path("log.html"), "$GPGGA,").unwrap();
    symlink("flight.toml", desk.path("link.html")).unwrap();
    assert!(desk.refusal("--report ./flight.toml").contains("one of the inputs"));
    assert!(desk.refusal("--report link.html").contains("one of the inputs"));
    assert!(desk.refusal("--report log.html").contains("log.html: it exists and is not HTML"));
    assert_eq!([desk.read("flight.toml"), desk.read("log.html")], [FLIGHT, "$GPGGA,"]);
}

#[test]
fn a_path_that_cannot_be_written_fails_before_the_simulation() {
    let desk = Desk::new(FLIGHT);
    assert!(desk.refusal("--report none/page.html").contains("folder does not exist"));
    assert!(desk.refusal("--report .").contains("plain file"));
    assert!(desk.refusal("--report none/").contains("plain file"));
}

#[test]
fn an_earlier_report_gives_way_only_to_a_whole_one() {
    const EARLIER: &str = "<!DOCTYPE html>earlier";
    let desk = Desk::new(FLIGHT);
    fs::write(desk.path("page.html"), EARLIER).unwrap();

    // A limit on the size of files stands in for a full disk.
    let cut =
        desk.run(r#"trap '' XFSZ; ulimit -f 4; "$POLSR" replay flight.toml --report page.html"#);
    assert!(!cut.status.success());
    assert!(cut.stdout.starts_with(b"title:"), "the results are still printed");
    assert_eq!(desk.read("page.html"), EARLIER);
    assert_eq!(fs::read_dir(&desk.0).unwrap().count(), 2, "no draft is left");

    let mut reader = fs::File::open(desk.path("page.html")).unwrap();
    desk.replay("--router oracle --report page.html");
    assert!(desk.read("page.html").ends_with("</html>\n"));
    let mut seen = String::new();
    reader.read_to_string(&mut seen).unwrap();
    assert_eq!(seen, EARLIER, "whoever was reading it saw no half-written page");
}

const SECOND: &str = "document.getElementById('time').valueAsNumber";
const LINKS: &str = "document.getElementById('links').getAttribute('d').split('M').length - 1";
const ROUTE: &str = "[...document.getElementById('route').points].map(({x, y}) => name(x, y))";
const LOST_AT: &str = "{ const mark = document.getElementById('lost');
    const {e, f} = mark.transform.baseVal[0].matrix;
    getComputedStyle(mark).display != 'none' ? name(e, f) : null }";

/// Runs a script in which `name(x, y)` is the name of the node drawn at that place on the map.
fn on_map(page: &mut Browser, script: &str) -> Value {
    page.eval(&format!(
        "{{ const name = (x, y) => [...document.getElementById('nodes').children]
            .find(node => node.isPointInFill(new DOMPoint(x, y))).textContent.split(':')[0];
        {script} }}"
    ))
}

#[test]
fn moving_the_slider_redraws_the_route_the_links_and_the_cursor() {
    let mut page = Desk::new(FLIGHT).page("--router oracle", 1200);
    assert_eq!(on_map(&mut page, ROUTE), json!(["plane", "ground"]));
    assert_eq!(page.eval(LINKS), 3);

    page.click("#time", 0.77);
    assert_eq!(page.eval(SECOND), 30);
    assert_eq!(on_map(&mut page, ROUTE), json!(["plane", "relay", "ground"]));
    assert_eq!(on_map(&mut page, LOST_AT), Value::Null);
    assert_eq!(page.eval(LINKS), 2);
    let cursor = "{ const line = document.querySelector('.cursor');
        Math.floor(40 * line.offsetLeft / line.parentElement.offsetWidth) }";
    assert_eq!(page.eval(cursor), 30);

    page.select("flow", 1);
    assert_eq!(on_map(&mut page, ROUTE), json!(["relay", "ground"]));
    page.assert_quiet();
}

#[test]
fn an_outage_in_the_list_leads_to_where_its_datagrams_died() {
    let mut page = Desk::new(FLIGHT).page("--router oracle", 1200);
    assert_eq!(
        page.texts("#outages button > *"),
        ["0:34", "6 s", "100 % lost", "stopped at plane"]
    );
    page.click("#outages button", 0.5);
    assert_eq!(page.eval(SECOND), 34);
    assert_eq!(on_map(&mut page, LOST_AT), "plane");
    assert_eq!(page.texts("#status b"), ["Outage: 100 % lost in this second"]);
    page.assert_quiet();
}

#[test]
fn pressing_a_chart_shows_its_router_then_and_play_goes_on_to_the_end() {
    let mut page = Desk::new(FLIGHT).page("--router etx,oracle", 1200);
    page.click(".chart:nth-child(2) .plot", 0.89);
    assert_eq!(page.eval(SECOND), 35);
    assert_eq!(page.texts("#router :checked"), ["oracle"]);
    page.click("#play", 0.5);
    page.wait_until(&format!("{SECOND} == 39"));
    assert_eq!(page.texts("#play"), ["Play"]);
    page.assert_quiet();
}

#[test]
fn links_depend_on_height_too_and_north_is_up() {
    let mut page =
        Desk::new(&FLIGHT.replace("[250, 100]", "[250, 100, 350]")).page("--router oracle", 1200);
    assert_eq!(page.eval(LINKS), 1);
    let north_east = "{ const [relay, ground] = [...document.querySelectorAll('#nodes rect')].map(e => e.getBBox());
        relay.x > ground.x && relay.y < ground.y }";
    assert_eq!(page.eval(north_east), true);
}

#[test]
fn names_stay_text_in_the_page() {
    let mut page = Desk::new(&flight_with_hostile_names()).page("--router oracle", 1200);
    page.click("#time", 0.77);
    assert_eq!(page.texts("h1"), [MARKUP]);
    assert_eq!(page.texts("#flows td:first-child"), [MARKUP, COMMENT]);
    assert_eq!(page.eval("[document.images.length, document.scripts.length]"), json!([0, 2]));
    page.assert_quiet();
}

#[test]
fn the_page_repeats_the_warnings_about_a_log() {
    let desk = Desk::new(
        r#"node = [{ name = "ground", at = [0, 0] }, { name = "plane", log = { path = "gap.csv" } }]
        flow = [{ from = "plane", to = "ground" }]"#,
    );
    let fixes =
        (0..10).chain(50..60).map(|s| format!("2024-05-01T10:00:{s:02}Z,46.5{s:03},6.5,450\n"));
    fs::write(desk.path("gap.csv"), format!("time,lat,lon,alt\n{}", fixes.collect::<String>()))
        .unwrap();
    let warnings = desk.page("--router oracle", 1200).texts("#warnings li");
    assert!(!warnings.is_empty());
    assert_eq!(json!(warnings), desk.json("--router oracle")["warnings"]);
}

#[test]
fn eight_routers_and_long_names_fit_a_narrow_window() {
    let routers: Vec<_> =
        (1..=8).map(|n| format!("speed:alpha=0.05:beta=0.{n}:gamma=0.04")).collect();
    let long = "w".repeat(90);
    let desk = Desk::new(&FLIGHT.replace("plane", &long).replace("title", &long));
    let mut page = desk.page(&format!("--router {}", routers.join(",")), 360);
    assert_eq!(page.texts(".chart h3"), routers);
    assert_eq!(page.texts(".bar .interval").len(), 8);
    assert_eq!(page.eval("document.documentElement.scrollWidth <= innerWidth"), true);
    page.assert_quiet();
}

#[test]
fn a_crowded_map_names_only_the_route() {
    let crowd = r#"node = [{ name = "crowd", count = 317, random = { corners = [[0, 900], [4000, 4000]], speed_mps = [9, 20] } },"#;
    let desk =
        Desk::new(&FLIGHT.replace("node = [", crowd).replace("warm_up_s = 10", "warm_up_s = 0"));
    let mut page = desk.page("--router oracle --runs 1 --duration 2", 1200);
    assert_eq!(page.texts("#nodes > *").len(), 320);
    assert_eq!(page.texts("#labels text"), ["plane", "ground"]);
    page.assert_quiet();
}
