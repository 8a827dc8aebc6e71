"""Passes UDP datagrams between two ends on loopback, late. It needs no netem, so it runs on any kernel."""

import select
import socket
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager


def carry(sockets: list[socket.socket], ports: tuple[int, int], delay_s: float, stop: threading.Event) -> None:
    waiting: deque[tuple[float, int, bytes]] = deque()
    while not stop.is_set():
        wait_s = max(waiting[0][0] - time.monotonic(), 0) if waiting else 0.05
        for ready in select.select(sockets, [], [], wait_s)[0]:
            waiting.append((time.monotonic() + delay_s, 1 - sockets.index(ready), ready.recv(2048)))
        while waiting and waiting[0][0] <= time.monotonic():
            _, side, datagram = waiting.popleft()
            sockets[side].sendto(datagram, ("127.0.0.1", ports[side]))


@contextmanager
def delay_line(ports: tuple[int, int], delay_s: float) -> Iterator[list[int]]:
    """Gives the port that each of the two ends must take for its peer's."""
    with socket.socket(type=socket.SOCK_DGRAM) as first, socket.socket(type=socket.SOCK_DGRAM) as second:
        for end in (first, second):
            end.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
            end.bind(("127.0.0.1", 0))
        stop = threading.Event()
        thread = threading.Thread(target=carry, args=([first, second], ports, delay_s, stop))
        thread.start()
        try:
            yield [end.getsockname()[1] for end in (first, second)]
        finally:
            stop.set()
            thread.join()
