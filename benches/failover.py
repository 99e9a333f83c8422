"""The traffic lost when a diamond's relay dies in silence, on Linux's own Wi-Fi stack.

tests/guest/run benches/failover.py [--runs N] [--mode ibss|802.11s] [--router A,B]
"""

import argparse
import random
import socket
import statistics
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

from hwsim import Medium
from lab import Node, run, wait_for

SOURCE, RELAYS, SINK = 1, (2, 3), 4
LEVEL_DBM = -55
PORT = 9000
DATAGRAM_GAP_S = 0.01
DATAGRAM_BYTES = 200
# BATMAN IV rates a link by its last 64 messages, which take 32 s.
SETTLING_S = 35
STREAM_BEFORE_S = 3
# The stream has recovered once this many datagrams in a row arrive.
SOUND_DATAGRAMS = 100
LONGEST_OUTAGE_S = 60


def start_batman(algorithm: str, node: Node) -> None:
    run("modprobe", "batman-adv")
    node.run("ip", "address", "flush", "wlan0")
    node.run("batctl", "interface", "create", "routing_algo", algorithm)
    node.run("batctl", "interface", "add", "wlan0")
    node.run("batctl", "orig_interval", "500")
    if algorithm == "BATMAN_V":
        node.run("batctl", "hardif", "wlan0", "elp_interval", "500")
    node.run("ip", "address", "add", f"{node.address}/24", "dev", "bat0")
    node.run("ip", "link", "set", "bat0", "up")


ROUTERS: dict[str, Callable[[Node], None]] = {
    "polsrd": lambda node: node.start_daemon(),
    "polsrd-radio-off": lambda node: node.start_daemon("--radio", "off"),
    "batman-iv": partial(start_batman, "BATMAN_IV"),
    "batman-v": partial(start_batman, "BATMAN_V"),
}


def udp_socket(node: Node) -> socket.socket:
    with node.inside():
        return socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)


class Stream(ExitStack):
    """Numbered datagrams, one way."""

    def __init__(self, source: Node, sink: Node) -> None:
        super().__init__()
        self.sender = self.enter_context(udp_socket(source))
        self.receiver = self.enter_context(udp_socket(sink))
        self.destination = (sink.address, PORT)
        self.receiver.bind(self.destination)
        self.started, self.sent = time.monotonic(), 0
        self.arrived: set[int] = set()

    def send(self, count: int) -> None:
        for _ in range(count):
            with suppress(OSError):  # With no route, it is lost like any other.
                self.sender.sendto(self.sent.to_bytes(DATAGRAM_BYTES), self.destination)
            self.sent += 1
            time.sleep(max(0, self.started + self.sent * DATAGRAM_GAP_S - time.monotonic()))
            with suppress(BlockingIOError):
                while True:
                    self.arrived.add(int.from_bytes(self.receiver.recv(DATAGRAM_BYTES)))

    def lost_since(self, first: int) -> int:
        """The last few may still be on their way."""
        return sum(number not in self.arrived for number in range(first, self.sent - 5))

    def send_until_sound(self) -> None:
        deadline = time.monotonic() + LONGEST_OUTAGE_S
        self.send(SOUND_DATAGRAMS)
        while self.lost_since(self.sent - SOUND_DATAGRAMS):
            assert time.monotonic() < deadline, f"no sound stream in {LONGEST_OUTAGE_S} s"
            self.send(10)


def outage_s(medium: Medium, source: Node, sink: Node) -> float:
    for relay in RELAYS:
        medium.link(SOURCE, relay, LEVEL_DBM)
        medium.link(relay, SINK, LEVEL_DBM)
    time.sleep(SETTLING_S)
    wait_for("a route", lambda: source.hops(sink))
    with Stream(source, sink) as stream:
        # The death falls anywhere in the routers' beat.
        stream.send(round((STREAM_BEFORE_S + random.random()) / DATAGRAM_GAP_S))
        stream.send_until_sound()
        medium.unicasts.clear()
        stream.send(10)
        first = stream.sent
        medium.isolate(max(RELAYS, key=lambda relay: medium.unicasts[SOURCE, relay]))
        stream.send_until_sound()
        return stream.lost_since(first) * DATAGRAM_GAP_S


def measure(medium: Medium, router: str, mode: str, runs: int) -> list[float]:
    with ExitStack() as stack:
        nodes = [stack.enter_context(Node(n)) for n in (SOURCE, *RELAYS, SINK)]
        for node in nodes:
            node.plug_in()
            node.configure(mode)
            node.join()
            ROUTERS[router](node)
        return sorted(outage_s(medium, nodes[0], nodes[-1]) for _ in range(runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--mode", choices=["ibss", "802.11s"], default="802.11s")
    parser.add_argument("--router", default=",".join(ROUTERS))
    args = parser.parse_args()
    routers = args.router.split(",")
    if args.runs < 1 or not set(routers) <= set(ROUTERS):
        parser.error(f"give at least one run, and routers from: {', '.join(ROUTERS)}")

    # The medium is a thread, and must not wait long for its turn.
    sys.setswitchinterval(0.0005)
    medium = Medium()
    print(f"| Seconds lost, {args.mode} | Median | Each run |\n|---|--:|---|")
    for router in routers:
        outages = measure(medium, router, args.mode, args.runs)
        each = ", ".join(f"{outage:.2f}" for outage in outages)
        print(f"| {router} | {statistics.median(outages):.2f} | {each} |")


if __name__ == "__main__":
    main()
