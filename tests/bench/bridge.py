"""The bridge on clean, hard and flooded links. scripts/bench describes CANNELLONI, RELEASED and ROWS."""

import math
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from bridge_rig import (CANNELLONI, PORTS, Result, Stream, boostedd, bridge, buses_in_order, cannelloni, drive,
                        native_pair, qdisc, status)
from bridge_router import step, upload
from common import BOOSTEDCTL, BOOSTEDD, Process, daemon, peak_resident_mb, report, write_trace
from delay_line import delay_line

RELEASED = os.environ.get("RELEASED", "")
PROGRAMS = [program for program in (BOOSTEDD, RELEASED) if program]
RUNS = 5
MAX_P99_GROWTH = 1.2
LONG_LINK_S = 14
DURATION_S = 6
SHORT_S = 2
FLOOD_S = 10
NETEM = "netem delay 5ms 2ms"
CPU_NOISE = 1.1  # two runs of one program differ by this much
BYTES_NOISE = 1.02


def both_ways(bridges: Sequence[Process], rate_hz: int, seconds: int, impairment: str = "") -> Result:
    with qdisc("lo", impairment and f"{NETEM} {impairment}"):
        return drive(bridges, [Stream(0, "10000001", rate_hz), Stream(1, "10000002", rate_hz)], seconds)


def with_cannelloni(rate_hz: int, seconds: int, impairment: str = "") -> Result:
    with cannelloni(0) as first, cannelloni(1) as second:
        return both_ways([first, second], rate_hz, seconds, impairment)


def median_and_range(values: Sequence[float]) -> str:
    return f"{statistics.median(values):.1f} ({min(values):.1f} to {max(values):.1f})"


def hard_link(rate_hz: int, impairment: str, seconds: int = DURATION_S, max_bytes: float = math.inf) -> None:
    """The programs take turns, since single runs swing by half."""
    def native(program: str) -> Result:
        with native_pair(program, program) as bridges:
            return both_ways(bridges, rate_hz, seconds, impairment)

    print(f"{rate_hz}/s, {impairment}", flush=True)
    rivals: dict[str, Callable[[], Result]] = {"native": partial(native, BOOSTEDD)}
    if RELEASED:
        rivals["released"] = partial(native, RELEASED)
    if CANNELLONI:
        rivals["cannelloni -t 1"] = partial(with_cannelloni, rate_hz, seconds, impairment)
    rounds = [{name: run() for name, run in rivals.items()} for _ in range(RUNS)]
    p99_ms = {name: [each[name].total.delay_ms(99) for each in rounds] for name in rivals}
    for name in rivals:
        results = [each[name] for each in rounds]
        size = statistics.median(result.bytes_per_frame for result in results)
        report(f"  {name}", f"p99 {median_and_range(p99_ms[name])} ms, {size:.0f} B a frame, "
               f"lost {sum(result.total.lost for result in results)} of {sum(result.total.offered for result in results)}",
               all(result.total.is_whole() for result in results) and size <= max_bytes if name == "native" else None)
    if RELEASED:
        ratio = statistics.median(p99_ms["native"]) / statistics.median(p99_ms["released"])
        report("  ratio of the p99 delays to the released", f"{ratio:.2f}", ratio <= MAX_P99_GROWTH)


def clean_link(rate_hz: int, seconds: int, with_rival: bool = False) -> None:
    print(f"{rate_hz}/s, clean", flush=True)
    with native_pair() as bridges:
        ours = both_ways(bridges, rate_hz, seconds)
        resident_mb = max(map(peak_resident_mb, bridges))
    report("  native", f"{ours}, {resident_mb:.1f} MB", ours.total.is_whole() and resident_mb < 6)
    if RELEASED:
        with native_pair(RELEASED, RELEASED) as bridges:
            before = both_ways(bridges, rate_hz, seconds)
        report("  released", str(before))
        cpu, size = ours.cpu_percent / before.cpu_percent, ours.bytes_per_frame / before.bytes_per_frame
        report("  ratios to the released", f"CPU {cpu:.2f}, bytes {size:.2f}", cpu <= CPU_NOISE and size <= BYTES_NOISE)
    if CANNELLONI and with_rival:
        theirs = with_cannelloni(rate_hz, seconds)
        report("  cannelloni -t 1", str(theirs))
        cpu, median = ours.cpu_percent / theirs.cpu_percent, ours.total.delay_ms(50) / theirs.total.delay_ms(50)
        report("  ratios to cannelloni", f"CPU {cpu:.2f}, median delay {median:.2f}", cpu <= 1 and 0 < median <= 1)


def flood(device: str, bottleneck: str) -> None:
    print(f"250/s and 10/s one way, {bottleneck} on {device}", flush=True)
    with native_pair() as bridges, qdisc(device, bottleneck):
        result = drive(bridges, [Stream(0, "10000001", 250), Stream(0, "10000002", 10)], FLOOD_S)
        near, far = status("0"), status("1")
    fast, slow = result.fates
    report("  the flooding identifier", str(fast), fast.is_orderly() and fast.lost > 0)
    report("  the slow identifier", str(slow), slow.is_orderly() and slow.lost * 100 <= slow.offered)
    counted = [sum(end["lost"].values()) for end in (near, far)]
    arrived = result.total.offered - result.total.lost + 1  # and the frame that opens the trace
    report("  the daemons' counts", f"lost {counted[0]} + {counted[1]} of {result.total.lost} missing, "
           f"received {far['received']} of {arrived} seen", sum(counted) == result.total.lost and far["received"] == arrived)


