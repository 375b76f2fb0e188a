"""Where a person's head, hands and pointer are in the world, in about a hundred bytes."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.net.line import Malformed
from voxglow.scene.model import Orbit

# Position, scale, and the axes to half a degree. The pointer has its own two ends.
_PLACE = struct.Struct("<4f9b")
_SIX = struct.Struct("<6f")
_COUNTS = struct.Struct("<4B")  # of heads, hands, pointers and orbits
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


def check_pose(data: bytes) -> list[list[tuple[float, ...]]]:
    """The numbers of its heads, hands, pointers and orbits. Raises Malformed."""
    groups, at = [], _COUNTS.size
    try:
        forms = zip(_COUNTS.unpack_from(data), (_PLACE, _PLACE, _SIX, _SIX), strict=True)
        for count, form in forms:
            groups.append([form.unpack_from(data, at + n * form.size) for n in range(count)])
            at += count * form.size
    except struct.error as error:
        raise Malformed from error
    sound = all(_near(numbers) for group in groups for numbers in group)
    if at != len(data) or not sound or any(p[3] <= 0 for p in groups[0] + groups[1]):
        raise Malformed
    return groups


def decode_pose(data: bytes) -> Pose:
    heads, hands, pointers, orbits = check_pose(data)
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
    return Pose(_matrix(heads[0]) if heads else None, [*map(_matrix, hands[:2])], pointer, orbit)


def _near(numbers: Sequence[float]) -> bool:
    return all(math.fabs(number) <= _FARTHEST_MM for number in numbers)  # NaN is not


def _places(matrices: Sequence[FloatArray]) -> list[bytes]:
    places = []
    for matrix in matrices:
        scale = float(np.linalg.norm(matrix[:3, :3], axis=0).max())
        if _near([*matrix[:3, 3], scale]) and scale > 1 / _FARTHEST_MM:
            axes = np.rint(127 * matrix[:3, :3] / scale).astype(int).ravel().tolist()
            places.append(_PLACE.pack(*matrix[:3, 3], scale, *axes))
    return places


def _matrix(numbers: tuple[float, ...]) -> FloatArray:
    matrix = np.eye(4)
    matrix[:3, 3] = numbers[:3]
    matrix[:3, :3] = np.reshape(numbers[4:], (3, 3)) * (numbers[3] / 127)
    return matrix
