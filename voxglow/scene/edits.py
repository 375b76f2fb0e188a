"""The changes that can be made to a scene, and what each does to its settings."""

from collections.abc import Iterator, Sequence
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


def edited(state: State, edits: Sequence[Set | Remove]) -> State:
    """The settings after `edits`, checked as a whole."""
    tree = msgspec.structs.asdict(state)
    for edit in edits:
        _open(tree, *edit.path.split(".")[:2])
        _edit_tree(tree, edit)
    try:
        return msgspec.convert(tree, State)
    except msgspec.ValidationError as error:
        paths = ", ".join(edit.path for edit in edits)
        raise VoxglowError(f"Cannot change {paths}: {error}. The scene is as it was.") from None


def differences(old: Any, new: Any, ordered: bool = True, path: str = "") -> Iterator[Set | Remove]:
    """The narrowest edits from one state to another, so that they disturb no one else's.

    What is added to a collection goes to its end. If `ordered`, and it belongs elsewhere, the
    whole collection is set.
    """
    if old is new:
        return
    before, after = _parts(old), _parts(new)
    if before is not None and after is not None and type(old) is type(new):
        kept = [name for name in before if name in after]
        order = [name for name in after if ordered or name in before]
        if order[: len(kept)] == kept and (isinstance(old, dict) or len(before) == len(after)):
            prefix = path and f"{path}."
            yield from (Remove(prefix + name) for name in before if name not in after)
            for name, part in after.items():
                if name not in before:
                    yield Set(prefix + name, part)
                elif part is not (was := before[name]) and (part != was or isinstance(part, dict)):
                    yield from differences(was, part, ordered, prefix + name)
            return
    elif old == new:
        return
    yield Set(path, new)


def _parts(value: object) -> dict[str, Any] | None:
    if isinstance(value, msgspec.Struct):
        return msgspec.structs.asdict(value)
    if isinstance(value, tuple) and value and isinstance(value[0], msgspec.Struct):
        return {str(index): item for index, item in enumerate(value)}
    return value if isinstance(value, dict) else None


def _open(tree: dict[str, Any], name: str, key: str | None = None) -> None:
    """Make plain what an edit reaches into. The other records are not checked again."""
    if key is None or name not in tree:
        return
    if not isinstance(part := tree[name], dict):
        tree[name] = msgspec.to_builtins(part)
    elif key in part:
        tree[name] = part | {key: msgspec.to_builtins(part[key])}
    else:
        tree[name] = dict(part)


def _edit_tree(tree: dict[str, Any], edit: Set | Remove) -> None:
    *parents, name = edit.path.split(".")
    node: Any = tree
    for parent in parents:
        node = _child(node, parent)
    if not isinstance(node, dict) or (isinstance(edit, Remove) and name not in node):
        raise VoxglowError(f"The scene has no setting {edit.path}. See the manual's list of them.")
    if isinstance(edit, Set):
        node[name] = _as_json(edit)
    else:
        del node[name]


def _child(node: object, name: str) -> object:
    if isinstance(node, list | tuple):
        node = {str(index): item for index, item in enumerate(node)}
    return node.get(name) if isinstance(node, dict) else None


def _as_json(edit: Set) -> object:
    """Only what a scene file can hold is let in, so that no later save can fail."""
    try:
        value = msgspec.to_builtins(edit.value, enc_hook=_plain, str_keys=True)
        msgspec.json.encode(value)
    except UnicodeError:
        raise VoxglowError(
            f"Cannot change {edit.path}: that is not valid text. Type it again."
        ) from None
    except (TypeError, RecursionError, OverflowError):
        raise VoxglowError(
            f"Cannot change {edit.path}. Use numbers, text or plain lists."
        ) from None
    return value


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise VoxglowError(f"A scene cannot hold a {type(value).__name__}. Use numbers, text or lists.")
