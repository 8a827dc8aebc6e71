"""What a build's gateway offers to programs, as sets of lines, and how to read its history."""

import json
import re
from contextlib import contextmanager
from pathlib import Path

from gateway_harness import GATEWAY, Gateway
from harness import Daemon, run
from mqtt_broker import Broker
from surface import flags_in, members

BATTERY_ID = "0B0057ED"
HISTORY = f"/api/v1/batteries/{BATTERY_ID}/history"
SPANS = ["hour", "day", "weeks"]


@contextmanager
def serving(*flags):
    """A gateway that has read every cell of a simulated battery, and its broker."""
    broker = Broker()
    Path("bus.conf").write_text('version = 1;\nbuses = ( { name = "sim0"; read_cells_s = 5; } );\n')
    daemon = Daemon("daemon0", "-c bus.conf", "xrb,bus=sim0,pack=sim", "esc,bus=sim0")
    gateway = Gateway("board", "--mqtt", broker.url, *flags)
    try:
        gateway.wait_log("serving")
        gateway.wait(lambda: [each for each in gateway.batteries() if each["id"] == BATTERY_ID and "cells_mv" in each])
        yield gateway, broker
    finally:
        gateway.stop()
        daemon.stop()
        broker.stop()


def points_with_cells(gateway):
    return [point for point in gateway.get(HISTORY).json()["points"] if "cells_mv" in point]


def api(gateway):
    """Flags, routes with their types, JSON members, and the CSV's columns in their order."""
    gateway.wait(lambda: points_with_cells(gateway))
    lines = {f"boosted-gateway {flag}" for flag in flags_in(run(GATEWAY, "--help").stdout)}
    for route in ["/", "/api/v1/batteries", *(f"{HISTORY}{form}?span={span}" for form in ("", ".csv") for span in SPANS)]:
        reply = gateway.get(route)
        lines.add(f"GET {route}: {reply.status} {reply.headers['Content-Type']}")
    columns = gateway.get(f"{HISTORY}.csv").text.splitlines()[0].split(",")
    return (lines | {f"history.csv column {number}: {name}" for number, name in enumerate(columns, 1)}
            | members(gateway.batteries(), "batteries") | members(gateway.get(HISTORY).json(), "history"))


def topics(gateway, broker):
    """Each retained topic with its members. Home Assistant knows an entity by its unique_id."""
    gateway.wait(lambda: any(BATTERY_ID in topic and "cells_mv_13" in topic for topic in broker.retained("homeassistant/#")))
    lines = set()
    for topic, text in {**broker.retained("boostedd/#"), **broker.retained("homeassistant/#")}.items():
        if topic.endswith("/status"):
            lines.add(f"{topic} = {text}")
        elif re.fullmatch(f"boostedd/.*/{BATTERY_ID}", topic):
            lines |= members(json.loads(text), f"{topic} ")
        elif BATTERY_ID in topic:
            entity = json.loads(text)
            lines |= {f"{topic} {key} = {entity[key]}" for key in ("unique_id", "state_topic", "unit_of_measurement") if key in entity}
    return lines
