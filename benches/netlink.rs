//! What a route change costs through rtnetlink's task, and with the same message over a plain socket:
//! `sudo -E cargo bench --bench netlink`.
#![allow(clippy::unwrap_used)]

use std::{
    net::Ipv4Addr,
    thread,
    time::{Duration, Instant},
};

use nix::time::{ClockId, clock_gettime};
use polsr_lab::{INTERFACE, Lab};
use polsr_netlink::Socket;
use rtnetlink::{
    RouteMessageBuilder,
    packet_core::{Emitable, NLM_F_CREATE, NLM_F_REPLACE},
    packet_route::{RouteNetlinkMessage, route::RouteMessage},
};
use tokio::{
    runtime::{Builder, Runtime},
    sync::oneshot,
};

const CHANGES: u32 = 3000;
/// The daemon sleeps between changes, so each one finds every thread asleep.
const GAP: Duration = Duration::from_millis(1);

fn main() {
    println!("| Way | Median wait, µs | 99th percentile, µs | CPU, µs |\n|---|--:|--:|--:|");
    Lab::chain(2).nodes[0].enter(|| {
        over_plain_socket();
        let [routing, other] = [(); 2].map(|()| Builder::new_current_thread().enable_io().build());
        let (routing, other) = (routing.unwrap(), other.unwrap());
        through_task("Task on the routing thread", &routing, &routing);
        let (stop, stopped) = oneshot::channel::<()>();
        thread::scope(|scope| {
            scope.spawn(|| other.block_on(stopped));
            through_task("Task on another thread", &routing, &other);
            drop(stop);
        });
    });
}

fn over_plain_socket() {
    let mut socket = Socket::route().unwrap();
    measure("Plain socket", |route| {
        let request = RouteNetlinkMessage::NewRoute(route);
        let mut bytes = vec![0; request.buffer_len()];
        request.emit(&mut bytes);
        let flags = NLM_F_CREATE | NLM_F_REPLACE;
        socket.order(request.message_type(), flags.into(), &bytes).unwrap();
    });
}

fn through_task(way: &str, asking: &Runtime, serving: &Runtime) {
    let (task, kernel, _) = {
        let _inside = serving.enter();
        rtnetlink::new_connection().unwrap()
    };
    serving.spawn(task);
    measure(way, |route| asking.block_on(kernel.route().add(route).replace().execute()).unwrap());
}

/// Moves one route between two next hops. The CPU includes that of the sleep between changes.
fn measure(way: &str, mut replace: impl FnMut(RouteMessage)) {
    let device = nix::net::if_::if_nametoindex(INTERFACE).unwrap();
    let cpu = || Duration::from(clock_gettime(ClockId::CLOCK_PROCESS_CPUTIME_ID).unwrap());
    let cpu_before = cpu();
    let change = |turn: u32| {
        thread::sleep(GAP);
        let started = Instant::now();
        let route = RouteMessageBuilder::<Ipv4Addr>::new()
            .destination_prefix(Ipv4Addr::new(10, 9, 0, 1), 32)
            .gateway(Ipv4Addr::new(10, 9, 0, 2 + (turn % 2) as u8));
        replace(route.output_interface(device).onlink().build());
        started.elapsed()
    };
    let mut waits: Vec<_> = (0..CHANGES).map(change).collect();
    let cpu = (cpu() - cpu_before) / CHANGES;
    waits.sort();
    let [median, slow] = [50, 99].map(|percent| waits[waits.len() * percent / 100].as_micros());
    println!("| {way} | {median} | {slow} | {} |", cpu.as_micros());
}
