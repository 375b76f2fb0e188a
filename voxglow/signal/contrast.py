"""Which conditions the GLM fits, and what it asks of them."""

import re
from dataclasses import dataclass

from voxglow.errors import VoxglowError
from voxglow.signal.design import Blocks, Design, condition_name

MAX_CONDITIONS = 32
REST_NAMES = ("rest", "baseline", "fixation")
_WEIGHT = r"\d{1,6}(?:\.\d{0,17})?|\.\d{1,17}"  # whose square single precision still holds


@dataclass(frozen=True)
class Contrast:
    regressors: list[Design]
    weights: list[float]


def make_contrast(design: Design, text: str | None, rest: str | None = None) -> Contrast:
    """With no `text`, all conditions share one regressor, so a map comes with the first block."""
    if text is None:
        return Contrast([design], [1.0])
    conditions = design.conditions
    if len(conditions) > MAX_CONDITIONS:
        raise VoxglowError(
            f"The design has {len(conditions)} conditions, past the limit of {MAX_CONDITIONS} for "
            "a contrast. Give like trials the same trial_type."
        )
    weights = _weights(text, conditions, rest)
    if isinstance(design, Blocks):
        return Contrast([design], weights)
    return Contrast([design.only([name]) for name in conditions], weights)


def _weights(text: str, conditions: list[str], rest: str | None) -> list[float]:
    weights = dict.fromkeys([*conditions, *REST_NAMES, condition_name(rest or "rest")], 0.0)
    # The longest name first, because a name may itself hold a hyphen or a space.
    names = "|".join(map(re.escape, sorted(weights, key=len, reverse=True)))
    term = re.compile(rf" ?([+-]) ?(?:({_WEIGHT}) ?\* ?)?({names}) ?(?=[+-]|$)")
    left = condition_name(text).replace("\N{MINUS SIGN}", "-")
    left = left if left.startswith(("+", "-")) else f"+{left}"
    while match := term.match(left):
        weights[match[3]] += float(match[1] + (match[2] or "1"))
        left = left[match.end() :]
    known = ", ".join(conditions)
    if left:
        raise VoxglowError(
            f"The contrast {text!r} cannot be read from {left.lstrip('+- ')!r} on. "
            f"Write a sum such as 'a - 0.5*b - 0.5*c' of these conditions: {known}."
        )
    if not any(weights[name] for name in conditions):
        raise VoxglowError(f"The contrast {text!r} tests nothing. Use some of these: {known}.")
    return [weights[name] for name in conditions]
