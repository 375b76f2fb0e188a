"""Options that several commands share, written once as the fields of a dataclass."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any

from voxglow.errors import warn


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees each field of a dataclass parameter as an option; the command gets them joined.

    The dataclass's `heading` stands above them in the help.
    """
    parameters = inspect.signature(command).parameters
    groups = {
        name: inspect.signature(parameter.annotation).parameters
        for name, parameter in parameters.items()
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation)
    }
    flat = [
        each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for each in (groups[name].values() if name in groups else [parameter])
    ]

    @wraps(command)
    def call(**values: Any) -> None:
        for name, group in groups.items():
            typed = {field: values.pop(field) for field in group}
            values[name] = parameters[name].annotation(**typed)
        command(**values)

    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.headings = {  # type: ignore[attr-defined]
        field: parameters[name].annotation.heading for name in groups for field in groups[name]
    }
    call.__annotations__ = {each.name: each.annotation for each in flat}
    return call


def given(group: Any) -> list[str]:
    """The group's flags that were not left at their defaults."""
    changed = [each.name for each in fields(group) if getattr(group, each.name) != each.default]
    return ["--" + name.replace("_", "-") for name in changed]


def note_unused(flags: list[str], reason: str) -> None:
    if flags:
        warn(f"{' and '.join(flags)} {'has' if len(flags) == 1 else 'have'} no effect {reason}.")
