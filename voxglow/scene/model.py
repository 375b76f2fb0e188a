"""Every setting of a scene, as immutable records. Their fields are also the scene file's."""

import math
from typing import Annotated, Literal, TypeAlias

import numpy as np
from msgspec import Meta, field

from voxglow.data.geometry import unscaled
from voxglow.scene.colors import color_table
from voxglow.scene.fields import (
    IDENTITY,
    Fraction,
    Gain,
    Index,
    Key,
    Matrix,
    Name,
    Number,
    Positive,
    Record,
    Vector,
    require_direction,
    require_rigid,
)
from voxglow.scene.transfer import ScalarTransfer, Transfer

MAX_CLIP_PLANES = 6
MAX_LAYERS = 256
MAX_ANNOTATIONS = 1000  # of each kind

Blend: TypeAlias = Literal["alpha", "mip", "xray", "iso"]
Plane: TypeAlias = Literal["axial", "coronal", "sagittal", "oblique"]
_WeightRow: TypeAlias = Annotated[tuple[Fraction, ...], Meta(min_length=1, max_length=256)]


class Fusion(Record, frozen=True, kw_only=True):
    """Abellan et al.: where a layer and its `partner` overlap, they are drawn as one.

    `weights[a][b]` is the partner's share. Rows divide this layer's positions evenly, and columns
    the partner's.
    """

    partner: Key
    mode: Literal["colors", "values", "surface", "normal"] = "colors"
    weights: Annotated[tuple[_WeightRow, ...], Meta(min_length=1, max_length=256)] = ((0.5,),)
    depth_mm: Positive = 10.0  # for normal fusion

    def __post_init__(self) -> None:
        if len({len(row) for row in self.weights}) != 1:
            raise ValueError("all rows of weights must have the same length")


class Layer(Record, frozen=True, kw_only=True):
    """One volume as it is drawn. `source`, `mask` and `coil_gain` name the scene's volumes."""

    source: Key
    transfer: Transfer
    placement: Matrix = IDENTITY  # moves the volume from where its file puts it
    visible: bool = True
    frame: Index = 0
    time_error: Annotated[float, Meta(ge=0, le=0.5)] | None = 0.001  # of the range; None streams
    mask: Key | None = None
    coil_gain: Key | None = None  # divides the values within the mask
    masked: bool = True
    smoothing_mm: Annotated[float, Meta(ge=0, le=100)] = 0.0  # a Gaussian's sigma
    step_voxels: Annotated[float, Meta(ge=0.05, le=16)] = 0.7
    interpolation: Literal["linear", "cubic"] = "linear"
    shading: Literal["emission", "surface", "mixed"] = "mixed"
    occlusion: bool = True
    light_radius_mm: Positive = 16.0  # how far tissue shades, and glow lights, its surroundings
    iso_opacity: Annotated[float, Meta(gt=0, le=1)] = 0.5
    in_slices: Literal["gray", "colors"] = "colors"
    fusion: Fusion | None = None

    def __post_init__(self) -> None:
        require_rigid(self.placement)
        by_values = self.fusion is not None and self.fusion.mode == "values"
        if by_values and not isinstance(self.transfer, ScalarTransfer):
            raise ValueError("fusion of values needs a scalar transfer function; fuse colors")


class Activity(Record, frozen=True, kw_only=True):
    """A statistical map that makes the layers' tissue glow."""

    source: Key
    placement: Matrix = IDENTITY
    visible: bool = True
    frame: Index = 0
    threshold: Positive = 3.09  # glow starts at this magnitude
    saturation: Positive = 6.0  # and is at its brightest from this one
    positive_colors: str = "glow"
    negative_colors: str = "glow-cold"
    see_through: bool = False
    see_through_floor: Fraction = 0.02  # the share of its opacity that inactive tissue keeps

    def __post_init__(self) -> None:
        require_rigid(self.placement)
        if self.threshold >= self.saturation:
            raise ValueError("the threshold must be below the saturation; set both")
        color_table(self.positive_colors)
        color_table(self.negative_colors)


class ClipPlane(Record, frozen=True, kw_only=True):
    """Cuts away the side that `normal` points to, from the listed layers or else from all."""

    point_mm: Vector
    normal: Vector
    layers: tuple[Key, ...] | None = None
    show_slice: bool = False  # cover the cut with the flat picture of that plane

    def __post_init__(self) -> None:
        require_direction(self.normal)


