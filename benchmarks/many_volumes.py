"""What interleaving costs, and two volumes against vtkMultiVolume."""

import sys
from functools import partial
from unittest.mock import patch

from benchmarks.common import judged, median_ms, real_data
from benchmarks.vtk_peer import times_as_fast
from voxglow import Renderer, Scene, load_scene
from voxglow.render import painter
from voxglow.render.stacks import Stack


def one_after_the_other(stacks: list[Stack]) -> list[tuple[int, int, int]]:
    """The same slabs with one draw call a volume, which gives a wrong picture."""
    return [(index, stack.count - 1, stack.count) for index, stack in enumerate(stacks)]


def interleaving_is_cheap(scene: Scene) -> bool:
    with Renderer((512, 512)) as renderer:

        def draw(order: object, _round: int) -> None:
            with patch.object(painter, "interleave", order):
                # One view throughout: views differ by more than the effect that is sought.
                renderer.render(scene, "left", 30, method="slices")

        orders = {"interleaved": painter.interleave, "one after the other": one_after_the_other}
        ms = median_ms({name: partial(draw, order) for name, order in orders.items()}, range(8))
    overhead = ms["interleaved"] / ms["one after the other"]
    print("  slices: " + ", ".join(f"{name} {each:.0f} ms" for name, each in ms.items()))
    return judged("Interleaved slices, times one volume after the other", overhead, most=1.05)


if __name__ == "__main__":
    folder = real_data("pet-ct-mr")
    print("The real CT and PET, with their default settings:")
    both = load_scene(folder / "CT_image.nii.gz", folder / "PET_image.nii.gz")
    fast = judged("Two volumes, times as fast as vtkMultiVolume", times_as_fast(both), least=3)
    sys.exit(not all([fast, interleaving_is_cheap(both)]))
