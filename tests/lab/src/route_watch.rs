//! Every change to a node's kernel routes, however brief, from `ip monitor`.

use crate::{Lab, Namespace, Process, wait_until};

pub struct RouteWatch<'a> {
    node: &'a Namespace,
    monitor: Process,
}

impl<'a> RouteWatch<'a> {
    pub fn start(lab: &'a Lab, node: usize) -> Self {
        let mut ip = lab.nodes[node].command("ip");
        let monitor = lab.start(&format!("routes{node}"), ip.args(["monitor", "route"]));
        let watch = Self { node: &lab.nodes[node], monitor };
        watch.catch_up();
        watch
    }

    /// Events come in order, so once one of our making has shown, all before it have too.
    fn catch_up(&self) {
        let marks = || self.monitor.log().matches("Deleted blackhole").count();
        let before = marks();
        wait_until("ip monitor", || {
            self.node.sh("ip route add blackhole 192.0.2.1; ip route del blackhole 192.0.2.1");
            marks() > before
        });
    }

    /// The changes so far to routes that bear polsrd's protocol number.
    pub fn changes(&self) -> Vec<String> {
        self.catch_up();
        let log = self.monitor.log();
        log.lines().filter(|line| line.contains(" proto 98 ")).map(String::from).collect()
    }

    #[track_caller]
    pub fn assert_none_deleted(&self) {
        let changes = self.changes();
        assert!(!changes.iter().any(|change| change.starts_with("Deleted")), "{changes:#?}");
    }
}
