"""The two light caches against brute force on the same driver: their time and their error.

Brute force takes minutes, so it runs on a random sample of the work groups, and its time is scaled
up. `--whole` runs it on all. The error is judged where light can be seen: in cells at the tissue's
surface, and for emission in those of them that any reaches.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from OpenGL import GL
from scipy import ndimage

from benchmarks.common import judged, median_ms, real_data
from voxglow import Renderer, Scene, load_scene
from voxglow.app.benchmark.stages import glowing_template
from voxglow.data.volume import Array, BoolArray
from voxglow.render.ambient import ambient_light
from voxglow.render.cells import CellPass
from voxglow.render.device import RGBA32F
from voxglow.render.jobs import Budget, Cache, Job
from voxglow.render.pipeline import Pipeline
from voxglow.render.slots import Slots
from voxglow.scene.edits import Supply

SHARE = 1.0 if "--whole" in sys.argv else 0.03
SHADER = str(Path(__file__).resolve().with_name("brute_force.comp"))


def finished(start: Callable[[], Job[Any]]) -> None:
    Cache().refresh("once", start, Budget(math.inf, patient=True))
    GL.glFinish()


class BruteForce:
    """On the grid of the one layer's ambient light. It keeps its `values` at surface `cells`."""

    def __init__(self, pipeline: Pipeline, scene: Scene, emission: bool) -> None:
        (drawable,), self._device = pipeline.drawables, pipeline.device
        bare, rest = replace(drawable, light=None, glow=None), ()
        if emitter := pipeline._painter.shown.emitter if emission else None:
            map_from_box = np.linalg.inv(scene.state.activity.placement) @ bare.world_from_box
            other_from_box = np.linalg.inv(emitter.volume.world_from_box) @ map_from_box
            rest = other_from_box, emitter.scale, scene.state.lighting.glow_extinction
        slots = Slots([bare], emitter, "alpha", self._device)
        self._pass = CellPass(SHADER, 1000, bare, slots, None, *rest)
        self._result = self._device.texture(drawable.light.shape, RGBA32F)
        self._result.fill([math.nan] * 4)
        opacity = pipeline._layers[drawable.key]._lights.best.opacity
        self._seconds(opacity.groups, 0.001)  # compiles
        self.tissue_s = self._seconds(opacity.groups, SHARE)
        self.all_s = self.tissue_s + self._seconds(~opacity.groups, SHARE)
        found, opacities = self._result.read(), opacity.texture.read()[..., 0]
        self.cells = np.nonzero(np.isfinite(found[..., 3]) & (abs(opacities - 0.5) < 0.45))
        self.values = found[self.cells]

    def _seconds(self, groups: BoolArray, share: float) -> float:
        chosen = groups & (np.random.default_rng(0).random(groups.shape) < share)
        began = perf_counter()
        finished(lambda: self._pass.run(self._device, chosen, self._result))
        return (perf_counter() - began) * groups.sum() / chosen.sum()

    def verdicts(self, what: str, ours_ms: float, errors: Array) -> list[bool]:
        shape = "x".join(map(str, self._result.shape))
        print(f"  Voxglow {ours_ms:.0f} ms; brute force {self.all_s:.0f} s on {shape} cells")
        print(
            f"  On the groups with tissue alone it takes {self.tissue_s:.0f} s, "
            f"{1000 * self.tissue_s / ours_ms:.0f} times as long. {len(errors)} cells are compared."
        )
        return [
            judged(f"{what}, times as fast as brute force", 1000 * self.all_s / ours_ms, least=20),
            judged("Its mean error where visible", errors.mean(), most=0.02),
        ]


def light(pipeline: Pipeline) -> list[bool]:
    print("Ambient light of the 1 mm template, with its opacity cells and normals:")
    pipeline.finish(scene := glowing_template())
    (drawable,) = pipeline.drawables
    bare = replace(drawable, light=None, glow=None)
    ours = {"ours": lambda _: finished(lambda: ambient_light(pipeline.device, bare))}
    ms, plain = median_ms(ours, range(4))["ours"], BruteForce(pipeline, scene, emission=False)
    cached = (drawable.light.read()[plain.cells][:, 3] / 255) ** 2
    return plain.verdicts("Ambient light", ms, np.abs(cached - plain.values[:, 3]))


def emission(pipeline: Pipeline) -> list[bool]:
    print("Ambient emission on the real T1, from the real run's map in memory to the glow:")
    folder = real_data("studyforrest")
    scene = load_scene(folder / "T1w.nii.gz", activity=folder / "zmap.nii.gz")

    def new_map(_: int) -> None:
        last = scene.sources["activity"].volume
        scene.apply(Supply("activity", replace(last, voxels=last.voxels.copy())))
        pipeline.finish(scene)
        GL.glFinish()

    ms = median_ms({"ours": new_map}, range(6))["ours"]
    plain, (drawable,) = BruteForce(pipeline, scene, emission=True), pipeline.drawables
    at = (np.transpose(plain.cells) + 0.5) / drawable.light.shape * drawable.glow.shape - 0.5
    colors = np.moveaxis(drawable.glow.read()[..., :3], -1, 0)
    cached = np.transpose(
        [ndimage.map_coordinates(c, at.T, order=1, mode="nearest") for c in colors]
    )
    reached = plain.values[:, :3].any(axis=1)
    errors, expected = np.abs(cached - plain.values[:, :3])[reached], plain.values[reached, :3]
    print(f"  The error is {errors.sum() / expected.sum():.0%} of all the light.")
    return plain.verdicts("Ambient emission", ms, errors.max(axis=1))


if __name__ == "__main__":
    with Renderer((8, 8)) as renderer:
        met = [*light(renderer._pipeline), *emission(renderer._pipeline)]
    sys.exit(not all(met))
