"""The one way in for volume files of every format."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from voxglow.data.formats.checks import damaged, guarded, spans_space
from voxglow.data.formats.kinds import (
    DICOM,
    NRRD,
    PAR,
    ZARR,
    Format,
    files_in,
    identify,
    is_marked,
    is_zarr,
)
from voxglow.data.pyramid.grids import HeldGrid, RawGrid, Stored, gathered, trimmed, whole
from voxglow.data.pyramid.metadata import UNFINISHED, unfinished
from voxglow.data.pyramid.oversize import fits, open_reduced
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError, warn


def read_volume(path: Path) -> Volume:
    """All voxels of a file or an OME-Zarr, DICOM or PAR/REC folder. Raises only VoxglowError."""
    if _holds_pyramid(path):
        with guarded(path, ZARR.name):
            return _finished(_reader(ZARR).read(path), path)
    if path.is_dir():
        return _read_folder(path)
    if path.name.upper() == "DICOMDIR" and path.is_file():
        return _read_folder(path.parent)
    kind, header = identify(path)
    reader = _reader(kind)
    with guarded(path, kind.name):
        return _finished(reader.read(header), path)


def open_volume(path: Path) -> Volume:
    """A volume to look at. A large one comes reduced, and from a pyramid with its `detail`."""
    if _holds_pyramid(path):
        with guarded(path, ZARR.name):
            return _finished(_reader(ZARR).read_coarse(path), path)
    source = stored_volume(path)
    if not fits(source.outline):
        with guarded(path, "a volume"):
            return open_reduced(source, path)
    if isinstance(source.grid, HeldGrid):
        return source.outline
    if isinstance(source.grid, RawGrid) and source.outline.channels == 1:
        with guarded(path, "a volume"):  # with no copy
            return replace(source.outline, voxels=trimmed(source.grid.read_all()))
    with guarded(path, "a volume"), source.grid.reading() as read:
        return gathered(
            source.outline, source.outline.shape, partial(read, whole(source.outline.shape))
        )


def stored_volume(path: Path) -> Stored:
    """A volume to read in parts. Where its format does not allow that, it is read whole."""
    kind, header = None, path
    if _holds_pyramid(path):
        kind = ZARR
    elif path.is_file() and path.name.upper() != "DICOMDIR":
        kind, header = identify(path)
    if kind is not None and hasattr(reader := _reader(kind), "stored"):
        with guarded(path, kind.name):
            source: Stored | None = reader.stored(header)
            if source is not None:
                return replace(source, outline=_finished(source.outline, path))
    volume = read_volume(path)
    return Stored(volume, HeldGrid(path, volume))


def _holds_pyramid(path: Path) -> bool:
    """Every way in asks this first, so it also refuses what only looks like a volume's name."""
    if str(path).lower().startswith(("voxglow:/", "voxglow:\\")):  # its token is not repeated
        raise VoxglowError(
            "A link cannot stand in for a volume file here. Keep its volumes with "
            "`voxglow join LINK --save SCENE.json`, and name one of them."
        )
    with suppress(OSError, ValueError):
        if path.name.endswith(UNFINISHED) or (not path.exists() and unfinished(path).is_dir()):
            raise VoxglowError(
                f"{path} is half built: its conversion has not finished. "
                "Run the same `voxglow convert` again, and it goes on from where it stopped."
            )
    return is_zarr(path)


def is_read_from(path: Path, file: Path) -> bool:
    """Whether `file` is `path` under any name, or the data file that its header names."""
    if not (path.is_file() and file.is_file()):
        return False
    if identify(path)[0] is NRRD:
        with guarded(path, NRRD.name):
            if _reader(NRRD).data_file(path).samefile(file):
                return True
    return path.samefile(file)


def _reader(kind: Format) -> Any:
    """Imported when it is needed, since together the libraries take seconds to load."""
    return import_module(f"voxglow.data.{kind.module}")


def _read_folder(folder: Path) -> Volume:
    files = list(files_in(folder, deep=True))
    for kind in (DICOM, PAR):
        if marked := {file for file in files if is_marked(file, kind)}:
            broken = [f for f in files if f.suffix.lower() in kind.endings and f not in marked]
            if broken:
                warn(
                    f"{broken[0]} is empty or is not {kind.name}. Such files are left out "
                    f"({len(broken)} in all)."
                )
            reader = _reader(kind)
            with guarded(folder, kind.name):
                return _finished(reader.read_files(sorted(marked), folder), folder)
    raise VoxglowError(
        f"{folder} is a folder with no DICOM or PAR/REC series in it, and no OME-Zarr. "
        "Name a volume file instead."
    )


def _finished(volume: Volume, path: Path) -> Volume:
    if not spans_space(volume.world_from_voxel):
        raise damaged(path, "its voxel size or orientation is not valid")
    voxels = trimmed(volume.voxels)
    if voxels.ndim < 3 or voxels.size == 0 or voxels.dtype.kind not in "biuf":
        raise damaged(path, "it holds no voxels")
    return replace(
        volume,
        voxels=voxels.astype(voxels.dtype.newbyteorder("="), copy=False),
        frame_s=volume.frame_s if volume.frames > 1 else None,
    )
