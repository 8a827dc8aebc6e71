"""An XRB and an ESC on either side of a router, on the kernel's own network, beside real TCP and ISO-TP."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from bridge_rig import LINGER_S, PATIENCE_S, status
from common import BOOSTEDD, report, running

ADDRESSES = {"board": "10.1.0.2", "garage": "10.2.0.2"}
RATE_BITS_HZ = 2_000_000
UPLOAD_PORT = 5201
TCP_CONGESTION = 13  # the socket option, which the type stubs lack
ISOTP_BYTES = 200


def inside(namespace: str, *command: str) -> list[str]:
    return ["ip", "netns", "exec", namespace, *command]


def shell(namespace: str, *lines: str) -> None:
    subprocess.run(inside(namespace, "sh", "-ec", "\n".join(lines)), check=True)


@contextmanager
def network() -> Iterator[None]:
    """The queue must be in a router: TCP keeps the queue of its own machine short."""
    names = ["router", *ADDRESSES]
    try:
        for name in names:
            subprocess.run(["ip", "netns", "add", name], check=True)
        for name, address in ADDRESSES.items():
            gateway = f"{address[:-1]}1"
            shell("router", "echo 1 >/proc/sys/net/ipv4/ip_forward",
                  f"ip link add {name} up type veth peer name eth0 netns {name}", f"ip address add {gateway}/24 dev {name}")
            shell(name, "ip link set eth0 up gso_max_segs 1", f"ip address add {address}/24 dev eth0",
                  f"ip route add default via {gateway}", "ip link add vcan0 up type vcan")
        yield
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "del", name])


def set_round_trip(round_trip_ms: int) -> None:
    shell("router", *(f"tc qdisc replace dev {name} root netem delay {round_trip_ms / 2}ms" for name in ADDRESSES))


def helper(namespace: str, role: str) -> list[str]:
    return inside(namespace, sys.executable, "-B", __file__, role)


def lines_in(path: str) -> list[str]:
    return Path(path).read_text().split()


def ride(program: str, disturb: Callable[[ExitStack], None], *board_profiles: str) -> None:
    """Joins the two, calls disturb, and then stops the traffic and compares the counts."""
    profiles = {"garage": ["bridge,bus=vcan0,key_file=key", "esc,bus=vcan0"],
                "board": [f"bridge,bus=vcan0,key_file=key,peer={ADDRESSES['garage']}", "xrb,bus=vcan0", *board_profiles]}
    with ExitStack() as daemons:
        for cpu, (name, specs) in enumerate(profiles.items()):
            flags = [word for spec in specs for word in ("-p", spec)]
            # On one CPU, because vcan can swap the frames of a sender that moves.
            daemons.enter_context(running(*inside(name, "taskset", "-c", str(cpu), program, "-q", "--socket", f"{name}.sock", *flags)))
        deadline = time.monotonic() + PATIENCE_S
        while not (os.path.exists("garage.sock") and status("garage", "esc")["registered"]):
            if time.monotonic() > deadline:
                raise SystemExit("the battery did not register")
            time.sleep(0.2)
        with ExitStack() as others:
            others.enter_context(running(*helper("garage", "echo")))
            others.enter_context(running(*helper("board", "ask"), output="answers"))
            while not lines_in("answers"):
                time.sleep(0.2)
            before = [status(name) for name in ADDRESSES]
            findings = status("garage", "esc")
            disturb(others)
            answers = lines_in("answers")
        time.sleep(LINGER_S)
        after = [status(name) for name in ADDRESSES]
        esc = status("garage", "esc")
    lost = sum(sum(new["lost"].values()) - sum(old["lost"].values()) for old, new in zip(before, after))
    carried = sum(new["received"] - old["received"] for old, new in zip(before, after))
    missed = esc["missing_messages"] - findings["missing_messages"]
    report(f"  {'this program' if program == BOOSTEDD else 'released'}",
           f"lost {lost} of {lost + carried}, worst round trip {after[0]['worst_round_trip_ms']:.0f} ms, the ESC missed a message "
           f"{missed} times, ISO-TP echoes {answers.count('right')} of {len(answers)}",
           (lost == missed == 0 and esc["registered"] and set(answers) == {"right"}) if program == BOOSTEDD else None)


def upload(programs: list[str], buffer_ms: int, seconds: int, rate_bits_hz: int = RATE_BITS_HZ) -> None:
    def disturb(stack: ExitStack) -> None:
        stack.enter_context(running(*helper("garage", "sink"), output="uploaded"))
        stack.enter_context(running(*helper("board", "upload")))
        while not lines_in("uploaded"):
            time.sleep(0.2)
        time.sleep(seconds)

    print(f"A Cubic upload for {seconds} s, into a buffer of {buffer_ms} ms at {rate_bits_hz // 1000} kbit/s", flush=True)
    for program in programs:
        with network():
            shell("router", f"tc qdisc add dev garage root tbf rate {rate_bits_hz} burst 3000 latency {buffer_ms}ms")
            ride(program, disturb)
        report("    the upload", f"{int(lines_in('uploaded')[-1]) * 8 / seconds / 1000:.0f} kbit/s")


def step(programs: list[str]) -> None:
    def disturb(_: ExitStack) -> None:
        time.sleep(3)
        set_round_trip(180)
        time.sleep(15)

    print("The round trip steps from 6 to 180 ms, at 400 frames a second", flush=True)
    Path("more.in").write_text("".join(f"({1000 + i / 150:.6f}) can0 123#{i:016X}\n" for i in range(150 * 90)))
    for program in programs:
        with network():
            set_round_trip(6)
            ride(program, disturb, "replay,bus=vcan0,path=more.in")


def isotp(receive_id: int, send_id: int) -> socket.socket:
    end = socket.socket(socket.AF_CAN, socket.SOCK_DGRAM, socket.CAN_ISOTP)
    end.bind(("vcan0", receive_id, send_id))
    return end


def echo() -> None:
    with isotp(0x7E0, 0x7E8) as end:
        while True:
            try:
                end.send(end.recv(4096))
            except OSError:  # the kernel reports a transfer that broke off
                continue


def ask() -> None:
    with isotp(0x7E8, 0x7E0) as end:
        end.settimeout(4)
        time.sleep(2)
        while True:
            message = os.urandom(ISOTP_BYTES)
            try:
                end.send(message)
                print("right" if end.recv(4096) == message else "wrong", flush=True)
            except OSError:
                print("none", flush=True)
            time.sleep(0.5)


def sink() -> None:
    with socket.create_server(("", UPLOAD_PORT)) as server, server.accept()[0] as connection:
        total = 0
        while data := connection.recv(1 << 16, socket.MSG_WAITALL):
            total += len(data)
            print(total, flush=True)


def send_upload() -> None:
    while True:
        with socket.socket() as connection:
            connection.setsockopt(socket.IPPROTO_TCP, TCP_CONGESTION, b"cubic")
            if connection.connect_ex((ADDRESSES["garage"], UPLOAD_PORT)) == 0:
                while True:
                    connection.sendall(bytes(1 << 16))
        time.sleep(0.2)


if __name__ == "__main__":
    {"echo": echo, "ask": ask, "sink": sink, "upload": send_upload}[sys.argv[1]]()
