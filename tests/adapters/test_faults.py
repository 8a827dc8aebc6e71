"""The same faults, put to each real driver. What counts is what the model saw on its wire."""

import os
import re
import signal
import time
from pathlib import Path

import pytest
from gs_usb import GsUsb
from harness import PATIENCE_S, ctl, free_port, payloads, run, wait_for, write_trace
from mcp251x import Mcp251x
from slcan import Slcan
from socketcan.wire import WITHOUT_PRIVILEGE, LibsocketcanCalls, classic, ip, raw_socket
from stopwatch import Stopwatch

RAW_ERRORS = re.compile("RTNETLINK|NLMSG|Operation not|Device is not|Cannot |^(?!boostedd: )\\S", re.M)
OUTAGE_S = 3
MAX_AGE_S = 0.5
SLOW_GUEST_S = 0.75


def declared(adapter):
    return f"-b {adapter.name},bitrate=250000"


def battery(adapter):
    return f"xrb,bus={adapter.name}"


def frames(adapter):
    return [frame for _, frame in adapter.wire()]


def next_heartbeat(adapter, daemon):
    """Returns when it left."""
    seen = len(adapter.wire())
    return daemon.wait(lambda: [left for left, frame in adapter.wire()[seen:] if payloads([frame], "33445")])[0]


def is_up(adapter):
    return adapter.name in ip(f"link show {adapter.name} up")


def let_run(daemon, seconds):
    """By the daemon's own clock, so that it has had its chances to do wrong."""
    def uptime_s():
        time.sleep(0.1)
        return daemon.ask(command="status")["uptime_s"]

    until_s = uptime_s() + seconds
    daemon.wait(lambda: uptime_s() > until_s)


def freeze_with_link_up(adapter, daemon):
    """The daemon may be caught while it takes the link down and up."""
    def freeze():
        daemon.process.send_signal(signal.SIGSTOP)
        os.waitpid(daemon.process.pid, os.WUNTRACED)
        if is_up(adapter):
            return True
        daemon.process.send_signal(signal.SIGCONT)
        return False

    daemon.wait(freeze)


def test_the_heartbeat_is_back_within_3_s_of_each_bus_off(adapter, start):
    daemon = start(declared(adapter), battery(adapter))
    next_heartbeat(adapter, daemon)
    for count in (1, 2):
        with Stopwatch() as watch:
            adapter.set_state("bus-off")
            left = next_heartbeat(adapter, daemon)
        assert watch.seconds_until(left) < 3, daemon.log()
        daemon.wait_status(adapter.name, state="up", bus_offs=count)
    daemon.stop()
    assert not RAW_ERRORS.search(daemon.log()), daemon.log()


def test_a_link_that_fails_to_come_up_is_tried_again_and_one_that_is_taken_down_is_not(plug, start):
    adapter = plug(GsUsb())
    adapter.failing_starts = 2
    daemon = start(declared(adapter), battery(adapter))
    next_heartbeat(adapter, daemon)
    assert daemon.log().count("its driver will not bring it up: Broken pipe") == 1, daemon.log()
    adapter.failing_starts = 1
    adapter.set_state("bus-off")
    daemon.wait(lambda: adapter.failing_starts == 0)
    next_heartbeat(adapter, daemon)
    assert "CAP_NET_ADMIN" not in daemon.log(), daemon.log()
    ip(f"link set {adapter.name} down")
    let_run(daemon, 2)
    assert not is_up(adapter)


def test_a_timed_run_fails_if_its_link_never_comes_up(plug, start):
    adapter = plug(GsUsb())
    adapter.failing_starts = 100
    daemon = start("--for 2", declared(adapter), battery(adapter))
    assert daemon.process.wait(PATIENCE_S) == 1


@pytest.mark.parametrize("by_alternative_name", [False, True])
def test_libsocketcan_restarts_a_controller_that_the_kernel_will_not(plug, start, by_alternative_name):
    hat = plug(Mcp251x())
    ip(f"link property add dev {hat.name} altname board")
    name = "board" if by_alternative_name else hat.name
    calls = LibsocketcanCalls()
    daemon = start(f"-b {name},bitrate=250000,restart_ms=0", f"xrb,bus={name}", prefix=calls.prefix)
    next_heartbeat(hat, daemon)
    assert "can_do_restart" not in calls.made()
    hat.set_state("bus-off")
    daemon.wait_status(name, state="up", bus_offs=1)
    next_heartbeat(hat, daemon)
    # A restart that failed would be followed by taking the link down and up.
    assert calls.made() == {"can_set_bitrate", "can_do_start", "can_do_restart"}, daemon.log()
    assert not RAW_ERRORS.search(daemon.log()), daemon.log()


