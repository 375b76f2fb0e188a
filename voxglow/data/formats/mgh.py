"""FreeSurfer's MGH and MGZ."""

from pathlib import Path

import numpy as np
from nibabel.freesurfer.mghformat import DATA_OFFSET, MGHHeader, header_dtype

from voxglow.data.formats.checks import positive
from voxglow.data.formats.raw import opened, read_array, unpacked_start
from voxglow.data.volume import Volume
from voxglow.errors import warn


def read(path: Path) -> Volume:
    start = unpacked_start(path, header_dtype.itemsize)
    header = MGHHeader(start)
    voxels = read_array(path, header["dims"].tolist(), header.get_data_dtype(), DATA_OFFSET)
    if np.frombuffer(start, header_dtype)["goodRASFlag"][0] <= 0:
        warn(f"{path} gives no orientation. A default is used, so left and right may be swapped.")
    frame_s = None
    if voxels.shape[3] > 1:
        with opened(path) as file:
            file.seek(DATA_OFFSET + voxels.nbytes)
            (repetition_ms,) = np.frombuffer(file.read(4).ljust(4, b"\0"), ">f4")
        frame_s = positive(f"{repetition_ms / 1000:.6g}")
    return Volume(voxels, header.get_affine().astype(float), frame_s)
