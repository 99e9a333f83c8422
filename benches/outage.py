#!/usr/bin/env python3
"""Replays the reference scenarios, and harder variants of them, and prints outage as Markdown."""

import argparse
import json
import subprocess
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def scaled(value, factor, keys, inside=False):
    """`value` with every number under one of `keys` multiplied."""
    if isinstance(value, dict):
        return {key: scaled(item, factor, keys, key in keys) for key, item in value.items()}
    if isinstance(value, list):
        return [scaled(item, factor, keys, inside) for item in value]
    return value * factor if inside else value


def with_range(range_m):
    """The layout grows or shrinks with the radio, and the speeds stay."""

    def change(scenario):
        factor = range_m / 380
        scenario = scaled(scenario, factor, {"at", "points", "centre", "radius_m", "corners"})
        scenario = scaled(scenario, 1 / factor, {"rate_rad_s"})
        return scenario | {"radio": {"range_m": range_m}, "duration_s": max(scenario["duration_s"], min(630, round(scenario["duration_s"] * factor)))}

    return change


def with_speed(speed_mps):
    def change(scenario):
        for node in scenario["node"]:
            if "waypoints" in node:
                node["waypoints"] |= {"speed_mps": speed_mps, "repeat": True}
            if "random" in node:
                node["random"]["speed_mps"] = [speed_mps, speed_mps]
        return scenario | {"duration_s": max(scenario["duration_s"], min(570, round(1700 / speed_mps)))}

    return change


def names(scenario):
    for node in scenario["node"]:
        yield from (f"{node['name']}-{n + 1}" for n in range(node["count"])) if "count" in node else [node["name"]]


def with_gps_fault(kind):
    """It strikes every third node, the source first, 20 s into the flight."""

    def change(scenario):
        offsets = [[300, 0], [0, -150], [-11_000, 0]]
        events = [{"kind": kind, "node": name, "at_s": 20} for name in list(names(scenario))[1::3]]
        if kind == "gps-jump":
            events = [event | {"offset_m": offsets[index % 3]} for index, event in enumerate(events)]
        return scenario | {"event": events}

    return change


def with_blocked_link(scenario):
    """A new node stands 30 m from the sink, and the sink cannot hear it for 10 s in every 20."""
    east, north = scenario["node"][0]["at"]
    blocks = [{"kind": "block", "node": "sink", "peer": "mast", "at_s": at_s, "for_s": 10} for at_s in range(10, scenario["duration_s"], 20)]
    return scenario | {"node": [*scenario["node"], {"name": "mast", "at": [east + 21, north + 21]}], "event": blocks}


PRESETS = {name: lambda scenario, name=name: scenario | {"radio": {"channel": name}} for name in ("sharp", "grey", "rough")}
VARIANTS = {
    "range 100 m": with_range(100),
    "range 1.5 km": with_range(1500),
    "3 m/s": with_speed(3),
    "40 m/s": with_speed(40),
    "1 Hz fixes": lambda scenario: scenario | {"gps": {"rate_hz": 1}},
    "10 m GPS error": lambda scenario: scenario | {"gps": {"error_m": 10}},
    "short link blocked": with_blocked_link,
    "GPS lost": with_gps_fault("gps-loss"),
    "GPS frozen": with_gps_fault("gps-freeze"),
    "GPS jumps": with_gps_fault("gps-jump"),
}


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + "}"
    return "[" + ", ".join(map(as_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def replay(polsr, scenario, flags):
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as file:
        file.writelines(f"{key} = {as_toml(value)}\n" for key, value in scenario.items())
        file.flush()
        return json.loads(subprocess.check_output([polsr, "replay", file.name, "--json", *flags]))["results"]


def cell(result):
    interval = result["outage_ci95_percent"]
    return f"{result['outage_percent']:.2f}" + (f" ± {interval[1] - result['outage_percent']:.2f}" if interval else "")


def main():
    cases = PRESETS | VARIANTS
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to `polsr replay`.")
    parser.add_argument("--polsr", default=ROOT / "target/release/polsr")
    parser.add_argument("--scenarios", default="two-relay,open-area,swarm")
    parser.add_argument("--cases", default="presets", help=f"presets, variants, or some of: {','.join(cases)}")
    parser.add_argument("--router", default="etx,speed,lookahead,oracle")
    args, flags = parser.parse_known_args()

    routers = args.router.split(",")
    print("| Scenario | Case |", *(f"`{router}` |" for router in routers))
    print("|---|---|" + "--:|" * len(routers))
    for name in args.scenarios.split(","):
        for case in {"presets": PRESETS, "variants": VARIANTS}.get(args.cases) or args.cases.split(","):
            scenario = cases[case](tomllib.loads((ROOT / f"configs/{name}.toml").read_text()))
            results = replay(args.polsr, scenario, ["--router", args.router, *flags])
            print(f"| {name} | {case} |", *(f"{cell(result)} |" for result in results), flush=True)


main()
