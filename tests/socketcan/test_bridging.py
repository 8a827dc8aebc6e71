"""Two daemons on vcan, under netem. The tests have this network namespace to themselves."""

import os
import subprocess
from pathlib import Path

import pytest
from harness import ctl, numbered, write_trace
from wire import tc

NEAR = "bridge,listen=127.0.0.1:24519,peer=127.0.0.1:24520,key_file=key"
FAR = "bridge,listen=127.0.0.1:24520,key_file=key"


@pytest.fixture(autouse=True)
def network(own_folder):
    ctl("keygen", "key")
    yield
    subprocess.run(["tc", "qdisc", "del", "dev", "lo", "root"], capture_output=True)


def only(frames, identifier):
    return [frame for frame in frames if frame.startswith(identifier)]


def test_nothing_is_lost_doubled_or_reordered_either_way(start, vcan, candump):
    tc("qdisc add dev lo root netem delay 5ms 2ms loss 20% duplicate 5% corrupt 2%")
    near, far = candump("vcan0"), candump("vcan1")
    for spec, bus, identifier in ((FAR, "vcan1", "222"), (NEAR, "vcan0", "111")):
        trace = write_trace(identifier, numbered(800, identifier), step_s=0.005)
        start(f"{spec},bus={bus},max_age_ms=60000", f"replay,bus={bus},path={trace}")
    for dump in (near, far):
        frames = dump.wait_for(1600)
        assert (only(frames, "111"), only(frames, "222")) == (numbered(800, "111"), numbered(800, "222"))


def test_an_xrb_stays_registered_with_an_esc_across_a_lossy_link(start, vcan):
    tc("qdisc add dev lo root netem delay 5ms 2ms loss 5%")
    garage = start(f"{FAR},bus=vcan1,max_age_ms=60000", "esc,bus=vcan1")
    board = start(f"{NEAR},bus=vcan0,max_age_ms=60000", "xrb,bus=vcan0")
    garage.wait_status("esc", registered=True)
    garage.wait(lambda: garage.status("bridge")["received"] > 3000)
    board.wait_status("xrb", registered=True)
    garage.wait_status("esc", registered=True, bad_lengths=0)
    assert sum(board.status("bridge")["lost"].values()) == 0 < garage.status("bridge")["datagrams"]["missed"]


def test_commands_from_an_outage_of_the_bus_never_reach_the_motors(start, controllers, candump):
    tc("qdisc add dev can0 root plug limit 10000")  # as when the motors have no power to acknowledge
    motors = candump("can1")
    board = start("-b can0,bitrate=250000", f"{FAR},bus=can0,max_age_ms=2000")
    start(f"{NEAR},bus=sim0,max_age_ms=60000", f"replay,bus=sim0,path={write_trace('in.log', numbered(50))}")
    board.wait(lambda: board.status("bridge")["lost"]["expired"] + board.status("can0")["lost"]["unconfirmed"] == 50
               and " 0p " in tc("-s qdisc show dev can0"))
    tc("qdisc change dev can0 root plug release_indefinite")
    start(f"replay,bus=can0,path={write_trace('fresh.log', ['7FF#'])}")
    assert motors.wait_for(1) == ["7FF#"]


def test_an_fd_frame_for_a_classic_bus_is_counted_and_not_cut(start, controllers, candump):
    motors = candump("can1")
    board = start("-b can0,bitrate=250000", f"{FAR},bus=can0,max_age_ms=60000")
    start(f"{NEAR},bus=sim0,max_age_ms=60000", f"replay,bus=sim0,path={write_trace('in.log', ['123##1AA', '124#BB'])}")
    assert motors.wait_for(1) == ["124#BB"]
    assert board.status("bridge")["lost"]["unsupported"] == 1


def test_a_host_name_is_reported_and_tried_until_it_resolves(start):
    if "BOOSTEDD_GUEST" not in os.environ:
        pytest.skip("only the guest's /etc/hosts is ours to change")
    start(f"{FAR},bus=sim0")
    caller = start("bridge,bus=sim0,listen=:24519,peer=garage.test:24520,key_file=key", "xrb,bus=sim1")
    caller.wait_log("cannot resolve garage.test")
    with Path("/etc/hosts").open("a") as hosts:
        hosts.write("127.0.0.1 garage.test\n")
    caller.wait_status("bridge", state="up", peer="127.0.0.1:24520")
