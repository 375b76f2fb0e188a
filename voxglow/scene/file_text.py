"""The text of a scene file: JSON that holds the settings and the volumes' paths."""

import json
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from voxglow.data.code_pages import check_spelling
from voxglow.data.files import MAX_TEXT_BYTES, read_saved
from voxglow.data.json_files import parse_json, refuse_later_version
from voxglow.errors import VoxglowError
from voxglow.scene.fields import Key, Record
from voxglow.scene.model import State

FORMAT = "voxglow-scene"
VERSION = 1
REMEDY = "Correct it in a text editor, or save the scene again."
_CHOICES = {  # settings whose value is a word of Voxglow's or a key, and so in small letters
    *("blend", "interpolation", "shading", "in_slices", "mode", "mosaic_plane"),
    *("kind", "operator", "stage", "source", "mask", "coil_gain", "partner"),
}
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*+)"?')


class Stored(Record, frozen=True):
    format: str
    version: Annotated[int, Meta(ge=1, le=VERSION)]
    volumes: dict[Key, Any]  # paths from the scene file's folder
    scene: State


def scene_bytes(state: State, volumes: dict[str, str], path: Path) -> bytes:
    # A file's name need not be valid text. msgspec refuses those, and JSON has escapes for them.
    names = json.dumps(volumes, ensure_ascii=False, indent=4).encode(errors="backslashreplace")
    text = msgspec.json.format(msgspec.json.encode(Stored(FORMAT, VERSION, {}, state)))
    text = text.replace(b"{}", names.replace(b"\n}", b"\n  }"), 1) + b"\n"
    if len(text) > MAX_TEXT_BYTES:
        raise VoxglowError(
            f"{path} would be past the limit of {MAX_TEXT_BYTES >> 20} MiB, and could not be "
            "opened again. Remove some notes, labels or fusion weights."
        )
    return text


def require_replaceable(path: Path) -> None:
    """A scan's sidecar has the very name that one would give to its scene."""
    with suppress(OSError):  # the writing will tell
        if not (path.is_file() and path.stat().st_size):
            return
        with path.open("rb") as file:
            raw = file.read(MAX_TEXT_BYTES)
        if FORMAT.encode() not in raw.replace(b"\0", b"").lower():  # in any encoding, or damaged
            raise VoxglowError(
                f"{path} is there already and is no scene, so it would be lost. "
                "Choose another name."
            )


def read_stored(path: Path) -> Stored:
    text = read_saved(path)
    if text.guess:
        lines = enumerate(text.content.split("\n"), start=1)
        names = ((n, name) for n, line in lines for name in _QUOTED.findall(line))
        check_spelling(path, text.guess, names)
    tree = parse_json(text, path, partial(_in_small_letters, path))
    if not isinstance(tree, dict) or tree.get("format") != FORMAT:
        raise VoxglowError(f"{path} is not a Voxglow scene. Name a scene file or a volume.")
    refuse_later_version(path, "scene", tree.get("version"), VERSION)
    try:
        tree["scene"] = _with_small_choices(tree.get("scene"))
        stored = msgspec.convert(tree, Stored, strict=False)  # which takes "2" and 2.0 for 2
    except (msgspec.ValidationError, UnicodeError, RecursionError) as error:
        raise VoxglowError(f"{path} has a bad setting: {str(error)[:400]}. {REMEDY}") from None
    if not all(isinstance(name, str) for name in stored.volumes.values()):
        raise VoxglowError(f"{path} has a volume whose path is not text. {REMEDY}")
    return stored


def _in_small_letters(path: Path, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        key = name.strip().lower()
        if key in found and found[key] != value:
            raise VoxglowError(f"{path} gives {name[:40]!r} twice in one place. Remove one.")
        found[key] = value.lower() if key == "format" and isinstance(value, str) else value
    return found


def _with_small_choices(value: Any, name: str = "") -> Any:
    if isinstance(value, dict):
        return {key: _with_small_choices(part, key) for key, part in value.items()}
    if isinstance(value, list) and name in ("channels", "layers"):
        return [_with_small_choices(part, "source") for part in value]
    return value.strip().lower() if name in _CHOICES and isinstance(value, str) else value
