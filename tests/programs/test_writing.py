"""Other tools read back what we write."""

from pathlib import Path

import can
import pytest
from harness import ROOT, ctl, frames_in, run, write_trace

FRAMES = ROOT / "tests/samples/frames.log"


def essentials(path):
    return [(message.arbitration_id, message.is_extended_id, message.is_remote_frame, message.dlc, bytes(message.data))
            for message in can.LogReader(str(path))]


@pytest.mark.parametrize("name", ["out.log", "out.asc", "out.csv"])
def test_python_can_reads_it(name):
    ctl("convert", FRAMES, name)
    assert essentials(name) == essentials(FRAMES)
    if name == "out.asc":
        assert [(message.channel, message.is_rx, message.bitrate_switch) for message in can.LogReader(name)] == [
            (0, True, False), (0, True, False), (1, False, False), (1, False, False), (0, True, True), (0, True, False)]


def test_can_utils_reads_our_asc_and_we_read_its():
    def without_times(text):
        return [line.split(maxsplit=1)[1] for line in text.splitlines()]

    ctl("convert", FRAMES, "out.asc")
    assert without_times(run("asc2log", "-I", "out.asc").stdout) == without_times(FRAMES.read_text())
    ctl("convert", "out.asc", "again.log")
    run("log2asc", "-I", "again.log", "-O", "theirs.asc", "can0", "can1")
    assert without_times(ctl("convert", "theirs.asc", "-").stdout) == without_times(FRAMES.read_text())


def test_can_utils_reads_fd_frames_of_every_length_from_our_asc():
    frames = ["123##0" + "AB" * length for length in (0, 1, 8, 12, 64)]
    ctl("convert", write_trace("in.log", frames), "out.asc")
    run("asc2log", "-I", "out.asc", "-O", "out.log")
    assert frames_in("out.log") == frames


def tshark(path, *fields):
    flags = [word for field in fields for word in ("-e", field)]
    return [line.split("\t") for line in run("tshark", "-r", path, "-T", "fields", *flags).stdout.splitlines()]


@pytest.mark.parametrize("name", ["out.pcap", "out.pcapng"])
def test_tshark_reads_it_and_we_read_what_editcap_makes_of_it(name):
    ctl("convert", FRAMES, name)
    rows = tshark(name, "frame.time_epoch", "can.id", "can.len", "can.flags.xtd", "canfd.flags.brs", "data.data",
                  "frame.interface_name", "frame.packet_flags_direction")
    assert rows[0][:6] == ["1700000000.000100000", "291", "4", "0", "", "deadbeef"]
    assert rows[4][1:6] == ["1110", "12", "0", "1", "000102030405060708090a0b"]
    assert rows[5][1:4] == [str(0x103B41A1), "3", "1"]
    if name == "out.pcapng":
        assert [(row[6], int(row[7], 16)) for row in rows[1:3]] == [("can0", 1), ("can1", 2)]
    run("editcap", "-F", "pcapng", name, "theirs")
    assert ctl("convert", "theirs", "-").stdout == ctl("convert", name, "-").stdout


@pytest.mark.parametrize("name, fuller", [("out.pcap", "pcapng"), ("out.csv", "wide_csv")])
def test_a_format_without_a_place_for_something_says_so(name, fuller):
    assert f"{fuller} keeps everything" in ctl("convert", FRAMES, name).stderr
    assert ctl("convert", "--to", fuller, FRAMES, "full").stderr == ""
    assert ctl("convert", "full", "-").stdout == FRAMES.read_text()


def test_a_failed_conversion_loses_nothing():
    Path("bad.log").write_text(FRAMES.read_text() + "(2.0) can0 rubbish\n")
    Path("out.asc").write_text("precious")
    ctl("convert", "bad.log", "out.asc", status=1)
    assert "is the input" in ctl("convert", "bad.log", "./bad.log", status=2).stderr
    assert "--to" in ctl("convert", FRAMES, "out.blf", status=2).stderr
    assert "No space left" in ctl("convert", FRAMES, "/dev/full", status=1).stderr
    assert Path("out.asc").read_text() == "precious"
    assert sorted(path.name for path in Path().iterdir()) == ["bad.log", "out.asc"]