def drop_a_frame_in_bus_off(hat, daemon):
    """That leaves mcp251x's queue stopped. The chip stays bus-off until the caller lets it go."""
    tx_errors = Path(f"/sys/class/net/{hat.name}/statistics/tx_errors")
    # A frame in the chip would wake the queue when it left, so see the last one out first.
    freeze_with_link_up(hat, daemon)
    seen = len(hat.wire())
    run("cansend", hat.name, "7FF#")
    wait_for(lambda: "7FF#" in frames(hat)[seen:])
    before = tx_errors.read_text()
    hat.hold_bus_off(True)
    hat.set_state("bus-off")
    wait_for(lambda: "BUS-OFF" in ip(f"-details link show {hat.name}"))
    daemon.process.send_signal(signal.SIGCONT)
    daemon.wait(lambda: tx_errors.read_text() != before)


def test_the_heartbeat_is_back_within_3_s_when_a_bus_off_jams_the_queue(plug, start):
    hat = plug(Mcp251x())
    daemon = start(declared(hat), battery(hat))
    next_heartbeat(hat, daemon)
    for count in (1, 2):
        drop_a_frame_in_bus_off(hat, daemon)
        with Stopwatch() as watch:
            hat.hold_bus_off(False)
            left = next_heartbeat(hat, daemon)
        assert watch.seconds_until(left) < 3, daemon.log()
        daemon.wait_status(hat.name, state="up", bus_offs=count)
    assert daemon.status(hat.name)["lost"]["unconfirmed"] >= 2
    assert "its driver had stopped sending" in daemon.log()


def test_without_the_privilege_one_message_gives_a_cure_for_a_jammed_queue(plug, start):
    hat = plug(Mcp251x())
    ip(f"link set {hat.name} up type can bitrate 250000 restart-ms 100")
    daemon = start(declared(hat), battery(hat), prefix=WITHOUT_PRIVILEGE)
    next_heartbeat(hat, daemon)
    drop_a_frame_in_bus_off(hat, daemon)
    hat.hold_bus_off(False)
    check_the_cure(hat, daemon, "unacknowledged")


def test_without_the_privilege_one_message_gives_a_cure_that_works(adapter, start):
    ip(f"link set {adapter.name} up type can bitrate 250000")
    daemon = start(declared(adapter), battery(adapter), prefix=WITHOUT_PRIVILEGE)
    next_heartbeat(adapter, daemon)
    adapter.set_state("bus-off")
    check_the_cure(adapter, daemon, "bus-off")


def check_the_cure(adapter, daemon, state):
    daemon.wait_log("`")
    let_run(daemon, 1)
    daemon.wait_status(adapter.name, state=state)
    messages = [line for line in daemon.log().splitlines() if "`" in line]
    assert len(messages) == 1, daemon.log()
    (cure,) = re.findall("`(.*?)`", messages[0])
    run("bash", "-c", f'sudo() {{ "$@"; }}; {cure}')  # we are root, and may have no sudo
    next_heartbeat(adapter, daemon)
    daemon.wait_status(adapter.name, state="up")
    assert not RAW_ERRORS.search(daemon.log()), daemon.log()


def test_at_most_four_stale_frames_leave_after_an_outage(adapter, start):
    check_stale_frames(adapter, start)


def test_frames_that_candlelight_echoes_early_count_towards_the_four(plug, start):
    adapter = GsUsb()
    adapter.mailboxes = 3
    check_stale_frames(plug(adapter), start)


def check_stale_frames(adapter, start):
    daemon = start(declared(adapter), battery(adapter))
    next_heartbeat(adapter, daemon)
    adapter.acknowledge(False)
    let_run(daemon, OUTAGE_S + 1)
    # With the daemon frozen, all that leaves ahead of our marker was queued in the outage.
    freeze_with_link_up(adapter, daemon)
    before = len(adapter.wire())
    adapter.acknowledge(True)
    with raw_socket(adapter.name) as end:
        end.send(classic(0x7FF))
        wait_for(lambda: "7FF#" in frames(adapter))
    daemon.process.send_signal(signal.SIGCONT)
    stale = frames(adapter)[before:frames(adapter).index("7FF#")]
    assert len(stale) <= 4, stale
    next_heartbeat(adapter, daemon)
    daemon.wait_status(adapter.name, state="up")


def test_the_status_follows_the_controller_and_names_its_driver(adapter, start):
    daemon = start(declared(adapter))
    adapter.receive("123#AABB")
    daemon.wait_status(adapter.name, state="up", received=1)
    for state in ("error-warning", "error-passive", "error-active", "error-warning", "error-active"):
        adapter.set_state(state)
        daemon.wait_status(adapter.name, state="up" if state == "error-active" else state)
    status = daemon.status(adapter.name)
    assert (status["driver"], status["confirms_sending"]) == (adapter.driver, adapter.driver != "slcan")


def test_an_adapter_that_is_plugged_in_again_is_set_up_again(adapter, start):
    daemon = start(declared(adapter), battery(adapter))
    next_heartbeat(adapter, daemon)
    adapter.unplug()
    daemon.wait_status(adapter.name, state="absent")
    adapter.plug()
    next_heartbeat(adapter, daemon)
    daemon.wait_status(adapter.name, state="up", bitrate=250000)
    assert not RAW_ERRORS.search(daemon.log()), daemon.log()


