"""The slowest frame while a map arrives, a transfer function is dragged or a file loads.

The frames are the window's, without its panels: take in what has arrived, do a share of the uploads
and lighting, draw the glowing template at 512 x 512 and wait for the driver. Each case lasts until
the picture is up to date. A frame is measured in medians of the quiet frames, before and after,
that show as many volumes. Mesa's software driver compiles a program in the first frame that
draws with it, unless it is in the driver's cache on disk. So a first run has one slow frame.
"""

import sys
from collections.abc import Callable
from time import perf_counter

import numpy as np
from OpenGL import GL

from benchmarks.common import judged, real_data
from voxglow import Renderer, Set
from voxglow.app.benchmark.stages import glowing_template, new_map
from voxglow.app.panels.loading import add_layers
from voxglow.app.workspace import Workspace
from voxglow.data.volume import Array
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
        self.frames(times=1)

    def frames(self, act: Callable[[int], object] = bool, times: int = QUIET_FRAMES) -> Array:
        """Each one's milliseconds and its number of volumes. `act` begins each of the first."""
        rows, current = [], False
        while len(rows) < times or not current:
            began = perf_counter()
            if len(rows) < times:
                act(len(rows))
            self.workspace.advance()
            current = self._pipeline.update(self.workspace.scene) and not self.workspace.busy
            self._pipeline.draw(self._eye, self._eye.world_from_eye, self._target)
            GL.glFinish()
            rows.append((1000 * (perf_counter() - began), len(self._pipeline.drawables)))
        return np.array(rows)

    def slowest(self, what: str, act: Callable[[int], object], times: int = 1) -> bool:
        before, during, after = self.frames(), self.frames(act, times), self.frames()
        quiet = np.concatenate([before, after])
        medians_ms = {n: np.median(quiet[quiet[:, 1] == n, 0]) for n in quiet[:, 1]}
        ratios, noise = ([ms / medians_ms[n] for ms, n in rows] for rows in (during, quiet))
        print(
            f"  Quiet frames take {' and '.join(f'{ms:.0f}' for ms in medians_ms.values())} ms, "
            f"at worst {max(noise):.2f} times that. These {len(during)} take "
            f"{np.median(ratios):.2f} times, and the second slowest {sorted(ratios)[-2]:.2f}."
        )
        return judged(f"The slowest frame while {what}, in medians", max(ratios), most=1.5)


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
