#!/usr/bin/python3
"""Streams H.264 over RTP, at the rate that `polsr events` says the path will carry.

Needs Debian's python3-gi, gir1.2-gstreamer-1.0 and gstreamer1.0-plugins-{base,good,ugly}.
"""

import argparse
import json
import subprocess
import sys

import gi  # type: ignore

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # type: ignore # noqa: E402

# RTP's headers and the encoder's overshoot take the rest.
VIDEO_SHARE = 0.9
LEAST_KBPS = 200
TEST_PICTURE = "videotestsrc is-live=true pattern=snow ! video/x-raw,width=320,height=240"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("address", help="of the receiver, which listens on UDP port 5600")
    parser.add_argument("--source", default=TEST_PICTURE, help="such as v4l2src")
    parser.add_argument("--most-kbps", type=int, default=2000, help="also the rate until advised")
    parser.add_argument("--socket", help="the daemon's, if not the usual")
    args = parser.parse_args()

    Gst.init(None)
    # Intra refresh and a short buffer keep key frames from coming as bursts.
    pipeline = Gst.parse_launch(
        f"{args.source} ! videoconvert ! x264enc name=encoder bitrate={args.most_kbps} "
        "tune=zerolatency speed-preset=ultrafast intra-refresh=true vbv-buf-capacity=200 "
        "key-int-max=30 ! rtph264pay config-interval=1 ! udpsink name=sink port=5600"
    )
    pipeline.get_by_name("sink").set_property("host", args.address)
    pipeline.set_state(Gst.State.PLAYING)

    command = ["polsr", "events", "--to", args.address]
    command += ["--socket", args.socket] if args.socket else []
    events = subprocess.Popen(command, stdout=subprocess.PIPE)
    for event in map(json.loads, events.stdout or []):
        if fault := pipeline.get_bus().pop_filtered(Gst.MessageType.ERROR):
            sys.exit(fault.parse_error().gerror.message)
        if event["event"] == "path":
            advice = event["send_kbps"]
            kbps = args.most_kbps if advice is None else VIDEO_SHARE * advice
            kbps = round(min(max(kbps, LEAST_KBPS), args.most_kbps))
            pipeline.get_by_name("encoder").set_property("bitrate", kbps)
    sys.exit(events.wait())


main()
