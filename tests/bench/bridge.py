"""The bridge on clean, hard and flooded links. scripts/bench describes CANNELLONI, RELEASED and ROWS."""

import os
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial

from bridge_rig import (CANNELLONI, Result, Stream, boostedd, bridge, buses_in_order, cannelloni, drive,
                        native_pair, qdisc, status)
from common import BOOSTEDCTL, BOOSTEDD, Process, daemon, peak_resident_mb, report, write_trace

RELEASED = os.environ.get("RELEASED", "")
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


def hard_link(rate_hz: int, impairment: str, max_ratio: float, seconds: int = DURATION_S) -> None:
    print(f"{rate_hz}/s, {impairment}", flush=True)
    with native_pair() as bridges:
        ours = both_ways(bridges, rate_hz, seconds, impairment)
    report("  native", str(ours), ours.total.is_whole())
    if CANNELLONI:
        theirs = with_cannelloni(rate_hz, seconds, impairment)
        report("  cannelloni -t 1", str(theirs))
        ratio = ours.total.delay_ms(99) / theirs.total.delay_ms(99)
        report("  ratio of the p99 delays", f"{ratio:.2f}, and must reach {max_ratio}", 0 < ratio <= max_ratio)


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
    "loss5": partial(hard_link, 500, "loss 5%", 0.8),
    "loss20": partial(hard_link, 500, "loss 20%", 1.0),
    "sparse": partial(hard_link, 20, "loss 20%", 1.5, seconds=25),  # 1,000 frames, so ten lie beyond p99
    "bursts": partial(hard_link, 500, "loss gemodel 2% 10% 100% 1%", 2.0),
    "loss50": partial(hard_link, 500, "loss 50%", 3.0),
    "thin": partial(hard_link, 1900, "rate 1mbit", 1.0),
    "clean": partial(clean_link, 1900, DURATION_S, with_rival=True),
    "light": partial(clean_link, 100, 2 * SHORT_S),
    "flood-bus": partial(flood, "vcan1", "tbf rate 8960bit burst 72 limit 160"),  # 70 frames of 16 bytes
    "flood-link": partial(flood, "lo", f"{NETEM} rate 32kbit"),
    "released": with_released,
    "wires": other_wires,
}


def chosen_rows() -> list[str]:
    known = [*VCAN_ROWS, "sim"]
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


def on_host() -> None:
    if "sim" not in chosen_rows():
        return
    subprocess.run([BOOSTEDCTL, "keygen", "key"], check=True, stderr=subprocess.DEVNULL)
    on_sim(7600, DURATION_S)
    rate_hz = 50_000
    while on_sim(rate_hz, 2):
        rate_hz *= 2
