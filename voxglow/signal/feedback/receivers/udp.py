"""The two dialects of UDP that stimulus programs written for OpenNFT expect."""

import os
import socket
import struct

from voxglow.signal.feedback.receivers.outbox import Packet, Receiver

_CONTROL = b"#"


class _Udp(Receiver):
    def __init__(self, host: str, port: int) -> None:
        self.name = f"UDP port {port}"  # no host, since notices are recorded
        self._address = host, port
        self._socket: socket.socket | None = None
        self._fault: OSError | None = None

    def send(self, packets: list[Packet]) -> None:
        for packet in packets:
            if not packet.is_past:
                self._try(packet)
        if self._fault is not None:
            raise self._fault

    def end_run(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _try(self, packet: Packet) -> None:
        try:
            if self._socket is None:
                self._socket = _connected(*self._address)
                self._send(self._socket, self._greeting())
            if packet.is_new and packet.value.percent is not None:
                self._send(self._socket, self._datagrams(packet.value.time_s, packet.value.percent))
        except OSError as error:
            self._fault = error
            _Udp.end_run(self)  # so that a receiver that starts late is greeted

    def _send(self, to: socket.socket, datagrams: list[bytes]) -> None:
        for datagram in datagrams:
            to.send(datagram)
            # A closed port answers: at once on this machine, else by the next datagram.
            if number := to.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(number, os.strerror(number))
            self._fault = None

    def _greeting(self) -> list[bytes]:
        return []

    def _datagrams(self, time_s: float, percent: float) -> list[bytes]:
        raise NotImplementedError


class PyOpenNft(_Udp):
    def _datagrams(self, time_s: float, percent: float) -> list[bytes]:
        return [struct.pack(">f", percent)]


class OpenNft(_Udp):
    def end_run(self) -> None:
        try:
            if self._socket is not None:
                self._socket.send(_CONTROL)
        finally:
            super().end_run()

    def _greeting(self) -> list[bytes]:
        return [_CONTROL]

    def _datagrams(self, time_s: float, percent: float) -> list[bytes]:
        # pyniexp takes any datagram that starts with the control byte for a goodbye. That byte is
        # a number's least significant one, so its neighbour serves as well.
        numbers = (struct.pack("<f", number) for number in (time_s, percent))
        return [b"$" + each[1:] if each.startswith(_CONTROL) else each for each in numbers]


def _connected(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
    except UnicodeError:
        raise OSError("its host name is not valid") from None
    family, kind, protocol, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    connection = socket.socket(family, kind, protocol)
    try:
        connection.connect(address)
    except OSError:
        connection.close()
        raise
    return connection
