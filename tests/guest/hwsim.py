"""Makes mac80211_hwsim's radios, and carries their frames at the level set for each pair."""

import socket
import struct
import subprocess
import threading
from collections import Counter
from collections.abc import Collection
from enum import IntEnum
from pathlib import Path

NETLINK_GENERIC = 16
NLMSG_ERROR = 2
NLM_F_REQUEST, NLM_F_ACK = 1, 4
GENL_ID_CTRL, CTRL_CMD_GETFAMILY, CTRL_ATTR_FAMILY_ID, CTRL_ATTR_FAMILY_NAME = 16, 3, 1, 2
SO_RCVBUFFORCE = 33
TX_STAT_ACK = 4
FRAME_TYPE_MASK, FRAME_TYPE_DATA = 0x0C, 0x08
UNUSED_RATE = b"\xff\0"


class Command(IntEnum):
    REGISTER = 1
    FRAME = 2
    TX_INFO_FRAME = 3
    NEW_RADIO = 4
    DEL_RADIO = 5


class Attribute(IntEnum):
    ADDR_RECEIVER = 1
    ADDR_TRANSMITTER = 2
    FRAME = 3
    FLAGS = 4
    RX_RATE = 5
    SIGNAL = 6
    TX_INFO = 7
    COOKIE = 8
    RADIO_NAME = 17
    FREQ = 19
    PERM_ADDR = 22
    IFTYPE_SUPPORT = 23


class Iftype(IntEnum):
    IBSS = 1
    STATION = 2
    MESH_POINT = 7


Attributes = dict[int, bytes]


def mac(radio: int) -> bytes:
    return bytes([2, 0, 0, 0, 0, radio])


def phy(radio: int) -> str:
    return f"radio{radio}"


def word(value: int) -> bytes:
    return struct.pack("i", value)


class Netlink:
    """A socket to mac80211_hwsim."""

    def __init__(self) -> None:
        if not Path("/sys/module/mac80211_hwsim").exists():
            subprocess.run(["modprobe", "mac80211_hwsim", "radios=0"], check=True)
        self.socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_GENERIC)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 << 20)
        self.family = GENL_ID_CTRL
        self.send(CTRL_CMD_GETFAMILY, {CTRL_ATTR_FAMILY_NAME: b"MAC80211_HWSIM\0"})
        (self.family,) = struct.unpack("H", self.receive()[CTRL_ATTR_FAMILY_ID])

    def send(self, command: int, attributes: Attributes, flags: int = 0) -> None:
        body = b"".join(
            struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)
            for kind, value in attributes.items()
        )
        flags |= NLM_F_REQUEST
        header = struct.pack("IHHIIBBH", 20 + len(body), self.family, flags, 0, 0, command, 1, 0)
        self.socket.send(header + body)

    def receive(self) -> Attributes:
        """Empty for an acknowledgement. A refusal is raised."""
        message = self.socket.recv(65536)
        length, kind, code = struct.unpack_from("IH10xi", message)
        if kind == NLMSG_ERROR:
            if code < 0:
                raise ConnectionRefusedError(-code, "mac80211_hwsim refused")
            return {}
        attributes, start = {}, 20
        while start < length:
            size, kind = struct.unpack_from("HH", message, start)
            attributes[kind] = message[start + 4 : start + size]
            start += size + -size % 4
        return attributes

    def order(self, command: int, attributes: Attributes) -> None:
        self.send(command, attributes, NLM_F_ACK)
        self.receive()


def plug_in(radio: int, modes: Collection[Iftype] = Iftype) -> None:
    """Without a Medium, all radios hear each other."""
    settings: Attributes = {
        Attribute.RADIO_NAME: phy(radio).encode(),
        Attribute.PERM_ADDR: mac(radio),
        Attribute.IFTYPE_SUPPORT: word(sum(1 << mode for mode in modes)),
    }
    Netlink().order(Command.NEW_RADIO, settings)


def unplug(radio: int) -> None:
    """It must be in this thread's network namespace."""
    Netlink().order(Command.DEL_RADIO, {Attribute.RADIO_NAME: phy(radio).encode()})


class Medium:
    """A pair with a level loses no frame, and any other loses all. Frames take no airtime."""

    def __init__(self) -> None:
        self.levels_dbm: dict[tuple[int, int], int] = {}
        self.unicasts: Counter[tuple[int, int]] = Counter()
        # Of each radio's last broadcast of data, as an index into its band's rates.
        self.broadcast_rates: dict[int, int] = {}
        self.netlink = Netlink()
        self.netlink.order(Command.REGISTER, {})
        threading.Thread(target=self.serve, daemon=True).start()

    def link(self, one: int, other: int, dbm: int) -> None:
        # Replaced whole, since the medium's thread may be reading it.
        self.levels_dbm = self.levels_dbm | {(one, other): dbm, (other, one): dbm}

    def isolate(self, radio: int) -> None:
        self.levels_dbm = {pair: dbm for pair, dbm in self.levels_dbm.items() if radio not in pair}

    def serve(self) -> None:
        while True:
            try:
                message = self.netlink.receive()
            except ConnectionRefusedError:
                continue  # A radio that is down, gone or on another channel takes no frame.
            if Attribute.FRAME in message:
                self.carry(message)

    def carry(self, sent: Attributes) -> None:
        frame, sender = sent[Attribute.FRAME], sent[Attribute.ADDR_TRANSMITTER][-1]
        destination = frame[4:10]
        is_broadcast = destination[0] & 1
        hearers = {
            radio: dbm
            for (origin, radio), dbm in self.levels_dbm.items()
            if origin == sender and (is_broadcast or mac(radio) == destination)
        }
        for radio, dbm in hearers.items():
            heard: Attributes = {
                Attribute.ADDR_RECEIVER: mac(radio),
                Attribute.FRAME: frame,
                Attribute.RX_RATE: word(0),
                Attribute.SIGNAL: word(dbm),
                Attribute.FREQ: sent[Attribute.FREQ],
            }
            self.netlink.send(Command.FRAME, heard)

        # Pairs of a rate and a number of tries. A frame that fails has used them all.
        tries = sent[Attribute.TX_INFO]
        (flags,) = struct.unpack("i", sent[Attribute.FLAGS])
        if is_broadcast or hearers:
            tries = bytes([tries[0], 1]) + 3 * UNUSED_RATE
        if is_broadcast and frame[0] & FRAME_TYPE_MASK == FRAME_TYPE_DATA:
            self.broadcast_rates[sender] = tries[0]
        if hearers and not is_broadcast:
            flags |= TX_STAT_ACK
            self.unicasts[sender, destination[-1]] += 1
        outcome: Attributes = {
            Attribute.ADDR_TRANSMITTER: mac(sender),
            Attribute.FLAGS: word(flags),
            Attribute.SIGNAL: word(hearers.get(destination[-1], 0)),
            Attribute.TX_INFO: tries,
            Attribute.COOKIE: sent[Attribute.COOKIE],
        }
        self.netlink.send(Command.TX_INFO_FRAME, outcome)
