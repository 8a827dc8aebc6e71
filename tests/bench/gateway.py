"""What the gateway costs: memory, the page's size, a plot's time, a fleet, and the heartbeat."""

import http.client
import json
import socket
import sqlite3
import struct
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from common import ROOT, Process, cpu_s, daemon, peak_resident_mb, percentile, report, running, stamps

LIST = "/api/v1/batteries"
WEEKS_S = 14 * 24 * 3600
FLEET_S = 6
TURNS, TURN_S = 4, 2
BATTERY = {
    "kind": "xrb", "version": "2.5.1", "state": "normal", "verdict": "needs balancing", "severity": 2,
    "advice": "The cells are 120 mV apart. Leave the battery on its charger until they have drawn level.",
    "verdict_basis": "cells", "soc": 69, "pack_mv": 50700, "lowest_cell_mv": 3840, "highest_cell_mv": 3960,
    "spread_mv": 120, "current_ma": -40, "charger": False, "temperatures_c": [21, 22, 21], "silent_s": 0.0,
    "silent": False, "cells_mv": list(range(3840, 3970, 10)), "cells_age_s": 2.5, "bus": "can0",
}


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def listening(port: int, *command: str) -> Iterator[Process]:
    with running(*command) as process:
        while True:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            if process.poll() is not None:
                raise SystemExit(f"{command[0]} did not start")
            time.sleep(0.01)
        yield process


class Page:
    """A browser's connection."""

    def __init__(self, port: int) -> None:
        self.connection = http.client.HTTPConnection("127.0.0.1", port)

    def get(self, path: str) -> bytes:
        self.connection.request("GET", path, headers={"Accept-Encoding": "gzip"})
        response = self.connection.getresponse()
        if response.status != 200:
            raise SystemExit(f"{path}: {response.status}")
        return response.read()

    def close(self) -> None:
        self.connection.close()


@contextmanager
def gateway(*flags: str) -> Iterator[tuple[Process, int]]:
    port = free_port()
    with listening(port, str(ROOT / "build/boosted-gateway"), "--socket", "bench.sock",
                   "--listen", f"127.0.0.1:{port}", *flags) as process:
        yield process, port


def report_memory(what: str, process: Process) -> None:
    resident_mb = peak_resident_mb(process)
    report(f"{what}: peak resident", f"{resident_mb:.1f} MB", resident_mb < 20)


def page_and_plot() -> None:
    with gateway("--state", "weeks") as (_, port), closing(Page(port)) as page:
        files = [path.name for path in (ROOT / "src/gateway/page").rglob("*") if path.suffix in (".css", ".js", ".svg")]
        size_kb = sum(len(page.get(f"/{name}")) for name in ["", *files]) / 1000
        report("the page, with all its files, as it is sent", f"{size_kb:.0f} KB", size_kb < 200)
    with closing(sqlite3.connect("weeks/history.db")) as db, db:
        db.execute("REPLACE INTO runs VALUES (0, ?, ?)", (int(time.time()) - WEEKS_S - 9, WEEKS_S))
        db.executemany("INSERT INTO readings VALUES (1800, 0, ?, ?, ?, 2, 69, 50700, 3840, 3960, 120, -40, 22, ?)",
                       ((slot, f"{number:08X}", slot * 1800, struct.pack("<13H", *range(3840, 3970, 10)))
                        for slot in range(WEEKS_S // 1800) for number in range(100)))
    with gateway("--state", "weeks") as (_, port), closing(Page(port)) as page:
        times_ms = []
        for number in range(20):
            start_s = time.perf_counter()
            body = page.get(f"{LIST}/{number:08X}/history?span=weeks")
            times_ms.append(1000 * (time.perf_counter() - start_s))
        points = body.count(b'"time_s"')
        report(f"two weeks of one battery in 100, {points} points", f"median {percentile(times_ms, 50):.1f} ms, "
               f"worst {max(times_ms):.1f} ms, {len(body) / 1000:.0f} KB", max(times_ms) < 200 and points > 600)


def mqtt_packet(kind: int, name: str, rest: bytes) -> bytes:
    """For 128 bytes to 16 KiB, whose length takes two bytes."""
    body = struct.pack(">H", len(name)) + name.encode() + rest
    return bytes([kind, len(body) % 128 | 128, len(body) // 128]) + body


def fleet(count: int) -> float:
    """Each battery has a gateway of its own, and their messages are spread over the second."""
    broker_port = free_port()
    Path("broker.conf").write_text(f"listener {broker_port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n")
    packets = [mqtt_packet(0x30, f"boostedd/v1/board{number}/battery/{number:08X}",
                           json.dumps({**BATTERY, "serial": f"0x{number:08X}"}).encode()) for number in range(count)]
    with listening(broker_port, "/usr/sbin/mosquitto", "-c", "broker.conf"), \
            gateway("--state", f"fleet{count}", "--mqtt", f"mqtt://127.0.0.1:{broker_port}", "--fleet") as (process, port), \
            socket.create_connection(("127.0.0.1", broker_port)) as boards, closing(Page(port)) as page:
        boards.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        boards.sendall(b"\x10\x0c\0\4MQTT\4\2\0\0\0\0")  # CONNECT, with a clean session and no name

        def publish(seconds: int) -> None:
            start_s = time.monotonic()
            for at, packet in enumerate(packets * seconds):
                time.sleep(max(0, start_s + at / count - time.monotonic()))
                boards.sendall(packet)

        publish(2)
        before_s = cpu_s(process)
        publish(FLEET_S)
        percent = 100 * (cpu_s(process) - before_s) / FLEET_S
        live = sum(battery["age_s"] < 3 for battery in json.loads(page.get(LIST)))
        report(f"a fleet of {count}: live batteries", str(live), live == count)
        report_memory(f"a fleet of {count}", process)
    return percent


def heartbeat() -> None:
    """Turns with and without pages alternate, so that both meet the same machine."""
    turns: dict[int, list[tuple[float, float]]] = {0: [], 50: []}
    with daemon("xrb,bus=sim0,pack=sim", "esc,bus=sim0", "logger,bus=sim0,path=beat.log"), \
            gateway("--state", "beat") as (process, port), ExitStack() as stack:
        pages = [stack.enter_context(closing(Page(port))) for _ in range(50)]
        time.sleep(2)
        for count in [0, 50] * TURNS:
            start_s = time.time()
            for at, page in enumerate(pages * TURN_S):
                time.sleep(max(0, start_s + at / 50 - time.time()))
                if count:
                    page.get(LIST)
                    page.get("/api/v1/gateway")
            turns[count].append((start_s, time.time()))
        report_memory("one battery and 50 pages", process)
    times = stamps("beat.log", "1033445")
    for count, spans in turns.items():
        errors = [abs(after - before - 0.02) * 1000 for before, after in zip(times, times[1:])
                  if any(start <= before < end for start, end in spans)]
        report(f"heartbeat with {count} pages: period error",
               f"median {percentile(errors, 50):.3f} ms, p99 {percentile(errors, 99):.3f} ms")


def on_host() -> None:
    page_and_plot()
    hundred, thousand = fleet(100), fleet(1000)
    report("a fleet of 100: CPU", f"{hundred:.2f} % of a core", hundred < 10)
    report("a fleet of 1000: CPU", f"{thousand:.2f} % of a core, {thousand / hundred:.1f} times as much",
           thousand <= 10 * hundred)
    heartbeat()
