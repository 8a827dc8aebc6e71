"""What the gateway remembers of a battery, and which battery is which."""

import csv
import json
import signal
from pathlib import Path

import pytest
from gateway_harness import PACK

ID = "0B0057ED"
SOUND = PACK | {"verdict": "sound", "severity": 0, "advice": "Nothing to do.", "state": "normal", "charger": False}
NAMELESS = {key: value for key, value in SOUND.items() if key != "serial"}
DAMAGE = {"dangers": [{"reason": "damaged_cell", "id": 1, "advice": "Cell 1 has been at 412 mV."}]}
ASLEEP = {"silent": True, "silent_s": 60}


def ids(served):
    return sorted(battery["id"] for battery in served.batteries())


def test_do_not_charge_outlasts_a_power_cut_and_forgetting_until_the_owner_dismisses_it(start, owned):
    daemon = start("xrb,bus=sim0,lowest_cell_mv=412", "esc,bus=sim0")
    served = owned()
    served.wait_battery(remembered=True, reason="damaged_cell")
    assert "shows the fault now" in served.post(f"batteries/{ID}/dismiss", confirm=True).text
    served.wait(lambda: "has been at 412 mV" in Path("state/batteries.json").read_text())
    served.stop(signal.SIGKILL, -signal.SIGKILL)
    daemon.stop()

    served = owned()
    served.wait_battery(id=ID, verdict="do not charge", silent=True)
    served.post(f"batteries/{ID}/forget", confirm=True).json()
    assert served.batteries() == []
    served.stop()

    start("xrb,bus=sim0", "esc,bus=sim0", "--socket daemon1.sock")
    served = owned("--socket", "daemon1.sock")
    battery = served.wait_battery(verdict="do not charge", silent=False, spread_mv=0)
    assert "has been at 412 mV" in battery["advice"] and "even if it reads well now" in battery["advice"]
    assert served.post(f"batteries/{ID}/dismiss").status == 400
    assert served.post(f"batteries/{ID}/dismiss", {"Authorization": ""}, confirm=True).status == 401
    served.post(f"batteries/{ID}/dismiss", confirm=True).json()
    served.wait_battery(verdict="sound")
    served.stop()
    assert "remembered" not in owned("--socket", "daemon1.sock").wait_battery(verdict="sound", silent=False)


def test_a_dismissed_finding_stays_so_and_a_new_one_counts(heard, owned):
    heard.append(SOUND | DAMAGE)
    served = owned()
    served.wait_battery(verdict="do not charge")
    served.post(f"batteries/{ID}/dismiss", confirm=True).json()
    heard[0] = SOUND | DAMAGE | {"soc": 50}
    assert served.wait_battery(soc=50)["verdict"] == "sound"
    heard[0] = SOUND | ASLEEP | {"dangers": [DAMAGE["dangers"][0] | {"id": 2}]}
    served.wait_battery(verdict="do not charge")


@pytest.mark.parametrize("reason, own, verdict", [
    ("damaged_cell", {"severity": 6, "reason": "too_warm"}, "do not charge"),
    ("overheated", {"severity": 4, "reason": "locked_out"}, "do not charge"),
    ("drifting_apart", {"severity": 2, "reason": "unbalanced"}, "do not charge"),
    ("locked_again", {"severity": 2, "reason": "unbalanced"}, "do not charge"),
    ("locked_again", {"severity": 4, "reason": "locked_out"}, "locked out, not safe to clear"),
])
def test_milder_advice_never_replaces_a_warning(heard, owned, reason, own, verdict):
    heard.append(PACK | own | {"dangers": [{"reason": reason, "id": 1, "advice": "Keep away.", "present": True}]})
    served = owned()
    assert served.wait_battery(verdict=verdict, reason=reason)["advice"] == "Keep away."
    assert served.post(f"batteries/{ID}/dismiss", confirm=True).status == 409


def test_a_lockout_soon_after_a_clear_is_a_relock_though_the_daemon_has_restarted(heard, owned):
    heard.append(SOUND | {"action": {"name": "clear_lockout", "id": 7, "phase": "done"}})
    served = owned()
    served.wait_battery(verdict="sound")
    served.stop()
    heard[0] = PACK | {"state": "error", "severity": 4, "reason": "locked_out"}
    owned().wait_battery(severity=5, reason="locked_again")


