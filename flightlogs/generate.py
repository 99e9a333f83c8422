#!/usr/bin/env python3
"""Writes the synthetic sample logs into this folder."""

import math
import random
from datetime import datetime, timedelta, timezone
from functools import reduce
from pathlib import Path

START = datetime(2026, 6, 1, 9, 0, tzinfo=timezone.utc)
LAT, LON, GROUND_M = 46.52, 6.57, 400.0
METRES_PER_DEGREE = 111_160


def fly(waypoints, speed_mps, cruise_m, start_s, end_s):
    """Yields (time, lat, lon, alt) each second, with a turn rate that rounds the corners."""
    noise = random.Random(speed_mps)
    east = north = heading = 0.0
    ahead = list(waypoints)
    for second in range(start_s, end_s + 1):
        lat = LAT + (north + noise.gauss(0, 0.2)) / METRES_PER_DEGREE
        lon = LON + (east + noise.gauss(0, 0.2)) / METRES_PER_DEGREE / math.cos(math.radians(LAT))
        yield START + timedelta(seconds=second), lat, lon, GROUND_M + min(cruise_m, 3 * (second - start_s))
        if ahead and math.dist((east, north), ahead[0]) < 1.5 * speed_mps:
            ahead.pop(0)
        if ahead:
            turn = math.remainder(math.atan2(ahead[0][1] - north, ahead[0][0] - east) - heading, math.tau)
            heading += max(-0.5, min(0.5, turn))
            east += speed_mps * math.cos(heading)
            north += speed_mps * math.sin(heading)


def csv(fixes):
    yield "time,lat,lon,alt_m"
    for time, lat, lon, alt in fixes:
        yield f"{time:%Y-%m-%dT%H:%M:%SZ},{lat:.7f},{lon:.7f},{alt:.1f}"


def gpx(fixes):
    yield '<gpx version="1.1" creator="polsr (synthetic)" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>'
    for time, lat, lon, alt in fixes:
        yield f'<trkpt lat="{lat:.7f}" lon="{lon:.7f}"><ele>{alt:.1f}</ele><time>{time:%Y-%m-%dT%H:%M:%SZ}</time></trkpt>'
    yield "</trkseg></trk></gpx>"


def nmea(fixes):
    for time, lat, lon, alt in fixes:
        place = f"{int(lat):02}{lat % 1 * 60:08.5f},N,{int(lon):03}{lon % 1 * 60:08.5f},E"
        for body in (f"GPRMC,{time:%H%M%S},A,{place},,,{time:%d%m%y},,,A", f"GPGGA,{time:%H%M%S},{place},1,12,0.8,{alt:.1f},M,48.0,M,,"):
            yield f"${body}*{reduce(int.__xor__, body.encode()):02X}"


lanes = [(500, -120), (900, -120), (900, -40), (500, -40), (500, 40), (900, 40), (900, 120), (500, 120), (0, 0)]
orbit = [(580 + 40 * math.cos(step), 40 * math.sin(step)) for step in range(40)]
LOGS = {
    "synthetic-mapper.csv": csv(fly(lanes, 13, 90, 0, 225)),
    "synthetic-relay.gpx": gpx(fly([(290, 0)], 10, 50, 0, 240)),
    "synthetic-scout.nmea": nmea(fly(orbit, 15, 60, 20, 200)),
}
for name, lines in LOGS.items():
    Path(__file__).with_name(name).write_text("".join(f"{line}\n" for line in lines))
