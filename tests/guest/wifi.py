"""polsr on Linux's own Wi-Fi stack: tests/guest/run tests/guest/wifi.py [PART OF A TEST'S NAME]"""

import re
import signal
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

from hwsim import Iftype, Medium
from lab import Node, wait_for

MEDIUM = Medium()


class Lab(ExitStack):
    def node(self, number: int) -> Node:
        self.callback(MEDIUM.isolate, number)
        return self.enter_context(Node(number))

    def chain(self, count: int, mode: str, ipv6: bool = False, **keys: str | float) -> list[Node]:
        """With radios and configs, and nothing running. The links are at -51, -52 dBm and so on."""
        nodes = [self.node(number) for number in range(1, count + 1)]
        for node in nodes:
            if ipv6:
                node.address = f"fd77::{node.number}"
            node.plug_in()
            node.configure(mode, **keys)
        for near, far in pairwise(nodes):
            MEDIUM.link(near.number, far.number, -50 - near.number)
        return nodes


def driver_count(node: Node, other: Node, name: str) -> int:
    """As iw reads it."""
    entry = node.run("iw", "dev", "wlan0", "station", "get", f"02:00:00:00:00:{other.number:02x}")
    return int(re.findall(rf"{name}:\s+(\d+)", entry)[0])


def check_three_hops_and_figures(nodes: list[Node]) -> None:
    first, second, third, last = nodes
    for node in nodes:
        node.join()
        node.start_daemon()
    wait_for("a ping over three hops", lambda: first.hops(last) == 3)
    for node, other, dbm in [(first, second, -51), (second, first, -51), (second, third, -52)]:
        wait_for_figure(node, other, "signal_dbm", dbm, dbm)
    # Levels are forecast only once they have been seen to vary.
    MEDIUM.link(1, 2, -70)
    wait_for_figure(first, second, "signal_dbm", -70, -70)
    wait_for_figure(first, second, "signal_forecast_dbm", -80, -60)

    first.start("ping", "ping", "-n", "-q", "-i0.05", last.address)
    wait_for_figure(first, second, "tx_packets", 30, 1e6)
    wait_for_figure(first, second, "tx_bitrate_mbps", 1, 1000)
    failed = driver_count(first, second, "tx failed")

    # Only one way, so that the link stays in the status.
    MEDIUM.levels_dbm = {pair: dbm for pair, dbm in MEDIUM.levels_dbm.items() if pair != (1, 2)}
    wait_for_figure(first, second, "tx_failed", failed + 1, 1e6)
    MEDIUM.link(1, 2, -70)
    first.processes["ping"].kill()

    def agrees_with_iw() -> bool:
        link, names = first.link(second), ["tx packets", "tx retries", "tx failed"]
        counts = {name.replace(" ", "_"): driver_count(first, second, name) for name in names}
        return all(0 < count == link.get(key) for key, count in counts.items())

    wait_for("the counters that iw shows", agrees_with_iw)


def wait_for_figure(node: Node, other: Node, key: str, least: float, most: float) -> None:
    def is_there() -> bool:
        figure = node.link(other).get(key)
        return figure is not None and least <= figure <= most

    wait_for(f"{key} from {least} to {most} on {node.name}", is_there)


def test_ibss_routes_three_hops_and_gives_the_drivers_figures(lab: Lab) -> None:
    name = "-a $(b); 'c'"
    nodes = lab.chain(4, "ibss", name=name)
    check_three_hops_and_figures(nodes)
    assert f"ssid {name}\n\ttype IBSS" in nodes[0].run("iw", "dev", "wlan0", "info")
    assert [1, 2, 5.5, 11, 6, 9][MEDIUM.broadcast_rates[1]] == 6


def test_802_11s_routes_three_hops_and_gives_the_drivers_figures(lab: Lab) -> None:
    nodes = lab.chain(
        4, "802.11s", frequency_mhz=5200, width_mhz=40, country="US", broadcast_mbps=12
    )
    check_three_hops_and_figures(nodes)
    info = nodes[0].run("iw", "dev", "wlan0", "info")
    assert "mesh point" in info and "(5200 MHz), width: 40 MHz, center1: 5190" in info, info
    assert [6, 9, 12, 18][MEDIUM.broadcast_rates[1]] == 12
    for name, value in [("mesh_fwding", "0"), ("mesh_nolearn", "1")]:
        assert nodes[0].run("iw", "dev", "wlan0", "get", "mesh_param", name).strip() == value


def check_rejoining(nodes: list[Node]) -> None:
    node, other = nodes
    node.unplug()
    for each in nodes:
        each.start_keeper()
        each.start_daemon()
    node.wait_for_log("cell", "no such interface")

    def wait_for_joins(count: int) -> None:
        wait_for(f"join {count}", lambda: node.log("cell").count("wlan0 joined") >= count)
        wait_for("a ping", lambda: node.hops(other) == 1)
        wait_for_figure(node, other, "signal_dbm", -51, -51)
        wait_for("no faults", lambda: not node.status()["faults"])

    node.plug_in()
    wait_for_joins(1)

    node.processes["cell"].send_signal(signal.SIGSTOP)
    node.run("ip", "link", "set", "wlan0", "down")
    node.run("ip", "link", "set", "wlan0", "up")
    wait_for("NO-CARRIER", lambda: "NO-CARRIER" in node.run("ip", "link", "show", "wlan0"))
    wait_for("the fault", lambda: "wlan0 has no carrier" in str(node.status()["faults"]))
    node.wait_for_log("polsrd", "wlan0 has no carrier")
    node.processes["cell"].send_signal(signal.SIGCONT)
    wait_for_joins(2)
    assert "wlan0 has left its cell" in node.log("cell")

    node.unplug()
    node.plug_in()
    wait_for_joins(3)


