"""The detail of all layers, which share the GPU budget equally."""

import math
from collections.abc import Iterator
from dataclasses import replace

from voxglow.data.pyramid.budget import VARIABLE, gpu_budget_bytes
from voxglow.errors import warn
from voxglow.render.detail.refiner import Refiner
from voxglow.render.detail.sights import RecentSights, Region, Sight, sight_of
from voxglow.render.device import Device
from voxglow.render.drawable import Drawable
from voxglow.render.jobs import Budget
from voxglow.scene.camera import Eye
from voxglow.scene.model import State

_LEAST_REGION_PX = 16


class Refinement:
    def __init__(self, device: Device) -> None:
        self.budget_bytes = gpu_budget_bytes(device.software)
        self.refiners: dict[str, Refiner] = {}
        self.recent = RecentSights()
        self._device = device
        self._bare: list[Drawable] = []
        self._state = State()
        # While a picture is drawn in regions: the one in hand, and the whole picture's voxel sizes.
        self._fixed: tuple[frozenset[Sight], dict[str, float]] | None = None

    def refresh(
        self, drawables: list[Drawable], state: State, budget: Budget
    ) -> tuple[list[Drawable], bool]:
        """The drawables with their detail, and whether that is all there."""
        self._state, self._bare = state, [d for d in drawables if _has_detail(d)]
        self._share_out()
        if not self._bare:
            return drawables, True
        sights, current = (
            (self._fixed[0], True) if self._fixed else self.recent.take(budget.patient)
        )
        refined = {}
        for drawable in self._bare:
            refiner = self.refiners[drawable.key]
            if sights and drawable.frame == drawable.layer.frame:
                budget.fetches = max(budget.fetches, 1)
                current &= refiner.refresh(drawable, state, sights, budget)
            shown = refiner.refined(drawable)
            if self._fixed and shown.detail:  # one step for all regions, or their edges would show
                voxel_mm = self._fixed[1][drawable.key]
                shown = replace(shown, detail=replace(shown.detail, voxel_mm=voxel_mm))
            refined[drawable.key] = shown
        return [refined.get(drawable.key, drawable) for drawable in drawables], current

    def regions(self, eye: Eye, size: tuple[int, int], flat: bool) -> Iterator[Region]:
        """Parts of a picture whose bricks fit the cache. `refresh` serves the last one given."""
        left = [(0, 0, *size)]
        whole = [sight_of(eye, size, flat, left[0])]
        voxels_mm = {
            d.key: (each := self.refiners[d.key]).voxel_mm(
                each.demand(d, self._state, whole, math.inf)
            )
            for d in self._bare
        }
        try:
            while left:
                x, y, width, height = region = left.pop()
                sights = frozenset([sight_of(eye, size, flat, region)])
                if not all(self._fits(drawable, sights) for drawable in self._bare):
                    if width >= max(height, 2 * _LEAST_REGION_PX):
                        half = width // 2
                        left += (x + half, y, width - half, height), (x, y, half, height)
                        continue
                    if height >= 2 * _LEAST_REGION_PX:
                        half = height // 2
                        left += (x, y + half, width, height - half), (x, y, width, half)
                        continue
                    warn(
                        f"The GPU budget of {self.budget_bytes / 2**20:g} MiB is too small for the "
                        f"finest detail in this picture. Raise it with {VARIABLE}."
                    )
                self._fixed = sights, voxels_mm
                yield region
        finally:
            self._fixed, self.recent = None, RecentSights()

    def _fits(self, drawable: Drawable, sights: frozenset[Sight]) -> bool:
        refiner = self.refiners[drawable.key]
        return refiner.demand(drawable, self._state, sights, refiner.atlas.room).complete

    def _share_out(self) -> None:
        old, self.refiners = self.refiners, {}
        for drawable in self._bare:
            preparer, share = (
                drawable.classified.voxels.preparer,
                self.budget_bytes / len(self._bare),
            )
            refiner = old.get(drawable.key)
            if refiner is None or (refiner.preparer, refiner.most_bytes) != (preparer, share):
                refiner = Refiner(self._device, preparer, share)
            self.refiners[drawable.key] = refiner


def _has_detail(drawable: Drawable) -> bool:
    return drawable.classified.voxels.preparer.recipe.source.detail is not None
