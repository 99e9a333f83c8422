//! How soon a mesh delivers after a cold start, and after a relay dies in silence, beside babeld
//! and olsrd if they are on the PATH. Needs root: `sudo -E cargo bench --bench recovery`.
#![allow(clippy::unwrap_used)]

use std::{
    net::UdpSocket,
    thread,
    time::{Duration, Instant},
};

use polsr_lab::{INTERFACE, Lab, Process, address, is_installed, start_olsrd};

const RUNS: usize = 9;
const PACE: Duration = Duration::from_millis(5);
const GIVE_UP: Duration = Duration::from_secs(30);
/// For every daemon's link averages to settle.
const WARM_UP: Duration = Duration::from_secs(15);

fn start(router: &str, lab: &Lab, node: usize) -> Process {
    let file = |end: &str| lab.file(&format!("{node}.{end}"));
    let mut command;
    match router {
        "olsrd" => {
            return start_olsrd(lab, node, include_str!("../crates/desk/src/emulate/olsrd.conf"));
        }
        "babeld" => {
            command = lab.nodes[node].command("babeld");
            command.args(["-w", "-h", "0.5", "-H", "0.5", "-c", "/dev/null"]);
            command.arg("-I").arg(file("pid")).arg("-S").arg(file("state")).arg(INTERFACE)
        }
        _ => {
            command = lab.nodes[node].command(env!("CARGO_BIN_EXE_polsrd"));
            command.args(["-i", INTERFACE, "--socket"]).arg(file("sock"))
        }
    };
    lab.start(&node.to_string(), &mut command)
}

/// Datagrams from a lab's first node to its last.
struct Stream {
    source: UdpSocket,
    sink: UdpSocket,
}

impl Stream {
    fn across(lab: &Lab) -> Self {
        // With no route to the subnet, nothing waits on ARP for a node that is out of reach. babeld
        // cannot start until the IPv6 link-local address has passed duplicate detection.
        for (node, namespace) in lab.nodes.iter().enumerate() {
            namespace.sh(&format!("ip route del 10.77.0.0/24 src {}", address(node)));
        }
        polsr_lab::wait_until("link-local addresses", || {
            lab.nodes
                .iter()
                .all(|node| !node.sh("ip -6 address show scope link -tentative").is_empty())
        });
        let bind =
            |node: usize| lab.nodes[node].enter(|| UdpSocket::bind((address(node), 0)).unwrap());
        let stream = Self { source: bind(0), sink: bind(lab.nodes.len() - 1) };
        stream.sink.set_nonblocking(true).unwrap();
        stream
    }

    /// Seconds from `start` until a datagram gets through.
    fn first_delivery(&self, start: Instant) -> f64 {
        while self.sink.recv(&mut [0]).is_ok() {}
        while self.sink.recv(&mut [0]).is_err() && start.elapsed() < GIVE_UP {
            // This fails while there is no route.
            let _ = self.source.send_to(&[0], self.sink.local_addr().unwrap());
            thread::sleep(PACE);
        }
        start.elapsed().as_secs_f64()
    }
}

fn start_all(router: &str, lab: &Lab) -> Vec<Process> {
    (0..lab.nodes.len()).map(|node| start(router, lab, node)).collect()
}

fn cold_start(router: &str, _run: usize) -> f64 {
    let lab = Lab::chain(7);
    let stream = Stream::across(&lab);
    let start = Instant::now();
    let _daemons = start_all(router, &lab);
    stream.first_delivery(start)
}

fn silent_relay(router: &str, run: usize) -> f64 {
    let lab = Lab::new(&[(0, 1), (0, 2), (1, 3), (2, 3)]);
    let stream = Stream::across(&lab);
    let _daemons = start_all(router, &lab);
    // The runs spread the moment of death over a HELLO interval.
    thread::sleep(WARM_UP + Duration::from_secs_f64(0.5 * run as f64 / RUNS as f64));
    stream.first_delivery(Instant::now());
    lab.silence(if lab.gateway(0, address(3)) == Some(address(1)) { 1 } else { 2 });
    stream.first_delivery(Instant::now())
}

fn summary(mut seconds: Vec<f64>) -> String {
    seconds.sort_by(f64::total_cmp);
    format!("{:.2} ({:.2}-{:.2})", seconds[RUNS / 2], seconds[0], seconds[RUNS - 1])
}

fn main() {
    println!("Seconds, median (range) of {RUNS}\n{:8}{:20}silent relay", "", "cold start");
    for router in ["polsrd"]
        .into_iter()
        .chain(["babeld", "olsrd"].into_iter().filter(|peer| is_installed(peer)))
    {
        let cold = summary((0..RUNS).map(|run| cold_start(router, run)).collect());
        // These runs are nearly all waiting, so they share the time.
        let silent = thread::scope(|scope| {
            let runs: Vec<_> =
                (0..RUNS).map(|run| scope.spawn(move || silent_relay(router, run))).collect();
            summary(runs.into_iter().map(|run| run.join().unwrap()).collect())
        });
        println!("{router:8}{cold:20}{silent}");
    }
}
