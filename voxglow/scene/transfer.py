"""The three kinds of transfer function: for one value a voxel, for channels, and for labels.

A value's way to its colour is: window, tone map, curve, colours. The first three each give a
position from 0 to 1.
"""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, field

from voxglow.scene.colors import color_table
from voxglow.scene.fields import Fraction, Gain, Name, Number, Points, Positive, Record

MAX_CHANNELS = 8
RISING: Points = ((0.0, 0.0), (1.0, 1.0))

Operator: TypeAlias = Literal["linear", "log", "exp", "drago", "reinhard"]


class ToneMap(Record, frozen=True, kw_only=True):
    """A global operator. Parameters that are None are found from the data."""

    operator: Operator = "linear"
    stage: Literal["before", "after"] = "before"  # classification
    average: Positive | None = None  # Lavg, measured from the window's low end
    key: Annotated[float, Meta(ge=1e-3, le=1)] | None = None  # reinhard: higher is brighter
    bias: Annotated[float, Meta(ge=0.01, le=1)] = 0.85  # drago: p
    display_max: Annotated[float, Meta(ge=1, le=1e4)] = 100.0  # drago: Ldmax


class Curve(Record, frozen=True, kw_only=True):
    """`gamma`, `cutoff` and `points` each belong to one kind."""

    kind: Literal["gamma", "high-pass", "equalise", "points"] = "gamma"
    gamma: Annotated[float, Meta(ge=0.01, le=100)] = 1.0  # the exponent
    cutoff: Fraction = 0.5
    points: Points = RISING

    def __post_init__(self) -> None:
        _require_ordered(self.points)


class Channel(Record, frozen=True, kw_only=True):
    window: tuple[Number, Number]
    color: str = "white"
    weight: Gain = 1.0
    curve: Curve = field(default_factory=Curve)

    def __post_init__(self) -> None:
        _require_rising(self.window)
        color_table(self.color)


class _Kind(Record, frozen=True, kw_only=True, tag_field="kind"):
    intensity: Gain = 1.0
    extinction_per_mm: Positive = 1.0  # where opacity is 1


class ScalarTransfer(_Kind, frozen=True, kw_only=True, tag="scalar"):
    """`colors` names a colour map or one colour; `opacity` joins (position, opacity) points."""

    window: tuple[Number, Number]
    signed: bool = False  # tone-map each half of the window by its distance from the middle
    tone_map: ToneMap = field(default_factory=ToneMap)
    curve: Curve = field(default_factory=Curve)
    colors: str = "gray"
    opacity: Points = RISING

    def __post_init__(self) -> None:
        _require_rising(self.window)
        _require_ordered(self.opacity)
        color_table(self.colors)


class ChannelTransfer(_Kind, frozen=True, kw_only=True, tag="channels"):
    """Liang et al.: the channels' colours add up, and `opacity` is over the sum's mean."""

    channels: Annotated[tuple[Channel, ...], Meta(min_length=1, max_length=MAX_CHANNELS)]
    tone_map: ToneMap = field(default_factory=ToneMap)
    opacity: Points = RISING

    def __post_init__(self) -> None:
        _require_ordered(self.opacity)


class Label(Record, frozen=True, kw_only=True):
    color: str | None = None
    opacity: Fraction = 1.0
    name: Name = ""

    def __post_init__(self) -> None:
        if self.color is not None:
            color_table(self.color)


class LabelTransfer(_Kind, frozen=True, kw_only=True, tag="labels"):
    """Each id has a colour of its own unless `labels` or `others` gives one. Id 0 is empty."""

    labels: dict[Annotated[str, Meta(pattern=r"\A-?[1-9][0-9]{0,19}\Z")], Label] = field(
        default_factory=dict
    )
    others: Label = field(default_factory=Label)


Transfer: TypeAlias = ScalarTransfer | ChannelTransfer | LabelTransfer


def _require_rising(window: tuple[float, float]) -> None:
    if not window[1] - window[0] > 1e-37:
        raise ValueError("a window runs from a lower value to a higher one")


def _require_ordered(points: Points) -> None:
    if [x for x, _ in points] != sorted(x for x, _ in points):
        raise ValueError("a curve's points must be in order of position")