def with_released() -> None:
    if not RELEASED:
        return
    print("500/s, loss 20%, with the released program at one end", flush=True)
    for what, caller, listener in (("it listens", BOOSTEDD, RELEASED), ("it calls", RELEASED, BOOSTEDD)):
        with native_pair(caller, listener) as bridges:
            result = both_ways(bridges, 500, 2 * SHORT_S, "loss 20%")
        report(f"  {what}", str(result), result.total.is_whole())


def other_wires() -> None:
    print("The other wires, clean", flush=True)
    if CANNELLONI:
        with cannelloni(0) as first, boostedd(1, "wire=cannelloni") as second:
            result = both_ways([first, second], 500, SHORT_S)
        report("  500/s, wire=cannelloni with a real one", str(result), result.total.is_whole())
    for rate_hz in (20, 200, 1000):
        with boostedd(0, "wire=pyboard") as first, boostedd(1, "wire=pyboard") as second:
            result = both_ways([first, second], rate_hz, SHORT_S)
        report(f"  {rate_hz}/s, wire=pyboard", str(result), result.total.is_whole())


VCAN_ROWS: dict[str, Callable[[], None]] = {
    "loss5": partial(hard_link, 500, "loss 5%", max_bytes=140),
    "loss20": partial(hard_link, 500, "loss 20%"),
    "sparse": partial(hard_link, 20, "loss 20%", seconds=25),  # 1,000 frames, so ten lie beyond p99
    "bursts": partial(hard_link, 500, "loss gemodel 2% 10% 100% 1%"),
    "loss50": partial(hard_link, 500, "loss 50%"),
    "thin": partial(hard_link, 1900, "rate 1mbit"),
    "upload100": partial(upload, PROGRAMS, 100, 30),
    "upload150": partial(upload, PROGRAMS, 150, 30, 10_000_000),
    "upload250": partial(upload, PROGRAMS, 250, 60),
    "step": partial(step, PROGRAMS),
    "clean": partial(clean_link, 1900, DURATION_S, with_rival=True),
    "light": partial(clean_link, 100, 2 * SHORT_S),
    "flood-bus": partial(flood, "vcan1", "tbf rate 8960bit burst 72 limit 160"),  # 70 frames of 16 bytes
    "flood-link": partial(flood, "lo", f"{NETEM} rate 32kbit"),
    "released": with_released,
    "wires": other_wires,
}


def chosen_rows() -> list[str]:
    known = [*VCAN_ROWS, "sim", "long"]
    rows = os.environ.get("ROWS", "").replace(",", " ").split() or known
    for row in rows:
        if row not in known:
            raise SystemExit(f"ROWS has {row}; the rows are {' '.join(known)}")
    return rows


def on_vcan() -> None:
    subprocess.run([BOOSTEDCTL, "keygen", "key"], check=True, stderr=subprocess.DEVNULL)
    with buses_in_order():
        for row in chosen_rows():
            if row in VCAN_ROWS:
                VCAN_ROWS[row]()


def on_sim(rate_hz: int, seconds: int) -> bool:
    """Judged by the daemons' own counts, since a logger would be the limit."""
    write_trace("load.in", rate_hz * seconds, rate_hz)
    with ExitStack() as stack:
        ends = [stack.enter_context(daemon(bridge(side, "sim0", "key_file=key"), "replay,bus=sim0,path=load.in", name=str(side)))
                for side in (0, 1)]
        time.sleep(seconds + 1.5)
        links = [status(str(side)) for side in (0, 1)]
        kept_up = all(status(str(side), "replay")["worst_lateness_us"] < 100_000 for side in (0, 1))
        resident_mb = max(map(peak_resident_mb, ends))
    lost = sum(rate_hz * seconds - link["received"] for link in links)
    link = links[0]
    report(f"{rate_hz}/s each way on sim0: native", f"lost {lost}{'' if kept_up else ', fell behind'}, "
           f"{link['datagrams']['bytes_sent'] / link['sent']:.1f} bytes of UDP payload a frame, {resident_mb:.1f} MB",
           lost == 0 and resident_mb < 6 if rate_hz == 7600 else None)
    return lost == 0 and kept_up


def long_link(rate_hz: int) -> None:
    """One frame and a pause come first, so that the link is up before the rest."""
    frames = rate_hz * LONG_LINK_S
    Path("load.in").write_text("(998.000000) can0 7FF#\n" + "".join(
        f"({1000 + i / rate_hz:.6f}) can0 10000001#{i:016X}\n" for i in range(frames)))
    with ExitStack() as stack:
        peers = stack.enter_context(delay_line(PORTS, 0.15))
        for side in (0, 1):
            stack.enter_context(daemon(bridge(side, "sim0", f"key_file=key,peer=127.0.0.1:{peers[side]}", calls=False),
                                       "replay,bus=sim0,path=load.in", name=str(side)))
        time.sleep(LONG_LINK_S + 4)
        links = [status(str(side)) for side in (0, 1)]
    lost = sum(sum(link["lost"].values()) for link in links)
    report(f"{rate_hz}/s each way, a round trip of {links[0]['round_trip_ms']:.0f} ms", f"lost {lost}, "
           f"received {sum(link['received'] for link in links)} of {2 * (frames + 1)}",
           lost == 0 and all(link["received"] == frames + 1 for link in links))


def on_host() -> None:
    subprocess.run([BOOSTEDCTL, "keygen", "key"], check=True, stderr=subprocess.DEVNULL)
    if "long" in chosen_rows():
        long_link(5000)
        long_link(7600)
    if "sim" in chosen_rows():
        on_sim(7600, DURATION_S)
        rate_hz = 50_000
        while on_sim(rate_hz, 2):
            rate_hz *= 2
