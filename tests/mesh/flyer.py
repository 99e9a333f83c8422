"""An autopilot and its ground station, both made of pymavlink, on UDP port 14550.

Usage: flyer.py COURSE_FILE. The file holds metres east of 45 N 7 E and a speed eastwards, and is read
again for each report. It may go on with these words:

  no-fix    the receiver has none
  signing   frames are signed with the passphrase "kestrel", and unsigned ones are dropped
  mission   it is flying to a waypoint 380 m east, and then home
  upload    a ground station is sending it a mission

Every message from another component is printed as the station would get it.
"""

import hashlib
import select
import socket
import sys
import time
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import common as mavlink  # type: ignore

METRES_PER_DEGREE_EAST = 78_847.0
DAEMON = ("127.0.0.1", 14550)
# Each item's command, and metres east. The second is one of ArduPilot's own, unknown to the daemon.
MISSION = [(16, 380), (42_700, 0), (16, 30), (20, 0)]


def longitude_e7(east_m: float) -> int:
    return round((7 + east_m / METRES_PER_DEGREE_EAST) * 1e7)


def reports(autopilot: Any, number: int, course: list[str]) -> list[Any]:  # noqa: ANN401
    # A position that moves and never changes would pass for a frozen receiver's.
    place = (450_000_000 + number % 2, longitude_e7(float(course[0])))
    boot_ms, speed_cmps = number * 200, round(float(course[1]) * 100)
    fix_type = 1 if "no-fix" in course else 3
    mode = mavlink.MAV_MODE_FLAG_AUTO_ENABLED if "mission" in course else 0
    messages = [
        autopilot.heartbeat_encode(
            mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4, mode, 0, 4
        ),
        autopilot.gps_raw_int_encode(boot_ms * 1000, fix_type, *place, 100_000, 90, 90, 0, 0, 12),
        autopilot.global_position_int_encode(boot_ms, *place, 100_000, 0, 0, speed_cmps, 0, 0),
    ]
    if "upload" in course:
        messages.append(autopilot.mission_request_int_encode(255, 190, number % 100))
    if "mission" in course:
        messages.append(autopilot.mission_current_encode(0))
    return messages


def answers(autopilot: Any, heard: Any) -> list[Any]:  # noqa: ANN401
    asker = (heard.get_srcSystem(), heard.get_srcComponent())
    if heard.get_type() == "MISSION_REQUEST_LIST":
        return [autopilot.mission_count_encode(*asker, len(MISSION))]
    if heard.get_type() == "MISSION_REQUEST_INT":
        command, east_m = MISSION[heard.seq]
        head = (heard.seq, mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, command, 0, 1)
        place = (450_000_000, longitude_e7(east_m), 0)
        return [autopilot.mission_item_int_encode(*asker, *head, 0, 0, 0, 0, *place)]
    return []


def main(course_file: Path) -> None:
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    autopilot = mavlink.MAVLink(None, 7, 1)
    autopilot.robust_parsing = True
    if "signing" in course_file.read_text():
        autopilot.signing.secret_key = hashlib.sha256(b"kestrel").digest()
        autopilot.signing.sign_outgoing, autopilot.signing.timestamp = True, 10**13
    for number in range(sys.maxsize):
        for message in reports(autopilot, number, course_file.read_text().split()):
            link.sendto(message.pack(autopilot), DAEMON)
        time.sleep(0.2)
        while select.select([link], [], [], 0)[0]:
            for heard in autopilot.parse_buffer(link.recv(4096)) or []:
                words = [f"{heard.get_srcSystem()}/{heard.get_srcComponent()}", heard.get_type()]
                if heard.get_type() == "STATUSTEXT":
                    words += [mavlink.enums["MAV_SEVERITY"][heard.severity].name, heard.text]
                if heard.get_type() == "COMMAND_LONG":
                    words.append(mavlink.enums["MAV_CMD"][heard.command].name)
                if heard.get_type() != "BAD_DATA":
                    print(*words, flush=True)
                for message in answers(autopilot, heard):
                    link.sendto(message.pack(autopilot), DAEMON)


main(Path(sys.argv[1]))
