"""From a scene to pixels, in whichever OpenGL context is current."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike
from OpenGL import GL

from voxglow.data.summary import summary
from voxglow.data.volume import Array, FloatArray, transform_points
from voxglow.errors import warn
from voxglow.render.blocks import layer_block, view_block
from voxglow.render.cuts import Cuts
from voxglow.render.detail.refinement import Refinement
from voxglow.render.detail.sights import sight_of
from voxglow.render.device import RGBA32F, Device, Framebuffer, Texture, bind_textures
from voxglow.render.drawable import Drawable
from voxglow.render.emitter import Emitter, load_emitter
from voxglow.render.jobs import Budget, Cache
from voxglow.render.layers import LayerCaches
from voxglow.render.slots import Slots, with_fused
from voxglow.render.solids import Solids
from voxglow.render.stacks import Stack, in_passes, interleave, plan_stack, slice_normal
from voxglow.render.traversals import add_sections, draw_rays, draw_slices, slabs_per_pass
from voxglow.scene.annotations import annotation_shapes
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.camera import Eye
from voxglow.scene.model import State
from voxglow.scene.scene import Scene
from voxglow.scene.shapes import Shape

Method: TypeAlias = Literal["auto", "slices", "rays"]

# A frame's share of uploads and lighting, in texture fetches.
_FETCHES_PER_FRAME = 24_000_000
_SOFTWARE_FETCHES_PER_FRAME = 8_000_000
# These only say where to look from, or when.
_UNDRAWN = {name: getattr(State(), name) for name in ("viewer", "viewpoints", "slices", "playback")}


@dataclass(frozen=True)
class Target:
    """A framebuffer to fill. It gets sRGB-encoded values, or else linear ones.

    With `depth_range`, the near and far plane in the eye's units, its depth buffer is filled too.
    """

    framebuffer: int
    size: tuple[int, int]
    encode_srgb: bool = True
    depth_range: tuple[float, float] | None = None
    coarseness: float = 1.0  # multiplies every layer's step
    hidden: ArrayLike = ()  # triangles of tangents, which are left black


class Pipeline:
    def __init__(self) -> None:
        self.device = Device()
        self.revision = 0  # changes with all that is drawn, apart from the viewer
        self.drawables: list[Drawable] = []
        self._unlit: list[Drawable] = []  # slices need no light, and do not wait for it
        self._activity = Cache[Emitter]()
        self._emitter: Emitter | None = None
        self._layers: dict[str, LayerCaches] = {}
        self._state, self._bounds = State(), NOWHERE
        self._turn = 0
        self._sums: dict[int, Framebuffer] = {}
        self._solids, self._cuts = Solids(self.device), Cuts(self.device)
        self.refinement = Refinement(self.device)

    def update(self, scene: Scene) -> bool:
        """Do one frame's share of uploads and lighting, without waiting. True when all is done.

        A pyramid is refined for the eyes and slices that were last drawn.
        """
        share = _SOFTWARE_FETCHES_PER_FRAME if self.device.software else _FETCHES_PER_FRAME
        # While there is nothing to draw, the time for drawing is free too.
        return self._update(scene, Budget(share if self.drawables else 4 * share), lit=True)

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

    def _update(self, scene: Scene, budget: Budget, lit: bool) -> bool:
        before = self.drawables, self._unlit, self._emitter, self._state
        state = scene.state
        current = self._refresh_emitter(scene, budget)
        self._layers = {
            key: self._layers.get(key) or LayerCaches(self.device, key) for key in state.layers
        }
        shown = deque(self._layers[key] for key, layer in state.layers.items() if layer.visible)
        # A layer that plays, or a map that keeps changing, must not starve the rest: the layers
        # take turns at going first, and glow comes last but always gets a piece.
        self._turn += 1
        shown.rotate(self._turn)
        for caches in shown:
            current &= caches.refresh(scene, lit, budget)
        budget.fetches = max(budget.fetches, 1)
        if self._emitter is not None:
            for caches in shown:
                current &= caches.refresh_glow(state, self._emitter, budget)
        bare = sorted((c.drawable for c in shown if c.drawable), key=_intrinsic_order)
        self.drawables, refined = self.refinement.refresh(bare, state, budget)
        self._state, self._bounds = replace(state, **_UNDRAWN), scene_bounds(scene) or NOWHERE
        self._unlit = [c.unlit for c in self._layers.values() if c.unlit and c in shown]
        changed = (self.drawables, self._unlit, self._emitter, self._state) != before
        self.revision += changed
        self.refinement.recent.forget_idle(self.revision, busy=changed or not refined)
        del before  # it holds the textures that were swapped out
        self.device.delete_dropped()
        return current and refined

    def _refresh_emitter(self, scene: Scene, budget: Budget) -> bool:
        self._emitter, activity = None, scene.state.activity
        if activity is None:
            self._activity = Cache[Emitter]()
        if activity is None or not activity.visible:
            return True
        source = scene.sources[activity.source].volume
        colors = activity.positive_colors, activity.negative_colors
        inputs = source, activity.frame, activity.threshold, activity.saturation, colors
        current = self._activity.refresh(
            inputs, lambda: load_emitter(self.device, source, activity), budget
        )
        self._emitter = self._activity.value
        return current

    def draw(
        self,
        eye: Eye,
        world_from_head: FloatArray,
        target: Target,
        method: Method = "auto",
        shapes: Sequence[Shape] = (),
    ) -> None:
        """Draw what `update` last saw. The eyes of one head must be given the same head."""
        state, bounds, size = self._state, self._bounds, target.size
        self._note_sight(eye, target, flat=False)
        cuts = self._cuts.pictures(state, bounds, self.revision, self._draw_cut)
        shapes = [*shapes, *annotation_shapes(state, bounds, world_from_head)]
        solids = self._solids.draw(shapes, cuts, eye, world_from_head, size, target.hidden)
        sums = self._begin(size, buffers=2 if target.depth_range else 1)
        if self.drawables:
            self._draw_volumes(eye, world_from_head, target, method, solids)
        self._resolve([solids, *sums.textures], eye, target)

    def _resolve(self, textures: list[Texture], eye: Eye, target: Target) -> None:
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, target.framebuffer)
        preamble = f"#define DEPTH {int(target.depth_range is not None)}"
        self.device.program("screen.vert", "resolve.frag", preamble=preamble)
        bind_textures(textures)
        GL.glUniform1i(0, target.encode_srgb)
        GL.glUniform1i(1, self._state.blend == "xray")
        if target.depth_range is None:
            return self.device.draw_quads()
        mm_per_unit = np.linalg.norm(eye.world_from_eye[:3, 0])
        GL.glUniform4f(2, *eye.tangents)
        GL.glUniform4f(3, *target.size, *np.multiply(target.depth_range, mm_per_unit))
        GL.glEnable(GL.GL_DEPTH_TEST)
        GL.glDepthFunc(GL.GL_ALWAYS)
        self.device.draw_quads()
        GL.glDisable(GL.GL_DEPTH_TEST)
        return None

    def draw_section(self, plane: Eye, target: Target) -> None:
        """A flat picture of an eye's xy plane. Its tangents are taken as millimetres."""
        self._note_sight(plane, target, flat=True)
        # A slice is how one looks past the clip planes.
        self._draw_flat(plane, target, replace(self._state, clip_planes={}), None)

    def _note_sight(self, eye: Eye, target: Target, flat: bool) -> None:
        if self.refinement.refiners:
            sight = sight_of(eye, target.size, flat)
            self.refinement.recent.add((target.framebuffer, flat), sight, self.revision)

    def _draw_cut(self, plane: Eye, framebuffer: int, size: tuple[int, int], key: str) -> None:
        others = dict(self._state.clip_planes)
        layers = others.pop(key).layers
        state = replace(self._state, clip_planes=others)
        self._draw_flat(plane, Target(framebuffer, size), state, layers)

    def _draw_flat(
        self, plane: Eye, target: Target, state: State, layers: Sequence[str] | None
    ) -> None:
        sums = self._begin(target.size, buffers=2)
        normal = -plane.world_from_eye[:3, 2]
        self._set_view(plane, plane.world_from_eye, normal, target.size)
        drawables = [*self.drawables, *self._unlit]
        blocks = [layer_block(state, d, Stack(0, 1, 0), plane) for d in drawables]
        each, blocks = self._one_by_one(drawables, blocks)
        shown = [n for n, d in enumerate(drawables) if layers is None or d.key in layers]
        add_sections(self.device, [each[n] for n in shown], [blocks[n] for n in shown])
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, target.framebuffer)
        slots = Slots([], self._emitter, "alpha", self.device)
        self.device.program("screen.vert", "section_resolve.frag", preamble=slots.preamble)
        bind_textures([*slots.textures, *sums.textures])
        self.device.draw_quads()

    def _draw_volumes(
        self,
        eye: Eye,
        world_from_head: FloatArray,
        target: Target,
        method: Method,
        solids: Texture,
    ) -> None:
        drawables, state, eye_mm = self.drawables, self._state, eye.world_from_eye[:3, 3]
        boxes = [drawable.world_from_box for drawable in drawables]
        normal = slice_normal(world_from_head, boxes)
        steps_mm = [target.coarseness * drawable.step_mm for drawable in drawables]
        stacks = [
            plan_stack(box, step_mm, index / len(boxes), eye_mm, normal)
            for index, (box, step_mm) in enumerate(zip(boxes, steps_mm, strict=True))
        ]

        def blocks(stacks: list[Stack]) -> list[Array]:
            return [layer_block(state, d, s, eye) for d, s in zip(drawables, stacks, strict=True)]

        self._set_view(eye, world_from_head, normal, target.size)
        if method != "slices":  # rays skip and end early, so they are the faster where they fit
            slots = Slots(drawables, self._emitter, state.blend, self.device)
            if len(slots.textures) < self.device.texture_units:
                passes = in_passes(stacks, slabs_per_pass(self.device, drawables))
                return draw_rays(self.device, slots, [*map(blocks, passes)], state.blend, solids)
            if method == "rays":
                warn(
                    f"Rays through {len(drawables)} volumes need more textures than this graphics "
                    "card can bind. Slices draw the same picture."
                )
        runs = interleave(stacks)
        return draw_slices(
            self.device, *self._one_by_one(drawables, blocks(stacks)), runs, state.blend, solids
        )

    def _set_view(
        self, eye: Eye, world_from_head: FloatArray, normal: FloatArray, size: tuple[int, int]
    ) -> None:
        seen = self._state, self._emitter, self._bounds
        self.device.set_block(0, view_block(*seen, eye, world_from_head, normal, size))

    def _one_by_one(
        self, drawables: list[Drawable], blocks: list[Array]
    ) -> tuple[list[Slots], list[Array]]:
        """Slots and a block for each layer, with the one that it is fused with."""
        groups = [with_fused(drawable, drawables) for drawable in drawables]
        slots = [
            Slots([drawables[n] for n in group], self._emitter, self._state.blend, self.device)
            for group in groups
        ]
        return slots, [np.concatenate([blocks[n] for n in group]) for group in groups]

    def _begin(self, size: tuple[int, int], buffers: int) -> Framebuffer:
        """Bind clear float buffers at least as large as `size`. Eyes of unequal size share them."""
        old = self._sums.get(buffers)
        held = old.textures[0].shape if old else (0, 0)
        if held[0] < size[0] or held[1] < size[1]:
            if old:
                old.close()
            shape = np.maximum(held, size)
            textures = (self.device.texture(shape, RGBA32F) for _ in range(buffers))
            self._sums[buffers] = Framebuffer(*textures)
        self._sums[buffers].clear()
        GL.glViewport(0, 0, *size)
        return self._sums[buffers]

    def close(self) -> None:
        for sums in self._sums.values():
            sums.close()
        self._solids.close()
        self._cuts.close()
        self.device.close()


def _intrinsic_order(drawable: Drawable) -> tuple[object, ...]:
    """An order that does not depend on which volume was opened first."""
    classified = drawable.classified
    facts = summary(classified.voxels.preparer.recipe.source)
    where = transform_points(drawable.world_from_box, np.full(3, 0.5))
    return repr(classified.transfer), where.round(6).tolist(), facts.content_centre_mm