def test_a_link_that_is_right_is_not_cycled_by_a_start_or_a_stop(adapter, start):
    ip(f"link set {adapter.name} up type can bitrate 250000")
    wait_for(lambda: adapter.opens() == 1)
    daemon = start(declared(adapter), battery(adapter))
    next_heartbeat(adapter, daemon)
    assert adapter.opens() == 1
    daemon.stop()
    run("cansend", adapter.name, "7FF#")
    wait_for(lambda: "7FF#" in frames(adapter))
    assert adapter.opens() == 1


@pytest.mark.parametrize("link", ["down", "up"])
@pytest.mark.parametrize("setting", ["", ",bitrate=250000"])
def test_a_rate_that_slcand_set_is_used(plug, start, setting, link):
    adapter = plug(Slcan(rate_by_slcand=True))
    ip(f"link set {adapter.name} {link}")
    daemon = start(f"-b {adapter.name}{setting}", battery(adapter))
    next_heartbeat(adapter, daemon)
    assert adapter.bitrate == 250000
    daemon.stop()
    # A link that is down looks the same whether or not slcand gave a rate, so ours may be sent.
    if link == "up" or not setting:
        assert adapter.opens() == 1
    assert not re.search(r"\b(0|4294967295) bit/s", daemon.log()), daemon.log()


def test_after_slcand_set_the_rate_the_settings_rate_ends_a_bus_off(plug, start):
    adapter = plug(Slcan(rate_by_slcand=True))
    ip(f"link set {adapter.name} up")
    daemon = start(declared(adapter), battery(adapter))
    next_heartbeat(adapter, daemon)
    adapter.set_state("bus-off")
    daemon.wait_status(adapter.name, bus_offs=1)
    next_heartbeat(adapter, daemon)


@pytest.fixture
def far_bus(plug):
    ip("link add vcan0 up type vcan")
    with raw_socket("vcan0") as end:
        yield end
    ip("link del vcan0")


def test_a_bridges_frames_leave_in_time_or_are_counted(adapter, far_bus, start):
    ctl("keygen", "key")
    port = free_port()
    board = start(declared(adapter), f"bridge,bus={adapter.name},listen=127.0.0.1:{port},key_file=key,"
                  f"max_age_ms={MAX_AGE_S * 1000:.0f}")
    garage = start(f"bridge,bus=vcan0,listen=127.0.0.1:{port + 1},peer=127.0.0.1:{port},key_file=key,"
                   "max_age_ms=60000")
    for daemon in (board, garage):
        daemon.wait_status("bridge", state="up")
    sent = {}

    def send():
        data = len(sent).to_bytes(4, "big")
        sent[f"123#{data.hex().upper()}"] = time.monotonic()
        far_bus.send(classic(0x123, data))
        time.sleep(0.03)

    def send_until_frames_leave():
        earlier = set(sent)
        board.wait(lambda: send() or len(set(frames(adapter)) - earlier) >= 5)

    def missing():
        return len(sent.keys() - set(frames(adapter)))

    def lost():
        return sum(sum(daemon.status("bridge")["lost"].values()) for daemon in (board, garage))

    def settle():
        wait_for(lambda: missing() <= lost(), lambda: f"{missing()} are missing\n{board.status('bridge')}")

    send_until_frames_leave()
    adapter.acknowledge(False)
    end = time.monotonic() + OUTAGE_S
    while time.monotonic() < end:
        send()
    adapter.acknowledge(True)
    send_until_frames_leave()
    settle()

    adapter.set_state("bus-off")
    send_until_frames_leave()
    settle()

    counts = board.status("bridge")["lost"]
    assert sum(counts.values()) - counts["unconfirmed"] <= missing()
    assert missing() > 0 and lost() < len(sent)
    assert len(set(frames(adapter))) == len(frames(adapter))
    if adapter.driver == "slcan":
        assert min(counts["unconfirmed"], board.status(adapter.name)["lost"]["unconfirmed"]) > 0
    else:
        assert max(left - sent[frame] for left, frame in adapter.wire()) < MAX_AGE_S + SLOW_GUEST_S


def test_the_data_rate_of_can_fd_comes_from_the_settings(plug, start):
    adapter = plug(GsUsb(fd=True))
    frame = "123##1" + "A5" * 12
    Path("fd.conf").write_text(
        f'version = 1;\nbuses = ( {{ name = "{adapter.name}"; bitrate = 250000; data_bitrate = 2000000; }} );\n')
    daemon = start("-c fd.conf", f"replay,bus={adapter.name},path={write_trace('in.log', [frame])}")
    daemon.wait(lambda: frames(adapter) == [frame])
    assert (adapter.bitrate, adapter.data_bitrate) == (250000, 2000000)
