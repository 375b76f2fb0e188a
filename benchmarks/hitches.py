"""The slowest frame while a map arrives, a transfer function is dragged or a file loads.

The frames are the window's, without its panels: take in what has arrived, do a share of the uploads
and lighting, draw the glowing template at 512 x 512 and wait for the driver. Each case lasts until
the picture is up to date, and is measured in medians of the quiet frames before and after it.
"""

import sys
from collections.abc import Callable
from statistics import median
from time import perf_counter

from OpenGL import GL

from benchmarks.common import judged, real_data
from voxglow import Renderer, Set
from voxglow.app.benchmark.stages import glowing_template, new_map
from voxglow.app.panels.loading import add_layers
from voxglow.app.workspace import Workspace
from voxglow.render.target import Target
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import orbit_eye

SIZE = 512, 512
QUIET_FRAMES, DRAGGED_FRAMES = 15, 30


class Loop:
    def __init__(self, renderer: Renderer, workspace: Workspace) -> None:
        self.workspace, self._pipeline = workspace, renderer._pipeline
        self._target = Target(renderer._picture.name, SIZE)
        self._eye = orbit_eye(
            workspace.scene.state.viewer.orbit, scene_bounds(workspace.scene), SIZE
        )
        self._pipeline.finish(workspace.scene)

    def frames_ms(
        self, act: Callable[[int], object] = bool, times: int = QUIET_FRAMES
    ) -> list[float]:
        """`act` comes first in each of the first frames."""
        taken, current = [], False
        while len(taken) < times or not current:
            began = perf_counter()
            if len(taken) < times:
                act(len(taken))
            self.workspace.advance()
            current = self._pipeline.update(self.workspace.scene) and not self.workspace.busy
            self._pipeline.draw(self._eye, self._eye.world_from_eye, self._target)
            GL.glFinish()
            taken.append(1000 * (perf_counter() - began))
        return taken

    def slowest(self, what: str, act: Callable[[int], object], times: int = 1) -> bool:
        before, during, after = self.frames_ms(), self.frames_ms(act, times), self.frames_ms()
        quiet_ms = max(median(before), median(after))  # a second volume makes all frames slower
        print(
            f"  Quiet frames {median(before):.0f} ms before and {median(after):.0f} ms after, "
            f"at worst {max(before[1:] + after):.0f}; {len(during)} frames between, median "
            f"{median(during):.0f} ms, at worst {max(during):.0f}"
        )
        ratio = max(during) / quiet_ms
        return judged(f"The slowest frame while {what}, in medians", ratio, most=1.5)


def main(loop: Loop) -> bool:
    workspace, scene = loop.workspace, loop.workspace.scene
    low, high = scene.state.layers["brain"].transfer.window

    def drag(frame: int) -> None:
        window = low + (high - low) * 0.002 * (frame + 1), high
        workspace.edit(Set("layers.brain.transfer.window", window), gesture="drag")

    t1 = real_data("studyforrest") / "T1w.nii.gz"
    met = [
        loop.slowest("a map arrives", lambda _: scene.apply(new_map(scene))),
        loop.slowest("a transfer function is dragged", drag, DRAGGED_FRAMES),
        loop.slowest("the real T1 loads", lambda _: add_layers(workspace, [t1])),
    ]
    assert len(scene.state.layers) == 2, workspace.notices
    return all(met)


if __name__ == "__main__":
    with Renderer(SIZE) as renderer, Workspace(glowing_template()) as workspace:
        sys.exit(not main(Loop(renderer, workspace)))
