"""Conversion beside can-utils, replay beside canplayer, and the logger on a full bus."""

import random
import subprocess
import time
from pathlib import Path

from common import BOOSTEDCTL, BOOSTEDD, daemon, percentile, report, running, spread, stamps, write_trace

FRAMES = 2_000_000
FULL_BUS_HZ = 7600
CAPTURE = Path(__file__).resolve().parents[3] / "shared/captures/xrb-buttons.log"
CAPTURE_FRAMES = 1_000_000


def write_mixed_trace(path: str) -> None:
    dice = random.Random(1)
    with open(path, "w") as out:
        for i in range(FRAMES):
            identifier = f"{dice.getrandbits(29):08X}" if i % 2 else f"{dice.getrandbits(11):03X}"
            data = dice.randbytes(8 if i % 4 else dice.randrange(9)).hex().upper()
            out.write(f"({1700000000 + i // 2000}.{i % 2000 * 500:06d}) can0 {identifier}#{data}\n")


def repeat_capture(path: str) -> None:
    rows = [line.split(" ", 1) for line in CAPTURE.read_text().splitlines()]
    times_us = [int(stamp[1:-1].replace(".", "")) for stamp, _ in rows]
    with open(path, "w") as out:
        for i in range(CAPTURE_FRAMES):
            lap, row = divmod(i, len(rows))
            seconds, part_us = divmod(times_us[row] + lap * (times_us[-1] - times_us[0] + 1000), 10**6)
            out.write(f"({seconds}.{part_us:06d}) {rows[row][1]}\n")


def best_time_s(*command: str) -> float:
    times = []
    for _ in range(3):
        subprocess.run("rm -f out.*; sync", shell=True, check=True)
        started = time.monotonic()
        subprocess.run(command, check=True, stderr=subprocess.DEVNULL)
        times.append(time.monotonic() - started)
    return min(times)


def resident_mb(copies: int) -> float:
    line = f"cat {'big.log ' * copies}| /usr/bin/time -f %M {BOOSTEDCTL} convert --to asc - /dev/null"
    return int(subprocess.run(line, shell=True, check=True, capture_output=True).stderr) / 1024


def compare(what: str, ours: list[str], theirs: list[str], frames: int = FRAMES, min_times: int = 5) -> None:
    our_s, their_s = best_time_s(*ours), best_time_s(*theirs)
    report(what, f"{frames / our_s / 1e6:.1f} M frames/s; {theirs[0]} {frames / their_s / 1e6:.2f}; "
           f"{their_s / our_s:.1f} times", their_s / our_s >= min_times)


def timing_errors_ms(sent: list[float], period_s: float) -> list[float]:
    """Each frame's distance from its place on the trace's grid, which starts where it fits best."""
    offsets = [stamp - i * period_s for i, stamp in enumerate(sent)]
    origin = percentile(offsets, 50)
    return [abs(offset - origin) * 1000 for offset in offsets]


def on_host() -> None:
    if CAPTURE.exists():
        repeat_capture("capture.log")
        compare("the capture to ASC", [BOOSTEDCTL, "convert", "capture.log", "out.asc"],
                ["log2asc", "-I", "capture.log", "-O", "out.asc", "can0"], CAPTURE_FRAMES, 10)
    write_mixed_trace("big.log")
    subprocess.run(["log2asc", "-I", "big.log", "-O", "big.asc", "can0"], check=True)
    compare("candump to ASC", [BOOSTEDCTL, "convert", "big.log", "out.asc"],
            ["log2asc", "-I", "big.log", "-O", "out.asc", "can0"])
    compare("ASC to candump", [BOOSTEDCTL, "convert", "big.asc", "out.log"],
            ["asc2log", "-I", "big.asc", "-O", "out.log"])
    small, large = resident_mb(1), resident_mb(10)
    report("convert: peak resident", f"{small:.1f} MB; {large:.1f} MB at ten times the size", large < 8)

    write_trace("full.log", 10 * FULL_BUS_HZ, FULL_BUS_HZ)
    subprocess.run([BOOSTEDD, "-q", "--socket", "s", "-p", "logger,bus=sim0,path=logged.log",
                    "-p", "replay,bus=sim0,path=full.log,exit_at_end=true"], check=True)
    logged = stamps("logged.log")
    report(f"logger at {FULL_BUS_HZ} frames/s on sim0", f"{len(logged)} of {10 * FULL_BUS_HZ}", len(logged) == 10 * FULL_BUS_HZ)
    report("replay of that: timing error", spread(timing_errors_ms(logged, 1 / FULL_BUS_HZ)))


def on_vcan() -> None:
    write_trace("paced.log", 2000, 400)
    theirs: list[float] = []
    ours: list[float] = []
    for _ in range(4):  # in turns, so that both meet the same noise
        for errors, command in ((theirs, ["canplayer", "-I", "paced.log", "vcan0=can0"]),
                                (ours, [BOOSTEDCTL, "replay", "paced.log", "vcan0"])):
            with running("candump", "-L", "vcan0", output="heard.log"):
                time.sleep(0.5)
                subprocess.run(command, check=True, stderr=subprocess.DEVNULL)
                time.sleep(0.5)
            errors += timing_errors_ms(stamps("heard.log"), 1 / 400)
    report("canplayer at 400 frames/s: timing error", spread(theirs))
    report("boostedctl replay: timing error", spread(ours),
           all(percentile(ours, rank) <= percentile(theirs, rank) for rank in (50, 99)))

    write_trace("full.log", 5 * FULL_BUS_HZ, FULL_BUS_HZ)
    with daemon("logger,bus=vcan0,path=logged.log"):
        subprocess.run([BOOSTEDCTL, "replay", "full.log", "vcan0"], check=True, stderr=subprocess.DEVNULL)
    logged = stamps("logged.log")
    report(f"logger on vcan, at {len(logged) / (logged[-1] - logged[0]):.0f} frames/s",
           f"{len(logged)} of {5 * FULL_BUS_HZ}", len(logged) == 5 * FULL_BUS_HZ)
