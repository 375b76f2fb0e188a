"""What stands between two ends in a test, all on loopback."""

import socket
from contextlib import suppress
from dataclasses import replace
from threading import Event, Thread

from msgspec import msgpack
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from voxglow.net import tls
from voxglow.net.line import VERSION, Hello
from voxglow.net.links import parse_link


class Cable:
    """Passes bytes between its own `link` and a host. It can be cut, and can stop at a count."""

    def __init__(self, link, service="review"):
        self._target = parse_link(link, service)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.link = str(replace(self._target, port=self._listener.getsockname()[1]))
        self.seen = bytearray()
        self.stop_at_bytes = float("inf")
        self._ends, self._whole = [], Event()
        self.mend()
        Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._ends.append(self._listener)
        self.cut()

    def cut(self):
        self._whole.clear()
        while self._ends:
            with self._ends.pop() as end, suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def mend(self):
        self.stop_at_bytes = float("inf")
        self._whole.set()

    def _accept(self):
        with suppress(OSError):
            while True:
                with suppress(ConnectionRefusedError):
                    self._join(self._listener.accept()[0])

    def _join(self, near):
        if not self._whole.is_set():
            return near.close()
        far = socket.create_connection(("127.0.0.1", self._target.port))
        self._ends += near, far
        for ends in (near, far), (far, near):
            ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            Thread(target=self._pass, args=ends, daemon=True).start()
        return None

    def _pass(self, source, target):
        with suppress(OSError):
            while data := source.recv(2**16):
                self.seen += data
                if len(self.seen) >= self.stop_at_bytes:
                    self.cut()
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)


class Raw:
    """A guest that says just what the test gives it."""

    def __init__(self, link, version=VERSION, **options):
        link = parse_link(link, "review")
        self.socket = connect(
            f"wss://{link.address}/", ssl=tls.client_context(), proxy=None, max_size=None, **options
        ).__enter__()
        self.say(Hello(version, link.token, "Raw"))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close_timeout = 0
        self.socket.close()

    def say(self, message):
        self.socket.send(message if isinstance(message, bytes | str) else msgpack.encode(message))

    def hear(self, kind):
        """The fields of the next message of that kind."""
        while (message := msgpack.decode(self.socket.recv(120)))[0] != kind:
            pass
        return message[1:]

    def parting(self):
        """The code with which the host closes."""
        try:
            while True:
                self.socket.recv(120)
        except ConnectionClosed as closed:
            return closed.rcvd and closed.rcvd.code
