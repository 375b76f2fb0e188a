"""What interleaving costs, and two volumes against vtkMultiVolume."""

import sys
from functools import partial
from unittest.mock import patch

from benchmarks.common import median_ms, real_data
from benchmarks.vtk_peer import compare
from voxglow import Renderer, Scene, load_scene
from voxglow.render import pipeline
from voxglow.render.stacks import Stack

TARGET_OVERHEAD = 1.05
TARGET_RATIO = 3.0


def one_after_the_other(stacks: list[Stack]) -> list[tuple[int, int, int]]:
    """The same slabs with one draw call a volume, which gives a wrong picture."""
    return [(index, stack.count - 1, stack.count) for index, stack in enumerate(stacks)]


def interleaving_is_cheap(scene: Scene) -> bool:
    with Renderer((512, 512)) as renderer:

        def draw(order: object, _round: int) -> None:
            with patch.object(pipeline, "interleave", order):
                # One view throughout: views differ by more than the effect that is sought.
                renderer.render(scene, "left", 30, method="slices")

        orders = {"interleaved": pipeline.interleave, "one after the other": one_after_the_other}
        ms = median_ms({name: partial(draw, order) for name, order in orders.items()}, range(8))
    overhead = ms["interleaved"] / ms["one after the other"]
    print("  slices: " + ", ".join(f"{name} {each:.0f} ms" for name, each in ms.items()))
    print(f"  interleaving costs {overhead - 1:+.1%} (target at most {TARGET_OVERHEAD - 1:.0%})")
    return overhead <= TARGET_OVERHEAD


if __name__ == "__main__":
    folder = real_data("pet-ct-mr")
    print("The real CT and PET, with their default settings:")
    both = load_scene(folder / "CT_image.nii.gz", folder / "PET_image.nii.gz")
    sys.exit(not all([compare(both, TARGET_RATIO), interleaving_is_cheap(both)]))
