"""pack=bq769x0 through the kernel's i2c-dev, with i2c-stub's plain registers as a chip without CRC."""

import os
from pathlib import Path

import pytest
from harness import run


@pytest.fixture
def bus():
    if "BOOSTEDD_GUEST" not in os.environ:
        pytest.skip("only the guest has i2c-stub")
    return next(path.parent.name[4:] for path in Path("/sys/class/i2c-dev").glob("*/name") if "stub" in path.read_text())


def test_it_reads_protects_and_leaves_a_chip(start, bus):
    def put(register, *words):
        run("i2cset", "-y", bus, 8, register, *(byte for word in words for byte in divmod(word, 256)), "i")

    def get(register):
        return int(run("i2cget", "-y", bus, 8, register).stdout, 16)

    def pack():
        return daemon.status("xrb")["pack"]

    put(0x00, 0x8000)
    put(0x50, 0x041E)  # with the next, a gain of 380 uV; an offset of 30 mV
    put(0x58, 0x00E0)
    put(0x2C, 4319, 4319, 5598, 0xFFF6)
    Path("heater").touch()
    daemon = start(f"xrb,bus=sim0,pack=bq769x0,device=/dev/i2c-{bus},channels=1 2 5,heater_file=heater,state_file=a.pack")
    daemon.wait_log("monitor chip at 0x08 without CRC")
    put(0x0C, 0x2700, 0x2710, 0, 0, 0x2720)  # only now, since the search for a CRC writes over the first
    daemon.wait(lambda: pack()["state"] == "discharging")
    assert {"values": "live", "cells_mv": [3824, 3830, 3836], "current_ma": -42, "temperatures_c": [25, 25, 10, 25]}.items() <= pack().items()
    assert [get(register) for register in (0x05, 0x06, 0x07, 0x0B)] == [0x43, 0x91, 0x57, 0x19]
    daemon.wait(lambda: Path("heater").read_text() == "1\n")

    second = start(f"xrb,bus=sim0,pack=bq769x0,device=/dev/i2c-{bus}")
    second.wait_log("another battery manager is using")
    second.stop()

    put(0x0C, 0x1F10)
    daemon.wait_log("fault cell_low: a cell is below its cut-off: cell 1, 3052 mV")
    assert get(0x05) == 0x41
    daemon.stop()
    assert get(0x05) == 0x40 and Path("heater").read_text() == "0\n"
