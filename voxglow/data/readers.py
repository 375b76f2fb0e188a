"""The one way in for volume files of every format."""

from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from voxglow.data.formats.checks import damaged, guarded, spans_space
from voxglow.data.formats.raw import plain_name, unpacked_start
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError


@dataclass(frozen=True)
class _Format:
    name: str
    module: str  # has `read(path)`; imported when needed, since the libraries are slow to load
    marks: tuple[tuple[int, bytes], ...]  # offset and content, of which any one identifies it
    endings: tuple[str, ...]


_FORMATS = (
    _Format(
        "NIfTI",
        "nifti",
        ((344, b"n+1\0"), (344, b"ni1\0"), (4, b"n+2\0"), (4, b"ni2\0")),
        (".nii", ".img"),
    ),
    _Format(
        "TIFF",
        "formats.tiff",
        ((0, b"II*\0"), (0, b"MM\0*"), (0, b"II+\0"), (0, b"MM\0+")),
        (".tif", ".tiff"),
    ),
    _Format("MRC", "formats.mrc", ((208, b"MAP "),), (".mrc", ".map", ".ccp4")),
)


def read_volume(path: Path) -> Volume:
    kind = _format_of(path)
    module = import_module(f"voxglow.data.{kind.module}")
    with guarded(path, kind.name):
        return _finished((module.read_nifti if kind.name == "NIfTI" else module.read)(path), path)


def _format_of(path: Path) -> _Format:
    start = unpacked_start(path, 1024)
    for kind in _FORMATS:
        if any(start.startswith(mark, offset) for offset, mark in kind.marks):
            return kind
    for kind in _FORMATS:
        if plain_name(path).suffix.lower() in kind.endings:
            return kind
    raise VoxglowError(f"{path} is not in a format that Voxglow reads. Convert it to NIfTI.")


def _finished(volume: Volume, path: Path) -> Volume:
    if not spans_space(volume.world_from_voxel):
        raise damaged(path, "its voxel size or orientation is not valid")
    voxels = volume.voxels
    while voxels.ndim > 3 and voxels.shape[-1] == 1:
        voxels = voxels[..., 0]
    return replace(volume, voxels=voxels.astype(voxels.dtype.newbyteorder("="), copy=False))
