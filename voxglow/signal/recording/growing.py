"""Files that grow by a volume at a time, and can be cut back to any whole volume."""

import gzip
import zlib
from abc import ABC, abstractmethod
from io import FileIO
from itertools import accumulate
from pathlib import Path

import numpy as np

from voxglow.data.nifti import nifti_header
from voxglow.data.volume import Array, Volume
from voxglow.signal.recording.tables import line

_GZIP = 31
_CHUNK_BYTES = 2**16


class Growing(ABC):
    """A start, and then one part a volume. The file is made when it is first written."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file: FileIO | None = None
        self._ends = [len(self._start(0))]

    def recover(self) -> int:
        """How many whole volumes an earlier process left."""
        if self.path.is_file():
            self._ends = self._found_ends() or self._ends
        return len(self._ends) - 1

    def append(self, part: bytes) -> None:
        """It counts once it is kept."""
        self.write_at(self._ends[-1], part)
        self._ends.append(self._ends[-1] + len(part))

    def keep(self, volumes: int) -> None:
        del self._ends[volumes + 1 :]
        self.write_at(0, self._start(volumes))
        self._opened().truncate(self._ends[-1])

    def write_at(self, offset: int, data: bytes) -> None:
        file = self._opened()
        file.seek(offset)
        while data:  # an unbuffered file may take only a part
            data = data[file.write(data) :]

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _opened(self) -> FileIO:
        if self._file is None:
            self._file = FileIO(self.path, "r+" if self.path.exists() else "x+")
        return self._file

    @abstractmethod
    def _start(self, volumes: int) -> bytes: ...

    @abstractmethod
    def _found_ends(self) -> list[int]:
        """Where the start and each whole part end, in the file as it is."""


class Table(Growing):
    def __init__(self, path: Path, columns: tuple[str, ...]) -> None:
        self._header = line(*columns)
        super().__init__(path)

    def _start(self, volumes: int) -> bytes:
        return self._header

    def _found_ends(self) -> list[int]:
        *whole, _ = self.path.read_bytes().split(b"\n")
        is_ours = bool(whole) and whole[0] + b"\n" == self._header
        return list(accumulate(len(row) + 1 for row in whole)) if is_ours else []


class _Nifti(Growing):
    def __init__(self, path: Path, grid: Volume, intent: str) -> None:
        self._shape = grid.shape
        voxels = np.broadcast_to(np.float32(0), (*grid.shape, 1))
        self._header = nifti_header(Volume(voxels, grid.world_from_voxel, grid.frame_s))
        self._header.set_intent(intent)
        self._header.set_data_offset(self._header.single_vox_offset)
        super().__init__(path)

    def _start(self, volumes: int) -> bytes:
        self._header.set_data_shape((*self._shape, max(volumes, 1)))
        return self._header.binaryblock + bytes(4)  # no extensions follow


class Maps(_Nifti):
    """A series of gzip members: the header, and then one a volume."""

    def __init__(self, path: Path, grid: Volume) -> None:
        super().__init__(path, grid, "z score")

    @staticmethod
    def packed(z: Array) -> bytes:
        return gzip.compress(z.tobytes(order="F"), compresslevel=1, mtime=0)

    def _start(self, volumes: int) -> bytes:
        # Stored as it is, so that it keeps its length when the count changes.
        return gzip.compress(super()._start(volumes), compresslevel=0, mtime=0)

    def _found_ends(self) -> list[int]:
        ends = []
        with self.path.open("rb") as file:
            member = zlib.decompressobj(_GZIP)
            while chunk := file.read(_CHUNK_BYTES):
                try:
                    member.decompress(chunk)
                except zlib.error:
                    break
                if member.eof:
                    ends.append(file.seek(-len(member.unused_data), 1))
                    member = zlib.decompressobj(_GZIP)
        return ends


class Received(_Nifti):
    """The scanner's volumes, each at its own place. One that never came is zeros."""

    def __init__(self, path: Path, grid: Volume) -> None:
        super().__init__(path, grid, "none")
        self._volume_bytes = 4 * grid.voxels.size

    def put(self, number: int, data: bytes) -> None:
        self._ends += map(self._offset, range(len(self._ends), number + 1))
        try:
            self.append(data)
        except OSError:
            self.keep(number)
            raise
        self.keep(number + 1)

    def voxels(self, number: int) -> Array:
        with self.path.open("rb") as file:
            file.seek(self._offset(number))
            return np.frombuffer(file.read(self._volume_bytes), "f4").reshape(
                self._shape, order="F"
            )

    def _offset(self, number: int) -> int:
        return self._ends[0] + number * self._volume_bytes

    def _found_ends(self) -> list[int]:
        return list(range(self._ends[0], self.path.stat().st_size + 1, self._volume_bytes))