class Crop(Record, frozen=True, kw_only=True):
    """Keeps what is inside a box, of the listed layers or else of all."""

    low_mm: Vector
    high_mm: Vector
    placement: Matrix = IDENTITY
    layers: tuple[Key, ...] | None = None

    def __post_init__(self) -> None:
        require_rigid(self.placement)
        if not np.less(self.low_mm, self.high_mm).all():
            raise ValueError("low_mm must be below high_mm along each axis")


class Lighting(Record, frozen=True, kw_only=True):
    ambient: Gain = 0.5
    contrast: Annotated[float, Meta(ge=0.1, le=8)] = 2.0  # the exponent of ambient light
    diffuse: Gain = 0.75
    specular: Gain = 0.1
    shininess: Annotated[float, Meta(ge=1, le=1000)] = 24.0
    emission: Gain = 1.0  # active tissue's own light
    glow: Gain = 7.0  # that light on the tissue around it
    glow_extinction: Fraction = 0.1  # the share of tissue's extinction that dims that light
    depth_cue: Fraction = 0.0  # how much darker the back of the scene is than its front
    xray_exposure: Gain = 3.0


class Slices(Record, frozen=True, kw_only=True):
    """Where flat pictures cut the scene. With no point, they go through its centre."""

    point_mm: Vector | None = None
    oblique_normal: Vector = (0.0, 1.0, 1.0)
    mosaic_plane: Plane = "axial"
    mosaic_count: Annotated[int, Meta(ge=1, le=256)] = 16
    radiological: bool = False  # the subject's left on the right of the picture

    def __post_init__(self) -> None:
        require_direction(self.oblique_normal)


class Playback(Record, frozen=True, kw_only=True):
    playing: bool = False
    steps_per_s: Annotated[float, Meta(gt=0, le=1000)] = 8.0
    step: Annotated[int, Meta(ge=-(2**15), le=2**15)] = 1  # in frames; below zero plays backwards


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
            require_rigid(unscaled(self.room_from_world))


class Marker(Record, frozen=True, kw_only=True):
    point_mm: Vector
    name: Name = ""
    note: Annotated[str, Meta(max_length=4000)] = ""


class Ruler(Record, frozen=True, kw_only=True):
    start_mm: Vector
    end_mm: Vector
    name: Name = ""

    @property
    def length_mm(self) -> float:
        return math.dist(self.start_mm, self.end_mm)


class Viewpoint(Record, frozen=True, kw_only=True):
    viewer: Viewer
    name: Name = ""


_FEW = Meta(max_length=MAX_ANNOTATIONS)


class State(Record, frozen=True, kw_only=True):
    layers: Annotated[dict[Key, Layer], Meta(max_length=MAX_LAYERS)] = field(default_factory=dict)
    activity: Activity | None = None
    blend: Blend = "alpha"
    clip_planes: Annotated[dict[Key, ClipPlane], Meta(max_length=MAX_CLIP_PLANES)] = field(
        default_factory=dict
    )
    crop: Crop | None = None
    lighting: Lighting = field(default_factory=Lighting)
    slices: Slices = field(default_factory=Slices)
    playback: Playback = field(default_factory=Playback)
    viewer: Viewer = field(default_factory=Viewer)
    markers: Annotated[dict[Key, Marker], _FEW] = field(default_factory=dict)
    rulers: Annotated[dict[Key, Ruler], _FEW] = field(default_factory=dict)
    viewpoints: Annotated[dict[Key, Viewpoint], _FEW] = field(default_factory=dict)

    def __post_init__(self) -> None:
        pairs = [(key, layer.fusion.partner) for key, layer in self.layers.items() if layer.fusion]
        fused = [key for pair in pairs for key in pair]
        cut = [key for c in (*self.clip_planes.values(), self.crop) if c for key in c.layers or ()]
        if unknown := {*fused, *cut} - self.layers.keys():
            raise ValueError(
                f"a fusion, clip plane or crop names {min(unknown)}, which is no layer"
            )
        if len(set(fused)) < len(fused):
            raise ValueError("a layer can be in one fusion, with one other layer")

    def source_keys(self) -> set[str]:
        """The volumes that these settings refer to."""
        named = ((layer.source, layer.mask, layer.coil_gain) for layer in self.layers.values())
        keys = {key for each in named for key in each if key}
        return keys | {self.activity.source} if self.activity else keys
