"""Frames, and what a bus can do to them."""

import signal
import struct
import subprocess
from pathlib import Path

from harness import BOOSTEDCTL, frames_in, numbered, payloads, run, wait_for, whole_lines, write_trace
from wire import Candump, classic, ip, raw_socket, tc

KINDS = ["123#", "7FF#0011223344556677", "1FFFFFFF#AA", "00000001#R", "123#R3",
         "456##0", "456##1" + "AB" * 12, "12345678##3" + "CD" * 64]
ERROR = 0x20000000


def test_every_kind_of_frame_passes_both_ways(start, vcan, candump):
    dump = candump("vcan0")
    daemon = start(f"replay,bus=vcan0,path={write_trace('in.log', KINDS)}", "logger,bus=vcan0,path=a.log")
    assert dump.wait_for(len(KINDS)) == KINDS
    incoming = KINDS + ["20000020#0000000000000000"]
    for frame in incoming:
        run("cansend", "vcan0", frame)
    daemon.wait_status("vcan0", received=len(incoming))
    daemon.stop()
    assert frames_in("a.log") == KINDS + incoming


def test_python_can_is_heard_with_the_kernels_timestamp(start, vcan):
    import can

    daemon = start("logger,bus=vcan0,path=a.log")
    with can.Bus(interface="socketcan", channel="vcan0", receive_own_messages=True) as bus:
        daemon.process.send_signal(signal.SIGSTOP)
        bus.send(can.Message(arbitration_id=0x123, is_extended_id=False, data=b"hi"))
        stamp = bus.recv(10).timestamp
    run("sleep", "0.3")
    daemon.process.send_signal(signal.SIGCONT)
    line = daemon.wait(lambda: whole_lines("a.log"))[0]
    assert line.endswith("vcan0 123#6869") and abs(float(line[1:18]) - stamp) < 1e-5


def test_socket_drops_are_counted_and_noted_apart_from_overruns(start, vcan):
    daemon = start("logger,bus=vcan0,path=a.log")
    daemon.process.send_signal(signal.SIGSTOP)
    with raw_socket("vcan0") as end:
        for number in range(8000):
            end.send(classic(0x123, struct.pack(">Q", number)))
        daemon.process.send_signal(signal.SIGCONT)
        daemon.wait(lambda: (bus := daemon.status("vcan0"))["received"] + bus["lost"]["socket_drops"] == 8000)
        dropped = daemon.status("vcan0")["lost"]["socket_drops"]
        end.send(classic(ERROR | 0x04, b"\0\x01\0\0\0\0\0\0"))
        daemon.wait(lambda: daemon.status("vcan0")["lost"]["controller_overruns"] == 1)
    daemon.stop()
    assert dropped > 0 and "spimaxfrequency" in daemon.log()
    assert frames_in("a.log")[:-1] == numbered(8000 - dropped)
    assert f"# dropped {dropped + 1} frames here" in whole_lines("a.log")


def test_a_full_queue_is_waited_out_in_order_without_spinning(start, vcan, candump):
    tc("qdisc add dev vcan0 root netem delay 100ms limit 10")
    dump = candump("vcan0")
    daemon = start(f"replay,bus=vcan0,speed=0,path={write_trace('in.log', numbered(200))}")
    assert dump.wait_for(200) == numbered(200)
    refusals = int(tc("-s qdisc show dev vcan0").split("dropped ")[1].split(",")[0])
    assert 0 < refusals < 2000
    daemon.wait_status("replay", state="finished", sent=200)


def test_a_real_controller_takes_a_burst_in_order_and_fd_is_counted(start, controllers, candump):
    dump = candump("can1")
    write_trace("in.log", ["456##1AA"] + numbered(60), step_s=0.004)
    daemon = start("-b can0,bitrate=250000", "replay,bus=can0,path=in.log")
    assert dump.wait_for(60) == numbered(60)
    daemon.wait_status("replay", state="finished", sent=60)
    assert daemon.status("can0")["lost"]["unsupported"] == 1


def test_bus_off_is_named_and_sending_resumes(start, vcan):
    daemon = start("xrb,bus=vcan0")
    with raw_socket("vcan0") as end:  # QEMU's controllers have no error states, so say what one would
        end.send(classic(ERROR | 0x40, bytes(8)))
        daemon.wait_status("vcan0", state="bus-off", bus_offs=1)
        daemon.wait_log("the controller is bus-off")
        end.send(classic(ERROR | 0x100, bytes(8)))
        daemon.wait_status("vcan0", state="up")
    sent = daemon.status("vcan0")["sent"]
    daemon.wait(lambda: daemon.status("vcan0")["sent"] > sent)


def test_nobody_acknowledging_is_said_once_and_leaves_no_stale_burst(start, controllers, candump):
    # QEMU's wire acknowledges everything, so a queue that never moves stands in for a lone node.
    tc("qdisc add dev can0 root plug limit 10000")
    daemon = start("-b can0,bitrate=250000", "xrb,bus=can0,pack_mv=50000")
    daemon.wait_status("can0", state="unacknowledged")
    daemon.wait(lambda: sum(daemon.status("xrb")["lost"].values()) > 500)
    assert " 1p " in tc("-s qdisc show dev can0")
    daemon.ctl("set", "xrb", "pack_mv=48736")
    lost = daemon.status("xrb")["lost"]["expired"]
    daemon.wait(lambda: daemon.status("xrb")["lost"]["expired"] > lost + 200)

    dump = candump("can1")
    tc("qdisc change dev can0 root plug release_indefinite")
    daemon.wait(lambda: len(payloads(dump.frames(), "33445")) > 10)
    assert {data[8:] for data in payloads(dump.frames(), "33445")} == {"60BE0000"}
    assert daemon.log().count("nobody acknowledges") == 1
    daemon.wait_log("going out again")


def test_a_replay_loses_nothing_to_a_link_that_is_down(start, vcan, candump):
    dump = candump("vcan0")
    ip("link set vcan0 down")
    daemon = start(f"replay,bus=vcan0,path={write_trace('in.log', numbered(300))}")
    daemon.wait_log("the link is down")
    ip("link set vcan0 up")
    assert dump.wait_for(300) == numbered(300)


def test_decode_follows_a_live_bus(vcan):
    with Path("out").open("w") as out:
        decode = subprocess.Popen([BOOSTEDCTL, "decode", "vcan0"], stdout=out)
    wait_for(lambda: Candump.count_listeners("vcan0"))
    run("cansend", "vcan0", "10334492#B607310B45000500")
    assert "soc=69%" in wait_for(lambda: whole_lines("out"))[0]
    decode.terminate()
    assert decode.wait() == 0


def test_frames_lost_in_the_kernel_are_counted_and_block_nothing(start, controllers):
    daemon = start("-b can0,bitrate=250000", "xrb,bus=can0")
    tc("qdisc add dev can0 root netem loss 2%")
    daemon.wait(lambda: daemon.status("can0")["lost"]["unconfirmed"] > 20)
    assert daemon.log().count("nobody acknowledges") < 3
