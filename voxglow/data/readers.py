"""The one way in for volume files of every format."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from voxglow.data.formats.checks import damaged, guarded, spans_space
from voxglow.data.formats.kinds import DICOM, NRRD, PAR, Format, files_in, identify, is_marked
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError, warn


def read_volume(path: Path) -> Volume:
    """Read a file, or a folder that holds a DICOM or PAR/REC series. Raises only VoxglowError."""
    if path.is_dir():
        return _read_folder(path)
    if path.name.upper() == "DICOMDIR" and path.is_file():
        return _read_folder(path.parent)
    kind, header = identify(path)
    reader = _reader(kind)
    with guarded(path, kind.name):
        return _finished(reader.read(header), path)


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
        f"{folder} is a folder with no DICOM or PAR/REC series in it. Name a volume file instead."
    )


def _finished(volume: Volume, path: Path) -> Volume:
    if not spans_space(volume.world_from_voxel):
        raise damaged(path, "its voxel size or orientation is not valid")
    voxels = volume.voxels
    while voxels.ndim > 3 and voxels.shape[-1] == 1:
        voxels = voxels[..., 0]
    if voxels.ndim < 3 or voxels.size == 0 or voxels.dtype.kind not in "biuf":
        raise damaged(path, "it holds no voxels")
    return replace(
        volume,
        voxels=voxels.astype(voxels.dtype.newbyteorder("="), copy=False),
        frame_s=volume.frame_s if volume.frames > 1 else None,
    )
