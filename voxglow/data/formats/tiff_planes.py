"""A TIFF stack read a plane at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import tifffile

from voxglow.data.formats.checks import guarded
from voxglow.data.formats.kinds import files_in
from voxglow.data.pyramid.grids import Box, Reader, stamp
from voxglow.data.volume import Array


@dataclass(frozen=True, eq=False)
class TiffGrid:
    path: Path
    pages: Array  # the number of each (slice, frame, channel) in the image
    chunk: tuple[int, ...] = (1, 1, 1)
    in_any_order: bool = False

    def identity(self) -> Iterator[bytes]:
        """An OME-TIFF's planes may be in the files beside it."""
        beside = (file for file in files_in(self.path.parent) if file.suffix == self.path.suffix)
        return (stamp(file.resolve()) for file in (self.path, *beside))

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        with guarded(self.path, "TIFF"):
            tiff = tifffile.TiffFile(self.path)

        @lru_cache(maxsize=1)  # a large plane is asked for in several parts
        def plane(number: int) -> Array:
            image = tiff.series[0]
            if image.dataoffset is None:
                return image.asarray(key=number)
            # Past 4 GiB, ImageJ describes only the first plane.
            page = image.keyframe
            start = image.dataoffset + number * page.nbytes
            dtype = tiff.byteorder + image.dtype.char
            return image.parent.filehandle.read_array(dtype, page.size, start).reshape(page.shape)

        def read(box: Box, frame: int, channel: int) -> Array:
            numbers = self.pages[box[2], frame, channel].tolist()
            with guarded(self.path, "TIFF"):
                return np.stack([plane(number)[box[1], box[0]] for number in numbers]).T

        with tiff:
            yield read
