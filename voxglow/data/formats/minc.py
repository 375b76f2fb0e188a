"""MINC 1, which is netCDF, and MINC 2, which is HDF5."""

from io import BufferedIOBase, BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.externals.netcdf import netcdf_file
from nibabel.minc1 import Minc1File
from nibabel.minc2 import Minc2File

from voxglow.data.formats.checks import checked_bytes, damaged, positive
from voxglow.data.formats.raw import BEST_RATIO, opened, unpacked_start
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError

_FURTHER_AXES = ("time", "vector_dimension")


def read(path: Path) -> Volume:
    if unpacked_start(path, 3) == b"CDF":
        with opened(path) as file, netcdf_file(_Sparing(file, path), mmap=False) as netcdf:
            step = getattr(netcdf.variables.get("time"), "step", None)
            return _volume(Minc1File(netcdf), netcdf.variables["image"].dimensions, step, path)
    import h5py

    with opened(path) as file, h5py.File(file) as hdf:
        _check_self_contained(hdf, path)
        minc = Minc2File(hdf)
        image, time = hdf["minc-2.0/image/0/image"], hdf.get("minc-2.0/dimensions/time")
        axes = image.attrs["dimorder"].decode().split(",")[: image.ndim]
        return _volume(minc, axes, None if time is None else time.attrs.get("step"), path)


class _Sparing:
    """A file's `read` takes all the memory that it is asked for. This one takes what there is."""

    def __init__(self, file: BufferedIOBase, path: Path) -> None:
        self._file, self._path, self._taken = file, path, 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def read(self, size: int) -> bytes:
        self._taken += size
        if size < 0:
            raise damaged(self._path)
        checked_bytes(self._path, [1 + self._taken], np.uint8)
        content = BytesIO()
        while content.write(self._file.read(min(size - content.tell(), 2**20))):
            pass
        return content.getvalue()


def _check_self_contained(hdf: Any, path: Path) -> None:
    """HDF5 can draw its data from any other file, and fills in data that was never stored."""
    import h5py

    links: list[tuple[str, Any]] = []
    hdf.visititems_links(lambda name, link: links.append((name, link)))
    for name, link in links:
        item: Any = None if isinstance(link, h5py.ExternalLink | h5py.SoftLink) else hdf[name]
        is_data = isinstance(item, h5py.Dataset)
        if isinstance(link, h5py.ExternalLink) or (is_data and (item.external or item.is_virtual)):
            raise VoxglowError(f"{path} points to data in other files. Save it as one MINC file.")
        if is_data and item.nbytes > BEST_RATIO["gzip"] * path.stat().st_size:
            raise damaged(path)


def _volume(minc: Any, axes: list[str], step_s: object, path: Path) -> Volume:
    spatial = [axis for axis in axes if axis.endswith("space")]
    if len(spatial) != 3 or not set(axes) <= {*spatial, *_FURTHER_AXES}:
        raise VoxglowError(
            f"{path} has axes other than three of space, time and channels. Save it as NIfTI."
        )
    checked_bytes(path, minc.get_data_shape(), np.float64)
    values = minc.get_scaled_data()
    if minc.get_data_dtype().itemsize <= 2:
        values = values.astype(np.float32)
    absent = [axis for axis in _FURTHER_AXES if axis not in axes]
    values = values.reshape(values.shape + (1,) * len(absent))
    # The slowest axis comes first in the file, and last here.
    order = [[*axes, *absent].index(axis) for axis in (*spatial[::-1], *_FURTHER_AXES)]
    return Volume(values.transpose(order), minc.get_affine()[:, [2, 1, 0, 3]], positive(step_s))
