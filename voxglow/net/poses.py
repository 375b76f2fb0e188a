"""Where a person's head, hands and pointer are in the world, in about a hundred bytes."""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.net.line import Malformed
from voxglow.scene.model import Orbit

# Position, scale, and the axes to half a degree. The pointer has its own two ends.
_PLACE = struct.Struct("<4f9b")
_SIX = struct.Struct("<6f")
_COUNTS = struct.Struct("<4B")  # of heads, hands, pointers and orbits
_FLOATS = {  # of each layout that a pose may have
    bytes(n): struct.Struct("<4x" + "4f9x" * (n[0] + n[1]) + "6f" * (n[2] + n[3]))
    for n in product(range(2), range(3), range(2), range(2))
}
_FARTHEST_MM = 1e12


@dataclass(frozen=True, eq=False)
class Pose:
    """In world millimetres. Someone at a desktop has an `orbit`, and someone in a headset none."""

    head: FloatArray | None = None
    hands: Sequence[FloatArray] = ()
    pointer: tuple[FloatArray, FloatArray] | None = None
    orbit: Orbit | None = None


def encode_pose(pose: Pose) -> bytes:
    """Leaves out any part that is not finite, as when tracking is lost."""
    heads, hands = _places([] if pose.head is None else [pose.head]), _places(pose.hands[:2])
    pointers, orbits = [], []
    if pose.pointer is not None and _near(ends := np.ravel(pose.pointer).tolist()):
        pointers.append(_SIX.pack(*ends))
    if orbit := pose.orbit:
        numbers = orbit.azimuth_deg, orbit.elevation_deg, orbit.zoom, *orbit.pan_mm
        orbits += [_SIX.pack(*numbers)] if _near(numbers) else []
    groups = heads, hands, pointers, orbits
    return _COUNTS.pack(*map(len, groups)) + b"".join(part for group in groups for part in group)


def check_pose(data: bytes) -> None:
    """Raises Malformed. A host does this a thousand times a second."""
    form = _FLOATS.get(data[: _COUNTS.size])
    if form is None or form.size != len(data) or not _near(form.unpack(data), parts=8):
        raise Malformed


def decode_pose(data: bytes) -> Pose:
    """Of one that has been checked."""
    groups, at = [], _COUNTS.size
    for count, form in zip(_COUNTS.unpack_from(data), (_PLACE, _PLACE, _SIX, _SIX), strict=True):
        groups.append(list(form.iter_unpack(data[at : at + count * form.size])))
        at += count * form.size
    heads, hands, pointers, orbits = groups
    pointer = (np.array(pointers[0][:3]), np.array(pointers[0][3:])) if pointers else None
    orbit = None
    if orbits:
        azimuth, elevation, zoom, x, y, z = orbits[0]
        orbit = Orbit(
            azimuth_deg=azimuth,
            elevation_deg=elevation,
            zoom=min(max(zoom, 1e-3), 1e6),
            pan_mm=(x, y, z),
        )
    return Pose(next(_matrices(heads), None), list(_matrices(hands)), pointer, orbit)


def _near(numbers: Sequence[float], parts: int = 1) -> bool:
    return math.hypot(*numbers) <= parts * _FARTHEST_MM  # NaN is not


def _places(matrices: Sequence[FloatArray]) -> list[bytes]:
    places = []
    for matrix in matrices:
        scale = float(np.linalg.norm(matrix[:3, :3], axis=0).max())
        if _near([*matrix[:3, 3], scale]) and scale > 1 / _FARTHEST_MM:
            axes = np.rint(127 * matrix[:3, :3] / scale).astype(int).ravel().tolist()
            places.append(_PLACE.pack(*matrix[:3, 3], scale, *axes))
    return places


def _matrices(places: list[tuple[float, ...]]) -> Iterator[FloatArray]:
    """Less any that is flat or mirrored, which no one's display should have to draw."""
    for numbers in places:
        axes, matrix = np.reshape(numbers[4:], (3, 3)) / 127, np.eye(4)
        if numbers[3] > 1 / _FARTHEST_MM and np.linalg.det(axes) > 0.5:
            matrix[:3, :3], matrix[:3, 3] = numbers[3] * axes, numbers[:3]
            yield matrix
