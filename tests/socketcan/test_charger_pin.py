"""charger_gpio on the guest's GPIO chip, whose registers are plain memory (tests/vm/pins.asl)."""

import fcntl
import mmap
import os
import struct
import time
from pathlib import Path

import pytest
from stub_chip import StubChip

REGISTERS, INPUT_REGISTER = 0x40000000, 4
DRIVER = Path("/sys/bus/platform/drivers/pt-gpio")
LINE = 3  # GPIO19
# From linux/gpio.h.
GET_LINEINFO, LINEINFO_BYTES, FLAGS_AT = 0xC100B405, 256, 72
USED, ACTIVE_LOW, INPUT, PULL_UP, PULL_DOWN, BIAS_DISABLED = 1, 2, 4, 0x100, 0x200, 0x400

pytestmark = pytest.mark.skipif("BOOSTEDD_GUEST" not in os.environ, reason="only the guest has pins")


@pytest.fixture
def drive():
    with open("/dev/mem", "r+b", buffering=0) as memory, mmap.mmap(memory.fileno(), 4096, offset=REGISTERS) as registers:
        def set_level(high):
            registers[INPUT_REGISTER] = high << LINE

        set_level(False)
        yield set_level


@pytest.fixture
def manage(start):
    def start_manager(keys):
        chip = StubChip()
        daemon = start(f"xrb,bus=sim0,pack=bq769x0,device={chip.device},channels=1 2 5,shared_port=true,{keys}")
        chip.give_cells()
        daemon.wait(lambda: daemon.status("xrb")["pack"]["values"] == "live")
        return daemon

    return start_manager


def has_charger(daemon):
    return daemon.status("xrb")["pack"]["charger"]


def wait_charger(daemon, wanted):
    daemon.wait(lambda: has_charger(daemon) == wanted)


def line_flags():
    info = bytearray(LINEINFO_BYTES)
    struct.pack_into("I", info, 64, LINE)
    with open("/dev/gpiochip0", "rb") as chip:
        fcntl.ioctl(chip, GET_LINEINFO, info)
    return struct.unpack_from("Q", info, FLAGS_AT)[0]


@pytest.mark.parametrize("keys, flags", [
    ("charger_gpio=19", PULL_DOWN), ("charger_gpio=gpiochip0:3,charger_active_low=true", ACTIVE_LOW | PULL_UP),
    ("charger_gpio=GPIO19,charger_bias=none", BIAS_DISABLED), ("charger_gpio=19,charger_bias=pull_up", PULL_UP),
    ("charger_gpio=19,charger_active_low=true,charger_bias=pull_down", ACTIVE_LOW | PULL_DOWN)])
def test_the_pin_says_whether_a_charger_is_there(manage, drive, keys, flags):
    active_low = bool(flags & ACTIVE_LOW)
    daemon = manage(keys)
    for plugged in (True, False, True):
        drive(plugged != active_low)
        wait_charger(daemon, plugged)
    assert line_flags() == USED | INPUT | flags


def test_pulses_that_are_shorter_than_two_steps_are_no_charger(manage, drive):
    daemon = manage("charger_gpio=19")
    seen, longest_s = set(), 0
    for _ in range(4):
        began = time.monotonic()
        drive(True)
        time.sleep(0.26)
        drive(False)
        longest_s = max(longest_s, time.monotonic() - began)
        while time.monotonic() < began + 1:
            seen.add(has_charger(daemon))
    if longest_s > 0.4:
        pytest.skip("this machine is too busy to make a short pulse")
    assert seen == {False}


def test_the_charger_key_overrides_the_pin_unless_it_is_auto(manage, drive):
    daemon = manage("charger_gpio=19,charger=true")
    assert "charger is true, so charger_gpio is ignored" in daemon.log()
    wait_charger(daemon, True)
    daemon.ctl("set", "xrb", "charger=auto")
    wait_charger(daemon, False)
    drive(True)
    wait_charger(daemon, True)
    daemon.ctl("set", "xrb", "charger=false")
    wait_charger(daemon, False)


@pytest.mark.parametrize("keys, cause", [
    ("charger_gpio=22", 'in use by "precharge"'), ("charger_gpio=GPIO99", "no GPIO line is named GPIO99"),
    ("charger_gpio=19,heater_gpio=gpiochip0:3", 'in use by "boostedd"')])
def test_a_pin_that_cannot_be_had_is_a_warning_and_no_fault(manage, keys, cause):
    daemon = manage(keys)
    daemon.wait_log(cause)
    daemon.wait(lambda: daemon.status("xrb")["pack"]["state"] == "discharging")
    assert "cannot read charger_gpio" in daemon.log() and not daemon.status("xrb")["pack"]["faults"]


def test_a_pin_whose_chip_goes_away_is_warned_of_once_and_found_again(manage, drive):
    daemon = manage("charger_gpio=19")
    drive(True)
    wait_charger(daemon, True)
    (DRIVER / "unbind").write_text("AMDF030:00")
    try:
        daemon.wait_log("cannot read charger_gpio 19")
        wait_charger(daemon, False)
    finally:
        (DRIVER / "bind").write_text("AMDF030:00")
    daemon.wait_log("charger_gpio 19 can be read again")
    wait_charger(daemon, True)
    assert daemon.log().count("cannot read charger_gpio") == 1
