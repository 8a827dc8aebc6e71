"""Runs the real boosted-gateway, on a free loopback port."""

import http.client
import json
import signal
import socket
import subprocess
from pathlib import Path

from harness import BUILD, PATIENCE_S, wait_for

GATEWAY = BUILD / "boosted-gateway"
TOKEN = "c29tZSt0b2tlbg_-fQ"
CELLS_MV = [4088, 4092, 4085, 4090, 4094, 4087, 3921, 4091, 4083, 4089, 4061, 4093, 4086]
PACK = {
    "kind": "xrb", "serial": "0x0B0057ED", "version": "2.5.1", "state": "charging",
    "verdict": "needs balancing", "severity": 2, "verdict_basis": "cells",
    "advice": "Its cells are 173 mV apart, and should be within 100. Leave it on its charger, attended "
              "and where a fire could do no harm; balancing takes up to two weeks.",
    "soc": 88, "pack_mv": sum(CELLS_MV), "lowest_cell_mv": 3921, "highest_cell_mv": 4094, "spread_mv": 173,
    "current_ma": 0, "charger": True, "temperatures_c": [22, 24, 23], "silent_s": 0, "silent": False,
    "cells_mv": CELLS_MV, "cells_age_s": 4,
}


def free_tcp_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Reply:
    def __init__(self, response):
        self.status = response.status
        self.headers = response.headers
        self.body = response.read()
        self.text = self.body.decode(errors="replace")

    def json(self):
        assert self.status == 200, self.text
        return json.loads(self.body)


class Gateway:
    def __init__(self, name, *flags, prefix=(), **options):
        self.port = free_tcp_port()
        self.credentials = {}
        self.url = f"http://127.0.0.1:{self.port}"
        self.errors = Path(f"{name}.err").resolve()
        command = [*prefix, GATEWAY, "--name", name, "--socket", "daemon0.sock",
                   "--listen", f"127.0.0.1:{self.port}", *flags]
        with self.errors.open("w") as errors:
            self.process = subprocess.Popen([str(word) for word in command], stderr=errors, **options)

    def log(self):
        return self.errors.read_text()

    def get(self, path, headers=None, method="GET", body=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        try:
            connection.request(method, path, body, self.credentials | (headers or {}))
            return Reply(connection.getresponse())
        finally:
            connection.close()

    def post(self, path, headers=None, **body):
        return self.get(f"/api/v1/{path}", {"Content-Type": "application/json"} | (headers or {}), "POST", json.dumps(body))

    def wait_battery(self, **wanted):
        def matching():
            assert self.process.poll() is None, self.log()
            return [each for each in self.batteries() if wanted.items() <= each.items()]

        return wait_for(matching, lambda: f"{self.batteries()}\n{self.log()}")[0]

    def batteries(self):
        return self.get("/api/v1/batteries").json()

    def wait(self, condition):
        def holds():
            assert self.process.poll() is None, self.log()
            return condition()

        return wait_for(holds, self.log)

    def wait_log(self, words):
        self.wait(lambda: words in self.log())

    def stop(self, how=signal.SIGTERM, status=0):
        self.process.send_signal(how)
        assert self.process.wait(PATIENCE_S) == status, self.log()
