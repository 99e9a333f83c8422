//! Traffic for the mesh to carry.

use std::{
    net::{IpAddr, UdpSocket},
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::Duration,
};

use polsr_lab::Lab;

/// Sends datagrams from node 0 for as long as `check` runs.
pub fn with_stream(lab: &Lab, to: IpAddr, gap: Duration, check: impl FnOnce()) {
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }
    let any = if to.is_ipv4() { "0.0.0.0:0" } else { "[::]:0" };
    let (socket, is_over) =
        (lab.nodes[0].enter(|| UdpSocket::bind(any).unwrap()), AtomicBool::new(false));
    socket.set_nonblocking(true).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Ordering::Relaxed) {
                // This fails while the queue is full.
                let _ = socket.send_to(&[0; 1400], (to, 9));
                thread::sleep(gap);
            }
        });
        let _stop = Stop(&is_over);
        check();
    });
}
