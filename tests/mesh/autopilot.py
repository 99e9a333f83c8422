"""An autopilot made of pymavlink, which sends nothing but heartbeats until it is asked.

Usage: autopilot.py 1|2|signed ALT_M [udpout|udpin|tcpin PORT]. With no port it talks on standard
input, a terminal. It is system 7. A ground station and a vehicle that is system 3 share its link,
and speak first. It prints each request and text that pymavlink decodes.
"""

import os
import select
import socket
import sys
import time

from pymavlink.dialects.v20 import common as mavlink


def open_socket(kind: str, port: str) -> socket.socket:
    address = ("127.0.0.1", int(port))
    if kind == "tcpin":
        return socket.create_server(address).accept()[0]
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    if kind == "udpin":
        udp.bind(address)
        greeting, address = udp.recvfrom(4096)
        hello = mavlink.MAVLink(None).decode(bytearray(greeting))
        assert (hello.type, hello.autopilot) == (mavlink.MAV_TYPE_GENERIC, mavlink.MAV_AUTOPILOT_INVALID)
    udp.connect(address)
    return udp


version, alt_m, *network = sys.argv[1:]
channel = open_socket(*network) if network else sys.stdin
link = channel.fileno()

station, other, ours = (mavlink.MAVLink(None, *ids) for ids in [(255, 190), (3, 1), (7, 1)])
if version == "signed":
    ours.signing.secret_key, ours.signing.sign_outgoing = bytes(32), True
requests = mavlink.MAVLink(None)


def send(sender, message):
    os.write(link, message.pack(sender, force_mavlink1=version == "1"))


def heartbeat(sender, kind):
    send(sender, sender.heartbeat_encode(kind, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, 0, 0, 4))


def position(sender, streams, alt_mm):
    boot_ms = int(time.monotonic() * 1000) % 2**32
    place = (-338211730 + boot_ms % 2, 1510653400)
    if mavlink.MAVLINK_MSG_ID_GPS_RAW_INT in streams:
        send(sender, sender.gps_raw_int_encode(boot_ms * 1000, 3, *place, 0, 90, 90, 0, 0, 12))
    if mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT in streams:
        send(sender, sender.global_position_int_encode(boot_ms, *place, alt_mm, 0, 300, -400, -150, 0))


def obey(request, streams):
    spoken = 1 if request.get_msgbuf()[0] == mavlink.PROTOCOL_MARKER_V1 else 2
    source = f"{request.get_srcSystem()}/{request.get_srcComponent()}"
    if request.get_type() == "HEARTBEAT":
        return
    if request.get_type() == "STATUSTEXT":
        severity = mavlink.enums["MAV_SEVERITY"][request.severity].name
        print(f"v{spoken} {source} {severity} {request.text}", flush=True)
        return
    if request.get_type() == "COMMAND_LONG":
        command = mavlink.enums["MAV_CMD"][request.command].name
        what = f"{command} {mavlink.mavlink_map[request.param1].msgname} {request.param2:.0f} us"
        streams.add(request.param1)
    else:
        group = mavlink.enums["MAV_DATA_STREAM"][request.req_stream_id].name
        what = f"{group} {request.req_message_rate} Hz start={request.start_stop}"
    print(f"v{spoken} {source} to {request.target_system}/{request.target_component} {what}", flush=True)


streams = set()
while True:
    try:
        heartbeat(station, mavlink.MAV_TYPE_GCS)
        heartbeat(other, mavlink.MAV_TYPE_QUADROTOR)
        heartbeat(ours, mavlink.MAV_TYPE_FIXED_WING)
        position(ours, streams, int(alt_m) * 1000)
        position(other, mavlink.mavlink_map, 9_000_000)
        if select.select([link], [], [], 0.2)[0]:
            for request in requests.parse_buffer(os.read(link, 4096)) or []:
                obey(request, streams)
    except ConnectionRefusedError:
        time.sleep(0.2)
