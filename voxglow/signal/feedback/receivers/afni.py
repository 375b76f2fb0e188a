"""The protocol of AFNI's realtime_receiver.py, version 1: motion and ROI means over TCP."""

import socket
import struct

import numpy as np
from scipy.spatial.transform import Rotation

from voxglow.signal.feedback.receivers.outbox import Packet, Receiver

AFNI_PORT = 53214
_HELLO, _GOODBYE = bytes.fromhex("abcdefac"), bytes.fromhex("deaddead")
_PATIENCE_S = 2.0
_LPS_FROM_RAS = np.diag([-1.0, -1.0, 1.0])


class Afni(Receiver):
    """A receiver counts volumes by itself, so each new connection gets the run from its start."""

    def __init__(self, host: str, port: int) -> None:
        self.name = f"AFNI's receiver on port {port}"
        self._address = host, port
        self._socket: socket.socket | None = None
        self._run = bytearray()

    def send(self, packets: list[Packet]) -> None:
        sent = 0 if self._socket is None else len(self._run)
        if not self._run:
            self._run += _HELLO + struct.pack("=i", len(packets[0].means) + 1)
        for packet in packets:
            numbers = *corrections(packet.motion), *packet.means, packet.value.percent or 0.0
            record = np.array(numbers, np.float32).tobytes()
            # Three bytes of the goodbye are enough to end a run. The first hardly counts.
            self._run += b"\xdf" + record[1:] if record.startswith(_GOODBYE[:3]) else record
        try:
            if self._socket is None:
                self._socket = socket.create_connection(self._address, _PATIENCE_S)
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._socket.settimeout(None)  # a slow receiver is waited for
            self._socket.sendall(self._run[sent:])
        except UnicodeError:
            raise OSError("its host name is not valid") from None
        except OSError:
            self._hang_up()
            raise

    def end_run(self) -> None:
        self._run.clear()
        try:
            if self._socket is not None:
                self._socket.sendall(_GOODBYE)
        finally:
            self._hang_up()

    def _hang_up(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None


def corrections(motion: tuple[float, ...]) -> tuple[float, ...]:
    """What takes the head back to the reference, as 3dvolreg describes its parameters.

    Shifts to superior, left and posterior in mm; then roll, pitch and yaw in degrees, right-handed
    about the axes that point superior, left and posterior, and made in that order before the shift.
    """
    back = Rotation.from_euler("xyz", motion[3:]).inv().as_matrix()
    left, posterior, superior = _LPS_FROM_RAS @ back @ -np.array(motion[:3])
    turns = Rotation.from_matrix(_LPS_FROM_RAS @ back @ _LPS_FROM_RAS).as_euler("zxy", degrees=True)
    return superior, left, posterior, *turns
