"""The changes that can be made to a scene, and what each does to its settings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import msgspec
import numpy as np

from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.scene.model import State


@dataclass(frozen=True)
class Set:
    """Give the setting at a dotted path a value, or add a layer or clip plane there."""

    path: str
    value: Any


@dataclass(frozen=True)
class Remove:
    """Remove the layer or clip plane at a dotted path, or return a setting to its default."""

    path: str


@dataclass(frozen=True)
class Supply:
    """Put voxels under a key that settings can name, or with None take them away."""

    key: str
    volume: Volume | None
    file: Path | None = None  # where the same voxels can be read again


Edit: TypeAlias = Set | Remove | Supply


def edited(state: State, edits: Sequence[Set | Remove]) -> tuple[State, list[Set | Remove]]:
    """The settings after `edits`, checked as a whole, and the edits that lead back."""
    tree = msgspec.to_builtins(state)
    undo = [_edit_tree(tree, edit) for edit in edits]
    try:
        return msgspec.convert(tree, State), undo[::-1]
    except msgspec.ValidationError as error:
        paths = ", ".join(edit.path for edit in edits)
        raise VoxglowError(f"Cannot change {paths}: {error}. The scene is as it was.") from None


def _edit_tree(tree: dict[str, Any], edit: Set | Remove) -> Set | Remove:
    *parents, name = edit.path.split(".")
    node: Any = tree
    for parent in parents:
        node = _child(node, parent)
    if not isinstance(node, dict) or (isinstance(edit, Remove) and name not in node):
        raise VoxglowError(f"The scene has no setting {edit.path}. See the manual's list of them.")
    undo = Set(edit.path, node[name]) if name in node else Remove(edit.path)
    if isinstance(edit, Set):
        node[name] = msgspec.to_builtins(edit.value, enc_hook=_plain, str_keys=True)
    else:
        del node[name]
    return undo


def _child(node: object, name: str) -> object:
    if isinstance(node, list | tuple):
        node = {str(index): item for index, item in enumerate(node)}
    return node.get(name) if isinstance(node, dict) else None


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise VoxglowError(f"A scene cannot hold a {type(value).__name__}. Use numbers, text or lists.")
