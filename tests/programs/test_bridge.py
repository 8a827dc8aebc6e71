"""Real daemons on simN, over loopback."""

import os
import signal
import socket
import struct
from pathlib import Path

import pytest
from harness import BOOSTEDD, PATIENCE_S, ctl, frames_in, free_port, numbered, run, write_trace

KINDS = ["123#", "7FF#0011223344556677", "1FFFFFFF#AA", "00000001#R", "123#R3"]
FD_KINDS = ["456##0", "12345678##3" + "CD" * 64]
PATIENT = "max_age_ms=60000"  # so that a slow test machine expires nothing


@pytest.fixture
def key(own_folder):
    ctl("keygen", "key")
    return "key_file=key"


def ends(keys, host="127.0.0.1"):
    first, second = free_port(), free_port()
    return (f"bridge,bus=sim0,listen={host}:{first},peer={host}:{second},{keys}",
            f"bridge,bus=sim0,listen={host}:{second},peer={host}:{first},{keys}")


def port_of(spec, key="listen"):
    return int(spec.split(key + "=")[1].split(",")[0].rsplit(":")[-1])


def replay(name, frames):
    return f"replay,bus=sim0,speed=0,path={write_trace(name, frames)}"


def has_ipv6():
    try:
        with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as probe:
            probe.bind(("::1", 0))
        return True
    except OSError:
        return False


@pytest.mark.parametrize("keys, host", [
    ("key_file=key", "127.0.0.1"), ("key_file=key", "[::1]"), ("insecure=true", "127.0.0.1"),
    ("wire=pyboard", "127.0.0.1"), ("wire=cannelloni", "127.0.0.1")])
def test_every_kind_of_frame_crosses_once_and_never_returns(start, key, keys, host):
    if host == "[::1]" and not has_ipv6():
        pytest.skip("this machine has no IPv6 loopback")
    near, far = ends(f"{keys},{PATIENT}", host)
    frames = KINDS + FD_KINDS + numbered(1024)
    receiver = start(far, "logger,bus=sim0,path=far.log")
    sender = start(near, replay("in.log", frames))
    expected = [frame for frame in frames if "pyboard" not in keys or frame not in FD_KINDS]
    receiver.wait(lambda: len(frames_in("far.log")) >= len(expected))
    sender.wait_status("bridge", queued=0, sent=len(expected), received=0)
    assert frames_in("far.log") == expected
    assert sender.status("bridge")["lost"]["unsupported"] == len(frames) - len(expected)
    assert sender.log().count("not authenticated") == ("key_file" not in keys)


def test_a_listener_learns_its_peer_and_follows_it_through_a_restart_elsewhere(start, key):
    port = free_port()
    garage = start(f"bridge,bus=sim0,listen=127.0.0.1:{port},{key},{PATIENT}", "esc,bus=sim0")
    for life in range(2):
        here = f"127.0.0.{2 + life}:{free_port()}"
        board = start(f"bridge,bus=sim0,listen={here},peer=127.0.0.1:{port},{key},{PATIENT}", "xrb,bus=sim0")
        garage.wait_status("bridge", state="up", peer=here, peer_restarts=life)
        board.wait_status("xrb", esc_present=True)
        assert "round_trip_ms=" in garage.ctl("status").stdout
        board.stop(signal.SIGKILL, status=-signal.SIGKILL)
    garage.wait_status("bridge", state="down")


def test_direction_and_filter_hold_at_either_end(start, key):
    near, far = ends(f"{key},{PATIENT}")
    listener = start(far + ",direction=receive,filter=100:700", "logger,bus=sim0,path=far.log", replay("a", ["0FF#"]))
    talker = start(near + ",direction=send,filter=001:001", replay("b", ["100#", "201#", "101#"]))
    listener.wait(lambda: frames_in("far.log") == ["0FF#", "101#"])
    assert [listener.status("bridge")[count] for count in ("sent", "left_out")] == [0, 1]
    assert talker.status("bridge")["sent"] == 2


def test_two_bridges_on_one_bus_relay_without_echo(start, key):
    (left, hub_left), (hub_right, right) = ends(f"{key},{PATIENT}"), ends("wire=cannelloni")
    last = start(right, "logger,bus=sim0,path=right.log")
    start(hub_left + ",name=left", hub_right + ",name=right")
    first = start(left, replay("in.log", numbered(200)))
    last.wait(lambda: frames_in("right.log") == numbered(200))
    first.wait_status("bridge", queued=0, received=0)


def test_a_flood_over_the_bridge_does_not_starve_local_profiles(start, key):
    near, far = ends(key)
    start(near, replay("in.log", numbered(5000)) + ",loop=true")
    flooded = start(far + ",direction=receive", "xrb,bus=sim0", "esc,bus=sim0")
    flooded.wait(lambda: flooded.status("bridge")["received"] > 10000)
    flooded.wait_status("esc", registered=True)
    assert flooded.status("xrb")["lost"]["overflowed"] == 0


def test_a_burst_of_datagrams_is_delivered_or_counted_and_a_stranger_is_ignored(start):
    near, _ = ends(f"wire=cannelloni,{PATIENT}")
    daemon = start(near, "logger,bus=sim0,path=out.log")
    daemon.process.send_signal(signal.SIGSTOP)
    for host, count in (("127.0.0.2", 1), ("127.0.0.1", 20000)):
        with socket.socket(type=socket.SOCK_DGRAM) as peer:
            peer.bind((host, 0))
            for i in range(count):
                peer.sendto(struct.pack(">BBBHIBQ", 2, 0, i % 256, 1, 0x123, 8, i), ("127.0.0.1", port_of(near)))
    daemon.process.send_signal(signal.SIGCONT)
    daemon.wait(lambda: (link := daemon.status("bridge"))["received"] + link["datagrams"]["socket_drops"] == 20000)
    link = daemon.status("bridge")
    daemon.stop()
    assert frames_in("out.log") == numbered(link["received"])
    assert link["rejected"]["stranger"] == 1 and "127.0.0.2" in daemon.log()


