"""The bridge beside cannelloni, if CANNELLONI names its binary. Traffic goes both ways at once."""

import json
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from common import (BOOSTEDCTL, Process, cpu_s, daemon, peak_resident_mb, percentile, report, running,
                    spread, write_trace)

CANNELLONI = os.environ.get("CANNELLONI", "")
DURATION_S = 6
PORTS = (24519, 24529)
IDENTIFIERS = ("10000001", "10000002")


@dataclass
class Result:
    offered: int
    lost: int
    disordered: int  # doubled or out of order
    delays_ms: list[float]
    cpu_percent: float = 0

    def __str__(self) -> str:
        delays = spread(self.delays_ms) if self.delays_ms else "nothing arrived"
        return (f"lost {self.lost} of {self.offered}, {self.disordered} doubled or reordered, {delays}, "
                f"CPU {self.cpu_percent:.0f} %")

    def is_whole(self) -> bool:
        return self.lost == 0 and self.disordered == 0


def sightings(log: str, identifier: str) -> list[tuple[int, float]]:
    rows = (line.split() for line in Path(log).read_text().splitlines())
    return [(int(row[2][9:], 16), float(row[0][1:-1])) for row in rows
            if len(row) == 3 and row[2].startswith(identifier)]


def judge() -> Result:
    result = Result(0, 0, 0, [])
    for side, identifier in enumerate(IDENTIFIERS):
        sent = dict(sightings(f"{side}.log", identifier))
        came = sightings(f"{1 - side}.log", identifier)
        result.offered += len(sent)
        result.lost += len(sent.keys() - dict(came).keys())
        result.disordered += sum(after <= before for (before, _), (after, _) in zip(came, came[1:]))
        result.delays_ms += [(stamp - sent[number]) * 1000 for number, stamp in came if number in sent]
    for side in (0, 1):
        os.remove(f"{side}.log")
    return result


def bridge(side: int, bus: str, keys: str) -> str:
    return f"bridge,bus={bus},listen=127.0.0.1:{PORTS[side]},peer=127.0.0.1:{PORTS[1 - side]},{keys}"


@contextmanager
def ours(keys: str = "key_file=key") -> Iterator[list[Process]]:
    with daemon(bridge(0, "vcan0", keys), name="0") as first, daemon(bridge(1, "vcan1", keys), name="1") as second:
        yield [first, second]


def cannelloni_command(side: int, *options: str) -> list[str]:
    return [CANNELLONI, "-I", f"vcan{side}", "-L", "127.0.0.1", "-l", str(PORTS[side]),
            "-R", "127.0.0.1", "-r", str(PORTS[1 - side]), *options]


@contextmanager
def cannelloni(first_options: list[str], second_options: list[str]) -> Iterator[list[Process]]:
    with running(*cannelloni_command(0, *first_options)) as first:
        time.sleep(1)
        with running(*cannelloni_command(1, *second_options)) as second:
            yield [first, second]
            first.kill()  # in TCP mode it can hang on SIGTERM
            second.kill()


def netem(*words: str) -> None:
    subprocess.run(["tc", "qdisc", "replace", "dev", "lo", "root", *words], check=True)


def drive(bridges: list[Process], rate_hz: int, loss_percent: int = 0, linger_s: int = 2) -> Result:
    """One more daemon plays and records both sides, which leaves the most CPU to the bridges."""
    profiles = []
    for side, identifier in enumerate(IDENTIFIERS):
        write_trace(f"{side}.in", rate_hz * DURATION_S, rate_hz, identifier)
        profiles += [f"logger,name=log{side},bus=vcan{side},path={side}.log,buffer_mb=40,flush_ms=60000",
                     f"replay,name=play{side},bus=vcan{side},path={side}.in"]
    time.sleep(2)
    if loss_percent:
        netem("netem", "delay", "5ms", "2ms", "loss", f"{loss_percent}%")
    before_s = sum(map(cpu_s, bridges))
    with daemon(*profiles, name="driver"):
        time.sleep(DURATION_S + linger_s)
        cpu_percent = 100 * (sum(map(cpu_s, bridges)) - before_s) / DURATION_S
    if loss_percent:
        subprocess.run(["tc", "qdisc", "del", "dev", "lo", "root"], check=True)
    result = judge()
    result.cpu_percent = cpu_percent
    return result


