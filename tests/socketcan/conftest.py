import os
import subprocess

import pytest
from wire import Candump, ip


@pytest.fixture
def vcan():
    """vcan0 and vcan1, up."""
    for name in ("vcan0", "vcan1"):
        ip(f"link add {name} up type vcan")
    yield
    for name in ("vcan0", "vcan1"):
        subprocess.run(["ip", "link", "del", name], capture_output=True)


@pytest.fixture
def controllers():
    """can0, down at the wrong bit rate, on one wire with can1, which is up."""
    if "BOOSTEDD_GUEST" not in os.environ:
        pytest.skip("only the guest of scripts/vm has controllers to spare")
    ip("link set can0 type can bitrate 500000 restart-ms 0 listen-only off")
    ip("link set can1 up type can bitrate 250000")
    yield
    for name in ("can0", "can1"):
        ip(f"link set {name} down")
        subprocess.run(["tc", "qdisc", "del", "dev", name, "root"], capture_output=True)


@pytest.fixture
def candump():
    dumps = []

    def listen(bus):
        dumps.append(Candump(bus))
        return dumps[-1]

    yield listen
    for dump in dumps:
        dump.process.kill()
        dump.process.wait()