@pytest.mark.parametrize("first, name", [([NAMELESS | DAMAGE], "pi-can0"), ([SOUND | {"soc": 5}, SOUND | DAMAGE], f"{ID}-pi-can1")])
def test_forgetting_keeps_the_warning_of_a_pack_with_no_serial_number_or_a_shared_one(heard, owned, first, name):
    heard.extend(first)
    served = owned()
    served.wait_battery(id=name, remembered=True)
    heard[:] = [each | ASLEEP for each in heard]
    served.wait_battery(id=name, silent=True)
    served.post(f"batteries/{name}/forget", confirm=True).json()
    served.stop()
    heard[:] = [None] * (len(first) - 1) + [SOUND]
    assert owned().wait_battery(silent=False)["verdict"] == "do not charge"


def test_a_damaged_file_loses_nothing_and_a_newer_one_is_left_alone(heard, owned):
    heard.append(SOUND | DAMAGE)
    served = owned()
    served.wait_battery(remembered=True)
    served.stop()
    heard.clear()
    Path("state/batteries.json").write_text(Path("state/batteries.json").read_text().replace('"dangers"', '"dangerr"'))
    served = owned()
    served.wait_battery(id=ID, verdict="do not charge")
    served.stop()
    Path("state/batteries.json").write_text('{"version":1,"batt')
    served = owned()
    assert served.wait_battery(id=ID)["verdict"] == "do not charge" and Path("state/batteries.json.damaged-1").exists()
    served.stop()
    Path("state/batteries.json").write_text(newer := json.dumps({"version": 2}))
    heard.append(SOUND)
    served = owned()
    served.wait_battery(verdict="sound")
    assert "upgrade this one" in served.get("/api/v1/gateway").json()["records"]["error"]
    served.stop()
    assert Path("state/batteries.json").read_text() == newer


def test_one_pack_is_one_entry_whenever_it_tells_its_serial_number(heard, owned):
    def charges():
        return [row["soc"] for row in csv.DictReader(served.get(f"/api/v1/batteries/{ID}/history.csv?span=all").text.splitlines())]

    heard.append(NAMELESS | DAMAGE | {"soc": 11})
    served = owned()
    served.wait_battery(id="pi-can0")
    served.post("batteries/pi-can0/name", name="Spare <b>").json()
    served.stop()
    heard[0] = SOUND | {"soc": 22}
    served = owned()
    served.wait_battery(id=ID, name="Spare <b>", verdict="do not charge")
    served.stop()
    heard[0] = NAMELESS | {"soc": 33}
    served = owned()
    served.wait_battery(id=ID, soc=33, serial_assumed=True)
    assert ids(served) == [ID] and charges() == ["11", "22", "33"]
    heard[0] = NAMELESS | {"kind": "srb"}
    assert served.wait_battery(id="pi-can0")["verdict"] == "sound"


def test_two_packs_with_one_serial_number_are_two_and_a_bridged_pack_is_one(heard, owned):
    heard.extend([SOUND, SOUND, SOUND | {"state": "error", "verdict": "locked out, safe to clear", "severity": 4}])
    served = owned()
    served.wait_battery(id=f"{ID}-pi-can2", severity=4)
    assert ids(served) == [ID, f"{ID}-pi-can2"]
    served.stop()
    heard[:2] = None, None
    served = owned()
    served.wait_battery(id=f"{ID}-pi-can2", silent=False)
    assert served.wait_battery(id=ID)["verdict"] == "sound"


def test_a_name_is_one_line_and_a_battery_that_is_heard_cannot_be_forgotten(heard, owned):
    heard.append(SOUND)
    served = owned()
    served.wait_battery(id=ID)
    assert {served.post(f"batteries/{ID}/name", name=name).status for name in ("a\nb", "é" * 31, 7, None)} == {409}
    assert "switch it off first" in served.post(f"batteries/{ID}/forget", confirm=True).text
    heard[0] = SOUND | ASLEEP
    served.wait_battery(silent=True)
    served.post(f"batteries/{ID}/forget", confirm=True).json()
    heard.append(SOUND | {"serial": "0x01"})
    served.wait_battery(id="01")
    assert ids(served) == ["01"]
