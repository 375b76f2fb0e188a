"""Which bricks the eyes need: those that are seen, uncut and not empty, most needed first."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import Array, BoolArray, FloatArray, transform_points
from voxglow.render.detail.contents import Brick, Contents
from voxglow.render.detail.sights import Sight
from voxglow.render.detail.tiers import Tier
from voxglow.render.drawable import Drawable
from voxglow.scene.model import State
from voxglow.scene.planes import cutting_planes
from voxglow.scene.transfer import LabelTransfer

# What a brick is. detail.glsl reads the first four from a page.
UNSEEN, VOID, CLEAR, HELD, LACKING = range(5)
_COARSEST_PX = 2**0.5  # so the level whose voxels are nearest to a pixel is drawn


@dataclass(frozen=True, eq=False)
class Choice:
    """`kinds` has an array for each tier in use, in which the `wanted` are still LACKING."""

    kinds: list[Array]
    wanted: list[Brick]
    complete: bool  # false if the eyes could use more bricks than there is room for


def choose(
    contents: Contents, drawable: Drawable, state: State, sights: Collection[Sight], room: float
) -> Choice:
    """A brick is needed if the coarser tier's voxels are too large for the pixels there."""
    looks = _Looks(contents, drawable, state, sights)
    tiers, kinds, complete = contents.tiers.tiers, list[Array](), True
    bricks, needs, least_need = np.empty((0, 4), int), np.empty(0), 1.0
    unsettled = refined = np.ones((1, 1, 1), bool)  # of the coarser tier
    for number, tier in enumerate(tiers):
        kind = np.full(tier.bricks.counts, LACKING, np.uint8)
        candidates = np.ones(kind.shape, bool)
        if number:
            coarser = tiers[number - 1].bricks
            settled = np.zeros_like(kind)
            for empty in (VOID, CLEAR):
                settled[tier.bricks.touching(coarser, kinds[-1] == empty)] = empty
            kind = np.where(tier.bricks.touching(coarser, unsettled), kind, settled)
            candidates = tier.bricks.touching(coarser, refined)
        places = np.argwhere(candidates)
        at = tuple(places.T)
        kind[at], is_open, need = looks.judge(number, tier, places)
        unsettled = kind == LACKING
        unsettled[at] = is_open
        costly = (kind[at] == LACKING) & (need > 1)
        bricks = np.concatenate([bricks, np.insert(places[costly], 0, number, axis=1)])
        needs = np.concatenate([needs, need[costly]])
        order = np.argsort(-needs, kind="stable")
        if len(order) > room:
            complete, least_need = False, needs[order[int(room)]]
            order = order[: int(room)]
        bricks, needs = bricks[order], needs[order]
        refined = np.zeros_like(unsettled)
        refined[at] = is_open & (need > least_need)
        if not (refined.any() or (bricks[:, 0] == number).any()):
            break
        kinds.append(kind)
    return Choice(kinds, list(map(tuple, bricks.tolist())), complete)


class _Looks:
    def __init__(
        self, contents: Contents, drawable: Drawable, state: State, sights: Collection[Sight]
    ) -> None:
        self._contents, self._drawable, self._sights = contents, drawable, sights
        self._world_from_box, key = drawable.world_from_box, drawable.key
        self._cuts = cutting_planes(state, key)
        self._crop = cutting_planes(State(layers=state.layers, crop=state.crop), key)
        covered = {name: plane for name, plane in state.clip_planes.items() if plane.show_slice}
        self._covers = cutting_planes(State(layers=state.layers, clip_planes=covered), key)
        # Where layers are fused, a value that is transparent in one still acts on the other.
        fused = any(
            each.fusion and key in (name, each.fusion.partner)
            for name, each in state.layers.items()
        )
        self._has_clear = not fused and not isinstance(drawable.classified.transfer, LabelTransfer)

    def judge(self, number: int, tier: Tier, places: Array) -> tuple[Array, BoolArray, FloatArray]:
        """Each brick's kind, whether finer ones in it may matter, and how much it is needed."""
        half_mm = self._world_from_box[:3, :3] * (0.5 / tier.bricks.scale)
        centres = (places + 0.5 - tier.bricks.shift) / tier.bricks.scale
        centres_mm = transform_points(self._world_from_box, centres)

        def kept_by(planes: FloatArray) -> BoolArray:
            slack_mm = 1.001 * np.abs(planes[:, :3] @ half_mm).sum(axis=1)
            # Not `@`: BLAS would start threads, and take the frame loop's core.
            heights = np.einsum("pi,ni->pn", planes[:, :3], centres_mm)
            return (heights <= (planes[:, 3] + slack_mm)[:, None]).all(axis=0)

        uncut, uncropped = kept_by(self._cuts), kept_by(self._crop)
        on_cover = np.any([kept_by(-plane[None]) for plane in self._covers], axis=0)
        pixel_mm, in_flat = np.full(len(places), np.inf), np.zeros(len(places), bool)
        across_mm = np.linalg.norm(self._world_from_box[:3, :3])
        for sight in self._sights:
            seen = kept_by(np.array(sight.planes)) & (uncropped if sight.flat else uncut)
            in_flat |= seen & (sight.flat | on_cover)
            away_mm = np.linalg.norm(centres_mm - sight.eye_mm, axis=1) - np.linalg.norm(half_mm)
            away_mm = np.maximum(away_mm, self._contents.tiers.tiers[-1].voxel_mm)
            # All of a flat picture is equally needed, and its middle goes first.
            size_mm = sight.pixel * (1 + 1e-3 * away_mm / across_mm if sight.flat else away_mm)
            np.minimum(pixel_mm, size_mm, out=pixel_mm, where=seen)

        at, contents = tuple(places.T), self._contents
        # A grey slice shows transparent values too.
        may_clear = self._has_clear & ~(in_flat & (self._drawable.layer.in_slices == "gray"))
        kind = self._kind(contents.seen(number)[at], may_clear)
        is_open = np.isfinite(pixel_mm)
        kind[~is_open] = UNSEEN
        if contents.bounds is not None:
            scaled = contents.tiers.preparer.recipe.mask is not None  # its gain changes values
            bound = self._kind(contents.bounds[number][at], may_clear & (not scaled))
            kind = np.where(bound == LACKING, kind, bound)
            is_open &= bound == LACKING
        return kind, is_open, tier.gain_mm / (_COARSEST_PX * pixel_mm)

    def _kind(self, ranges: FloatArray, may_clear: BoolArray) -> Array:
        kind = np.full(len(ranges), LACKING, np.uint8)
        if may_clear.any():
            kind[may_clear & self._contents.is_clear(ranges, self._drawable.classified.table)] = (
                CLEAR
            )
        kind[self._contents.is_void(ranges)] = VOID
        return kind
