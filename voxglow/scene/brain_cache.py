"""Brains that were found before, kept on disk so that a head opens quickly the second time.

A brain's shape is personal data. So the folder is for its owner alone, holds few brains and not
for long, and knows no file name or header: an entry is named by a digest of the head's voxels.
"""

import hashlib
import os
import tempfile
import time
import zipfile
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from voxglow.data import brain, interpolation, morphology, pial, resample, shading, template
from voxglow.data.brain import Brain, extract_brain
from voxglow.data.volume import Volume

MAX_BRAINS = 16
MAX_UNUSED_S = 30 * 24 * 3600
_PARTS = "mask", "shading"
_UNREADABLE = OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error


def remembered_brain(head: Volume) -> Brain | None:
    """What `extract_brain` gives. A cache that cannot be used costs only time."""
    folder = _folder()
    if folder is None:
        return extract_brain(head)
    with suppress(*_UNREADABLE):
        _forget_old(folder)
        # Most volumes are no heads, and their grid alone says that none of these is theirs.
        if any(folder.glob(f"{_grid_digest(head)}-*")):
            return _read(folder / _name(head))
    found = extract_brain(head)
    if found is not None:
        with suppress(OSError):
            _write(found, folder / _name(head))
            _forget_old(folder)
    return found


def _folder() -> Path | None:
    chosen = os.environ.get("VOXGLOW_CACHE")
    if chosen and chosen.lower() == "off":
        return None
    return Path(chosen or user_cache_path("voxglow", False)) / "brains"


@cache
def _method_digest() -> bytes:
    """Changes with the code that finds a brain, so that no mask outlives its method."""
    modules = brain, interpolation, morphology, pial, resample, shading, template
    return hashlib.sha256(b"".join(Path(str(m.__file__)).read_bytes() for m in modules)).digest()


def _grid_digest(head: Volume) -> str:
    grid = head.voxels.shape, head.voxels.dtype.str, head.world_from_voxel.tolist()
    return hashlib.sha256(_method_digest() + repr(grid).encode()).hexdigest()[:16]


def _name(head: Volume) -> str:
    digest = hashlib.sha256()
    for plane in head.voxels.T:  # files keep the first axis fastest, so this copies nothing
        digest.update(np.ascontiguousarray(plane).data)
    return f"{_grid_digest(head)}-{digest.hexdigest()[:32]}.npz"


def _read(file: Path) -> Brain:
    with file.open("rb") as stream, np.load(stream) as arrays:
        found = Brain(*(Volume(arrays[part], arrays[f"{part}_place"]) for part in _PARTS))
    with suppress(OSError):
        file.touch()
    return found


def _write(found: Brain, file: Path) -> None:
    file.parent.mkdir(0o700, parents=True, exist_ok=True)
    handle, partial = tempfile.mkstemp(".partial", dir=file.parent)  # readable by its owner alone
    try:
        # NumPy's own writer has no quick level of compression.
        with (
            os.fdopen(handle, "wb") as stream,
            zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            for part in _PARTS:
                volume: Volume = getattr(found, part)
                arrays = {part: volume.voxels, f"{part}_place": volume.world_from_voxel}
                for name, array in arrays.items():
                    with archive.open(f"{name}.npy", "w") as member:
                        np.save(member, array)
        Path(partial).replace(file)
    finally:
        Path(partial).unlink(missing_ok=True)


def _forget_old(folder: Path) -> None:
    files = [*folder.glob("*-*.npz"), *folder.glob("*.partial")]
    newest_first = sorted(((file.stat().st_mtime, file) for file in files), reverse=True)
    for rank, (used_s, file) in enumerate(newest_first):
        if rank >= MAX_BRAINS or time.time() - used_s > MAX_UNUSED_S:
            file.unlink(missing_ok=True)
