import os
import signal
import socket
from pathlib import Path

from harness import PATIENCE_S, frames_in

XRB = '{ type = "xrb"; bus = "sim0"; }, { type = "logger"; bus = "sim0"; path = "a.log"; }'


def write_settings(*profiles):
    Path("a.conf").write_text(f"profiles = ( {', '.join(profiles)} );\n")


def reload(daemon, *profiles, expecting):
    before = daemon.log().count(expecting)
    write_settings(*profiles)
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait(lambda: daemon.log().count(expecting) > before)
    status = daemon.ask(command="status")
    return {part["name"] for part in status["buses"] + status["profiles"]}


def test_a_reload_changes_only_what_changed_and_keeps_the_old_if_it_cannot(start):
    beams = '{ type = "beams"; bus = "sim1"; }'
    write_settings(XRB, beams)
    daemon = start("-c a.conf")
    daemon.ctl("set", "xrb", "soc=23")
    before = {"sim0", "sim1", "xrb", "logger", "beams"}

    assert reload(daemon, XRB, '{ type = "srb"; bus = "sim2"; soc = 101; }', expecting='a.conf:1: soc is "101"') == before
    assert reload(daemon, XRB, '{ type = "logger"; name = "b"; bus = "sim2"; path = "/proc/b"; }',
                  expecting="keeping the old settings") == before
    assert reload(daemon, XRB, '{ type = "srb"; bus = "sim2"; }', expecting="reloaded") == {"sim0", "sim2", "xrb", "logger", "srb"}
    reload(daemon, XRB, '{ type = "srb"; bus = "sim2"; soc = 5; }', expecting="reloaded")
    assert [daemon.status(name)["pack"]["soc"] for name in ("xrb", "srb")] == [23, 5]

    daemon.stop()
    counters = [int(frame[7], 16) for frame in frames_in("a.log")]
    assert counters == [i % 16 for i in range(len(counters))]
    assert daemon.log().count("xrb: on: started") == 1 and not Path("a_0001.log").exists()


def test_a_settings_file_that_hangs_does_not_hold_the_daemon_up(start):
    write_settings(XRB)
    daemon = start("-c a.conf")
    os.remove("a.conf")
    os.mkfifo("a.conf")
    daemon.process.send_signal(signal.SIGHUP)
    sent = daemon.status("sim0")["sent"]
    daemon.wait(lambda: daemon.status("sim0")["sent"] > sent + 100)


def test_it_notifies_its_supervisor(start):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as supervisor:
        supervisor.bind("notify")
        supervisor.settimeout(PATIENCE_S)
        start("xrb,bus=sim0", env={**os.environ, "NOTIFY_SOCKET": os.path.abspath("notify"), "WATCHDOG_USEC": "4000000"})
        assert [supervisor.recv(999) for _ in range(3)] == [
            b"STATUS=sim0 up; xrb announcing, 80 % (fixed)", b"READY=1", b"WATCHDOG=1"]
