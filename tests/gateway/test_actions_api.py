"""Who may make the daemon read the cells or clear a lockout, and when it refuses."""

import getpass
from pathlib import Path

from gateway_harness import GATEWAY, PACK
from harness import BOOSTEDD, frames_in, run

PATH = "batteries/0B0057ED"
CHANGES = [f"{PATH}/{leaf}" for leaf in ("read-cells", "clear-lockout", "name", "forget", "dismiss")] + ["alerts/test"]
LOCKED = ("xrb,bus=sim0,locked_out=true", "esc,bus=sim0", "logger,bus=sim0,path=a.log,flush_ms=0")


def commands_sent():
    return b"".join(bytes.fromhex(frame[9:]) for frame in frames_in("a.log") if frame[3:7] == "4611")


def test_actions_need_a_token_and_their_setting(start, gateway, owned):
    assert "allow_actions needs a token" in run(GATEWAY, "--check", "--allow-actions", status=2).stderr
    start(*LOCKED)
    served = gateway()
    served.wait_battery(severity=5)
    assert {served.post(path, confirm=True).status for path in CHANGES} == {403}
    served = owned()
    served.wait_battery(severity=5)
    assert all("allow_actions" in served.post(path, confirm=True).text for path in CHANGES[:2])
    assert commands_sent() == b""


def test_no_link_form_or_foreign_script_can_change_anything(start, owned):
    start(*LOCKED)
    served = owned("--allow-actions")
    served.wait_battery(severity=5)
    for path in CHANGES:
        assert served.get(f"/api/v1/{path}").status == 405
        assert served.post(path, {"Authorization": ""}, confirm=True).status == 401
        for headers in ({"Origin": "http://127.0.0.1:1"}, {"Origin": "null"}, {"Sec-Fetch-Site": "cross-site"}):
            assert served.post(path, headers, confirm=True).status == 403
        for kind in ("text/plain", "application/x-www-form-urlencoded", "text/plain; application/json", "application/json5"):
            assert served.post(path, {"Content-Type": kind}, confirm=True).status == 415
        assert served.post(path, name="a" * 600).status == 413
        assert served.get(f"/api/v1/{path}", {"Content-Type": "application/json"}, "POST", "[").status == 400
    assert served.post(CHANGES[1], confirm="yes").status == 400 and served.post("batteries/01/read-cells").status == 404
    assert commands_sent() == b""


def test_the_daemon_clears_only_a_locked_pack_that_has_stood_still(start, owned):
    daemon = start(*LOCKED)
    served = owned("--allow-actions")
    served.wait_battery(severity=5)
    assert served.post(CHANGES[0]).status == 202
    assert len(served.wait_battery(severity=4)["cells_mv"]) == 13
    served.wait(lambda: served.batteries()[0]["action"]["phase"] == "done")
    assert "no current may have flowed for 60 s" in served.post(CHANGES[1], confirm=True).text
    assert "another battery" in daemon.ask(command="read_cells", bus="sim0", serial="0x01")["error"]
    assert "those open are: sim0" in daemon.ask(command="clear_lockout", bus="can9")["error"]
    daemon.ctl("set", "xrb", "locked_out=false")
    served.wait_battery(severity=0)
    assert "not locked out" in served.post(CHANGES[1], confirm=True).text
    assert commands_sent() == b"GETAFECELLS\r\n"


def test_the_daemon_itself_refuses_a_pack_that_has_been_hot_on_its_charger(start):
    def verdict():
        return daemon.status("sim0").get("battery", {}).get("verdict")

    daemon = start("-b sim0,read_cells_s=1", "xrb,bus=sim0,locked_out=true,charger=true,temperature_c=85", "esc,bus=sim0")
    daemon.wait(lambda: verdict() == "do not charge" and daemon.status("sim0")["battery"]["dangers"])
    daemon.ctl("set", "xrb", "temperature_c=25", "charger=false")
    daemon.wait(lambda: verdict() == "locked out, safe to clear")
    assert "hot on its charger" in daemon.ask(command="clear_lockout", bus="sim0")["error"]


def test_a_relock_that_the_daemon_has_forgotten_still_forbids_clearing(heard, owned):
    locked = PACK | {"verdict": "locked out, safe to clear", "severity": 4, "reason": "locked_out", "no_current_s": 99}
    heard.append(locked | {"dangers": [{"reason": "locked_again", "id": 1, "advice": "It locked again."}]})
    served = owned("--allow-actions")
    served.wait_battery(reason="locked_again")
    served.stop()
    heard[0] = locked
    served = owned("--allow-actions")
    served.wait_battery(verdict="locked out, not safe to clear", silent=False)
    assert "may not be cleared" in served.post(CHANGES[1], confirm=True).text


def test_the_gateways_user_gets_only_the_status_and_the_two_actions(start):
    Path("a.conf").write_text(f'gateway_user = "{getpass.getuser()}";')
    daemon = start("-c a.conf", *LOCKED)
    for command in ("set", "press", "faults", "events"):
        assert "may not send" in daemon.ask(command=command, profile="xrb", values={"soc": 1}, count=1)["error"]
    daemon.wait(lambda: daemon.ask(command="read_cells", bus="sim0")["ok"])
    assert "may not send" not in daemon.ask(command="clear_lockout", bus="sim0")["error"]
    Path("a.conf").write_text('gateway_user = "no-such-user";')
    assert "there is no user" in run(BOOSTEDD, "-c", "a.conf", "-p", "esc,bus=sim0", "--socket", "b.sock", status=1).stderr
