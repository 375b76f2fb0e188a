"""One task of a conversion: a block of one level. Doing it twice does no harm."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import zarr

from voxglow.data.files import writing
from voxglow.data.pyramid.grids import Box, Grid
from voxglow.data.pyramid.layout import Layout
from voxglow.data.pyramid.levels import Level
from voxglow.data.pyramid.shrinking import halved
from voxglow.data.volume import Array


@dataclass(frozen=True)
class Building:
    folder: Path
    receipts: Path  # a file for each piece that is done
    source: Grid
    layout: Layout
    labels: bool

    def level(self, index: int) -> Level:
        path = self.folder / str(index)
        array = zarr.open_array(zarr.storage.LocalStore(path), mode="r+")
        return Level(array, self.layout.axes, path)


@dataclass(frozen=True)
class Piece:
    building: Building
    level: int
    frame: int
    channel: int
    box: Box

    @property
    def receipt(self) -> Path:
        """Of the finest level, it holds the piece's part of the ranges."""
        numbers = self.level, self.frame, self.channel, *(part.start for part in self.box)
        return self.building.receipts / f"{'-'.join(map(str, numbers))}.npy"

    def __call__(self) -> None:
        if self.receipt.is_file():
            return
        values = self._halved() if self.level else self._original()
        side = self.building.layout.range_side
        with writing(self.receipt) as partial:
            target = self.building.level(self.level)
            target.array[target.selection(self.box, self.frame, self.channel)] = values.T
            np.save(partial, np.zeros(0) if self.level else _ranges(values.T, side))

    def _original(self) -> Array:
        with self.building.source.reading() as read:
            return read(self.box, self.frame, self.channel)

    def _halved(self) -> Array:
        layout, finer = self.building.layout, self.level - 1
        factors = (layout.factors[self.level] // layout.factors[finer]).tolist()
        box = tuple(
            slice(part.start * factor, min(part.stop * factor, n))
            for part, factor, n in zip(self.box, factors, layout.shapes[finer], strict=True)
        )
        values = self.building.level(finer).read(box, self.frame, self.channel)
        return halved(values, factors, self.building.labels)


def _ranges(values: Array, side: int) -> Array:
    """NaN where a cube has no finite value."""
    if values.dtype.kind == "f" and np.isinf(values).any():
        values = np.where(np.isinf(values), np.nan, values)
    ends = []
    for extreme in (np.fmin, np.fmax):
        planes = [extreme.reduce(values[at : at + side]) for at in range(0, len(values), side)]
        rows = extreme.reduceat(planes, np.arange(0, values.shape[1], side), axis=1)
        ends.append(extreme.reduceat(rows, np.arange(0, values.shape[2], side), axis=2))
    return np.stack(ends)
