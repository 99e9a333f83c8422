"""Nodes in the guest: each a network namespace with a simulated radio and a config file."""

import ctypes
import json
import re
import subprocess
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, Self, TypeVar

import hwsim
from hwsim import Iftype

T = TypeVar("T")
Json = dict[str, Any]
CLONE_NEWNET = 0x40000000


def wait_for(what: str, probe: Callable[[], T | None], limit_s: float = 60) -> T:
    """The first true value that `probe` gives."""
    deadline = time.monotonic() + limit_s
    while not (value := probe()):
        assert time.monotonic() < deadline, f"waited {limit_s} s for {what}"
        time.sleep(0.25)
    return value


def run(*command: str, check: bool = True) -> str:
    """What it prints, on either output."""
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
    text = done.stdout.decode(errors="replace")
    assert done.returncode == 0 or not check, f"{command} failed: {text}"
    return text


def enter(namespace: str) -> None:
    with open(namespace) as file:
        assert ctypes.CDLL(None).setns(file.fileno(), CLONE_NEWNET) == 0


class Node:
    """Leaving its `with` block removes it, and prints its logs if the block failed."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.name, self.address = f"node{number}", f"10.77.0.{number}"
        self.namespace = f"/run/netns/{self.name}"
        self.folder = Path(mkdtemp())
        self.config, self.socket = str(self.folder / "polsrd.toml"), str(self.folder / "socket")
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.has_radio = False
        run("ip", "netns", "add", self.name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure and "polsrd" in self.processes:
            print(run("polsr", "status", "--socket", self.socket, check=False))
        for name, process in self.processes.items():
            process.kill()
            process.wait()
            if failure:
                print(f"--- {name} on {self.name}\n{self.log(name)}")
        if self.has_radio:
            self.unplug()
        run("ip", "netns", "delete", self.name)

    @contextmanager
    def inside(self) -> Iterator[None]:
        """Sockets made in this block belong to the node."""
        enter(self.namespace)
        try:
            yield
        finally:
            enter("/proc/1/ns/net")

    def plug_in(self, modes: Collection[Iftype] = Iftype) -> None:
        hwsim.plug_in(self.number, modes)
        self.has_radio = True
        run("iw", "phy", hwsim.phy(self.number), "set", "netns", "name", self.name)

    def unplug(self) -> None:
        with self.inside():
            hwsim.unplug(self.number)
        self.has_radio = False

    def configure(self, mode: str, **keys: str | float) -> None:
        cell = {"mode": mode, "name": "drones", "frequency_mhz": 2437, "address": self.address}
        lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in (cell | keys).items())
        Path(self.config).write_text(f'[[interface]]\nname = "wlan0"\n[interface.cell]\n{lines}')

    def run(self, *command: str, check: bool = True) -> str:
        return run("nsenter", f"--net={self.namespace}", *command, check=check)

    def start(self, name: str, *command: str) -> None:
        with (self.folder / name).open("w") as log:
            command = ("nsenter", f"--net={self.namespace}", *command)
            self.processes[name] = subprocess.Popen(command, stdout=log, stderr=log)

    def log(self, name: str) -> str:
        return (self.folder / name).read_text()

    def wait_for_log(self, name: str, phrase: str) -> None:
        wait_for(f"{phrase!r} from {name} on {self.name}", lambda: phrase in self.log(name))

    def join(self, check: bool = True) -> str:
        return self.run("polsr", "cell", "-c", self.config, check=check)

    def start_keeper(self) -> None:
        self.start("cell", "polsr", "cell", "-c", self.config, "--keep")

    def start_daemon(self, *flags: str) -> None:
        self.start("polsrd", "polsrd", "-c", self.config, "--socket", self.socket, *flags)
        wait_for(f"the daemon of {self.name}", Path(self.socket).exists)

    def status(self) -> Json:
        status: Json = json.loads(run("polsr", "status", "--json", "--socket", self.socket))
        return status

    def link(self, other: "Node") -> Json:
        """Empty if there is none."""
        links = self.status()["links"]
        return next((link for link in links if link["address"] == other.address), {})

    def next_hop(self, other: "Node") -> str | None:
        """As the kernel has it."""
        route = self.run("ip", "route", "get", other.address, check=False)
        if "wlan0" not in route:
            return None
        via = re.search(r"via (\S+)", route)
        return via[1] if via else other.address

    def hops(self, other: "Node") -> int | None:
        """By the TTL of a ping's reply."""
        reply = self.run("ping", "-n", "-c1", "-W1", other.address, check=False)
        ttl = re.search(r"ttl=(\d+)", reply)
        return 65 - int(ttl[1]) if ttl else None
