"""The filters that can be asked for, and how they are written."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from voxglow.errors import VoxglowError


@dataclass(frozen=True)
class Gaussian:
    sigma_mm: float


@dataclass(frozen=True)
class Gradient:
    """Its magnitude, in the volume's units per millimetre."""


@dataclass(frozen=True)
class Threshold:
    """1 from `low` to `high`, ends included, and 0 elsewhere."""

    low: float
    high: float = math.inf


@dataclass(frozen=True)
class Grow:
    """The part of a threshold that hangs together, by faces, with a point."""

    seed_mm: tuple[float, float, float]
    within: Threshold


Filter: TypeAlias = Gaussian | Gradient | Threshold | Grow


def parse_filter(text: str) -> Filter:
    name, _, arguments = text.partition("=")
    try:
        numbers = [float(word) for word in arguments.split(",")] if arguments.strip() else []
    except ValueError:
        numbers = [math.nan]
    if not any(map(math.isnan, numbers)):
        match name.strip().lower(), numbers:
            case "gaussian", [sigma_mm] if 0 < sigma_mm < math.inf:
                return Gaussian(sigma_mm)
            case "gradient", []:
                return Gradient()
            case "threshold", _ if _is_range(numbers):
                return Threshold(*numbers)
            case "grow", [x, y, z, *ends] if _is_range(ends) and math.isfinite(x + y + z):
                return Grow((x, y, z), Threshold(*ends))
    raise VoxglowError(
        f"{text!r} is not a filter. Use gaussian=SIGMA_MM, gradient, threshold=LOW[,HIGH] or "
        "grow=X,Y,Z,LOW[,HIGH], with a point for decimals and LOW no higher than HIGH."
    )


def _is_range(ends: list[float]) -> bool:
    return len(ends) in (1, 2) and ends[0] <= ends[-1]
