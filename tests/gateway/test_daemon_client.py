"""The gateway beside a daemon that is absent, stalls, restarts or talks nonsense."""

import json
import signal
import socket

from harness import PATIENCE_S, Daemon


def test_it_waits_for_the_daemon_and_outlasts_a_stall_and_a_restart(gateway, start):
    served = gateway()
    served.wait_log("waiting for the daemon")
    assert served.batteries() == []

    daemon = start("xrb,bus=sim0,soc=41", "esc,bus=sim0")
    served.wait_battery(soc=41, gateway="gateway0", bus="sim0", remote=False)
    daemon.process.send_signal(signal.SIGSTOP)
    assert served.wait_battery(soc=41, offline=True, silent=True)["age_s"] >= 3
    daemon.process.send_signal(signal.SIGCONT)
    served.wait(lambda: "offline" not in served.batteries()[0])
    daemon.stop()
    again = Daemon("daemon0", "xrb,bus=sim0,soc=42", "esc,bus=sim0")
    try:
        served.wait_battery(soc=42)
    finally:
        again.stop()


def test_replies_are_checked_and_the_worst_battery_comes_first(gateway):
    buses = [
        {"name": "can0", "battery": {"serial": "0x0b0057ed", "severity": 0, "soc": 69, "unheard_of": 1}},
        {"name": "a/+#", "battery": {"serial": "<b>\x1b" + "é" * 99, "severity": 6}},
        {"name": "can2", "battery": {"serial": "0x01", "cells_mv": [3700] * 17}},
        {"name": "can3"},
    ]
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("daemon0.sock")
        listener.listen()
        listener.settimeout(PATIENCE_S)
        served = gateway()
        for reply in ("nonsense", json.dumps({"ok": True, "buses": buses})):
            with listener.accept()[0] as client:
                assert json.loads(client.recv(99)) == {"command": "status"}
                client.sendall(reply.encode() + b"\n")
        worst, sound = served.wait(served.batteries)
    assert (worst["id"], worst["serial"]) == ("gateway0-a___", "<b>\\x1B" + "é" * 28)
    assert (sound["id"], sound["soc"]) == ("0B0057ED", 69) and "unheard_of" not in sound
    served.wait_log("impossible cells_mv")
    assert "not a status" in served.log()
