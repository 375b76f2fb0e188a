"""Moves the head and the controllers of Monado's `remote` driver (its protocol mndrmt3)."""

from contextlib import contextmanager

import numpy as np

_PORT = 4242
_POSE = [("orientation", "<f4", 4), ("position", "<f4", 3)]  # x, y, z, w; metres from the floor
VIEW = [("fov", "<f4", 4), *_POSE, ("_", "V4")]  # radians: left, right, up, down
_HEAD = [("views", VIEW, 2), *_POSE, ("views_valid", "?"), ("_", "V3")]
_CONTROLLER = [
    *_POSE,
    ("_velocities_and_fingers", "V44"),
    ("trigger", "<f4"),
    ("squeeze", "<f4"),
    ("_squeeze_force", "V4"),
    ("stick", "<f4", 2),
    ("_trackpad", "V12"),
    ("_hand_tracking", "?"),
    ("active", "?"),
    ("_system", "V2"),
    ("a", "?"),
    ("_a_touch", "?"),
    ("b", "?"),
    ("_b_touch_and_trigger", "V3"),
    ("stick_click", "?"),
    ("_touches", "V5"),
]
PACKET = np.dtype([("magic", "S8"), ("head", _HEAD), ("left", _CONTROLLER), ("right", _CONTROLLER)])


class Remote:
    def __init__(self, rig):
        self._rig = rig
        with self._connection() as (_, defaults, _):
            # The driver checks nothing, so its defaults are the only sign of a changed layout.
            assert defaults["right"]["position"][1] == np.float32(1.3)
            assert defaults["right"]["active"]
            self._defaults = defaults

    def reset(self):
        self._send(self._defaults)

    def set(self, device, **fields):
        """Change fields of "head", "left" or "right". Returns when Monado has them."""
        with self._connection() as (_, _, packet):
            for name, value in fields.items():
                packet[device][name] = value
        self._send(packet)

    def _send(self, packet):
        packet["magic"] = b"mndrmt3"
        with self._connection() as (link, _, _):
            link.sendall(packet.tobytes())
        # The driver serves one connection at a time, so its next greeting is a receipt.
        with self._connection() as (_, _, current):
            assert current.tobytes() == packet.tobytes()

    @contextmanager
    def _connection(self):
        """A link, and the two packets of the driver's greeting: its defaults and its state."""
        with self._rig.socket() as link:
            link.connect(("127.0.0.1", _PORT))
            with link.makefile("rb") as stream:
                greeting = np.frombuffer(bytearray(stream.read(2 * PACKET.itemsize)), PACKET)
            yield link, *greeting
