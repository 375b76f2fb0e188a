"""Solid things that stand among the volumes: hands, pointers, markers, panels.

All are placed in world millimetres. They are opaque, and tissue in front of them hides them.
"""

from dataclasses import dataclass, field
from typing import TypeAlias

from numpy.typing import ArrayLike

Color: TypeAlias = tuple[float, float, float]  # sRGB, from 0 to 1


@dataclass(frozen=True, eq=False)
class _Shape:
    on_top: bool = field(default=False, kw_only=True)  # other shapes can hide it, but no tissue


@dataclass(frozen=True, eq=False)
class Ball(_Shape):
    centre_mm: ArrayLike
    radius_mm: float
    color: Color


@dataclass(frozen=True, eq=False)
class Rod(_Shape):
    """A cylinder. It is never drawn thinner than a pixel."""

    start_mm: ArrayLike
    end_mm: ArrayLike
    radius_mm: float
    color: Color


@dataclass(frozen=True, eq=False)
class Box(_Shape):
    """The image of the cube from -0.5 to 0.5 under a 4x4 matrix."""

    world_from_box: ArrayLike
    color: Color


@dataclass(frozen=True, eq=False)
class Label(_Shape):
    """Text on a dark plate that faces the head. `at_mm` is the middle of its lower edge.

    `height_mm` is that of one line.
    """

    text: str
    at_mm: ArrayLike
    height_mm: float
    color: Color = (1.0, 1.0, 1.0)


@dataclass(frozen=True, eq=False)
class Picture(_Shape):
    """An OpenGL texture of sRGB levels, on the square from -0.5 to 0.5 in x and y.

    Its first row is at -y, as OpenGL draws. Texels with alpha below one half are left out.
    """

    texture: int
    world_from_quad: ArrayLike


Shape: TypeAlias = Ball | Rod | Box | Label | Picture
