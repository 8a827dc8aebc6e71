"""battery and doctor."""

import csv
import io
import json
import os
import re
import subprocess

import pytest
from harness import BOOSTEDCTL, ctl, payloads, run
from wire import tc


def test_status_and_cells_read_a_battery_that_has_long_been_on(start, vcan):
    daemon = start("xrb,bus=vcan0,serial=0x12EDAC61,soc=69,lowest_cell_mv=3732")
    lines = ctl("battery", "cells", "vcan0").stdout.splitlines()
    assert [line.split() for line in lines[:2]] == [["cell", "1", "3732", "mV"], ["cell", "2", "3915", "mV"]]
    assert len(lines) == 13 + 3
    daemon.wait_status("xrb", state="on")
    status = " ".join(ctl("battery", "status", "vcan0").stdout.split())
    for words in ("XRB", "2.5.1", "0x12EDAC61", "69 %", "lowest cell 3732 mV (cell 1)", "spread 183 mV"):
        assert words in status


def test_clear_fault_asks_and_then_sends_the_known_frames(start, vcan, candump):
    daemon = start("xrb,bus=vcan0,locked_out=true")
    dump = candump("vcan0")
    for answer in ("", "no\n"):
        assert "not confirmed" in ctl("battery", "clear-fault", "vcan0", input=answer, status=1).stderr
    assert daemon.status("xrb")["pack"]["faulted"]
    assert "no error now" in ctl("battery", "clear-fault", "vcan0", input="yes\n").stdout
    assert {"10346090#01", "10246110#504641494C524553", "10146111#45540D0A", "10346110#5245424F4F540D0A"} <= set(dump.frames())


@pytest.mark.parametrize("battery, words", [
    ("xrb,lowest_cell_mv=3462,highest_cell_mv=3962", "spread is 500 mV"),
    ("xrb,lowest_cell_mv=2499,highest_cell_mv=2600", "cell 1 is at 2499 mV"),
    ("xrb,current_ma=-20000", "-20.0 A is flowing"),
    ("srb,dialect=late", "no full list"),
])
def test_clear_fault_refuses_unsafe_or_unknown_cells_even_with_yes(start, vcan, candump, battery, words):
    start(f"{battery},bus=vcan0,locked_out=true")
    dump = candump("vcan0")
    assert words in ctl("battery", "clear-fault", "--yes", "--timeout", "3", "vcan0", status=1).stderr
    assert set(payloads(dump.frames(), "24611")) == {b"GETAFECE".hex().upper()}


def test_clear_fault_fails_for_a_pack_that_locks_again(start, vcan):
    start("xrb,bus=vcan0,locked_out=true,relock_s=10,lowest_cell_mv=3600")
    done = ctl("battery", "clear-fault", "--yes", "vcan0", status=1)
    assert "locked again after it was cleared" in ctl("--socket", "daemon0.sock", "battery", "clear-fault", "--yes", "vcan0", status=1).stderr
    assert re.search(r"locked again \d s after .* cell 1 was the lowest at 3600 mV", done.stderr) and "no error" not in done.stdout


def test_a_pack_that_sends_only_its_button_has_its_wire_named(vcan):
    with subprocess.Popen(["cangen", "vcan0", "-e", "-I", "103B41A0", "-L", "3", "-D", "000704", "-g", "100"]) as presses:
        message = ctl("battery", "status", "--timeout", "1", "vcan0", status=1).stderr
        presses.terminate()
    assert "only its button's frames" in message and "blue wire" in message


def test_json_csv_and_watch_work_beside_a_daemon_that_reads_the_cells_too(start, vcan):
    pack = start("xrb,bus=vcan0,soc=69,lowest_cell_mv=3500")
    daemon = start("-b vcan0,read_cells_s=1", "esc,bus=vcan0")
    status = json.loads(ctl("battery", "status", "--json", "vcan0").stdout)
    assert (status["v"], status["verdict"], status["cells_mv"][0]) == (1, "close to lockout", 3500)
    assert daemon.status("vcan0")["battery"]["advice"] == status["advice"]
    assert ctl("battery", "cells", "--csv", "vcan0").stdout.splitlines()[:2] == ["cell,voltage_mv", "1,3500"]
    screen = ctl("battery", "watch", "--count", "1", "vcan0").stdout
    assert len(re.findall(r"^cell \d+ +\d+ mV  [#▇]+", screen, re.M)) == 13 and "too few readings" in screen

    with subprocess.Popen([BOOSTEDCTL, "battery", "watch", "--csv", "--every", "1", "vcan0"], stdout=subprocess.PIPE, text=True) as watch:
        header = watch.stdout.readline()
        for step in range(1, 30):
            (row,) = csv.DictReader(io.StringIO(header + watch.stdout.readline()))
            if row["time_left_s"]:
                break
            pack.ask(command="set", profile="xrb", values={"lowest_cell_mv": 3500 + 5 * step})
        watch.terminate()
    assert watch.returncode == 0 and float(row["spread_mv_per_h"]) < 0 < float(row["time_left_s"]) and row["cell_13_mv"] == "3915"


def test_no_battery(vcan):
    assert "press its button" in ctl("battery", "status", "--timeout", "0.2", "vcan0", status=1).stderr


def doctor(*arguments, status):
    return " ".join(ctl("--socket", "daemon0.sock", "doctor", *arguments, status=status).stdout.split())


def test_doctor_reads_real_links(start, controllers):
    tc("qdisc add dev can1 root fq_codel")
    text = doctor(status=1)
    for words in ("can0: it is down", "can1: kvaser_pci on 0000:", "tc qdisc replace dev can1", "can1: it is silent"):
        assert words in text
    assert "no CAN interface of this name" in doctor("can7", status=1)
    daemon = start("-b can0,bitrate=250000", "xrb,bus=can0")
    assert "frames came" in doctor("can1", status=0)
    tc("qdisc add dev can0 root plug limit 10000")
    daemon.wait_status("can0", state="unacknowledged")
    assert "nobody acknowledges" in doctor("can0", status=1)


def test_doctor_sees_wifi_power_save(vcan):
    if "BOOSTEDD_GUEST" not in os.environ:
        pytest.skip("only the guest has a simulated radio")
    for state in ("on", "off"):
        run("iw", "dev", "wlan0", "set", "power_save", state)
        assert f"wlan0: Wi-Fi power save is {state}" in doctor("vcan0", status=0)


def test_the_firmware_runs_on_vcan_and_serves_its_cells(start, vcan):
    daemon = start("firmware,bus=vcan0,soc=50,imbalance=0,activity=rest")
    start("esc,bus=vcan0").wait_status("esc", battery="xrb")
    assert len(re.findall(r"^cell \d+ +375\d mV", ctl("battery", "cells", "vcan0").stdout, re.M)) == 13
    daemon.ctl("set", "firmware", "crashes=1")
    daemon.wait_status("firmware", resets=1, state="discharging", bar="##+..")
