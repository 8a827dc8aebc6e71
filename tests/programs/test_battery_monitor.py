"""The daemon sees any battery on its buses."""

from harness import BOOSTEDCTL, ctl, frames_in, run, shared, wait_for, write_trace

LOGGER = "logger,bus=sim0,path=a.log,flush_ms=0"


def battery(daemon):
    return daemon.status("sim0").get("battery", {})


def test_a_real_capture_shows_its_charge_and_then_its_silence(start):
    daemon = start(f"replay,bus=sim0,speed=50,path={shared('captures/xrb-buttons.log')}")
    daemon.wait_status("replay", state="finished")
    daemon.wait(lambda: battery(daemon)["silent"])
    assert {"kind": "xrb", "soc": 69, "version": "2.5.1", "state": "off", "verdict": "sound",
            "verdict_basis": "summary"}.items() <= battery(daemon).items()
    assert daemon.status("sim0")["sent"] == daemon.status("replay")["sent"]
    text = " ".join(daemon.ctl("status").stdout.split())
    assert "69 %" in text and "silent for" in text and "verdict: sound" in text
    daemon.wait_log("the battery has fallen silent")


def test_other_traffic_is_no_battery(start):
    daemon = start("esc,bus=sim0", f"replay,bus=sim0,path={write_trace('in.log', ['123#00', '18FEF100#00'])}")
    daemon.wait_status("replay", state="finished")
    assert battery(daemon) == {}


def test_with_the_setting_it_reads_every_cell_and_clears_nothing(start):
    daemon = start("-b sim0,read_cells_s=1", "xrb,bus=sim0,soc=69,lowest_cell_mv=412,locked_out=true", "esc,bus=sim0", LOGGER)
    daemon.wait(lambda: battery(daemon).get("verdict_basis") == "cells")
    assert {"serial": "0x0B0057ED", "state": "error", "verdict": "do not charge"}.items() <= battery(daemon).items()
    assert len(battery(daemon)["cells_mv"]) == 13 and battery(daemon)["cells_mv"][0] == 412
    daemon.ctl("set", "xrb", "lowest_cell_mv=3800")
    daemon.wait(lambda: battery(daemon)["verdict"] == "locked out, safe to clear")
    daemon.stop()
    assert {frame for frame in frames_in("a.log") if frame[3:5] == "46"} == {
        "10346090#01", "10246110#" + b"GETAFECE".hex().upper(), "10146111#" + b"LLS\r\n".hex().upper()}


def test_a_pack_without_its_blue_wire_is_named(start):
    daemon = start(f"replay,bus=sim0,path={write_trace('in.log', ['103B41A0#000704', '103B41A1#000804'])}")
    daemon.wait(lambda: battery(daemon))
    assert battery(daemon)["state"] == "buttons_only" and "blue wire" in battery(daemon)["advice"]


def test_top_shows_a_battery_that_it_only_hears(start):
    trace = write_trace("in.log", ["10334450#680CD10D38B00000", "10334491#B607310B45000500"])
    daemon = start(f"replay,bus=sim0,path={trace}")

    def screen():
        return run("tmux", "-S", "tmux.sock", "capture-pane", "-p").stdout

    run("tmux", "-S", "tmux.sock", "-f", "/dev/null", "new-session", "-d", "-x", "80", "-y", "24", f"{BOOSTEDCTL} --socket {daemon.socket} top")
    wait_for(lambda: all(words in screen() for words in ("69 %", "spread 361 mV", "verdict: needs balancing", "silent for")), screen)
    run("tmux", "-S", "tmux.sock", "send-keys", "q")


def test_flags_that_do_not_fit_the_action_are_refused():
    for words in (["clear-fault", "--json"], ["status", "--count", "2"], ["cells", "--json", "--csv"]):
        assert "--" in ctl("battery", *words, "sim0", status=2).stderr
