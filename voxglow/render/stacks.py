"""Each volume's stack of sample planes. Both traversals, and both eyes, use the same ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from voxglow.data.geometry import unit
from voxglow.data.volume import FloatArray, box_corners
from voxglow.render.drawable import Drawable
from voxglow.scene.camera import Eye

MAX_SLABS = 8192
_NEAR = 1.3  # in radii of the volumes' bounding sphere


@dataclass(frozen=True)
class Stack:
    """Slab k lies from `first_mm + k * step_mm` to the next, in depth from an eye."""

    first_mm: float
    step_mm: float
    count: int

    def middles_mm(self) -> FloatArray:
        return self.first_mm + (np.arange(self.count) + 0.5) * self.step_mm


def plan_stacks(
    drawables: Sequence[Drawable], eye: Eye, world_from_head: FloatArray, coarseness: float
) -> tuple[FloatArray, list[Stack]]:
    """The slabs' normal, and a stack for each layer."""
    if not drawables:
        return -world_from_head[:3, 2], []
    boxes, eye_mm = [drawable.world_from_box for drawable in drawables], eye.world_from_eye[:3, 3]
    normal = slice_normal(world_from_head, boxes)
    return normal, [
        plan_stack(box, coarseness * drawable.step_mm, index / len(boxes), eye_mm, normal)
        for index, (box, drawable) in enumerate(zip(boxes, drawables, strict=True))
    ]


def slice_normal(world_from_head: FloatArray, boxes: Sequence[FloatArray]) -> FloatArray:
    """From the head to the volumes, so that turning the head does not make the planes swim.

    Close by or inside, rays would graze such planes or run away from them. The planes then face
    the head's gaze.
    """
    corners = np.concatenate([box_corners(box) for box in boxes])
    centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
    normal: FloatArray = centre - world_from_head[:3, 3]
    if np.linalg.norm(normal) < _NEAR * np.linalg.norm(corners - centre, axis=1).max():
        normal = -world_from_head[:3, 2]
    return unit(normal)


def plan_stack(
    world_from_box: FloatArray, step_mm: float, phase: float, eye_mm: FloatArray, normal: FloatArray
) -> Stack:
    """The slabs that cover a box ahead of an eye.

    They are fixed to the box's centre, shifted by `phase` steps so that the planes of two volumes
    on one grid take turns.
    """
    depths = (box_corners(world_from_box) - eye_mm) @ normal
    step_mm = max(step_mm, float(np.ptp(depths)) / MAX_SLABS)
    anchor = depths.mean() + phase * step_mm
    first = math.floor((max(depths.min(), 0.0) - anchor) / step_mm)
    count = math.ceil((depths.max() - anchor) / step_mm) - first
    return Stack(anchor + first * step_mm, step_mm, max(count, 0))


def interleave(stacks: Sequence[Stack]) -> list[tuple[int, int, int]]:
    """All slabs from far to near, as runs of (stack, farthest slab, number of slabs)."""
    depths = np.concatenate([stack.middles_mm() for stack in stacks])
    owners = np.repeat(np.arange(len(stacks)), [stack.count for stack in stacks])
    slabs = np.concatenate([np.arange(stack.count) for stack in stacks])
    order = np.argsort(depths, kind="stable")[::-1]
    starts = np.flatnonzero(np.diff(owners[order], prepend=-1))
    counts = np.diff(starts, append=len(order))
    runs = np.column_stack([owners[order[starts]], slabs[order[starts]], counts])
    return [(owner, slab, count) for owner, slab, count in runs.tolist()]


def in_passes(stacks: Sequence[Stack], most_slabs: float) -> list[list[Stack]]:
    """The stacks cut at the same depths, from far to near, into parts of about `most_slabs`."""
    if (passes := math.ceil(sum(stack.count for stack in stacks) / most_slabs)) <= 1:
        return [list(stacks)]
    middles = [stack.middles_mm() for stack in stacks]
    depths_mm = np.sort(np.concatenate(middles))
    cuts_mm = depths_mm[np.arange(1, passes) * len(depths_mm) // passes]
    parts = [
        [
            Stack(stack.first_mm + first * stack.step_mm, stack.step_mm, stop - first)
            for first, stop in pairwise([0, *map(int, np.searchsorted(at, cuts_mm)), stack.count])
        ]
        for stack, at in zip(stacks, middles, strict=True)
    ]
    return [list(each) for each in zip(*parts, strict=True)][::-1]
