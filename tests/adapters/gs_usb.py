"""A USB adapter for the gs_usb driver, played on vhci-hcd in USB/IP over a socket pair."""

import collections
import contextlib
import errno
import socket
import struct
import threading
from pathlib import Path

from controller import Controller

HUB = Path("/sys/devices/platform/vhci_hcd.0")
FULL_SPEED, FREE_PORT = 2, "004"
SUBMIT, UNLINK, SUBMITTED, UNLINKED = 1, 2, 3, 4
REQUEST = struct.Struct(">7I12x8s")
REPLY = struct.Struct(">2I12x2i20x")

GET_DESCRIPTOR, VENDOR = 6, 0x40
DESCRIPTORS = {
    1: struct.pack("<2BH4B3H4B", 18, 1, 0x200, 0, 0, 0, 64, 0x1D50, 0x606F, 0, 0, 0, 0, 1),
    2: struct.pack("<2BH5B", 9, 2, 32, 1, 1, 0, 0x80, 75)
    + bytes([9, 4, 0, 0, 2, 0xFF, 0xFF, 0xFF, 0])
    + b"".join(struct.pack("<4BHB", 7, 5, endpoint, 2, 64, 0) for endpoint in (0x81, 0x02)),
}

HOST_FORMAT, BIT_TIMING, MODE, LIMITS, DEVICE_CONFIG, DATA_BIT_TIMING, FD_LIMITS = 0, 1, 2, 4, 5, 10, 11
FEATURE_LISTEN_ONLY, FEATURE_FD, FEATURE_FD_LIMITS = 1, 1 << 8, 1 << 10
CLOCK_HZ = 48_000_000
TIMING_LIMITS = struct.pack("<8I", 1, 16, 1, 8, 4, 1, 1024, 1)

FRAME = struct.Struct("<2I4B")
NOT_AN_ECHO = 0xFFFFFFFF
FLAG_FD, FLAG_BRS = 2, 4
LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)
ERROR_CONTROLLER, ERROR_BUS_OFF = 0x04, 0x40
STATE_DETAILS = {"error-active": 0x40, "error-warning": 0x0C, "error-passive": 0x30}


def rate_of(timing):
    propagation, phase1, phase2, _, prescaler = struct.unpack("<5I", timing)
    return CLOCK_HZ // (prescaler * (1 + propagation + phase1 + phase2))


def as_text(packet):
    _, word, code, _, flags, _ = FRAME.unpack_from(packet)
    identifier = f"{word & socket.CAN_EFF_MASK:0{8 if word & socket.CAN_EFF_FLAG else 3}X}"
    data = packet[FRAME.size:][:LENGTHS[code]].hex().upper()
    if flags & FLAG_FD:
        return f"{identifier}##{int(bool(flags & FLAG_BRS))}{data}"
    return f"{identifier}#R{code or ''}" if word & socket.CAN_RTR_FLAG else f"{identifier}#{data}"


class GsUsb(Controller):
    """It echoes a frame once that has left, and stays bus-off until it is reset.

    candleLight differs in both: it echoes a frame that it has put in one of three mailboxes, and on
    an STM32F0 it leaves bus-off by itself.
    """

    driver = "gs_usb"
    queue_depth = 10  # all that the driver hands over without an echo

    def __init__(self, fd=False):
        super().__init__()
        self.features = FEATURE_LISTEN_ONLY | (FEATURE_FD | FEATURE_FD_LIMITS if fd else 0)
        self.data_bitrate = None
        self.failing_starts = 0
        self.reads = collections.deque()
        self.for_host = collections.deque()

    def connect(self):
        rows = [line.split() for line in (HUB / "status").read_text().splitlines()]
        port = next(int(row[1]) for row in rows if row[0] == "hs" and row[2] == FREE_PORT)
        self.reads.clear()
        self.cable, hosts_end = socket.socketpair()
        self.thread = threading.Thread(target=self.serve, daemon=True)
        self.thread.start()
        with hosts_end:
            (HUB / "attach").write_text(f"{port} {hosts_end.fileno()} 1 {FULL_SPEED}")

    def disconnect(self):
        self.cable.shutdown(socket.SHUT_RDWR)
        self.thread.join()
        self.cable.close()

    def serve(self):
        with contextlib.suppress(ConnectionError), self.cable.makefile("rb") as stream:
            while len(header := stream.read(REQUEST.size)) == REQUEST.size:
                command, number, _, inward, endpoint, target, length, setup = REQUEST.unpack(header)
                data = stream.read(length) if command == SUBMIT and not inward else b""
                with self.lock:
                    if command == UNLINK:
                        self.unlink(number, target)
                    elif endpoint == 0:
                        self.control(number, setup, data)
                    elif inward:
                        self.reads.append(number)
                        self.answer_reads()
                    elif len(data) == length:
                        self.complete(number, taken=length)
                        self.submit(as_text(data), lambda echo=data: self.tell_host(echo))

    def complete(self, number, data=b"", taken=0, status=0):
        self.cable.sendall(REPLY.pack(SUBMITTED, number, status, len(data) + taken) + data)

    def unlink(self, number, target):
        status = 0
        if target in self.reads:
            self.reads.remove(target)
            status = -errno.ECONNRESET
        self.cable.sendall(REPLY.pack(UNLINKED, number, status, 0))

    def control(self, number, setup, data):
        kind, request, value, _, length = struct.unpack("<2B3H", setup)
        if kind & VENDOR:
            answer = self.obey(request, data)
        else:
            answer = DESCRIPTORS.get(value >> 8) if request == GET_DESCRIPTOR else b""
        if answer is None:
            self.complete(number, status=-errno.EPIPE)
        else:
            self.complete(number, answer[:length], taken=len(data))

    def obey(self, request, data):
        """Returns the answer, or None to stall."""
        if request == BIT_TIMING:
            self.bitrate = rate_of(data)
        elif request == DATA_BIT_TIMING:
            self.data_bitrate = rate_of(data)
        elif request == MODE and data[0] and self.failing_starts > 0:
            self.failing_starts -= 1
            return None
        elif request == MODE and data[0]:
            self.start()
        elif request == MODE:
            self.stop()
        else:
            limits = struct.pack("<2I", self.features, CLOCK_HZ) + TIMING_LIMITS
            return {HOST_FORMAT: b"", DEVICE_CONFIG: struct.pack("<4x2I", 2, 1), LIMITS: limits,
                    FD_LIMITS: limits + TIMING_LIMITS}.get(request)
        return b""

    def stop(self):
        super().stop()
        self.for_host.clear()

    def tell_host(self, packet):
        self.for_host.append(packet)
        self.answer_reads()

    def answer_reads(self):
        while self.reads and self.for_host:
            self.complete(self.reads.popleft(), self.for_host.popleft())

    def tell_frame(self, word, data):
        self.tell_host(FRAME.pack(NOT_AN_ECHO, word, len(data), 0, 0, 0) + data.ljust(8, b"\0"))

    def report_state(self):
        if self.state == "bus-off":
            self.tell_frame(socket.CAN_ERR_FLAG | ERROR_BUS_OFF, bytes(8))
        else:
            self.tell_frame(socket.CAN_ERR_FLAG | ERROR_CONTROLLER,
                            bytes([0, STATE_DETAILS[self.state], 0, 0, 0, 0, self.errors, 0]))

    def deliver(self, frame):
        identifier, data = frame.split("#")
        extended = socket.CAN_EFF_FLAG if len(identifier) == 8 else 0
        self.tell_frame(int(identifier, 16) | extended, bytes.fromhex(data))
