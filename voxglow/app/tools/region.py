"""The tool that grows regions of interest."""

from pathlib import Path

import numpy as np

from voxglow.app.tools.pointer import Pointer
from voxglow.app.tools.tool import Follow, Tool
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.edits import Remove, Supply
from voxglow.scene.file import save_nifti
from voxglow.scene.picking import Hit
from voxglow.scene.probing import in_place
from voxglow.scene.regions import grow, region_edits, region_keys, seed_at, whole_region


class RegionTool(Tool):
    name, label = "region", "ROI"
    hint = "Press on a cluster, a hot spot or tissue to grow a region."
    tolerance = 0.1  # of the window
    _radius_mm: float | None = None

    @property
    def radius_mm(self) -> float:
        """How far a region may reach. Unless it is set, 20 mm in a brain, and so in proportion."""
        fitting_mm = 0.2 * (scene_bounds(self.scene) or NOWHERE).radius_mm
        return self._radius_mm or float(f"{fitting_mm:.1g}")

    @radius_mm.setter
    def radius_mm(self, radius_mm: float) -> None:
        self._radius_mm = radius_mm

    def press(self, pointer: Pointer, hit: Hit | None) -> Follow | None:
        if hit is not None:
            try:
                seed, radius_mm = seed_at(self.scene, hit, self.tolerance), self.radius_mm
            except VoxglowError as error:
                self.workspace.notify(str(error))
            else:
                self.workspace.start("Growing a region", lambda: grow(seed, radius_mm), self._add)
        return None

    def remove(self, pointer: Pointer | None) -> None:
        if keys := region_keys(self.scene):
            self.discard(keys[-1])

    def discard(self, key: str) -> None:
        self.workspace.edit(Remove(f"layers.{key}"), Supply(key, None))

    def describe(self, key: str) -> str:
        region = self.scene.sources[self.scene.state.layers[key].source].volume
        voxels = np.count_nonzero(region.voxels)
        size = voxels * abs(np.linalg.det(region.world_from_voxel))
        size, unit = (size, "mm") if size >= 0.1 else (size * 1e9, "\N{MICRO SIGN}m")
        decimals = 0 if size >= 100 else 2
        return f"{key}: {voxels} voxels, {size:.{decimals}f} {unit}\N{SUPERSCRIPT THREE}"

    @property
    def readout(self) -> str:
        return "".join(map(self.describe, region_keys(self.scene)[-1:]))

    def save_region(self, key: str, file: Path) -> None:
        if key in self.scene.state.layers:
            region, sources = whole_region(self.scene, key), dict(self.scene.sources)
            self.save("the region", lambda: save_nifti(region, file, sources))

    def offer(self, key: str) -> None:
        """Hand a region, in the scene's world, to the live run that takes one."""
        try:
            for take in self.workspace.roi_takers:
                take(in_place(self.scene, self.scene.state.layers[key]))
        except VoxglowError as error:
            self.workspace.notify(str(error), "error")
        else:
            self.workspace.notify(f"Feedback comes from {key}, from the next volume on.")

    def _add(self, region: Volume) -> None:
        self.workspace.edit(*region_edits(self.scene, region))
