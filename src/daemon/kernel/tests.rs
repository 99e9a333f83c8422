//! Routes and sysctls against the real kernel, each test in a network namespace of its own.

use std::{env, process::Command, thread};

use polsr_core::{time::Time, wire::Family};
use rtnetlink::packet_route::{
    AddressFamily, RouteNetlinkMessage::GetAddress, address::AddressMessage,
};

use super::{
    interfaces::{
        addresses::{self, Address},
        devices::{Choice, Devices, Link},
    },
    monitor::Monitor,
    netlink::Netlink,
    routes::{
        table::{KernelRoute, RouteTable, Via, Way},
        writer::RouteWriter,
    },
    sysctls::Sysctls,
};
use crate::daemon::{config::KernelConfig, process::Faults};

const USUAL: Choice = Choice::Usual { before: None };

/// Runs the calling test again in a new namespace, where `mesh0` is up, and there runs `body`.
fn in_namespace(body: impl FnOnce()) {
    const INSIDE: &str = "POLSR_TEST_IN_NAMESPACE";
    if env::var_os(INSIDE).is_some() {
        sh("ip link add mesh0 type veth peer name air0 && ip address add 10.0.0.1/32 dev mesh0");
        sh("ip link set lo up && ip link set air0 up && ip link set mesh0 up");
        return body();
    }
    let output = Command::new("unshare")
        .arg("-Urn")
        .arg(env::current_exe().unwrap())
        .args(["--exact", thread::current().name().unwrap()])
        .env(INSIDE, "1")
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(report.contains("ok. 1 passed"), "{report}");
}

