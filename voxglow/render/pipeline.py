"""From a scene to pixels, in whichever OpenGL context is current."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from OpenGL import GL

from voxglow.data.volume import FloatArray
from voxglow.errors import VoxglowError
from voxglow.render.ambient import Emitter
from voxglow.render.blocks import layer_block, view_block
from voxglow.render.device import RGBA32F, Device, Framebuffer, bind_textures
from voxglow.render.jobs import Budget
from voxglow.render.layers import ActivityCaches, Drawable, LayerCaches
from voxglow.render.stacks import plan_stack, slice_normal
from voxglow.render.traversals import Traversals
from voxglow.scene.camera import Eye
from voxglow.scene.model import State
from voxglow.scene.scene import Scene

Method: TypeAlias = Literal["auto", "slices", "rays"]

# A frame's share of uploads and lighting, in texture fetches. Software frames are so slow that a
# smaller share would only delay the light.
_FETCHES_PER_FRAME = 24_000_000
_SOFTWARE_FETCHES_PER_FRAME = 12_000_000


@dataclass(frozen=True)
class Target:
    """A framebuffer to fill. It gets sRGB-encoded values, or else linear ones."""

    framebuffer: int
    size: tuple[int, int]
    encode_srgb: bool = True


class Pipeline:
    def __init__(self) -> None:
        self.device = Device()
        self.revision = 0  # changes with all that is drawn, apart from the viewer
        self.drawables: list[Drawable] = []
        self._traversals = Traversals(self.device)
        self._activity = ActivityCaches(self.device)
        self._layers: dict[str, LayerCaches] = {}
        self._state = State()
        self._emitter: Emitter | None = None
        self._linear: Framebuffer | None = None

    def update(self, scene: Scene) -> bool:
        """Do one frame's share of uploads and lighting, without waiting. True when all is done."""
        share = _SOFTWARE_FETCHES_PER_FRAME if self.device.software else _FETCHES_PER_FRAME
        return self._update(scene, Budget(share))

    def finish(self, scene: Scene) -> None:
        """Do all uploads and lighting now."""
        self._update(scene, Budget(math.inf, patient=True))

    def _update(self, scene: Scene, budget: Budget) -> bool:
        before = self._picture_inputs()
        self._state = state = scene.state
        self._emitter, current = self._activity.refresh(scene, budget)
        self._layers = {
            key: self._layers.get(key) or LayerCaches(self.device) for key in state.layers
        }
        self.drawables = []
        for key, layer in state.layers.items():
            if layer.visible:
                caches = self._layers[key]
                current &= caches.refresh(scene, layer, self._emitter, budget)
                self.drawables += [caches.drawable] if caches.drawable else []
        self.drawables.sort(key=_intrinsic_order)
        self.revision += self._picture_inputs() != before
        del before  # it holds the textures that were swapped out
        self.device.delete_dropped()
        return current

    def _picture_inputs(self) -> object:
        state = self._state
        return self.drawables, self._emitter, state.activity, state.clip_planes, state.lighting

    def draw(
        self, eye: Eye, world_from_head: FloatArray, target: Target, method: Method = "auto"
    ) -> None:
        """Draw what `update` last saw. The eyes of one head must be given the same head."""
        linear = self._linear_buffer(target.size)
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, linear.name)
        GL.glViewport(0, 0, *target.size)
        if self.drawables:
            self._draw_volumes(eye, world_from_head, target.size, method)
        else:
            GL.glClearBufferfv(GL.GL_COLOR, 0, (0, 0, 0, 0))
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, target.framebuffer)
        self.device.program("screen.vert", "resolve.frag")
        bind_textures([linear.texture])
        GL.glUniform1i(0, target.encode_srgb)
        self.device.draw_quads()

    def _draw_volumes(
        self, eye: Eye, world_from_head: FloatArray, size: tuple[int, int], method: Method
    ) -> None:
        drawables, eye_mm = self.drawables, eye.world_from_eye[:3, 3]
        boxes = [drawable.world_from_box for drawable in drawables]
        normal = slice_normal(world_from_head, boxes)
        stacks = [
            plan_stack(box, _step_mm(drawable), index / len(boxes), eye_mm, normal)
            for index, (box, drawable) in enumerate(zip(boxes, drawables, strict=True))
        ]
        blocks = [layer_block(d, stack, eye) for d, stack in zip(drawables, stacks, strict=True)]
        view = view_block(self._state, self._emitter, eye, world_from_head, normal, size)
        self.device.set_block(0, view)
        limit = self._traversals.max_ray_layers
        if method == "slices" or (method == "auto" and len(drawables) > limit):
            self._traversals.slices(drawables, blocks, self._emitter, stacks)
        elif len(drawables) <= limit:
            self._traversals.rays(drawables, blocks, self._emitter)
        else:
            raise VoxglowError(
                f"Rays can draw {limit} volumes on this graphics card, and the scene shows "
                f"{len(drawables)}. Use the method auto or slices."
            )

    def _linear_buffer(self, size: tuple[int, int]) -> Framebuffer:
        """A float buffer at least as large as `size`. Eyes of unequal size share it."""
        old = self._linear
        if old is not None:
            width, height = old.texture.shape
            if width >= size[0] and height >= size[1]:
                return old
            size = max(width, size[0]), max(height, size[1])
            old.close()
        self._linear = Framebuffer(self.device.texture(size, RGBA32F))
        return self._linear

    def close(self) -> None:
        if self._linear is not None:
            self._linear.close()
        self.device.close()


def _step_mm(drawable: Drawable) -> float:
    return drawable.layer.step_voxels * float(drawable.classified.voxels.volume.spacing_mm.min())


def _intrinsic_order(drawable: Drawable) -> tuple[str, float]:
    """An order that does not depend on which volume was opened first."""
    return repr(drawable.classified.transfer), drawable.classified.voxels.fingerprint
