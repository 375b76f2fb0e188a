"""Finding the outer edge of the cortex in a T1-weighted head, once a template says where to look.

Going outwards from white matter, a T1 gets darker through grey matter into fluid. Dura, veins,
marrow and fat lie beyond that dark valley, so growth that may only go downhill stops short of them.
"""

from dataclasses import dataclass

import numpy as np

from voxglow.data.morphology import (
    closed,
    dilated,
    eroded,
    filled,
    largest_part,
    neighbour_maximum,
    opened,
    softened,
)
from voxglow.data.volume import BoolArray, FloatArray

REACH_MM = 9.0  # how far a brain may stand out from the fitted template
_BRIGHTER_THAN_BRAIN = 1.3  # fat and arteries, with white matter at 1


@dataclass(frozen=True)
class _Levels:
    """Values of fluid and grey matter, with white matter at 1."""

    fluid: float
    grey: float

    def towards_grey(self, share: float) -> float:
        return self.fluid + share * (self.grey - self.fluid)


def pial_mask(relative: FloatArray, depth_mm: FloatArray, hindbrain: BoolArray) -> FloatArray:
    """A soft mask of the brain, on a grid of 1 mm.

    `relative` is the scan over its white matter's level; `depth_mm` is the depth in the template;
    `hindbrain` is a rough box around the cerebellum.
    """
    values = softened(relative, 0.14)
    levels = _levels(values.T[depth_mm.T > 2][::5])
    possible = (values < _BRIGHTER_THAN_BRAIN) & (depth_mm > -REACH_MM)
    seeds = _surely_brain(values, levels, possible, depth_mm)
    # The cerebellum's white matter is too thin to follow, but its folia outshine the veins nearby.
    folia = eroded(possible & (softened(values, 0.3) > levels.towards_grey(0.9)), 1)
    seeds = dilated(seeds, 8, within=folia & hindbrain)
    brain = _downhill(seeds, values, possible & (values > levels.towards_grey(0.4)), steps=7)
    # Closing first makes thin folia solid, so that the opening removes only nerves and vessels.
    brain = largest_part(opened(filled(closed(brain, 2) | (depth_mm > 10)), 3))
    # The half-way point of the ramp lies about 0.6 mm outside the last voxel.
    return np.clip((softened(softened(brain, 0.25), 0.25) - 0.1) / 0.35, 0, 1)


def _levels(inside: FloatArray) -> _Levels:
    fluid, grey = float(np.percentile(inside, 1.5)), 0.7
    for _ in range(6):
        between = inside[(inside > (fluid + grey) / 2) & (inside < (grey + 1) / 2)]
        grey = float(np.median(between)) if between.size else grey
    return _Levels(fluid, grey)


def _surely_brain(
    values: FloatArray, levels: _Levels, possible: BoolArray, depth_mm: FloatArray
) -> BoolArray:
    """White matter that is joined to the bulk of the brain, and thick tissue in the template."""
    tissue = possible & (values > levels.towards_grey(0.7))
    bulk = largest_part(eroded(tissue, 2))
    white = possible & (values > 0.6 * levels.grey + 0.4)
    core = largest_part(white & dilated(bulk, 2))
    blades = dilated(core, 6, within=white & ~dilated(values >= _BRIGHTER_THAN_BRAIN, 2))
    return blades | (tissue & (depth_mm > 4)) | (bulk & (depth_mm > 1))


def _downhill(seeds: BoolArray, values: FloatArray, within: BoolArray, steps: int) -> BoolArray:
    height = np.clip(values * 100, 1, 255).astype(np.uint8)
    region = seeds
    for _ in range(steps):
        region = region | (within & (neighbour_maximum(height * region) >= height))
    return region
