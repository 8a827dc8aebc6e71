"""A socketcand client that sends faster than a bus which a qdisc slows down."""

import socket

import pytest
from harness import PATIENCE_S, numbered
from wire import tc

COUNT = 3000


def connect(*commands):
    client = socket.create_connection(("127.0.0.1", 29536), PATIENCE_S)
    for command in commands:
        client.recv(256)
        client.sendall(command.encode())
    client.recv(256)
    return client


def flood():
    client = connect("< open vcan0 >", "< rawmode >")
    client.sendall("".join(f"< send 123 8 {number.to_bytes(8, 'big').hex(' ')} >" for number in range(COUNT)).encode())
    return client


def test_it_is_slowed_down_and_loses_nothing(start, vcan, candump):
    tc("qdisc add dev vcan0 root tbf rate 64000bit burst 72 limit 160")  # 500 frames a second
    dump = candump("vcan0")
    # On one CPU, because vcan can swap the frames of a sender that moves.
    daemon = start("socketcand,bus=vcan0,direction=both", prefix=("taskset", "-c", "0"))
    flood().close()
    assert dump.wait_for(COUNT) == numbered(COUNT)
    assert sum(daemon.status("socketcand")["lost"].values()) == 0


@pytest.mark.parametrize("qdisc", ["plug limit 16", "tbf rate 1280bit burst 72 limit 160"], ids=["none", "10 a second"])
def test_old_frames_do_not_pile_up_in_the_network_when_the_bus_takes_too_few(start, vcan, qdisc):
    tc(f"qdisc add dev vcan0 root {qdisc}")
    daemon = start("socketcand,bus=vcan0,direction=both")
    with flood():
        daemon.wait(lambda: daemon.status("socketcand")["received"] == COUNT)
        daemon.wait(lambda: sum(daemon.status("socketcand")["lost"].values()) > 0.9 * COUNT)


def test_cyclic_sends_that_overfill_the_bus_end_with_their_client(start, vcan):
    tc("qdisc add dev vcan0 root tbf rate 64000bit burst 72 limit 160")
    daemon = start("socketcand,bus=vcan0,direction=both")
    with connect("< open vcan0 >") as client:
        client.sendall(b"< add 0 1000 121 0 >< add 0 1000 122 0 >< add 0 1000 123 0 >")
        daemon.wait(lambda: daemon.status("socketcand")["lost"]["overflowed"] > 0)
        client.sendall(b"< echo >")
        assert client.recv(256) == b"< echo >"
    daemon.wait_status("socketcand", cyclic_sends=0)
