import os
import re
import resource
import signal
from pathlib import Path

import pytest
from harness import ctl, frames_in, numbered, whole_lines, write_trace


def log_a_burst(start, logger, count=3000):
    daemon = start(f"logger,bus=sim0,{logger}", f"replay,bus=sim0,speed=0,path={write_trace('in', numbered(count))}")
    daemon.wait_status("replay", state="finished")
    daemon.stop()
    return sorted(Path().glob("ride*"))


def frames_of(paths):
    return [line.split()[2] for path in paths for line in ctl("convert", path, "-").stdout.splitlines()]


@pytest.mark.parametrize("ending", ["log", "asc", "pcapng"])
def test_rotation_loses_nothing_and_each_file_stands_alone(start, ending):
    files = log_a_burst(start, f"path=ride.{ending},rotate_mb=0.02")
    assert [path.name for path in files[:2]] == [f"ride.{ending}", f"ride_0001.{ending}"]
    assert len(files) > 5 and max(path.stat().st_size for path in files) <= 20_000
    assert frames_of(files) == numbered(3000)


def test_the_cap_takes_the_oldest_of_its_own_files_only(start):
    Path("ride_notes.log").write_text("mine")
    *files, notes = log_a_burst(start, "path=ride.log,rotate_mb=0.01,keep_mb=0.04")
    assert 25_000 < sum(path.stat().st_size for path in files) <= 40_000
    assert frames_of(files) == numbered(3000)[-len(frames_of(files)):]
    assert notes.read_text() == "mine"


def test_old_logs_go_only_when_their_room_is_needed_and_dated_files_never(start):
    Path("ride.log").write_text("x" * 50_000)
    Path("ride_20240101.log").write_text("x" * 90_000)
    log_a_burst(start, "path=ride.log,rotate_mb=0.1,keep_mb=0.1", count=5)
    assert Path("ride.log").exists() and Path("ride_0001.log").exists()
    log_a_burst(start, "path=ride.log,rotate_mb=0.1,keep_mb=0.1", count=1500)
    assert not Path("ride.log").exists() and Path("ride_20240101.log").exists()


def test_it_never_overwrites_even_beside_another_logger(start):
    Path("ride.log").write_text("yesterday\n")
    log_a_burst(start, "path=ride.log", count=5)
    start("logger,bus=sim0,path=ride.log,name=a", "logger,bus=sim1,path=ride.log,name=b")
    assert Path("ride.log").read_text() == "yesterday\n"
    assert frames_in("ride_0001.log") == numbered(5)
    assert Path("ride_0003.log").exists()


def test_a_timed_flush_keeps_the_frames_through_a_kill(start):
    daemon = start("logger,bus=sim0,path=ride.log,mark_direction=true", f"replay,bus=sim0,path={write_trace('in', ['123#01'])}")
    daemon.wait(lambda: whole_lines("ride.log"))
    daemon.stop(signal.SIGKILL, status=-signal.SIGKILL)
    assert whole_lines("ride.log")[0].endswith(" sim0 123#01 T")


def test_sighup_reopens_a_log_that_was_moved(start):
    daemon = start("xrb,bus=sim0", "logger,bus=sim0,path=ride.log")
    daemon.wait(lambda: frames_in("ride.log"))
    os.rename("ride.log", "old")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait(lambda: frames_in("ride.log"))
    daemon.stop()
    counters = [int(frame[7], 16) for frame in frames_in("old") + frames_in("ride.log")]
    assert counters == [i % 16 for i in range(len(counters))]


def test_a_filter_keeps_only_its_frames(start):
    daemon = start("xrb,bus=sim0", "logger,bus=sim0,path=ride.log,filter=10334450:1FFFFFF0,103344A0:1FFFFFF0")
    daemon.wait(lambda: len(frames_in("ride.log")) > 10)
    assert {frame[2:7] for frame in frames_in("ride.log")} == {"33445", "3344A"}


def test_a_full_disk_is_counted_noted_and_survived(start):
    daemon = start("xrb,bus=sim0", "logger,bus=sim0,path=ride.log")
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (5000, resource.RLIM_INFINITY))
    daemon.wait(lambda: daemon.status("logger")["lost"]["unwritten"] > 100)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    daemon.wait_log("logging has resumed")
    lost = daemon.status("logger")["lost"]["unwritten"]
    daemon.stop()
    noted = sum(map(int, re.findall(r"^# dropped (\d+) frames here$", Path("ride.log").read_text(), re.M)))
    assert noted == lost
    assert f" sent={len(frames_of(['ride.log'])) + lost} " in daemon.log()


def test_a_slow_disk_is_counted_noted_and_survived(start):
    os.mkfifo("slow")
    daemon = start("logger,bus=sim0,path=slow,buffer_mb=0.01", f"replay,bus=sim0,speed=0,path={write_trace('in', numbered(20000))}")
    daemon.wait_status("replay", state="finished", sent=20000)
    with open("slow") as slow:
        daemon.process.terminate()
        lines = slow.read().splitlines()
    assert daemon.process.wait() == 0
    number = 0
    for line in lines:
        assert line.startswith("#") or line.endswith(f"{number:016X}")
        number += int(line.split()[2]) if line.startswith("#") else 1
    assert number == 20000 > len(lines)
