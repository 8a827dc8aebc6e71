"""pack=bq769x0 through the kernel's i2c-dev, with i2c-stub's plain registers as a chip without CRC."""

import os
from pathlib import Path

import pytest
from harness import BOOSTEDD, frames_in, payloads, run
from stub_chip import CHARGE_FET, DISCHARGE_FET, StubChip


@pytest.fixture
def chip():
    if "BOOSTEDD_GUEST" not in os.environ:
        pytest.skip("only the guest has i2c-stub")
    return StubChip()


def manage(start, chip, keys):
    daemon = start(f"xrb,bus=sim0,pack=bq769x0,device={chip.device},channels=1 2 5,{keys}")
    chip.give_cells()
    return daemon


def wait_pack(daemon, **wanted):
    daemon.wait(lambda: wanted.items() <= daemon.status("xrb")["pack"].items())


def test_it_reads_protects_and_leaves_a_chip(start, chip):
    def pack():
        return daemon.status("xrb")["pack"]

    Path("heater").touch()
    daemon = manage(start, chip, "heater_file=heater,state_file=a.pack")
    daemon.wait_log("monitor chip at 0x08 without CRC")
    daemon.wait(lambda: pack()["state"] == "discharging")
    assert {"values": "live", "cells_mv": [3824, 3830, 3836], "current_ma": -42, "temperatures_c": [25, 25, 10, 25]}.items() <= pack().items()
    assert [chip.get(register) for register in (0x05, 0x06, 0x07, 0x0B)] == [0x43, 0x95, 0x7D, 0x19]
    daemon.wait(lambda: Path("heater").read_text() == "1\n")

    second = start(f"xrb,bus=sim0,pack=bq769x0,device={chip.device}")
    second.wait_log("another battery manager is using")
    second.stop()

    chip.put(0x0C, 0x1800)
    daemon.wait_log("fault cell_low: a cell is below its cut-off: cell 1, 2365 mV")
    assert chip.get(0x05) == 0x41
    daemon.stop()
    assert chip.get(0x05) == 0x40 and Path("heater").read_text() == "0\n"


@pytest.mark.parametrize("keys, current_ma, left_on", [
    ("at_exit=off", -8440, CHARGE_FET | DISCHARGE_FET),
    ("shared_port=true", 8440, CHARGE_FET | DISCHARGE_FET),
    ("shared_port=true,charger=true", -8440, CHARGE_FET | DISCHARGE_FET),
    ("shared_port=false", -8440, DISCHARGE_FET),
    ("shared_port=true", 0, CHARGE_FET | DISCHARGE_FET),
    ("shared_port=true,charger=true", 2110, DISCHARGE_FET),
    ("shared_port=true,at_exit=off", 2110, 0),
    ("shared_port=true,at_exit=keep_output", 2110, DISCHARGE_FET)])
def test_a_stop_leaves_a_rider_the_brakes_and_a_charger_nothing(start, chip, keys, current_ma, left_on):
    daemon = manage(start, chip, keys)
    daemon.wait(lambda: chip.fets() == CHARGE_FET | DISCHARGE_FET)
    chip.give_current(current_ma)
    wait_pack(daemon, current_ma=current_ma)
    daemon.stop()
    assert chip.fets() == left_on


def test_a_restart_never_tells_the_esc_that_it_has_no_brakes(start, chip):
    daemon = manage(start, chip, "shared_port=true")
    daemon.wait(lambda: chip.fets() == CHARGE_FET | DISCHARGE_FET)
    daemon.stop()
    chip.put(0x00, 0x8000)  # a new conversion; the stub's status register keeps what was written to it
    daemon = start("logger,bus=sim0,path=a.log,flush_ms=0", f"xrb,bus=sim0,pack=bq769x0,device={chip.device},channels=1 2 5")
    chip.give_cells()
    daemon.wait(lambda: len(payloads(frames_in("a.log"), "33448")) > 20)
    assert "00000000" not in [limits[8:] for limits in payloads(frames_in("a.log"), "33448")]
    assert chip.fets() == CHARGE_FET | DISCHARGE_FET


def test_the_fet_waits_until_a_failed_precharge_works_again(start, chip):
    Path("precharge").touch()
    daemon = manage(start, chip, "precharge_file=precharge,output=false")
    daemon.wait(lambda: Path("precharge").read_text() == "0\n")
    Path("precharge").unlink()
    daemon.ctl("set", "xrb", "output=true")
    daemon.wait_log("fault switch")
    wait_pack(daemon, state="fault")
    assert "cannot switch the precharge on" in daemon.log() and not chip.fets() & DISCHARGE_FET
    Path("precharge").touch()
    wait_pack(daemon, state="discharging")


def test_a_heater_that_fails_is_a_fault_that_cuts_no_ride(start, chip):
    Path("heater").touch()
    daemon = manage(start, chip, "heater_file=heater,shared_port=true")
    daemon.wait(lambda: chip.fets() & DISCHARGE_FET and Path("heater").read_text() == "1\n")
    chip.give_current(-8440)
    Path("heater").unlink()
    chip.put(0x2C, 3500, 3500, 3000)  # one is over 40 C, so the heater is to go off
    daemon.wait_log("fault switch")
    assert chip.fets() == CHARGE_FET | DISCHARGE_FET


@pytest.mark.parametrize("keys, cause", [
    ("precharge_gpio=gpiochip0", "is not a pin"), ("heater_gpio=/dev/gpiochip0:1", "is not a pin"),
    ("heater_gpio=4,heater_file=a", "not both"), ("precharge_gpio=17,heater_gpio=GPIO17", "the same pin"),
    ("charger_gpio=gpiochip0", "is not a pin"), ("charger_active_low=true", "charger_gpio, which is not set"),
    ("charger_bias=none", "charger_gpio, which is not set"),
    ("precharge_gpio=17,charger_gpio=GPIO17", "charger_gpio and precharge_gpio are the same pin"),
    ("heater_gpio=gpiochip0:0,charger_gpio=gpiochip0:0", "charger_gpio and heater_gpio are the same pin")])
def test_wrong_pins_are_refused(keys, cause):
    assert cause in run(BOOSTEDD, "--check", "-p", f"xrb,bus=sim0,pack=bq769x0,{keys}", status=2).stderr
