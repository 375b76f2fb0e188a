"""The table of what each make of controller has, and what people call its inputs."""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

SIDES = "left", "right"

_PRINTED = {"squeeze": "Grip", "thumbstick": "Stick", "trackpad": "Pad"}


@cache
def _table() -> dict[str, Any]:
    return tomllib.loads(files("voxglow").joinpath("assets/bindings.toml").read_text("utf-8"))


def actions() -> Mapping[str, Mapping[str, str]]:
    """Each action's kind and label."""
    return _table()["actions"]


def profiles() -> list[str]:
    return list(_table()["profiles"])


def input_paths(profile: str, side: str) -> dict[str, str]:
    """By action, the path below a hand's own."""
    inputs = _table()["every_profile"] | _table()["profiles"][profile]
    return {name: path if isinstance(path, str) else path[side] for name, path in inputs.items()}


def input_names(profile: str, side: str) -> dict[str, str]:
    """By action, the input's name in a hint, such as Trigger or B."""
    parts = {action: path.split("/")[1] for action, path in input_paths(profile, side).items()}
    return {action: _PRINTED.get(part, part.capitalize()) for action, part in parts.items()}
