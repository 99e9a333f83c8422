"""What polling nl80211 costs polsrd, in a cell where half of the nodes poll and half do not.

POLSR_PROGRAMS=target/release tests/guest/run benches/polling.py [--nodes A,B] [--seconds S]

The guest's clock counts instructions, so the figures do not depend on this computer or its load.
They include the kernel's work, but not the wait for a driver that asks its firmware.
"""

import argparse
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from lab import Json, Node, wait_for

# tests/guest/run boots with -icount shift=1.
NS_PER_INSTRUCTION = 2
# A new mesh hurries its messages for a while.
SETTLING_S = 5


@dataclass
class Usage:
    instructions: float
    wake_ups: float


def usage(nodes: list[Node], is_wanted: Callable[[str], bool]) -> Usage:
    """The mean total so far of the daemons' threads, chosen by name."""
    total = Usage(0, 0)
    for node in nodes:
        for thread in Path(f"/proc/{node.processes['polsrd'].pid}/task").iterdir():
            if is_wanted((thread / "comm").read_text().strip()):
                running_ns, _, turns = map(int, (thread / "schedstat").read_text().split())
                total.instructions += running_ns / NS_PER_INSTRUCTION / len(nodes)
                total.wake_ups += turns / len(nodes)
    return total


def is_settled(node: Node, stations: int, polls: bool) -> bool:
    links = node.status()["links"]
    return len(links) == stations and all(has_signal(link) == polls for link in links)


def has_signal(link: Json) -> bool:
    return link.get("signal_dbm") is not None


def measure(count: int, seconds: int) -> list[Usage]:
    """For each second: a daemon that does not poll, one that does, and its thread for that."""
    with ExitStack() as stack:
        nodes = [stack.enter_context(Node(number + 1)) for number in range(count)]
        polling, deaf = nodes[::2], nodes[1::2]
        for node in nodes:
            node.plug_in()
            node.configure("ibss")
            node.join()
        for node in nodes:
            radio = "auto" if node in polling else "off"
            node.start_daemon("--metric", "lookahead", "--radio", radio)
        for node in nodes:
            wait_for("every link", partial(is_settled, node, count - 1, node in polling))
        time.sleep(SETTLING_S)

        def read() -> list[Usage]:
            whole = [usage(half, lambda _: True) for half in (deaf, polling)]
            return [*whole, usage(polling, lambda name: name == "nl80211")]

        started, before = time.monotonic(), read()
        time.sleep(seconds)
        elapsed_s, after = time.monotonic() - started, read()
        return [
            Usage(
                (new.instructions - old.instructions) / elapsed_s,
                (new.wake_ups - old.wake_ups) / elapsed_s,
            )
            for old, new in zip(before, after, strict=True)
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", default="2,8,20")
    parser.add_argument("--seconds", type=int, default=20)
    args = parser.parse_args()
    counts = args.nodes.split(",")
    if args.seconds < 1 or not all(count.isdecimal() and 2 <= int(count) <= 64 for count in counts):
        parser.error("give at least one second, and cells of 2 to 64 nodes")

    print("Each second: thousands of instructions, and in brackets the turns on the processor.\n")
    print("| Stations | `--radio off` | Polling | Of that, the nl80211 thread |\n|--:|--:|--:|--:|")
    for count in map(int, counts):
        cells = [
            f"{each.instructions / 1000:.0f} ({each.wake_ups:.0f})"
            for each in measure(count, args.seconds)
        ]
        print(f"| {count - 1} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
