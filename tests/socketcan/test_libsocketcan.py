"""libsocketcan changes the links, and none of its own messages get out."""

from harness import BOOSTEDD, BUILD, run
from wire import LibsocketcanCalls, ip


def test_its_refusals_and_hangs_are_contained():
    run(BUILD / "tests/unit/lib/link_control_cases")


def test_it_sets_a_link_up_and_puts_it_back(start, controllers):
    ip("link set can0 up")
    calls = LibsocketcanCalls()
    daemon = start("-b can0,bitrate=250000,restart_ms=300,listen_only=true", prefix=calls.prefix)
    details = ip("-details link show can0 up")
    assert "bitrate 250000" in details and "restart-ms 300" in details and "LISTEN-ONLY" in details
    daemon.stop()
    details = ip("-details link show can0 up")
    assert "bitrate 500000" in details and "restart-ms 0" in details and "LISTEN-ONLY" not in details
    assert calls.made() == {"can_do_stop", "can_set_bitrate", "can_set_ctrlmode", "can_set_restart_ms", "can_do_start"}


def test_a_refused_rate_is_told_only_in_our_words(controllers):
    lines = run(BOOSTEDD, "--socket", "s", "-b", "can0,bitrate=950000", status=1).stderr.splitlines()
    assert any("its controller cannot make 950000 bit/s" in line for line in lines), lines
    assert all(line.startswith("boostedd: ") and "RTNETLINK" not in line for line in lines), lines
