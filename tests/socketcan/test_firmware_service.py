"""The battery's service on vcan: our client, the bridge, and the kernel's own ISO-TP."""

import json
import random
import socket

import firmware_images
from harness import PATIENCE_S, ctl, run
from service_peer import enrol

BOARD = "firmware,bus=vcan0,activity=rest"


def read(action, bus="vcan0"):
    return json.loads(ctl("firmware", action, bus, "--json", "--timeout", PATIENCE_S).stdout)


def signed(action, *more, key="owner", **options):
    return ctl("firmware", action, "vcan0", *more, "--key", key, **options)


def test_an_owner_sets_a_stranger_is_refused_and_a_broken_update_falls_back(start, vcan):
    for name in ("owner", "stranger"):
        run("openssl", "genrsa", "-out", name, 2048)
    daemon = start(BOARD, "esc,bus=vcan0")
    daemon.wait_status("esc", registered=True)
    enrol(daemon, "vcan0", "owner")
    signed("set", "charge_end_mv=4100")
    signed("reset")
    daemon.wait_status("firmware", resets=1)
    assert "not its owner's key" in signed("set", "charge_end_mv=4200", key="stranger", status=1).stderr
    assert read("get")["settings"]["charge_end_mv"] == 4100

    before = read("info")["image"]["version"]
    assert "fell back" in signed("update", firmware_images.make("broken.hex", "9.9.9", broken=True), status=1).stderr
    assert {"state": "fell_back", "version": before}.items() <= read("info")["image"].items()
    assert read("get")["settings"]["charge_end_mv"] == 4100
    daemon.wait_status("esc", registered=True, bad_lengths=0)


def test_the_kernel_and_a_bridge_reach_it(start, vcan):
    ctl("keygen", "key")
    start("bridge,bus=vcan1,listen=127.0.0.1:24520,key_file=key,max_age_ms=60000")
    daemon = start(BOARD, "esc,bus=vcan0",
                   "bridge,bus=vcan0,listen=127.0.0.1:24519,peer=127.0.0.1:24520,key_file=key,max_age_ms=60000")
    daemon.wait_status("esc", registered=True)
    assert read("get", "vcan1")["settings"]["charge_end_mv"] == 4000

    with socket.socket(socket.AF_CAN, socket.SOCK_DGRAM, socket.CAN_ISOTP) as kernel:
        kernel.settimeout(PATIENCE_S)
        kernel.bind(("vcan0", 0x18DAF1B0 | socket.CAN_EFF_FLAG, 0x18DAB0F1 | socket.CAN_EFF_FLAG))
        for size in (0, 6, 7, 12, 13, 120, 248):
            data = random.Random(size).randbytes(size)
            kernel.send(b"\x00" + data)
            assert kernel.recv(4096) == b"\x40" + data
