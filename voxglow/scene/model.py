"""Every setting of a scene, as immutable records. Their fields are also the scene file's."""

from typing import Annotated, Literal, TypeAlias

import numpy as np
from msgspec import Meta, Struct, field

from voxglow.scene.colors import color_table

MAX_CLIP_PLANES = 6
MAX_LAYERS = 256

# The bounds also keep out NaN and infinity.
Number: TypeAlias = Annotated[float, Meta(ge=-1e37, le=1e37)]
Positive: TypeAlias = Annotated[float, Meta(ge=1e-30, le=1e37)]
Fraction: TypeAlias = Annotated[float, Meta(ge=0, le=1)]
Gain: TypeAlias = Annotated[float, Meta(ge=0, le=1000)]
Index: TypeAlias = Annotated[int, Meta(ge=0, le=2**31)]
Key: TypeAlias = Annotated[str, Meta(pattern=r"\A[a-z0-9_-]{1,64}\Z")]
Vector: TypeAlias = tuple[Number, Number, Number]
Row: TypeAlias = tuple[Number, Number, Number, Number]
Matrix: TypeAlias = tuple[Row, Row, Row, Row]
Curve: TypeAlias = Annotated[
    tuple[tuple[Fraction, Fraction], ...], Meta(min_length=1, max_length=1024)
]

IDENTITY: Matrix = ((1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1))


class Record(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Transfer(Record, frozen=True, kw_only=True):
    """From a voxel's value to its colour and extinction.

    `window` maps values to positions from 0 to 1. `colors` names a colour map or one colour over
    those positions, and `opacity` joins (position, opacity) points with straight lines.
    """

    window: tuple[Number, Number]
    colors: str = "gray"
    opacity: Curve = ((0.0, 0.0), (1.0, 1.0))
    extinction_per_mm: Positive = 1.0  # where opacity is 1

    def __post_init__(self) -> None:
        if self.window[0] >= self.window[1]:
            raise ValueError("a window runs from a lower value to a higher one")
        if [x for x, _ in self.opacity] != sorted(x for x, _ in self.opacity):
            raise ValueError("opacity points must be in order of position")
        color_table(self.colors)


class Layer(Record, frozen=True, kw_only=True):
    """One volume as it is drawn. `source` and `mask` are keys of the scene's volumes."""

    source: Key
    transfer: Transfer
    placement: Matrix = IDENTITY  # moves the volume from where its file puts it
    visible: bool = True
    frame: Index = 0
    mask: Key | None = None
    masked: bool = True
    smoothing_mm: Annotated[float, Meta(ge=0, le=100)] = 0.0  # a Gaussian's sigma
    step_voxels: Annotated[float, Meta(ge=0.05, le=16)] = 0.7
    interpolation: Literal["linear", "cubic"] = "linear"
    lit: bool = True

    def __post_init__(self) -> None:
        _require_rigid(self.placement)


class Activity(Record, frozen=True, kw_only=True):
    """A statistical map that makes the tissue of the lit layers glow."""

    source: Key
    placement: Matrix = IDENTITY
    visible: bool = True
    frame: Index = 0
    threshold: Positive = 3.09  # glow starts at this magnitude
    saturation: Positive = 8.0  # and is at its brightest from this one
    positive_colors: str = "glow"
    negative_colors: str = "glow-cold"
    see_through: bool = False
    see_through_floor: Fraction = 0.02  # the share of its opacity that inactive tissue keeps

    def __post_init__(self) -> None:
        _require_rigid(self.placement)
        if self.threshold >= self.saturation:
            raise ValueError("the threshold must be below the saturation")
        color_table(self.positive_colors)
        color_table(self.negative_colors)


class ClipPlane(Record, frozen=True, kw_only=True):
    """Cuts away the side that `normal` points to."""

    point_mm: Vector
    normal: Vector

    def __post_init__(self) -> None:
        if np.linalg.norm(self.normal) < 1e-9:
            raise ValueError("a clip plane's normal must not be zero")


class Lighting(Record, frozen=True, kw_only=True):
    radius_mm: Positive = 16.0  # how far tissue shades, and glow lights, its surroundings
    ambient: Gain = 0.5
    contrast: Annotated[float, Meta(ge=0.1, le=8)] = 2.0  # the exponent of ambient light
    diffuse: Gain = 0.75
    specular: Gain = 0.1
    shininess: Annotated[float, Meta(ge=1, le=1000)] = 24.0
    emission: Gain = 1.0  # active tissue's own light
    glow: Gain = 7.0  # that light on the tissue around it
    glow_extinction: Fraction = 0.1  # the share of tissue's extinction that dims that light


class Orbit(Record, frozen=True, kw_only=True):
    """Where a flat screen looks from. Azimuth 0 faces the subject, and 90 their left side."""

    azimuth_deg: Number = 90.0
    elevation_deg: Number = 0.0
    zoom: Annotated[float, Meta(ge=1e-3, le=1e6)] = 1.0
    pan_mm: Vector = (0.0, 0.0, 0.0)


class Viewer(Record, frozen=True, kw_only=True):
    """One person's point of view.

    `room_from_world` takes world millimetres to the headset's metres. A headset chooses it when
    it is None.
    """

    orbit: Orbit = field(default_factory=Orbit)
    room_from_world: Matrix | None = None

    def __post_init__(self) -> None:
        if self.room_from_world is not None:
            matrix = np.array(self.room_from_world, dtype=float)
            matrix[:3, :3] /= max(float(np.linalg.norm(matrix[:3, 0])), 1e-30)
            _require_rigid(matrix)


class State(Record, frozen=True, kw_only=True):
    layers: Annotated[dict[Key, Layer], Meta(max_length=MAX_LAYERS)] = {}
    activity: Activity | None = None
    clip_planes: Annotated[dict[Key, ClipPlane], Meta(max_length=MAX_CLIP_PLANES)] = {}
    lighting: Lighting = field(default_factory=Lighting)
    viewer: Viewer = field(default_factory=Viewer)

    def source_keys(self) -> set[str]:
        """The volumes that these settings refer to."""
        keys = {key for layer in self.layers.values() for key in (layer.source, layer.mask) if key}
        return keys | {self.activity.source} if self.activity else keys


def _require_rigid(placement: object) -> None:
    matrix = np.array(placement, dtype=float)
    turn = matrix[:3, :3]
    rigid = np.abs(turn.T @ turn - np.eye(3)).max() < 1e-3 and np.linalg.det(turn) > 0
    if not rigid or matrix[3].tolist() != [0, 0, 0, 1]:
        raise ValueError("the matrix may turn and shift, but not stretch or mirror")
