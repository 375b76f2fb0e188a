"""From a scene to pixels, in whichever OpenGL context is current."""

import math
import time
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace
from OpenGL import GL

from voxglow.data.volume import FloatArray, transform_points
from voxglow.render.detail.refinement import Refinement
from voxglow.render.detail.sights import sight_of
from voxglow.render.device import Device
from voxglow.render.drawable import Drawable
from voxglow.render.emitter import Emitter, load_emitter
from voxglow.render.jobs import Budget, Cache
from voxglow.render.layers import LayerCaches
from voxglow.render.painter import Painter
from voxglow.render.snapshot import Snapshot
from voxglow.render.target import Method, Target
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.camera import Eye
from voxglow.scene.model import State
from voxglow.scene.scene import Scene
from voxglow.scene.shapes import Shape

# A frame's share of uploads and lighting, in texture fetches.
_FETCHES_PER_FRAME = 24_000_000
_SOFTWARE_FETCHES_PER_FRAME = 2_000_000
_IDLE_SHARES = 8  # with no volumes drawn since the last update, the time for drawing is free too
_SHARE_S = 0.2  # a frame that is slower still gets a share for each such time
# These only say where to look from, or when.
_UNDRAWN = {name: getattr(State(), name) for name in ("viewer", "viewpoints", "slices", "playback")}


class Pipeline:
    def __init__(self) -> None:
        self.device = Device()
        self.revision = 0  # changes with all that is drawn, apart from the viewer
        self.refinement = Refinement(self.device)
        self._painter = Painter(self.device)
        self._activity = Cache[Emitter]()
        self._layers: dict[str, LayerCaches] = {}
        self._turn, self._drew, self._updated_s = 0, False, 0.0

    @property
    def drawables(self) -> list[Drawable]:
        return self._painter.shown.drawables

    def update(self, scene: Scene) -> bool:
        """Do one frame's share of uploads and lighting, without waiting. True when all is done.

        A pyramid is refined for the eyes and slices that were last drawn.
        """
        share = _SOFTWARE_FETCHES_PER_FRAME if self.device.software else _FETCHES_PER_FRAME
        shares = (time.monotonic() - self._updated_s) / _SHARE_S if self._drew else math.inf
        done = self._update(scene, Budget(share * min(max(shares, 1), _IDLE_SHARES)), lit=True)
        self._drew, self._updated_s = False, time.monotonic()
        return done

    def finish(self, scene: Scene, lit: bool = True) -> None:
        """Do all uploads now and, unless only flat pictures will follow, all lighting."""
        self._update(scene, Budget(math.inf, patient=True), lit)

    def in_full_detail(
        self, scene: Scene, eye: Eye, size: tuple[int, int], flat: bool = False
    ) -> Iterator[None]:
        """After `finish`: draw the picture at each step, and it gets all the detail that it needs.

        Where that is more than the cache holds, each step lets only a part of it be drawn.
        """
        if not self.refinement.refiners:
            yield
            return
        for region in self.refinement.regions(eye, size, flat):
            self.finish(scene, lit=not flat)
            GL.glScissor(*region)
            GL.glEnable(GL.GL_SCISSOR_TEST)
            try:
                yield
            finally:
                GL.glDisable(GL.GL_SCISSOR_TEST)

    def draw(
        self,
        eye: Eye,
        world_from_head: FloatArray,
        target: Target,
        method: Method = "auto",
        shapes: Sequence[Shape] = (),
    ) -> None:
        """Draw what `update` last saw. The eyes of one head must be given the same head."""
        self._drew = bool(self.drawables)
        self._note_sight(eye, target, flat=False)
        self._painter.draw(eye, world_from_head, target, method, shapes)

    def draw_section(self, plane: Eye, target: Target) -> None:
        """A flat picture of an eye's xy plane. Its tangents are taken as millimetres."""
        self._note_sight(plane, target, flat=True)
        self._painter.draw_section(plane, target)

    def close(self) -> None:
        self._painter.close()
        self.device.close()

    def _update(self, scene: Scene, budget: Budget, lit: bool) -> bool:
        if not budget.patient and self._painter.compiling:
            return False
        latest, current, refined = self._refresh(scene, budget, lit)
        if latest != self._painter.shown and not budget.patient and not self._painter.ready(latest):
            return False
        changed = self._painter.show(latest)
        self.revision += changed
        self.refinement.recent.forget_idle(self.revision, busy=changed or not refined)
        self.device.delete_dropped()
        return current and refined

    def _refresh(self, scene: Scene, budget: Budget, lit: bool) -> tuple[Snapshot, bool, bool]:
        """What could be drawn now, whether it is the scene, and whether it has all its detail."""
        state = scene.state
        emitter, current = self._refresh_emitter(scene, budget)
        self._layers = {
            key: self._layers.get(key) or LayerCaches(self.device, key) for key in state.layers
        }
        visible = [self._layers[key] for key, layer in state.layers.items() if layer.visible]
        # A layer that plays, or a map that keeps changing, must not starve the rest: the layers
        # take turns at going first, and glow comes last but always gets a piece.
        self._turn += 1
        in_turn = deque(visible)
        in_turn.rotate(self._turn)
        for caches in in_turn:
            current &= caches.refresh(scene, lit, budget)
        budget.fetches = max(budget.fetches, 1)
        if emitter is not None:
            for caches in in_turn:
                current &= caches.refresh_glow(state, emitter, budget)
        bare = [caches.drawable for caches in visible if caches.drawable]
        if len(bare) > 1:
            bare.sort(key=_intrinsic_order)
        drawables, refined = self.refinement.refresh(bare, state, budget)
        unlit = [caches.unlit for caches in visible if caches.unlit]
        bounds = scene_bounds(scene) or NOWHERE
        latest = Snapshot(drawables, unlit, emitter, replace(state, **_UNDRAWN), bounds)
        return latest, current, refined

    def _refresh_emitter(self, scene: Scene, budget: Budget) -> tuple[Emitter | None, bool]:
        activity = scene.state.activity
        if activity is None:
            self._activity = Cache[Emitter]()
        if activity is None or not activity.visible:
            return None, True
        source = scene.sources[activity.source].volume
        colors = activity.positive_colors, activity.negative_colors
        inputs = source, activity.frame, activity.threshold, activity.saturation, colors
        current = self._activity.refresh(
            inputs, lambda: load_emitter(self.device, source, activity), budget
        )
        return self._activity.value, current

    def _note_sight(self, eye: Eye, target: Target, flat: bool) -> None:
        if self.refinement.refiners:
            sight = sight_of(eye, target.size, flat)
            self.refinement.recent.add((target.framebuffer, flat), sight, self.revision)


def _intrinsic_order(drawable: Drawable) -> tuple[object, ...]:
    """An order that does not depend on which volume was opened first."""
    classified = drawable.classified
    middles = np.array([np.full(3, 0.5), classified.filled.mean(axis=0)])
    where = transform_points(drawable.world_from_box, middles).round(6).tolist()
    return repr(classified.transfer), where
