import itertools
import json
import socketserver
import threading
from pathlib import Path

import pytest
from gateway_harness import TOKEN, Gateway
from phone import open_browser


@pytest.fixture
def gateway(own_folder):
    """Starts gateways, on daemon0.sock unless told otherwise. Each must stop cleanly."""
    gateways = []
    numbers = itertools.count()

    def start_gateway(*flags, **options):
        started = Gateway(f"gateway{next(numbers)}", *flags, **options)
        gateways.append(started)
        started.wait_log("serving")
        return started

    yield start_gateway
    running = [each for each in gateways if each.process.poll() is None]
    try:
        for each in running:
            each.stop()
    finally:
        for each in running:
            each.process.kill()


@pytest.fixture
def owned(gateway):
    """Starts gateways as the set-up does, with a token and a state folder. Requests carry the token."""
    Path("owner.token").write_text(TOKEN)
    Path("owner.token").chmod(0o600)

    def start_gateway(*flags):
        started = gateway("--name", "pi", "--token-file", "owner.token", "--state", "state", *flags)
        started.credentials = {"Authorization": f"Bearer {TOKEN}"}
        return started

    return start_gateway


@pytest.fixture
def heard(own_folder):
    """The batteries that a mock of the daemon's control socket reports, on can0 and up."""
    batteries = []

    class Status(socketserver.StreamRequestHandler):
        def handle(self):
            for _ in self.rfile:
                buses = [{"name": f"can{i}", "battery": each} for i, each in enumerate(batteries) if each] or [{"name": "can0"}]
                self.wfile.write(json.dumps({"ok": True, "buses": buses}).encode() + b"\n")

    with socketserver.ThreadingUnixStreamServer("daemon0.sock", Status) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield batteries
        server.shutdown()


@pytest.fixture(scope="session")
def browser():
    with open_browser() as driver:
        yield driver
