"""ECAT 7 PET images."""

import struct
from pathlib import Path

import numpy as np
from nibabel.ecat import BLOCK_SIZE, EcatImage

from voxglow.data.formats.checks import checked_bytes, damaged, positive
from voxglow.data.formats.raw import opened
from voxglow.data.volume import Volume
from voxglow.errors import warn

_FIRST_DIRECTORY_BLOCK = 2


def read(path: Path) -> Volume:
    with opened(path, "raw") as file:
        # nibabel would follow a directory that runs in a circle for ever.
        seen: set[int] = set()
        block = _FIRST_DIRECTORY_BLOCK
        while not seen or block > _FIRST_DIRECTORY_BLOCK:
            if block in seen:
                raise damaged(path)
            seen.add(block)
            file.seek((block - 1) * BLOCK_SIZE)
            _, block = struct.unpack(">2i", file.read(8))
        file.seek(0)
        image = EcatImage.from_file_map(EcatImage.make_file_map({"image": file, "header": file}))
        if checked_bytes(path, image.shape, np.float64) // 8 > path.stat().st_size:
            raise damaged(path)
        voxels = np.asarray(image.dataobj).astype(np.float32)
    warn(f"{path} is ECAT, whose orientation is not reliable. Left and right may be swapped.")
    starts_ms = sorted(float(h["frame_start_time"]) for h in image.get_subheaders().subheaders)
    steps_ms = set(np.diff(starts_ms))
    frame_s = positive(steps_ms.pop() / 1000) if len(steps_ms) == 1 else None
    return Volume(voxels, image.get_frame_affine(0).astype(float), frame_s, "pet")
