"""An autopilot and its ground station, both made of pymavlink, on UDP port 14550.

Usage: flyer.py COURSE_FILE. The file holds metres east of 45 N 7 E and a speed eastwards, and is read
again for each report. Every message from another component is printed as the station would get it.
"""

import select
import socket
import sys
import time
from pathlib import Path

from pymavlink.dialects.v20 import common as mavlink  # type: ignore

METRES_PER_DEGREE_EAST = 78_847.0


def main(course: Path) -> None:
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    autopilot, station = mavlink.MAVLink(None, 7, 1), mavlink.MAVLink(None, 255, 190)
    for report in range(sys.maxsize):
        east_m, speed_mps = map(float, course.read_text().split())
        # A position that moves and never changes would pass for a frozen receiver's.
        place = (450_000_000 + report % 2, round((7 + east_m / METRES_PER_DEGREE_EAST) * 1e7))
        boot_ms, speed_cmps = report * 200, round(speed_mps * 100)
        for message in [
            autopilot.heartbeat_encode(
                mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4, 0, 0, 4
            ),
            autopilot.gps_raw_int_encode(boot_ms * 1000, 3, *place, 100_000, 90, 90, 0, 0, 12),
            autopilot.global_position_int_encode(boot_ms, *place, 100_000, 0, 0, speed_cmps, 0, 0),
        ]:
            link.sendto(message.pack(autopilot), ("127.0.0.1", 14550))
        time.sleep(0.2)
        while select.select([link], [], [], 0)[0]:
            for heard in station.parse_buffer(link.recv(4096)) or []:
                words = [f"{heard.get_srcSystem()}/{heard.get_srcComponent()}", heard.get_type()]
                if heard.get_type() == "STATUSTEXT":
                    words += [mavlink.enums["MAV_SEVERITY"][heard.severity].name, heard.text]
                if heard.get_type() == "COMMAND_LONG":
                    words.append(mavlink.enums["MAV_CMD"][heard.command].name)
                print(*words, flush=True)


main(Path(sys.argv[1]))
