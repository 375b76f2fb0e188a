"""The tables by which detail.glsl finds bricks, and blends one tier into the next."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import Array, BoolArray, FloatArray
from voxglow.render.bricks import empty_distance, filled_part
from voxglow.render.classification import Classified
from voxglow.render.detail.atlas import Slot
from voxglow.render.detail.choice import HELD, LACKING, UNSEEN, Choice
from voxglow.render.detail.contents import Brick
from voxglow.render.detail.tiers import Lattice, Tier

_FINENESS_STEPS = 16  # from one tier to the next
_MAX_SKIP_CELLS = 2**17  # their distances are found anew whenever bricks arrive


@dataclass(frozen=True, eq=False)
class Pages:
    """Fineness is 0 for the coarse level and n for tier n - 1, at the corners of `cells`."""

    pages: Array  # for each brick its slot and kind; the tiers lie one behind the other
    lattices: FloatArray  # for each tier its scale and first page, then its shift
    fineness: Array
    cells: Lattice
    skip: Array
    filled: FloatArray

    def equals(self, other: "Pages") -> bool:
        pairs = (self.pages, other.pages), (self.fineness, other.fineness), (self.skip, other.skip)
        return all(np.array_equal(*pair) for pair in pairs)


def lay_out(
    choice: Choice, tiers: list[Tier], held: Mapping[Brick, Slot], classified: Classified
) -> Pages:
    lattices = [tier.bricks for tier in tiers[: len(choice.kinds)]]
    counts = np.array([each.counts for each in lattices])
    firsts = np.cumsum(counts[:, 2]) - counts[:, 2]
    pages = np.zeros((counts[:, 2].sum(), *counts.max(axis=0)[1::-1], 4), np.uint8).swapaxes(0, 2)
    kinds = [pages[:x, :y, at : at + z, 3] for (x, y, z), at in zip(counts, firsts, strict=True)]
    for kind, chosen in zip(kinds, choice.kinds, strict=True):
        kind[...] = chosen
    if held:
        tier, x, y, z = np.array(list(held)).T
        pages[x, y, z + firsts[tier]] = np.insert(list(held.values()), 3, HELD, axis=1)

    cells = lattices[-1]
    corners = _corner_fineness(kinds, lattices)
    occupied = _occupied(kinds, lattices, corners, classified)
    pages[..., 3][pages[..., 3] == LACKING] = UNSEEN
    rows = [
        [(*each.scale, at), (*each.shift, 0)] for each, at in zip(lattices, firsts, strict=True)
    ]
    skip, filled = empty_distance(occupied), filled_part(occupied, np.array(occupied.shape, float))
    return Pages(pages, np.array(rows), corners * np.uint8(_FINENESS_STEPS), cells, skip, filled)


def _corner_fineness(kinds: list[Array], lattices: list[Lattice]) -> Array:
    """A corner is as fine as the coarsest cell around it.

    Between the corners, fineness is then continuous, and never asks for a brick that is lacking.
    """
    fineness = np.full(lattices[-1].counts, len(kinds), np.uint8)
    for number in reversed(range(len(kinds))):
        fineness[lattices[-1].touching(lattices[number], kinds[number] == LACKING)] = number
    return _of_neighbours(np.minimum, np.pad(fineness, 1, "edge"))


def _occupied(
    kinds: list[Array], lattices: list[Lattice], corners: Array, classified: Classified
) -> BoolArray:
    """Where the coarse level, or a brick that is drawn, may be seen."""
    coarse = Lattice(classified.bricks_per_box, np.zeros(3))
    shrink = max(math.cbrt(math.prod(coarse.counts) / _MAX_SKIP_CELLS), 1)
    grid, cells = Lattice(np.ceil(coarse.scale / shrink), np.zeros(3)), lattices[-1]
    coarsest = _of_neighbours(np.minimum, corners)
    drawn = np.zeros(cells.counts, bool)
    for number, (kind, lattice) in enumerate(zip(kinds, lattices, strict=True)):
        drawn |= cells.touching(lattice, kind == HELD) & (coarsest <= number + 1)
    return grid.touching(cells, drawn) | grid.touching(coarse, classified.occupied)


def _of_neighbours(extreme: np.ufunc, values: Array) -> Array:
    """Over each 2x2x2 block."""
    values = extreme(values[1:], values[:-1])
    values = extreme(values[:, 1:], values[:, :-1])
    return extreme(values[:, :, 1:], values[:, :, :-1])
