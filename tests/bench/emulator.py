"""How steadily the XRB's 20 ms message goes out, and what that costs."""

import sys
import time

from common import cpu_s, daemon, peak_resident_mb, percentile, report, running, stamps

DURATION_S = 30
VOLTAGES = "1033445"

SLEEP_LOOP = """
import time, can
bus = can.Bus(interface="socketcan", channel="vcan1")
while True:
    for identifier in (0x10334480, 0x10234171, 0x10134172, 0x10334453):
        bus.send(can.Message(arbitration_id=identifier, data=bytes(8)))
    time.sleep(0.02)
"""


def report_period(what: str, log: str, target_ms: float | None = None) -> None:
    times = stamps(log, VOLTAGES)[50:]
    errors = [abs(after - before - 0.02) * 1000 for before, after in zip(times, times[1:])]
    p99 = percentile(errors, 99)
    drift = (times[-1] - times[0]) / (0.02 * len(errors)) - 1
    report(f"{what}: period error", f"median {percentile(errors, 50):.3f} ms, p99 {p99:.3f} ms, "
           f"drift {drift:+.3%}", None if target_ms is None else p99 < target_ms)


def on_host() -> None:
    with daemon("xrb,bus=sim0", "logger,bus=sim0,path=sim.log") as process:
        time.sleep(DURATION_S)
        cpu_percent = 100 * cpu_s(process) / DURATION_S
        resident_mb = peak_resident_mb(process)
    report_period("xrb and logger on sim0", "sim.log", target_ms=1)
    report("xrb and logger on sim0: CPU", f"{cpu_percent:.2f} % of a core", cpu_percent < 1)
    report("xrb and logger on sim0: peak resident", f"{resident_mb:.1f} MB", resident_mb < 5)


def on_vcan() -> None:
    with running("candump", "-L", "vcan1", output="theirs.log"), \
            running(sys.executable, "-c", SLEEP_LOOP):
        while not stamps("theirs.log"):  # Python's start would load the machine
            time.sleep(1)
        with running("candump", "-L", "vcan0", output="ours.log"), daemon("xrb,bus=vcan0"):
            time.sleep(DURATION_S)
    report_period("xrb on vcan", "ours.log")
    report_period("python-can sleep loop on vcan", "theirs.log")
