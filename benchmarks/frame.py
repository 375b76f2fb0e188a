"""A lit, glowing frame: its time against VTK's, its likeness to a plain one, and its fetches."""

import sys

import numpy as np
from skimage.metrics import structural_similarity

from benchmarks.common import judged
from benchmarks.vtk_peer import TURNS_DEG, covered, times_as_fast
from tests.render.counting import count_fetches
from voxglow import Renderer, Scene, Set
from voxglow.app.benchmark.stages import glowing_template

SIZE = 512, 512


def likeness_and_fetches(scene: Scene) -> tuple[float, float]:
    """The plain picture is by slices, which neither skip, end early nor shade slabs together."""
    with Renderer(SIZE) as renderer:
        pictures = [renderer.render(scene, "left", turn) for turn in TURNS_DEG]
        fetches = count_fetches(
            renderer._pipeline.device,
            lambda: [renderer.render(scene, "left", turn) for turn in TURNS_DEG],
        )
        step = scene.state.layers["brain"].step_voxels
        scene.apply(Set("layers.brain.step_voxels", step / 4))
        whole, brain = [], []
        for turn, picture in zip(TURNS_DEG, pictures, strict=True):
            plain = renderer.render(scene, "left", turn, method="slices")
            mean, each = structural_similarity(picture, plain, channel_axis=2, full=True)
            whole.append(mean)
            brain.append(each[covered(plain)].mean())
    print(f"  SSIM of the worst side: {min(whole):.4f} whole, {min(brain):.4f} on the brain alone")
    return min(brain), fetches / np.count_nonzero([covered(picture) for picture in pictures])


if __name__ == "__main__":
    print("The 1 mm template with the motor map:")
    ratio = times_as_fast(glowing_template(), SIZE)
    likeness, fetches = likeness_and_fetches(glowing_template())
    met = [
        judged("A frame, times as fast as VTK's GPU ray caster", ratio, least=10),
        judged("Its SSIM against a plain one at a quarter of the step", likeness, least=0.98),
        judged("Its 3-D fetches a covered pixel", fetches, most=60),
    ]
    sys.exit(not all(met))