def test_datagrams_that_waited_in_the_kernel_expire(start):
    near, _ = ends("wire=cannelloni,max_age_ms=100")
    daemon = start(near)
    daemon.process.send_signal(signal.SIGSTOP)
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.sendto(struct.pack(">BBBHIB", 2, 0, 0, 1, 0x123, 0), ("127.0.0.1", port_of(near)))
    run("sleep", "0.3")
    daemon.process.send_signal(signal.SIGCONT)
    daemon.wait(lambda: daemon.status("bridge")["lost"]["expired"] == 1)
    assert daemon.status("sim0")["sent"] == 0


def test_pyboard_uses_three_ports(start):
    near, _ = ends("wire=pyboard")
    data, heartbeats, answers = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(3))
    for offset, each in enumerate((data, heartbeats, answers)):
        each.bind(("127.0.0.1", port_of(near, "peer") + offset))
        each.settimeout(PATIENCE_S)
    daemon = start(near, replay("in.log", ["123#DEADBE"]), "logger,bus=sim0,path=out.log")
    assert heartbeats.recv(99) == b"H"
    assert data.recv(99).hex() == "230100000000000000deadbe303003f05801"
    data.sendto(bytes.fromhex("b03434100200000000000000313008cdb207"), ("127.0.0.1", port_of(near)))
    assert answers.recv(99) == b"A"
    daemon.wait(lambda: frames_in("out.log") == ["123#DEADBE", "103434B0#0200000000000000"])


def test_a_key_mismatch_is_logged_at_both_ends_and_not_too_often(start, key):
    ctl("keygen", "other")
    port = free_port()
    listener = start(f"bridge,bus=sim0,listen=127.0.0.1:{port},{key}")
    caller = start(f"bridge,bus=sim0,listen=127.0.0.1:{free_port()},peer=127.0.0.1:{port},key_file=other", "esc,bus=sim0")
    for daemon in (listener, caller):
        daemon.wait(lambda: daemon.status("bridge")["rejected"]["wrong_key"] > 5)
        assert 1 <= daemon.log().count("key mismatch") < 5
    assert listener.status("sim0")["sent"] == 0


def test_keygen_makes_a_private_key_and_never_replaces_one(key):
    before = Path("key").read_text()
    assert os.stat("key").st_mode & 0o777 == 0o600
    assert "remove it first" in ctl("keygen", "key", status=1).stderr
    ctl("keygen", "other")
    assert Path("key").read_text() == before != Path("other").read_text()


@pytest.mark.parametrize("keys, words", [
    ("peer=127.0.0.1", "insecure=true"), ("insecure=true", "peer is missing"), ("wire=pyboard", "peer is missing"),
    ("wire=cannelloni,peer=127.0.0.1,key_file=key", "cannot use a key"), ("key_file=open", "chmod 600"),
    ("key_file=junk", "not a key"), ("key_file=none", "boostedctl keygen"), ("key_file=key,peer=a:99999", "garage.local"),
    ("key_file=key,listen=24519", 'listen is "24519"'), ("wire=pyboard,peer=127.0.0.1:65535", "up to 65533"),
])
def test_unsafe_or_wrong_settings_are_refused(key, keys, words):
    Path("open").write_text(Path("key").read_text())
    Path("open").chmod(0o644)
    Path("junk").write_text("boostedd-key-1 00ff\n")
    Path("junk").chmod(0o600)
    assert words in run(BOOSTEDD, "--check", "-p", f"bridge,bus=sim0,{keys}", status=2).stderr


def test_the_lamp_is_lit_while_the_link_is_up(start, key):
    Path("lamp").mkdir()
    brightness = Path("lamp/brightness")
    brightness.touch()
    Path("lamp/max_brightness").write_text("4095\n")

    def level():
        return brightness.read_text().split("\n")[0]

    near_spec, far_spec = ends(key)
    near = start(f"{near_spec},led={Path.cwd()}/lamp")
    near.wait(lambda: level() == "0")
    far = start(far_spec)
    near.wait(lambda: level() == "4095")
    far.stop()
    near.wait(lambda: level() == "0")


def test_a_missing_lamp_is_named_and_does_not_stop_the_bridge(start, key):
    near_spec, far_spec = ends(key)
    near = start(f"{near_spec},led={Path.cwd()}/absent")
    start(far_spec)
    near.wait_status("bridge", state="up")
    assert "absent/brightness: No such file or directory" in near.log()
    assert "whole folder" in run(BOOSTEDD, "-p", f"{near_spec},led=link", status=2).stderr
    assert "cannot tell when" in run(BOOSTEDD, "-p", ends("wire=cannelloni,led=/lamp")[0], status=2).stderr


def test_an_overload_is_logged_once(start, key):
    near_spec, far_spec = ends(f"{key},{PATIENT}")
    far = start(far_spec)
    near = start(near_spec, f"replay,bus=sim0,loop=true,path={write_trace('in.log', numbered(1000), step_s=5e-5)}")
    near.wait_status("bridge", state="up")
    far.process.send_signal(signal.SIGSTOP)  # the queue is full before the link counts as down
    near.wait(lambda: near.status("bridge")["lost"]["overflowed"] > 5000)
    far.process.send_signal(signal.SIGCONT)
    near.stop()
    assert near.log().count("more frames come than") == 1
