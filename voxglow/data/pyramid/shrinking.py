"""Coarser copies of voxels. Values are averaged, and labels never are."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np

from voxglow.data.interpolation import as_type
from voxglow.data.pyramid.grids import (
    Box,
    Reader,
    blocks_in_order,
    gathered,
)
from voxglow.data.volume import Array, FloatArray, Volume


def halving(shape: Sequence[int], spacing: FloatArray) -> Array:
    """1 or 2 for each axis. Thick slices wait until the other axes have caught up."""
    long = np.array(shape) > 1
    return np.where(long & (spacing < math.sqrt(2) * spacing[long].min(initial=np.inf)), 2, 1)


def fitting_shape(volume: Volume, most_voxels: float) -> tuple[int, ...]:
    """The finest grid within a number of voxels, taken from the finest axes first."""
    factors = np.ones(3)
    while (shape := np.ceil(volume.shape / factors)).prod() > max(most_voxels, 1):
        sizes_mm = np.where(shape > 1, volume.spacing_mm * factors, np.inf)
        finest = sizes_mm < 1.01 * sizes_mm.min()
        factors[finest] = np.ceil(1.05 * factors[finest])
    return tuple(int(n) for n in shape)


def halved(values: Array, factors: Sequence[int], labels: bool) -> Array:
    """The mean of what is finite, or the commonest label. An odd end counts twice."""
    odd = [(0, -n % factor) for n, factor in zip(values.shape, factors, strict=True)]
    if np.any(odd):
        values = np.pad(values, odd, "edge")
    a, b, c = factors
    parts = [values[i::a, j::b, k::c] for i, j, k in product(*map(range, factors))]
    if labels:
        return _commonest(parts)
    total = np.zeros_like(parts[0], np.result_type(values.dtype, np.float32))
    count: Array | int = len(parts)
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        count = np.sum([np.isfinite(part) for part in parts], axis=0)
        parts = [np.nan_to_num(part, posinf=0, neginf=0) for part in parts]
    with np.errstate(all="ignore"):
        for part in parts:
            total += part
        return as_type(total / count, values.dtype)


def _commonest(parts: list[Array]) -> Array:
    best, most = parts[0].copy("K"), np.zeros_like(parts[0], np.uint8)
    for index, part in enumerate(parts[:-1]):
        votes = np.zeros_like(most)
        for other in parts[index + 1 :]:
            votes += part == other
        np.copyto(best, part, where=votes > most)
        np.maximum(most, votes, out=most)
    return best


def reduced(outline: Volume, read: Reader, chunk: Sequence[int], shape: Sequence[int]) -> Volume:
    """The same field of view on a coarser grid, read a block at a time and in a file's order."""
    edges = [
        np.rint(np.linspace(0, n, m + 1)).astype(int)
        for n, m in zip(outline.shape, shape, strict=True)
    ]
    blocks = blocks_in_order(outline.shape, chunk)
    fill = _pick if outline.modality == "labels" else _average

    def one(frame: int, channel: int) -> Array:
        result = np.empty(shape, outline.voxels.dtype, order="F")
        fill(result, ((box, read(box, frame, channel)) for box in blocks), edges)
        return result

    return gathered(outline, shape, one)


def _pick(result: Array, parts: Iterable[tuple[Box, Array]], edges: list[Array]) -> None:
    middles = [(each[:-1] + each[1:]) // 2 for each in edges]
    for box, values in parts:
        into = _spans(middles, box)
        at = (m[span] - part.start for m, span, part in zip(middles, into, box, strict=True))
        result[into] = values[np.ix_(*at)]


def _spans(marks: list[Array], box: Box) -> Box:
    """Which of each axis's marks lie in a box."""
    return tuple(
        slice(*np.searchsorted(each, [part.start, part.stop]))
        for each, part in zip(marks, box, strict=True)
    )


def _average(result: Array, parts: Iterable[tuple[Box, Array]], edges: list[Array]) -> None:
    total = np.zeros_like(result, np.result_type(result.dtype, np.float32))
    widths = np.ix_(*(np.diff(each).astype(np.float32) for each in edges))
    count = np.asfortranarray(widths[0] * widths[1] * widths[2])
    with np.errstate(all="ignore"):
        for box, values in parts:
            inner = _spans(
                [each[1:] for each in edges], tuple(slice(p.start + 1, p.stop) for p in box)
            )
            into = tuple(slice(span.start, span.stop + 1) for span in inner)
            cuts = [
                each[span.start : span.stop + 1].clip(part.start, part.stop) - part.start
                for each, span, part in zip(edges, into, box, strict=True)
            ]
            if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
                count[into] -= _sums(~finite, cuts, count.dtype)
                values = np.where(finite, values, 0)
            total[into] += _sums(values, cuts, total.dtype)
        total /= count
    result[...] = as_type(total, result.dtype)


def _sums(values: Array, cuts: list[Array], dtype: np.dtype[Any]) -> Array:
    for axis in (2, 1):  # whole rows at a time, which is much faster than `reduceat`
        planes = np.moveaxis(values, axis, 0)
        sums = [planes[a:b].sum(axis=0, dtype=dtype).T for a, b in pairwise(cuts[axis])]
        values = np.stack(sums, 2 - axis).T
    return np.add.reduceat(values, cuts[0][:-1], axis=0)