def on_lossy_vcan(loss_percent: int) -> None:
    with ours() as bridges:
        result = drive(bridges, 500, loss_percent)
    limit_ms = 100.0
    if CANNELLONI:
        with cannelloni(["-C", "s"], ["-C", "c"]) as bridges:
            theirs = drive(bridges, 500, loss_percent, linger_s=10)
        report(f"500/s, {loss_percent} % loss: cannelloni TCP", str(theirs))
        limit_ms = min(limit_ms, percentile(theirs.delays_ms, 99) / 10) if theirs.delays_ms else limit_ms
    report(f"500/s, {loss_percent} % loss: native", str(result), result.is_whole() and percentile(result.delays_ms, 99) <= limit_ms)


def on_clean_vcan() -> None:
    with ours() as bridges:
        result = drive(bridges, 1900)
        resident_mb = max(map(peak_resident_mb, bridges))
    holds = result.is_whole()
    if CANNELLONI:
        with cannelloni(["-t", "1"], ["-t", "1"]) as bridges:
            theirs = drive(bridges, 1900)
        report("1900/s, clean: cannelloni -t 1", str(theirs))
        holds &= percentile(result.delays_ms, 50) <= percentile(theirs.delays_ms, 50) and result.cpu_percent <= theirs.cpu_percent
        with running(*cannelloni_command(0, "-t", "1")) as first, daemon(bridge(1, "vcan1", "wire=cannelloni")) as second:
            mixed = drive([first, second], 500)
        report("500/s: cannelloni with wire=cannelloni", str(mixed), mixed.is_whole())
    report("1900/s, clean: native", str(result), holds)
    report("1900/s, clean: peak resident", f"{resident_mb:.1f} MB", resident_mb < 6)


def on_vcan() -> None:
    subprocess.run([BOOSTEDCTL, "keygen", "key"], check=True, stderr=subprocess.DEVNULL)
    on_lossy_vcan(5)
    on_lossy_vcan(20)
    on_clean_vcan()
    for rate_hz in (20, 100, 200, 1000):
        with ours("wire=pyboard") as bridges:
            result = drive(bridges, rate_hz)
        report(f"{rate_hz}/s, clean: pyboard", str(result), result.is_whole())


def on_sim(rate_hz: int, seconds: int) -> bool:
    """Judged by the daemons' own counts, since a logger would be the limit."""
    write_trace("load.in", rate_hz * seconds, rate_hz)
    with ExitStack() as stack:
        ends = [stack.enter_context(daemon(bridge(side, "sim0", "key_file=key"), "replay,bus=sim0,path=load.in", name=str(side)))
                for side in (0, 1)]
        time.sleep(seconds + 1.5)
        states = [{part["name"]: part for part in json.loads(subprocess.check_output(
            [BOOSTEDCTL, "--socket", f"{side}.sock", "status", "--json"]))["profiles"]} for side in (0, 1)]
        resident_mb = max(map(peak_resident_mb, ends))
    lost = sum(rate_hz * seconds - state["bridge"]["received"] for state in states)
    kept_up = all(state["replay"]["worst_lateness_us"] < 100_000 for state in states)
    link = states[0]["bridge"]
    report(f"{rate_hz}/s each way on sim0: native", f"lost {lost}{'' if kept_up else ', fell behind'}, "
           f"{link['datagrams']['bytes_sent'] / link['sent']:.1f} bytes of UDP payload a frame, {resident_mb:.1f} MB",
           lost == 0 and resident_mb < 6 if rate_hz == 7600 else None)
    return lost == 0 and kept_up


def on_host() -> None:
    subprocess.run([BOOSTEDCTL, "keygen", "key"], check=True, stderr=subprocess.DEVNULL)
    on_sim(7600, DURATION_S)
    rate_hz = 50_000
    while on_sim(rate_hz, 2):
        rate_hz *= 2
