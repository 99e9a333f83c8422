"""A new user's first two boots with the package, under systemd. tests/guest/run-package runs it."""

import json
import re
from pathlib import Path

import hwsim
from lab import Node, run, wait_for

CONFIG = Path("/etc/polsr/polsrd.toml")
RECEIVER = "/dev/ttyUSB0"
OUR_RADIO, PEER_RADIO = 1, 2
# This guest's clock is the wall's, and its processor is slow.
PATIENCE_S = 180


def journal() -> str:
    return run("journalctl", "--boot", "--unit=polsrd", "--unit=polsr-cell", "--output=short")


def manager_state() -> str:
    return run("nmcli", "--get-values", "GENERAL.STATE", "device", "show", "wlan0", check=False)


def check_mesh(when: str, peer: Node) -> None:
    def has_signal() -> bool:
        links = json.loads(run("polsr", "status", "--json"))["links"]
        return any(link["signal_dbm"] for link in links)

    ping = ("ping", "-n", "-c1", "-W2", peer.address)
    wait_for(f"a ping {when}", lambda: "ttl=64" in run(*ping, check=False), PATIENCE_S)
    wait_for("the driver's figures", has_signal, PATIENCE_S)
    assert json.loads(run("polsr", "status", "--json"))["faults"] == []
    # Only a device that NetworkManager's config excludes withstands this.
    run("nmcli", "device", "set", "wlan0", "managed", "yes", check=False)
    assert "unmanaged" in manager_state(), manager_state()
    print(f"A ping and the driver's figures {when}")


def first_boot(peer: Node) -> None:
    hwsim.plug_in(OUR_RADIO)
    wait_for("NetworkManager to take wlan0", lambda: "disconnected" in manager_state(), PATIENCE_S)
    # The only edit: the cell's lines lose their comment marks.
    cell = r"^# (?=\[interface\.cell]|(mode|name|frequency_mhz|country|address) =)"
    CONFIG.write_text(re.sub(cell, "", CONFIG.read_text(), flags=re.MULTILINE))
    summary = run("runuser", "-u", "polsr", "--", "polsrd", "-c", str(CONFIG), "--check")
    run("systemctl", "enable", "--now", "polsrd")
    check_mesh("with only the config edited", peer)
    assert Path(re.findall(r"socket +(\S+)", summary)[0]).is_socket(), summary
    assert "country CH" in run("iw", "reg", "get")

    hwsim.unplug(OUR_RADIO)
    hwsim.plug_in(OUR_RADIO)
    check_mesh("after the adapter was plugged in again", peer)

    run("systemctl", "reload", "polsrd")
    wait_for("both to reload", lambda: journal().count("reloaded the settings") == 2, PATIENCE_S)


def check_late_receiver() -> None:
    def has_it_open() -> bool:
        pid = run("systemctl", "show", "--value", "--property=MainPID", "polsrd").strip()
        return RECEIVER in run("ls", "-l", f"/proc/{pid}/fd", check=False)

    assert "ttyUSB" not in Path("/proc/devices").read_text()
    CONFIG.write_text(f'gps = "{RECEIVER}"\n{CONFIG.read_text()}')
    run("systemctl", "restart", "polsrd")
    wait_for("the missing receiver", lambda: "plug the receiver in" in journal(), PATIENCE_S)
    run("modprobe", "ftdi_sio")
    wait_for("the receiver to be opened", has_it_open, PATIENCE_S)
    print("A receiver whose driver loaded after the start")


def second_boot(peer: Node) -> None:
    hwsim.plug_in(OUR_RADIO)
    check_mesh("after a reboot", peer)
    assert not re.search(r"\d{4}-\d\d-\d\dT", journal()), "a line has a second timestamp"

    check_late_receiver()

    run("dpkg", "--purge", "polsr")
    states = run("systemctl", "is-active", "polsrd", "polsr-cell", check=False)
    assert states.split() == ["inactive"] * 2, states


def main() -> None:
    is_edited = "\n[interface.cell]" in CONFIG.read_text()
    try:
        with Node(PEER_RADIO) as peer:
            peer.plug_in()
            # By iw, since `polsr cell` would speak to the NetworkManager that is under trial.
            peer.run("iw", "dev", "wlan0", "set", "type", "mp")
            peer.run("ip", "link", "set", "wlan0", "up")
            peer.run("iw", "dev", "wlan0", "mesh", "join", "drones", "freq", "2437", "HT20")
            peer.run("ip", "address", "add", peer.address, "dev", "wlan0")
            peer.configure("802.11s")
            peer.start_daemon("--metric", "lookahead")
            (second_boot if is_edited else first_boot)(peer)
    finally:
        print(journal())


if __name__ == "__main__":
    main()