fn sh(script: &str) -> String {
    let output = Command::new("sh").args(["-c", script]).output().unwrap();
    assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn start_writer(config: KernelConfig) -> RouteWriter {
    RouteWriter::new(
        RouteTable::take_over(Netlink::connect().unwrap(), config).unwrap(),
        Faults::default(),
    )
    .unwrap()
}

fn route(destination: &str, gateway: &str) -> KernelRoute {
    let device = Devices::read(&mut Netlink::connect().unwrap())
        .unwrap()
        .find("mesh0", Family::V4, USUAL)
        .unwrap();
    let via = Via { gateway: gateway.parse().unwrap(), device_index: device.index, source: None };
    KernelRoute { destination: destination.parse().unwrap(), way: Way::Via(via) }
}

/// In the kernel's order of preference.
fn routes() -> Vec<String> {
    let listing = sh("ip -4 route show table all type unicast");
    listing.lines().map(|line| line.trim_end().trim_end_matches(" linkdown").into()).collect()
}

fn expect_routes(writer: &mut RouteWriter, expected: &[&str]) {
    writer.write(writer.deadline());
    assert_eq!(routes(), expected);
}

#[test]
fn an_operators_route_survives_even_with_our_destination_priority_and_gateway() {
    in_namespace(|| {
        let theirs = "default via 10.0.0.2 dev mesh0 proto static metric 6980 onlink";
        let mut writer = start_writer(KernelConfig::default());
        writer.set([route("0.0.0.0/0", "10.0.0.2")]);
        let ours = "default via 10.0.0.2 dev mesh0 proto 98 metric 6980 onlink";
        expect_routes(&mut writer, &[ours]);

        sh(&format!("ip route prepend {theirs}"));
        writer.set([route("0.0.0.0/0", "10.0.0.3")]);
        expect_routes(&mut writer, &[theirs, &ours.replace("10.0.0.2", "10.0.0.3")]);

        writer.withdraw();
        assert_eq!(routes(), [theirs]);
    });
}

#[test]
fn only_our_own_leftovers_in_our_own_table_are_cleaned() {
    in_namespace(|| {
        let others = [
            "default dev mesh0 table 1000 proto babel scope link",
            "10.0.0.8 dev mesh0 proto 98 scope link",
        ];
        for route in others {
            sh(&format!("ip route add {route}"));
        }
        sh("ip route add 10.0.0.9 via 10.0.0.2 dev mesh0 table 1000 proto 98 metric 5 onlink");

        let mut writer = start_writer(KernelConfig { table: 1000, ..KernelConfig::default() });
        expect_routes(&mut writer, &others);

        writer.set([route("10.0.0.2/32", "10.0.0.2")]);
        let ours = "10.0.0.2 via 10.0.0.2 dev mesh0 table 1000 proto 98 metric 6980 onlink";
        expect_routes(&mut writer, &[others[0], ours, others[1]]);
    });
}

#[test]
fn a_refused_route_holds_up_no_other_and_is_retried() {
    in_namespace(|| {
        // The kernel takes no gateway that is an address of its own.
        sh("ip address add 10.0.0.2/32 dev mesh0");
        let mut writer = start_writer(KernelConfig::default());
        writer.set([route("10.0.0.7/32", "10.0.0.2"), route("10.0.0.8/32", "10.0.0.3")]);
        let accepted = "10.0.0.8 via 10.0.0.3 dev mesh0 proto 98 metric 6980 onlink";
        expect_routes(&mut writer, &[accepted]);

        sh("ip address del 10.0.0.2/32 dev mesh0");
        let retried = "10.0.0.7 via 10.0.0.2 dev mesh0 proto 98 metric 6980 onlink";
        expect_routes(&mut writer, &[retried, accepted]);
    });
}

#[test]
fn a_large_change_takes_several_turns_and_is_withdrawn_whole() {
    in_namespace(|| {
        let mut writer = start_writer(KernelConfig::default());
        let way = route("0.0.0.0/0", "10.0.0.2").way;
        let to = |host| format!("10.1.0.{host}/32").parse().unwrap();
        writer.set((1..=100).map(|host| KernelRoute { destination: to(host), way }));
        let mut counts = Vec::new();
        while writer.deadline() == Time::ZERO {
            writer.write(Time::ZERO);
            counts.push(routes().len());
        }
        assert_eq!(counts, [32, 64, 96, 100]);
        writer.withdraw();
        assert!(routes().is_empty());
    });
}

#[test]
fn of_the_others_routes_only_those_are_read_that_compete_or_bear_on_our_networks() {
    in_namespace(|| {
        sh("ip route add blackhole 172.16.0.1 table 100; ip route add blackhole 172.16.0.2");
        sh("ip route add blackhole 172.16.0.3 metric 6980; ip route add default dev mesh0 table 7");
        let mut writer = start_writer(KernelConfig::default());
        let mut read_for = |network: &str| {
            writer.set_networks(Time::ZERO, &[network.parse().unwrap()]);
            let mut read =
                Vec::from_iter(writer.others().iter().map(|it| it.destination.to_string()));
            read.sort();
            read
        };
        assert_eq!(read_for("0.0.0.0/0"), ["0.0.0.0/0", "172.16.0.3/32"]);
        assert_eq!(read_for("172.16.0.0/31"), ["0.0.0.0/0", "172.16.0.1/32", "172.16.0.3/32"]);
    });
}

#[test]
fn a_change_that_no_event_told_of_is_found_on_the_timer_and_not_for_the_others_events() {
    in_namespace(|| {
        // Without IPv6, the links have no late events.
        sh("echo 1 > /proc/sys/net/ipv6/conf/all/disable_ipv6");
        polsr_lab::wait_until("the links", || sh("ip link").matches("state UP").count() == 2);
        let mut writer = start_writer(KernelConfig::default());
        writer.set([route("10.0.0.7/32", "10.0.0.2")]);
        let ours = "10.0.0.7 via 10.0.0.2 dev mesh0 proto 98 metric 6980 onlink";
        expect_routes(&mut writer, &[ours]);

        // Its own changes raise no event.
        writer.table().clear().unwrap();
        sh("ip route add blackhole 172.16.0.1 table 100; ip route add blackhole 172.16.0.2");
        writer.review();
        expect_routes(&mut writer, &[]);
        expect_routes(&mut writer, &[ours]);
    });
}

#[test]
fn a_listing_that_a_change_disturbs_is_begun_again() {
    in_namespace(|| {
        sh(
            "for n in $(seq 250); do for m in 1 2 3; do echo address add 10.$m.0.$n dev air0; done; done | ip -batch -",
        );
        let mut request = AddressMessage::default();
        request.header.family = AddressFamily::Inet;
        let first = std::sync::Once::new();
        let listed = Netlink::connect().unwrap().list(GetAddress(request), |it: AddressMessage| {
            first.call_once(|| drop(sh("ip address del 10.1.0.1/32 dev air0")));
            Some(it.attributes)
        });
        let listed = format!("{:?}", listed.unwrap());
        assert_eq!((listed.matches("Local(").count(), listed.contains("10.1.0.1)")), (751, false));
    });
}

#[test]
fn the_monitor_hears_of_every_route_but_our_own() {
    in_namespace(|| {
        let mut table =
            RouteTable::take_over(Netlink::connect().unwrap(), KernelConfig::default()).unwrap();
        // Addresses and links have events of their own, which come when they will.
        let groups = &[rtnetlink::MulticastGroup::Ipv4Route];
        let monitor = Monitor::open(groups, Some(table.kernel.port().unwrap())).unwrap();
        table.append(route("10.0.0.7/32", "10.0.0.2")).unwrap();
        assert!(!monitor.has_changed(|_, _| true));
        sh("ip route delete 10.0.0.7");
        assert!(monitor.has_changed(|_, _| true) && !monitor.has_changed(|_, _| true));
    });
}

#[test]
fn an_interface_is_found_by_name_and_its_state_and_addresses_are_changed() {
    in_namespace(|| {
        let kernel = &mut Netlink::connect().unwrap();
        assert!(Link::named(kernel, "mesh1").unwrap().is_none());
        let index = Link::named(kernel, "mesh0").unwrap().unwrap().index;
        for up in [false, true] {
            Link::set_up(kernel, index, up).unwrap();
            assert_eq!(Link::named(kernel, "mesh0").unwrap().unwrap().is_up, up);
        }

        sh("ip address add 10.1.0.1 peer 10.1.0.2 dev mesh0");
        sh("ip address add fd01::1 peer fd01::2 dev mesh0");
        for old in Address::list(kernel).unwrap().iter().filter(|old| old.is_global()) {
            old.remove(kernel).unwrap();
        }
        for new in ["10.2.0.1/24", "10.2.0.1/24", "fd02::1/64"] {
            addresses::add(kernel, index, new.parse().unwrap()).unwrap();
        }
        let listing = sh("ip -oneline address show scope global");
        let [v4, v6] = listing.lines().collect::<Vec<_>>()[..] else { panic!("{listing}") };
        assert!(v4.contains("inet 10.2.0.1/24 brd 10.2.0.255 "), "{v4}");
        assert!(v6.contains("inet6 fd02::1/64 scope global nodad"), "{v6}");
    });
}

#[test]
fn an_interface_and_its_address_are_found_though_their_labels_are_not_utf_8() {
    in_namespace(|| {
        sh(r#"ip link set mesh0 alias "$(printf '\377')" && ip -4 address flush dev mesh0"#);
        sh(r#"ip address add 10.0.0.5/32 dev mesh0 label "$(printf 'mesh0:\377')""#);
        let known = Devices::read(&mut Netlink::connect().unwrap()).unwrap();
        assert_eq!(known.find("mesh0", Family::V4, USUAL).unwrap().address.to_string(), "10.0.0.5");
    });
}

#[test]
fn sysctls_are_restored_with_those_that_forwarding_overwrites() {
    in_namespace(|| {
        let conf = |script| sh(&format!("cd /proc/sys/net/ipv4/conf && {script}"));
        conf("echo 0 > all/forwarding && echo 1 > air0/forwarding");
        conf("echo 0 > all/accept_redirects && echo 2 > all/rp_filter && echo 1 > mesh0/rp_filter");
        let before = conf("grep -r .");

        let folder = tempfile::tempdir().unwrap();
        let mut sysctls = Sysctls::new(&folder.path().join("socket"));
        sysctls.ensure(Family::V4, ["mesh0"].into_iter(), Some(&["air0"])).unwrap();
        assert_eq!(conf("cat all/forwarding mesh0/forwarding"), "1\n1\n");
        assert_eq!(conf("cat all/send_redirects mesh0/send_redirects"), "0\n0\n");
        assert_eq!(conf("cat all/accept_redirects mesh0/accept_redirects"), "0\n0\n");
        assert_eq!(conf("cat all/rp_filter mesh0/rp_filter"), "0\n0\n");

        drop(sysctls);
        assert_eq!(conf("grep -r ."), before);
    });
}
