"""Other sizes and VTK's CPU ray caster, and the fetches of a headset's frame. None has a target."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from time import perf_counter

import numpy as np
from OpenGL import GL

from benchmarks.common import PAPERS_ANATOMY, PAPERS_FMRI, median_ms, regridded
from benchmarks.vtk_peer import TURNS_DEG, covered, times_as_fast
from tests.render.counting import count_fetches
from voxglow import Renderer, Scene
from voxglow.app.benchmark.offscreen import EYE_SIZE, Eyes
from voxglow.app.benchmark.stages import STAGES, glowing_template, new_map
from voxglow.data.bundled import motor_map, template
from voxglow.scene.edits import Supply

SHRINK = 4  # an eye's sides are counted at this fraction


def scene_of(anatomy: Sequence[int], activity: Sequence[int] | None = None) -> Scene:
    scene = glowing_template()
    scene.apply(Supply("brain", regridded(template(), anatomy)))
    if activity:
        scene.apply(Supply("activity", regridded(motor_map(), activity)))
    return scene


def report(name: str, scene: Scene, side: int = 512) -> None:
    with Renderer((side, side)) as renderer:
        pipeline, began = renderer._pipeline, perf_counter()

        def glow(_: int) -> None:
            scene.apply(new_map(scene))
            pipeline.finish(scene)
            GL.glFinish()

        glow(0)
        ready_s, glow_ms = perf_counter() - began, median_ms({"": glow}, range(5))[""]
        draw = partial(renderer.render, scene, "left")
        frame_ms = median_ms({"": draw}, (0, *TURNS_DEG))[""]
        fetches = count_fetches(pipeline.device, draw) / covered(draw()).sum()
    print(
        f"  {name:24}{frame_ms:8.0f} ms{fetches:9.1f}{ready_s:11.1f} s{glow_ms:8.0f} ms", flush=True
    )


def headset_fetches() -> None:
    print(f"Millions of 3-D fetches for two eyes of {EYE_SIZE[0]}x{EYE_SIZE[1]}, with foveation:")
    scene = glowing_template()
    with closing(Eyes((EYE_SIZE[0] // SHRINK, EYE_SIZE[1] // SHRINK))) as eyes:
        for stage in (stage for stage in STAGES if not stage.new_maps):
            scene.apply(*stage.edits(scene, np.eye(4)))
            eyes.pipeline.finish(scene)
            fetches = count_fetches(eyes.pipeline.device, partial(eyes.draw, scene))
            print(f"  {stage.name:28}{fetches * SHRINK**2 / 1e6:8.0f}")


if __name__ == "__main__":
    print(f"  {'The template':24}{'a frame':>11}{'fetches':>9}{'first light':>13}{'a map':>11}")
    report("as it is", glowing_template())
    report("ten times the pixels", glowing_template(), round(512 * 10**0.5))
    report(
        "ten times the voxels",
        scene_of(np.rint(np.multiply(template().shape, 10 ** (1 / 3))).astype(int)),
    )
    report("the paper's sizes", papers := scene_of(PAPERS_ANATOMY, PAPERS_FMRI))
    print("The paper's sizes against VTK's GPU ray caster:")
    print(f"  {times_as_fast(papers):.1f} times as fast")
    print("The 1 mm template against VTK's CPU ray caster:")
    print(f"  {times_as_fast(glowing_template(), on_cpu=True):.1f} times as fast")
    headset_fetches()
