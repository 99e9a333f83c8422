//! The live map.

use std::{
    io::{Read, Write},
    net::TcpStream,
    path::Path,
};

use nix::sys::signal::Signal;
use polsr_lab::{Process, lacks_root, wait_for};
use tempfile::TempDir;

use crate::{
    browser::Browser,
    flight::{Flight, LAPTOP, PHONE, assert_fits, polsr},
};

/// The test ends this flight itself.
const CHAIN: &str = "
duration_s = 600
warm_up_s = 1
radio.channel = 'sharp'
flow = [{ from = '<img src=x onerror=alert(1)>', to = 'ground' }]
event = [{ kind = 'fail', node = 'far', at_s = 40, for_s = 15 }]
node = [
    { name = 'ground', at = [0, 0] },
    { name = 'near', at = [240, 0] },
    { name = 'far', at = [480, 0] },
    { name = '<img src=x onerror=alert(1)>', circle = { centre = [680, 0], radius_m = 30, rate_rad_s = 0.3 } },
]";
const SCOUT: &str = "<img src=x onerror=alert(1)>";

/// With the address that it listens on.
fn serve(folder: &Path, listen: &str, flags: &[&str]) -> (Process, String) {
    let mut command = polsr();
    command.current_dir(env!("CARGO_MANIFEST_DIR")).args(["map", "--listen", listen]).args(flags);
    let server = Process::start(&mut command, folder.join("map.log"));
    let address = wait_for("the map's address", || {
        Some(server.log().split_once("http://")?.1.split_once('/')?.0.to_owned())
    });
    (server, address)
}

fn wait_for_text(page: &mut Browser, selector: &str, text: &str) {
    page.wait_until(&format!(
        "document.querySelector({selector:?}).textContent.includes({text:?})"
    ));
}

#[test]
fn the_crew_sees_a_far_aircraft_its_loss_and_its_return_and_is_told_when_the_page_is_stale() {
    if lacks_root() {
        return;
    }
    let mut flight = Flight::start(CHAIN);
    let socket = wait_for("the ground's socket", || flight.files(".sock", &[1]).pop());
    let flags = ["--socket", socket.to_str().unwrap(), "--plan", "flightlogs/field-survey.plan"];
    let (mut server, address) = serve(flight.folder.path(), "127.0.0.1:0", &flags[..2]);
    let mut page = Browser::visit(&format!("http://{address}/"), LAPTOP);

    wait_for_text(&mut page, "#video", &format!("Video from {SCOUT} is safe"));
    wait_for_text(&mut page, "#video", "over 3 hops");
    page.wait_until("document.querySelectorAll('#marks .moving').length == 1");
    page.wait_until("document.querySelector('#trails').getAttribute('d').includes('L')");
    page.wait_until("document.querySelector('#streams').getAttribute('d').split('M').length == 4");
    assert_eq!(page.texts("#nodes td:first-child").len(), 4);
    assert!(page.texts("img").is_empty());
    [PHONE, LAPTOP].into_iter().for_each(|size| assert_fits(&mut page, size));

    wait_for_text(&mut page, "#video", "is down");
    wait_for_text(&mut page, "#lost", "Last at 46.5");
    page.wait_until("document.querySelectorAll('#marks .lost').length == 2");
    assert_fits(&mut page, PHONE);
    wait_for_text(&mut page, "#diary", &format!("{SCOUT} is back after"));
    wait_for_text(&mut page, "#nodes", "near");
    page.assert_quiet();

    server.stop();
    wait_for_text(&mut page, "#stale", "No answer from polsr map");
    page.wait_until("!document.querySelector('#stale').hidden");
    let _server = serve(flight.folder.path(), &address, &flags);
    page.wait_until("document.querySelector('#stale').hidden && document.querySelector('#plans').getAttribute('d') != ''");

    flight.emulator.signal(Signal::SIGKILL);
    flight.emulator.wait();
    page.wait_until("!document.querySelector('#stale').hidden");
    assert_eq!(page.texts("#nodes td:first-child").len(), 4);
    let scenario = flight.folder.path().join("scenario.toml");
    let mut again = polsr();
    again
        .arg("emulate")
        .arg(scenario)
        .args(["--router", "lookahead", "--sockets"])
        .arg(flight.folder.path());
    let _again = Process::start(&mut again, flight.folder.path().join("again.log"));
    wait_for_text(&mut page, "#diary", "The router answers again.");
    page.wait_until("document.querySelector('#stale').hidden");
}

#[test]
fn the_demonstration_needs_no_daemon_and_the_server_answers_only_reads_in_its_own_name() {
    let folder = TempDir::new().unwrap();
    let flags = ["--demo", "configs/search.toml", "--allow-host", "gcs.local"];
    let (_server, address) = serve(folder.path(), "127.0.0.1:0", &flags);
    // Clients that connect and say nothing keep nobody out.
    let _idle = Vec::from_iter((0..200).map(|_| TcpStream::connect(&address).unwrap()));
    for (request, status) in [
        ("GET /state HTTP/1.1\r\nHost: localhost:9699", "200"),
        ("GET / HTTP/1.1\r\nHost: GCS.local", "200"),
        ("GET /state HTTP/1.1\r\nHost: evil.example", "403"),
        ("GET /state HTTP/1.1\r\nHost: 127.0.0.1.evil.example", "403"),
        ("GET /state HTTP/1.0", "403"),
        ("POST /state HTTP/1.1\r\nHost: localhost", "405"),
        ("GET /../Cargo.toml HTTP/1.1\r\nHost: localhost", "404"),
    ] {
        let (mut client, mut answer) = (TcpStream::connect(&address).unwrap(), String::new());
        write!(client, "{request}\r\nConnection: close\r\n\r\n").unwrap();
        client.read_to_string(&mut answer).unwrap();
        assert_eq!(&answer[9..12], status, "{request}");
    }

    let mut page = Browser::visit(&format!("http://{address}/"), PHONE);
    wait_for_text(&mut page, "#nodes", "mapper");
    page.wait_until("!document.querySelector('#relief').hasAttribute('hidden')");
    page.wait_until("document.querySelector('#hops .good').getAttribute('d') != ''");
    let scale = "document.querySelector('#scale text').textContent";
    let before = page.eval(scale);
    (0..3).for_each(|_| page.click("#nearer", 0.5));
    page.wait_until(&format!("{scale} != {before}"));
    page.assert_quiet();
}
