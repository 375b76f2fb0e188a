"""The two volumes that are installed with nilearn, both in MNI space.

Importing `nilearn.datasets` takes seconds, so it is left for a release that moves the files.
"""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from voxglow.data.readers import read_volume
from voxglow.data.volume import Volume


@cache
def template() -> Volume:
    """The T1-weighted average brain at 1 mm: uint8, and zero outside the brain."""
    if path := _installed("mni_icbm152_t1_tal_nlin_sym_09a_converted.nii.gz"):
        return read_volume(path)
    from nilearn.datasets import MNI152_FILE_PATH

    return read_volume(Path(MNI152_FILE_PATH))


def motor_map() -> Volume:
    """A group's statistic for button presses of the left hand against the right."""
    if path := _installed("image_10426.nii.gz"):
        return read_volume(path)
    from nilearn.datasets import load_sample_motor_activation_image

    return read_volume(Path(load_sample_motor_activation_image()))


def _installed(name: str) -> Path | None:
    spec = find_spec("nilearn")
    if spec is None or spec.origin is None:
        return None
    path = Path(spec.origin).parent / "datasets" / "data" / name
    return path if path.is_file() else None
