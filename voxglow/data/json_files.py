"""JSON as editors save it, and the version that Voxglow's own files carry."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from voxglow.data.code_pages import REMEDY
from voxglow.data.files import Text
from voxglow.errors import VoxglowError

MAX_VALUES = 2_000_000  # each takes some twenty times its length in memory


def parse_json(
    text: Text, path: Path, as_object: Callable[[list[tuple[str, Any]]], Any] | None = None
) -> Any:
    """No message quotes the text: a scan's sidecar may name a person."""
    try:
        if sum(map(text.content.count, ",[{")) > MAX_VALUES:
            raise ValueError
        return json.loads(text.content, object_pairs_hook=as_object, strict=False)
    except json.JSONDecodeError as error:
        if text.guess and not text.content.split("\n")[error.lineno - 1].isascii():
            # In East Asian code pages, half of a letter can be the byte of a backslash.
            raise VoxglowError(
                f"{path}, line {error.lineno}: it is in an unknown code page. {REMEDY}"
            ) from None
        raise VoxglowError(
            f"{path} is not valid JSON, at line {error.lineno}, column {error.colno} "
            f"({error.msg.removesuffix(' at')}). Restore it, or correct it in a text editor: JSON "
            "has straight double quotes, decimal points, \\\\ for a backslash, no comments or "
            "title, and no comma before a closing bracket."
        ) from None
    except (RecursionError, ValueError):
        raise VoxglowError(
            f"{path} has values past all limits of number, size or nesting. "
            "Check that it is the right file."
        ) from None


def refuse_later_version(path: Path, kind: str, version: object, known: int) -> None:
    """Ask this before all else, since a later format may have changed any other field."""
    if isinstance(version, int | float) and version > known:
        raise VoxglowError(
            f"{path} has {kind} format {str(version)[:20]}, and this Voxglow reads format {known}. "
            "Upgrade Voxglow."
        )
