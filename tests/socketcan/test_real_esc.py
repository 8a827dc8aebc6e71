"""canplayer plays a real ESC's frames to the emulator, and candump listens."""

from pathlib import Path

import pytest
from harness import frames_in, payloads, run, shared, whole_lines

ESC_HEADERS = ("34316", "34344", "3434B", "3B31A")
LENGTHS = {"33440": 8, "33441": 8, "33442": 8, "33443": 8, "33445": 8, "33446": 8, "33447": 8,
           "33448": 8, "33449": 8, "3344A": 8, "3344E": 8, "23417": 8, "13417": 1}


@pytest.mark.parametrize("ours, theirs, links, flags", [
    ("vcan0", "vcan0", "vcan", []),
    ("can0", "can1", "controllers", ["-b can0,bitrate=250000"]),
])
def test_the_captured_esc_gets_the_real_batterys_answers(request, start, candump, ours, theirs, links, flags):
    capture = shared("captures/xrb-buttons.log")
    request.getfixturevalue(links)
    Path("esc.log").write_text("".join(
        line + "\n" for line in whole_lines(capture)
        if line.split()[2][2:7] in ESC_HEADERS and float(line[1:18]) < 1726753909))
    dump = candump(theirs)
    daemon = start(*flags, f"xrb,bus={ours},serial=0x12EDAC61")
    run("canplayer", "-I", "esc.log", f"{theirs}=can0")
    daemon.wait(lambda: all(payloads(dump.frames(), header) for header in [*LENGTHS, "15415"]))
    daemon.stop()

    frames, real = dump.frames(), frames_in(capture)
    for header, length in LENGTHS.items():
        assert {len(data) // 2 for data in payloads(frames, header)} == {length}, header
    for header in ("33440", "33441", "33442", "33443", "33417", "25415", "05415", "15415"):
        assert set(payloads(frames, header)) == set(payloads(real, header)), header
    assert len(payloads(frames, "33445")) > len(payloads(frames, "3344A")) > len(payloads(frames, "33449"))


def test_two_daemons_register_over_a_real_wire(start, controllers):
    esc = start("esc,bus=can1")
    battery = start("-b can0,bitrate=250000", "xrb,bus=can0")
    esc.wait_status("esc", registered=True, bad_lengths=0)
    battery.wait_status("xrb", registered=True)
    assert battery.status("can0")["load_percent"] > 0