def test_an_ibss_radio_that_comes_late_leaves_its_cell_or_is_replugged_joins(lab: Lab) -> None:
    check_rejoining(lab.chain(2, "ibss", ipv6=True))


def test_an_802_11s_radio_that_comes_late_leaves_its_cell_or_is_replugged_joins(lab: Lab) -> None:
    check_rejoining(lab.chain(2, "802.11s"))


def test_a_reload_moves_the_radio_and_leaves_it_only_the_new_address(lab: Lab) -> None:
    (node,) = lab.chain(1, "ibss")
    node.start_keeper()
    node.wait_for_log("cell", "joined")
    node.configure("802.11s", frequency_mhz=2412, address="10.77.0.9/24")
    node.processes["cell"].send_signal(signal.SIGHUP)
    node.wait_for_log("cell", "joined 802.11s")
    assert "2412 MHz" in node.run("iw", "dev", "wlan0", "info")
    assert re.findall(r"inet (\S+)", node.run("ip", "address", "show", "wlan0")) == ["10.77.0.9/24"]
    assert "=wlan0\n" in Path("/run/NetworkManager/conf.d/polsr-wlan0.conf").read_text()


def test_a_missing_mode_or_a_forbidden_channel_is_explained(lab: Lab) -> None:
    node = lab.node(1)
    node.plug_in([Iftype.STATION, Iftype.MESH_POINT])
    for mode, country, frequency_mhz, phrase in [
        ("ibss", "US", 2437, 'no ibss mode (set mode = "802.11s"'),
        ("802.11s", "US", 2472, "2472 MHz is not allowed in US (set frequency_mhz to one of: 2412"),
        ("802.11s", "CH", 5500, "without radar detection in CH"),
        ("802.11s", "CH", 2440, "no channel at 2440 MHz"),
    ]:
        node.configure(mode, country=country, frequency_mhz=frequency_mhz)
        complaint = node.join(check=False)
        assert "error: wlan0 cannot join" in complaint and phrase in complaint, complaint
        assert "type managed" in node.run("iw", "dev", "wlan0", "info")
    node.configure("802.11s", country="CH", frequency_mhz=2472)
    node.join()


def test_lookahead_leaves_a_link_whose_signal_sinks_before_any_hello_is_lost(lab: Lab) -> None:
    near, relay, far = nodes = lab.chain(3, "ibss")
    MEDIUM.link(near.number, far.number, -50)
    # The corners of a triangle with sides of 50 m.
    positions = ["46,7,400", "46.00039,7.00032,400", "46,7.00065,400"]
    for node, position in zip(nodes, positions, strict=True):
        node.join()
        radio = "off" if node is far else "auto"
        node.start_daemon("--metric", "lookahead", "--position", position, "--radio", radio)
    wait_for_figure(near, far, "signal_dbm", -50, -50)
    for other in [relay, far]:
        wait_for_figure(near, other, "hellos_heard", 20, 1e6)
    wait_for("the direct route", lambda: near.next_hop(far) == far.address)
    missed = near.link(far)["hellos_missed"]

    for dbm in range(-50, -89, -1):
        MEDIUM.link(near.number, far.number, dbm)
        time.sleep(0.5)  # The pace of the fade.
        if near.next_hop(far) == relay.address:
            break
    wait_for("the route through the relay", lambda: near.next_hop(far) == relay.address)
    print(f"the route moved at {dbm} dBm")
    MEDIUM.link(near.number, far.number, -88)
    wait_for_figure(near, far, "signal_dbm", -88, -88)
    wait_for("a ping through the relay", lambda: far.hops(near) == 2)
    link = near.link(far)
    assert (link["state"], link["hellos_missed"]) == ("symmetric", missed), link
    assert far.next_hop(near) == near.address, "without figures there is nothing to move for"


def passes(name: str, test: Callable[[Lab], None]) -> bool:
    started = time.monotonic()
    try:
        with Lab() as lab:
            test(lab)
    except AssertionError:
        print(f"{traceback.format_exc()}{name} ... FAILED")
        return False
    print(f"{name} ... ok, in {time.monotonic() - started:.0f} s of the guest's")
    return True


def main() -> None:
    wanted = sys.argv[1] if sys.argv[1:] else ""
    tests = {name: test for name, test in globals().items() if name.startswith("test_")}
    outcomes = [passes(name, test) for name, test in tests.items() if wanted in name]
    print(f"{outcomes.count(True)} passed, {outcomes.count(False)} failed")
    sys.exit(not (outcomes and all(outcomes)))


if __name__ == "__main__":
    main()
