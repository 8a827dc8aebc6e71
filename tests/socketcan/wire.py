"""The other end of a bus, and the links themselves."""

import re
import socket
import struct
import subprocess
from pathlib import Path

from harness import PATIENCE_S, frames_in, run, wait_for

WITHOUT_PRIVILEGE = ("setpriv", "--bounding-set=-net_admin", "--inh-caps=-net_admin")


def ip(words, **options):
    return run("ip", *words.split(), **options).stdout


def tc(words):
    return run("tc", *words.split()).stdout


def raw_socket(bus):
    end = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
    end.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FD_FRAMES, 1)
    end.settimeout(PATIENCE_S)
    end.bind((bus,))
    return end


def classic(identifier, data=b""):
    return struct.pack("=IB3x8s", identifier, len(data), data)


class Candump:
    """can-utils' own account of a bus."""

    def __init__(self, bus):
        self.path = Path(f"{bus}.candump")
        listeners = self.count_listeners(bus)
        with self.path.open("w") as out:
            self.process = subprocess.Popen(["candump", "-D", "-r", "8000000", "-L", bus], stdout=out)
        wait_for(lambda: self.count_listeners(bus) > listeners)

    @staticmethod
    def count_listeners(bus):
        return Path("/proc/net/can/rcvlist_all").read_text().count(f" {bus} ")

    def frames(self):
        # Newer kernels add a flag, 4, that only says "this is CAN FD".
        return [re.sub("##([4-7])", lambda flags: f"##{int(flags[1]) - 4}", frame)
                for frame in frames_in(self.path)]

    def wait_for(self, count):
        wait_for(lambda: len(self.frames()) >= count, lambda: f"{len(self.frames())} of {count} came")
        return self.frames()


class LibsocketcanCalls:
    """Which functions of libsocketcan a daemon calls. The loader reports each at its first call."""

    prefix = ("env", "LD_DEBUG=bindings", "LD_DEBUG_OUTPUT=bindings")

    def made(self):
        report = "".join(path.read_text() for path in Path().glob("bindings.*"))
        return set(re.findall(r"file \S*/boostedd \[0\] to \S*/libsocketcan\.so.* symbol `(\w+)'", report))
