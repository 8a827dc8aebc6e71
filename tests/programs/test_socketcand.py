"""The socketcand profile on simN, over loopback. Texts are those of socketcand and its clients."""

import contextlib
import os
import re
import socket
from pathlib import Path
from xml.etree import ElementTree

import can
import pytest
from harness import BOOSTEDD, PATIENCE_S, frames_in, free_port, numbered, run, whole_lines, write_trace

LOGGER = "logger,bus=sim0,path=bus.log"
BATTERY_PING = 0x1033442  # without its counter


class Client:
    def __init__(self, port, *commands):
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
        self.unread = ""
        assert self.socket.recv(256) == b"< hi >"
        for command in commands:
            self.say(command)
            assert self.next() == "< ok >"

    def say(self, text):
        self.socket.sendall(text.encode())

    def next(self):
        """Without its timestamp."""
        while ">" not in self.unread:
            more = self.socket.recv(65536)
            assert more, "the server hung up"
            self.unread += more.decode()
        message, self.unread = self.unread.split(">", 1)
        return re.sub(r" \d+\.\d{6} ", " T ", message.lstrip()) + ">"

    def sync(self, text=""):
        """Returns what arrives before the server has obeyed this."""
        self.say(text + "< echo >")
        return list(iter(self.next, "< echo >"))

    def last_words(self):
        with contextlib.suppress(ConnectionResetError):
            return self.socket.makefile().read()
        return ""


@pytest.fixture
def serve(start):
    def start_server(keys, *others):
        port = free_port()
        daemon = start(f"socketcand,bus=sim0,listen=127.0.0.1:{port}{keys}", *others)
        daemon.port = port
        daemon.bcm = lambda: Client(port, "< open sim0 >")
        daemon.raw = lambda: Client(port, "< open sim0 >", "< rawmode >")
        daemon.python_can = lambda: can.Bus(interface="socketcand", channel="sim0", host="127.0.0.1", port=port)
        return daemon

    return start_server


def hear(bus):
    message = bus.recv(PATIENCE_S)
    return f"{message.timestamp:.6f}", message.arbitration_id, message.data.hex().upper()


def test_python_can_hears_every_heartbeat(serve):
    daemon = serve("", LOGGER, "xrb,bus=sim0", "esc,bus=sim0")
    with daemon.python_can() as bus:
        # Falling behind makes its reads of 1024 bytes end in the middle of frames.
        daemon.wait(lambda: daemon.status("socketcand")["sent"] > 200)
        heard = []
        while sum(identifier >> 4 == BATTERY_PING for _, identifier, _ in heard) < 8:
            heard.append(hear(bus))
    daemon.stop()
    logged = [(stamp, int(identifier, 16), data) for stamp, identifier, data in
              re.findall(r"\((.*)\) \w+ (\w+)#(\w*)", Path("bus.log").read_text())]
    first = logged.index(heard[0])
    assert heard == logged[first:first + len(heard)]


def test_python_can_sends_to_the_bus_and_to_others_but_not_to_itself(serve):
    daemon = serve(",direction=both", LOGGER)
    with daemon.python_can() as first, daemon.python_can() as second:
        first.send(can.Message(arbitration_id=0x12, is_extended_id=False))
        first.send(can.Message(arbitration_id=0x1ABCDEF, data=[1, 0xF1]))
        assert [hear(second)[1:] for _ in range(2)] == [(0x12, ""), (0x1ABCDEF, "01F1")]
        second.send(can.Message(arbitration_id=0x7FF, is_extended_id=False, data=[7]))
        assert hear(first)[1:] == (0x7FF, "07")
    daemon.stop()
    assert frames_in("bus.log") == ["012#", "01ABCDEF#01F1", "7FF#07"]


def test_by_default_nothing_reaches_the_bus(serve):
    daemon = serve("", LOGGER)
    daemon.bcm().sync("< send 123 0 >< send 124 0 >< add 100 0 125 0 >")
    daemon.wait_status("socketcand", refused=3, received=0)
    daemon.stop()
    assert frames_in("bus.log") == []
    assert daemon.log().count("set direction=both") == 1


def test_with_receive_clients_hear_nothing(serve):
    daemon = serve(",direction=receive", LOGGER)
    listener = daemon.raw()
    daemon.raw().sync("< send 123 0 >")
    daemon.wait(lambda: frames_in("bus.log") == ["123#"])
    assert listener.sync() == []


def test_each_spelling_of_a_frame_even_byte_by_byte_from_a_client_that_leaves(serve):
    daemon = serve(",direction=both", LOGGER)
    listener, sender = daemon.raw(), daemon.raw()
    for character in ("< send 123 0 >\r\n< send 00000123 2 1 F1 >"
                      "< send 123 9 1 2 3 4 5 6 7 8 9 >< send 123 2 1 >< send 123 1 100 >< send 20000000 0 >"
                      "< send ffffffff90334420 2 ffffffffffffff80 7f >< send -6fccbbe0 1 -1 >"):
        sender.say(character)
    sender.socket.close()
    assert [listener.next() for _ in range(4)] == [
        "< frame 123 T  >", "< frame 00000123 T 01F1 >", "< frame 10334420 T 807F >", "< frame 10334420 T FF >"]
    daemon.wait_status("socketcand", bad_commands=4, clients=1)


