"""What the benchmarks share: running the programs, and printing figures against their targets."""

import os
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BOOSTEDD = str(ROOT / "build/boostedd")
BOOSTEDCTL = str(ROOT / "build/boostedctl")

Process = subprocess.Popen[bytes]


def report(what: str, figure: str, holds: bool | None = None) -> None:
    verdict = "" if holds is None else "  meets its target" if holds else "  MISSES its target"
    print(f"{what:<52}{figure}{verdict}", flush=True)


def percentile(values: Sequence[float], percent: float) -> float:
    return sorted(values)[min(len(values) - 1, int(len(values) * percent / 100))]


def cpu_s(process: Process) -> float:
    """The time that all its threads have run, to the nanosecond."""
    tasks = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9


def peak_resident_mb(process: Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


@contextmanager
def running(*command: str, output: str = os.devnull) -> Iterator[Process]:
    with open(output, "wb") as out:
        process = subprocess.Popen(command, stdout=out, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


@contextmanager
def daemon(*profiles: str, name: str = "bench") -> Iterator[Process]:
    flags = [word for profile in profiles for word in ("-p", profile)]
    with running(BOOSTEDD, "-q", "--socket", f"{name}.sock", *flags) as process:
        while not os.path.exists(f"{name}.sock") and process.poll() is None:
            time.sleep(0.01)
        yield process


def stamps(path: str, prefix: str = "") -> list[float]:
    """The times of a candump log's frames whose text starts with prefix."""
    rows = (line.split() for line in Path(path).read_text().splitlines() if line.startswith("("))
    return [float(row[0][1:-1]) for row in rows if len(row) > 2 and row[2].startswith(prefix)]


def write_trace(path: str, count: int, rate_hz: float, identifier: str = "10000001") -> None:
    """Evenly spaced frames whose data is their number."""
    with open(path, "w") as out:
        out.writelines(f"({1000 + i / rate_hz:.6f}) can0 {identifier}#{i:016X}\n" for i in range(count))


def spread(values_ms: Sequence[float]) -> str:
    return f"median {percentile(values_ms, 50):.3f} ms, p99 {percentile(values_ms, 99):.3f} ms"
