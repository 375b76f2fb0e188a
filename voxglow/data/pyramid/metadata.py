"""What OME-Zarr 0.4 and 0.5 say about an image, and the little that Voxglow adds."""

import json
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Struct, field

from voxglow.data.files import read_text
from voxglow.data.formats.checks import damaged
from voxglow.data.formats.kinds import is_zarr
from voxglow.data.volume import FloatArray, Modality
from voxglow.errors import VoxglowError

VERSION = 1  # of `Extension`
UNFINISHED = ".unfinished"
RANGES = "voxglow-ranges"
_Row = tuple[float, float, float]


class Axis(Struct):
    name: str
    type: str | None = None
    unit: str | None = None


class Transform(Struct):
    type: str
    scale: list[float] | None = None
    translation: list[float] | None = None


class Dataset(Struct, rename="camel"):
    path: str
    coordinate_transformations: list[Transform]


class Multiscale(Struct, rename="camel"):
    axes: Annotated[list[Axis], Meta(min_length=2, max_length=5)]
    datasets: Annotated[list[Dataset], Meta(min_length=1, max_length=64)]
    coordinate_transformations: list[Transform] | None = None

    def placing(self, dataset: Dataset) -> tuple[FloatArray, FloatArray]:
        """Along each axis, the centre of voxel n is at `n * step + start`."""
        step, start = np.ones(len(self.axes)), np.zeros(len(self.axes))
        for each in (*dataset.coordinate_transformations, *(self.coordinate_transformations or ())):
            if each.type != "identity":
                numbers = np.reshape(np.array(getattr(each, each.type), float), len(self.axes))
                if each.type == "scale":
                    step, start = step * numbers, start * numbers
                else:
                    start = start + numbers
        return step, start


class Extension(Struct):
    """OME-Zarr has no rotation, and no anatomical directions. The columns of `ras_from_xyz` are
    those of the x, y and z axes."""

    version: int = VERSION
    ras_from_xyz: tuple[_Row, _Row, _Row] = ((1, 0, 0), (0, -1, 0), (0, 0, -1))  # as for TIFF
    modality: Modality | None = "fluorescence"


class Image(Struct):
    multiscales: Annotated[list[Multiscale], Meta(min_length=1)]
    omero: Any = None  # hints for display, so a fault in them is no reason to refuse
    image_label: Any = field(default=None, name="image-label")
    voxglow: Extension | None = None


def attributes(folder: Path) -> dict[str, Any]:
    """A group's, with those of 0.5 taken out of their `ome` key. Empty if there are none."""
    for name in ("zarr.json", ".zattrs"):
        if (folder / name).is_file():
            try:
                found = json.loads(read_text(folder / name))
                found = found.get("attributes", {}) if name == "zarr.json" else found
                return {**found, **found.get("ome", {})}
            except (ValueError, RecursionError, AttributeError, TypeError):
                raise damaged(folder / name, "it is not valid Zarr metadata") from None
    return {}


def find_image(folder: Path) -> tuple[Path, Image]:
    found = attributes(folder)
    if "bioformats2raw.layout" in found and "multiscales" not in found and "plate" not in found:
        folder /= "0"
        found = attributes(folder)
    if "multiscales" not in found:
        raise VoxglowError(
            f"{folder} is Zarr, but no OME-Zarr image. Name the folder of one image: the one that "
            "holds its levels, such as a plate's A/1/0 or an image's labels/0."
        )
    extension = found.get("voxglow")
    if isinstance(extension, dict) and extension.get("version") != VERSION:
        raise VoxglowError(f"{folder} was written by another release of Voxglow. Upgrade Voxglow.")
    try:
        return folder, msgspec.convert(found, Image)
    except msgspec.ValidationError:
        raise VoxglowError(
            f"{folder} is not valid OME-Zarr 0.4 or 0.5. Save it again in one of those versions."
        ) from None


def label_folders(folder: Path) -> list[Path]:
    """The label images that belong to an image."""
    parent = folder / "labels"
    if not is_zarr(parent):
        return []
    return sorted(each for each in parent.glob("*/") if "multiscales" in attributes(each))


def unfinished(output: Path) -> Path:
    """Where a pyramid is built. It gets its own name only when it is whole."""
    return output.with_name(output.name + UNFINISHED)
