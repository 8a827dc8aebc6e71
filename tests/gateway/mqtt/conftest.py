import json
import socket
import threading
from contextlib import suppress

import pytest
from mqtt_broker import Broker, Proxy, Recorder
from published import BATTERY


def starter(kind):
    started = []
    yield lambda *arguments, **options: started.append(kind(*arguments, **options)) or started[-1]
    for each in started:
        each.stop()


@pytest.fixture
def brokers():
    yield from starter(Broker)


@pytest.fixture
def proxies():
    yield from starter(Proxy)


@pytest.fixture
def recorders():
    yield from starter(Recorder)


@pytest.fixture
def broker(brokers):
    return brokers()


@pytest.fixture
def buses():
    """What a mock daemon reports; a test may change it."""
    reported = [{"name": "can0", "battery": dict(BATTERY)}]

    def serve():
        with suppress(OSError):
            while True:
                with listener.accept()[0] as client, suppress(OSError):
                    while client.recv(99):
                        client.sendall(json.dumps({"ok": True, "buses": reported}).encode() + b"\n")

    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("daemon0.sock")
        listener.listen()
        threading.Thread(target=serve, daemon=True).start()
        yield reported
        listener.shutdown(socket.SHUT_RDWR)
