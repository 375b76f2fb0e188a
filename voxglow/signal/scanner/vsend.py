"""Takes volumes by MURFI's protocol, which opens a TCP connection for each."""

import selectors
import socket
import time

from voxglow.errors import warn
from voxglow.signal.scanner.arrivals import Arrival, Stream
from voxglow.signal.scanner.vsend_format import next_volume

MAX_CONNECTIONS = 16
_POLL_S = 0.02
_LONGEST_POLL_S = 0.5
_TIMEOUT_S = 30.0


class Receiver:
    """An inbox. A sender that is slow or speaks another protocol holds up no other."""

    has_old_files = False

    def __init__(self, listener: socket.socket) -> None:
        self._listener = listener
        listener.setblocking(False)
        self._selector = selectors.DefaultSelector()
        self._selector.register(listener, selectors.EVENT_READ)
        self._open: dict[socket.socket, tuple[bytearray, float]] = {}  # the stalest first
        self._told: set[str] = set()

    def poll(self) -> list[Arrival]:
        end_s = time.monotonic() + _LONGEST_POLL_S
        while ready := [key.fileobj for key, _ in self._selector.select(_POLL_S)]:
            # Those that are open come first, so that waiting connections are taken in turn.
            senders = [each for each in self._open if each in ready]
            arrivals = [arrival for each in senders for arrival in self._receive(each)]
            if not senders:
                self._accept()
            if arrivals or time.monotonic() > end_s:
                return arrivals or [Arrival(Stream(None), time.time())]
        for sender, (data, heard_s) in list(self._open.items()):
            if data and time.monotonic() - heard_s > _TIMEOUT_S:
                self._drop(sender, "A sender stopped in the middle of a volume.")
        return []

    def close(self) -> None:
        self._selector.close()
        for each in (*self._open, self._listener):
            each.close()

    def _accept(self) -> None:
        try:
            sender, _ = self._listener.accept()
        except OSError:
            return
        if len(self._open) == MAX_CONNECTIONS:
            self._drop(next(iter(self._open)), "Too many connections are open at once.")
        sender.setblocking(False)
        self._selector.register(sender, selectors.EVENT_READ)
        self._open[sender] = bytearray(), time.monotonic()

    def _receive(self, sender: socket.socket) -> list[Arrival]:
        data, _ = self._open.pop(sender)
        self._open[sender] = data, time.monotonic()
        try:
            more = sender.recv(2**20)
        except BlockingIOError:
            return []
        except OSError:
            more = b""
        data += more
        arrivals = []
        try:
            while arrival := next_volume(data):
                arrivals.append(arrival)
        except ValueError as error:
            self._drop(sender, str(error))
        else:
            if not more:
                self._drop(sender, "A sender hung up in the middle of a volume." if data else None)
        return arrivals

    def _drop(self, sender: socket.socket, why: str | None) -> None:
        self._selector.unregister(sender)
        del self._open[sender]
        sender.close()
        if why and why not in self._told:
            self._told.add(why)
            warn(f"--vsend: {why} What it sent is passed over.")