def test_cyclic_sends_change_and_end_with_their_client(serve):
    daemon = serve(",direction=both")
    listener, sender = daemon.raw(), daemon.bcm()
    sender.say("< add 0 5000 123 1 11 >")
    assert [listener.next() for _ in range(3)] == ["< frame 123 T 11 >"] * 3
    sender.say("< update 123 2 22 33 >")
    assert set(iter(listener.next, "< frame 123 T 2233 >")) <= {"< frame 123 T 11 >"}
    sender.say("< delete 123 >< add 0 5000 124 0 >")
    assert set(iter(listener.next, "< frame 124 T  >")) <= {"< frame 123 T 2233 >"}
    assert [listener.next() for _ in range(5)] == ["< frame 124 T  >"] * 5
    sender.socket.close()
    daemon.wait_status("socketcand", clients=1, cyclic_sends=0)
    listener.sync()
    other = daemon.bcm()
    other.say("< add 0 20000 125 0 >")
    assert [listener.next() for _ in range(3)] == ["< frame 125 T  >"] * 3


def test_subscriptions_filters_and_throttling(serve):
    daemon = serve(",direction=both")
    listener, sender = daemon.bcm(), daemon.bcm()
    listener.sync("< subscribe 0 0 1 >< filter 0 0 2 1 F0 >< subscribe 0 0 3 >< unsubscribe 3 >< subscribe 1 0 4 >")
    sender.say("< send 2 1 10 >< send 2 1 1F >< send 3 0 >< send 00000001 0 >< send 2 1 20 >"
               "< send 1 2 1 2 >< send 1 2 1 2 >< send 4 1 1 >")
    assert [listener.next() for _ in range(5)] == [
        "< frame 002 T 10  >", "< frame 002 T 20  >", *["< frame 001 T 01 02  >"] * 2, "< frame 004 T 01  >"]
    sender.say("< send 4 1 2 >< send 4 1 3 >")
    assert listener.next() == "< frame 004 T 03  >"


def test_jobs_and_clients_are_bounded(serve):
    daemon = serve("")
    clients = [daemon.bcm() for _ in range(16)]
    for command in ("< add 9 0 {:X} 0 >", "< subscribe 0 0 {:X} >"):
        assert clients[0].sync("".join(map(command.format, range(65)))) == ["< error too many jobs >"]
    assert clients[1].sync("< isotpmode >< delete 1 >") == ["< error unknown command >", "< error no such job >"]
    with socket.create_connection(("127.0.0.1", daemon.port), PATIENCE_S) as extra:
        assert extra.recv(256) == b""
    daemon.wait_log("already 16 clients")


@pytest.mark.parametrize("text, answer", [
    ("POST / HTTP/1.1\r\nHost: localhost\r\n\r\n< open sim0 >", ""), ("\x16\x03\x01< open sim0 >", ""), ("", ""),
    ("<" + "a" * 300 + ">", ""), ("< open sim0 >x", "< ok >"), ("< open can1 >", "< error could not open bus >")])
def test_it_hangs_up_on_what_is_not_the_protocol(serve, text, answer):
    daemon = serve(",direction=both")
    client = Client(daemon.port)
    client.say(text + "< send 123 0 >")
    assert client.last_words() == answer
    daemon.wait_status("socketcand", turned_away=1, received=0, clients=0)


def test_a_slow_client_loses_only_its_own_frames(serve):
    os.mkfifo("feed.log")
    daemon = serve("", "replay,bus=sim0,speed=0,path=feed.log")
    slow, quick = daemon.raw(), daemon.raw()
    slow.sync()
    quick.sync()
    batch = numbered(1000)
    lines = whole_lines(write_trace("batch.log", [*batch, "123#R", "123##0"]))
    offered = 0
    with open("feed.log", "w") as feed:
        while not daemon.status("socketcand")["lost"]["slow_client"]:
            print(*lines[-2:], *lines[:-2], sep="\n", file=feed, flush=True)
            assert [quick.next() for _ in batch] == [f"< frame 123 T {frame[4:]} >" for frame in batch]
            offered += len(batch)
            assert offered < 500_000
        status = daemon.status("socketcand")
        assert len(slow.sync()) + status["lost"]["slow_client"] == offered
        assert status["left_out"] == 4 * offered // len(batch)


@pytest.mark.parametrize("keys, between", [("", " "), (",space_frames=false", "")])
def test_frames_follow_each_other_with_a_space_or_as_socketcand_sends_them(serve, keys, between):
    daemon = serve(f",direction=both{keys}")
    listener, text = daemon.raw(), ""
    daemon.raw().sync("< send 123 0 >< send 124 0 >")
    while text.count(">") < 2:
        text += listener.socket.recv(256).decode()
    assert re.sub(r"\d+\.\d{6}", "T", text) == f"{between}< frame 123 T  >{between}< frame 124 T  >"


def test_the_beacon_says_where_to_connect(serve):
    with socket.socket(type=socket.SOCK_DGRAM) as ear:
        ear.bind(("127.0.0.1", 0))
        ear.settimeout(PATIENCE_S)
        daemon = serve(f",beacon=127.0.0.1:{ear.getsockname()[1]}")
        beacon = ElementTree.fromstring(ear.recv(1024))
    assert (beacon.tag, beacon.get("name"), beacon.get("type")) == ("CANBeacon", socket.gethostname(), "SocketCAN")
    assert beacon.findtext("URL") == f"can://127.0.0.1:{daemon.port}"
    assert beacon.find("Bus").get("name") == "sim0"


def test_a_port_in_use_is_named(serve):
    port = serve("").port
    done = run(BOOSTEDD, "--socket", "s", "-p", f"socketcand,bus=sim0,listen=127.0.0.1:{port}", status=1)
    assert f"cannot listen on 127.0.0.1:{port}" in done.stderr
