"""An MCP2515 hat under the real mcp251x driver. The chip itself is in tests/vm/mcp2515_model."""

import fcntl
import os
import struct

PLUG, UNPLUG, SET_ACKNOWLEDGE, SET_ERROR_COUNT, COUNT_STARTS, HOLD_BUS_OFF = range(0x4D00, 0x4D06)
ERROR_COUNTS = {"error-active": 0, "error-warning": 96, "error-passive": 128, "bus-off": 256}

# A buffer of the chip: SIDH, SIDL, EID8 and EID0 as one word, then DLC and the data.
BUFFER = struct.Struct(">IB8s")
SENT_FRAME = struct.Struct(f"=Q{BUFFER.size}s")
EXTENDED = 1 << 19
STANDARD_REMOTE = 1 << 20  # in a receive buffer only
REMOTE = 0x40  # in DLC


def to_receive_buffer(text):
    name, payload = text.split("#")
    identifier, remote = int(name, 16), payload.startswith("R")
    data = b"" if remote else bytes.fromhex(payload)
    length = int(payload[1:] or 0) if remote else len(data)
    if len(name) == 8:
        word = identifier >> 18 << 21 | EXTENDED | identifier & 0x3FFFF
        return BUFFER.pack(word, length | REMOTE * remote, data)
    return BUFFER.pack(identifier << 21 | STANDARD_REMOTE * remote, length, data)


def from_transmit_buffer(buffer):
    word, code, data = BUFFER.unpack(buffer)
    name = f"{word >> 21 << 18 | word & 0x3FFFF:08X}" if word & EXTENDED else f"{word >> 21:03X}"
    length = code & 0x0F
    return f"{name}#R{length or ''}" if code & REMOTE else f"{name}#{data[:length].hex().upper()}"


class Mcp251x:
    driver = "mcp251x"

    def __init__(self):
        self.name = None
        self._chip = open("/dev/mcp2515_model", "r+b", buffering=0)
        self._wire = []

    def plug(self):
        spi_bus = fcntl.ioctl(self._chip, PLUG)
        (self.name,) = os.listdir(f"/sys/bus/spi/devices/spi{spi_bus}.0/net")

    def unplug(self):
        fcntl.ioctl(self._chip, UNPLUG)

    def close(self):
        self._chip.close()

    def acknowledge(self, on):
        fcntl.ioctl(self._chip, SET_ACKNOWLEDGE, int(on))

    def set_state(self, state):
        """A warning or passive state holds until the next call, or until the chip is restarted.

        The chip leaves bus-off by itself within milliseconds, unless the driver puts it to sleep
        first, which it does when restart-ms is 0.
        """
        fcntl.ioctl(self._chip, SET_ERROR_COUNT, ERROR_COUNTS[state])

    def hold_bus_off(self, on):
        """Denies the chip the idle bits that end a bus-off."""
        fcntl.ioctl(self._chip, HOLD_BUS_OFF, int(on))

    def receive(self, text):
        self._chip.write(to_receive_buffer(text))

    def wire(self):
        while records := self._chip.read(1024 * SENT_FRAME.size):
            for monotonic_ns, buffer in SENT_FRAME.iter_unpack(records):
                self._wire.append((monotonic_ns / 1e9, from_transmit_buffer(buffer)))
        return list(self._wire)

    def opens(self):
        return fcntl.ioctl(self._chip, COUNT_STARTS)
