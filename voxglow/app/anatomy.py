"""The slow steps on a run's anatomy, as calls that another process can make."""

from pathlib import Path

from voxglow.data.readers import read_volume
from voxglow.data.volume import FloatArray, Volume
from voxglow.errors import VoxglowError
from voxglow.scene.defaults import default_layer
from voxglow.scene.masking import Mask, find_mask
from voxglow.scene.model import Layer

LAYER = "anatomy"


def read_anatomy(path: Path) -> Volume:
    anatomy = read_volume(path)
    if anatomy.frames > 1:
        raise VoxglowError(
            f"{path} is a series of {anatomy.frames} volumes, and an anatomy is one. "
            "Name a T1-weighted volume, and check the order of the files."
        )
    if anatomy.channels > 1:
        raise VoxglowError(
            f"{path} has {anatomy.channels} channels, and an anatomy has one. "
            "Name a T1-weighted volume."
        )
    return anatomy


def find_brain(path: Path) -> tuple[Layer, Mask | None]:
    """How to show an anatomy, and its brain mask if it has a skull."""
    anatomy = read_anatomy(path)
    mask = find_mask(anatomy)
    return default_layer(LAYER, anatomy, mask), mask


def align(reference: Volume, path: Path) -> FloatArray:
    """`anatomy_from_bold`"""
    from voxglow.signal.register import register_bold_to_anatomy  # ITK, which a display is spared

    anatomy = read_anatomy(path)
    try:
        return register_bold_to_anatomy(reference, anatomy)
    except VoxglowError as error:
        raise VoxglowError(f"The run cannot be aligned with {path}. {error}") from None
