"""Draws a snapshot: the shapes, the volumes through them, and flat pictures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec.structs import replace as replace_settings
from OpenGL import GL

from voxglow.data.volume import Array, FloatArray
from voxglow.errors import warn
from voxglow.render.blocks import layer_block
from voxglow.render.cuts import Cuts
from voxglow.render.device import Device, Texture, bind_textures
from voxglow.render.drawable import Drawable
from voxglow.render.programs import Program
from voxglow.render.scratch import Scratch
from voxglow.render.slots import Slots, with_fused
from voxglow.render.snapshot import Snapshot
from voxglow.render.solids import Solids
from voxglow.render.stacks import Stack, in_passes, interleave, plan_stacks
from voxglow.render.target import Method, Target
from voxglow.render.traversals import RAYS, add_sections, draw_rays, draw_slices, slabs_per_pass
from voxglow.render.view import View
from voxglow.scene.annotations import annotation_shapes
from voxglow.scene.camera import Eye
from voxglow.scene.shapes import Shape

_RAYS_OWN_UNITS = 3  # the shapes, and the periphery's two


class Painter:
    def __init__(self, device: Device) -> None:
        self.shown = Snapshot()
        self._device, self._slots = device, self._slots_of(device, self.shown)
        self._solids, self._cuts = Solids(device), Cuts(device)
        self._sums, self._periphery = Scratch(device, 2), Scratch(device, 2)
        self._coming: Program | None = None
        self._draws_rays = False

    @property
    def compiling(self) -> bool:
        return self._coming is not None and not self._coming.done()

    def ready(self, snapshot: Snapshot) -> bool:
        """Whether drawing a snapshot needs no compiling. If it does, that is begun."""
        slots = self._slots_of(self._device, snapshot)
        if not (self._draws_rays and snapshot.drawables and self._fits_rays(slots)):
            return True
        self._coming, is_new = self._device.compile(*RAYS, preamble=slots.preamble)
        return not is_new and self._coming.done()

    def show(self, snapshot: Snapshot) -> bool:
        """True if it differs from the last."""
        if changed := snapshot != self.shown:
            self.shown = snapshot
            self._slots = self._slots_of(self._device, snapshot)
            self._cuts.forget()
        return changed

    def draw(
        self,
        eye: Eye,
        world_from_head: FloatArray,
        target: Target,
        method: Method,
        shapes: Sequence[Shape],
    ) -> None:
        shown, device = self.shown, self._device
        cuts = self._cuts.pictures(shown.state, shown.bounds, self._draw_cut)
        shapes = [*shapes, *annotation_shapes(shown.state, shown.bounds, world_from_head)]
        solids = self._solids.draw(shapes, cuts, eye, world_from_head, target.size, target.hidden)
        normal, stacks = plan_stacks(shown.drawables, eye, world_from_head, target.coarseness)
        view = View(shown, eye, world_from_head, normal, target, solids is not None)
        solids = solids or device.blank_table
        by_rays = self._draws_rays = method != "slices"  # they skip and end early, so are faster
        if by_rays and not self._fits_rays(self._slots):
            by_rays = False
            if method == "rays":
                warn(
                    f"Rays through {len(stacks)} volumes need more textures than this graphics "
                    "card can bind. Slices draw the same picture."
                )
        parts = in_passes(stacks, slabs_per_pass(device, shown.drawables)) if by_rays else [stacks]
        passes = [self._blocks(part, eye) for part in parts]
        if stacks and by_rays and len(passes) == 1:
            return self._draw_at_once(view, passes[0], solids, target)
        sums = self._sums.begin(target.size)
        device.set_block(0, view.block())
        if stacks and by_rays:
            draw_rays(device, self._slots, passes, shown.state.blend, [solids] * _RAYS_OWN_UNITS)
        elif stacks:
            each = self._one_by_one(shown.drawables, passes[0])
            draw_slices(device, *each, interleave(stacks), shown.state.blend, solids)
        slots = Slots([], None, shown.state.blend, device)
        device.program("screen.vert", "resolve.frag", preamble=slots.preamble)
        bind_textures([*slots.textures, solids, *sums])
        return self._fill(target)

    def draw_section(self, plane: Eye, target: Target) -> None:
        # A slice is how one looks past the clip planes.
        uncut = replace(self.shown, state=replace_settings(self.shown.state, clip_planes={}))
        self._draw_flat(uncut, plane, target, None)

    def close(self) -> None:
        for part in self._sums, self._periphery, self._solids, self._cuts:
            part.close()

    @staticmethod
    def _slots_of(device: Device, snapshot: Snapshot) -> Slots:
        state = snapshot.state
        see_through = state.activity is not None and state.activity.see_through
        return Slots(snapshot.drawables, snapshot.emitter, state.blend, device, see_through)

    def _fits_rays(self, slots: Slots) -> bool:
        return len(slots.textures) + _RAYS_OWN_UNITS <= self._device.texture_units

    def _blocks(self, stacks: list[Stack], eye: Eye) -> list[Array]:
        pairs = zip(self.shown.drawables, stacks, strict=True)
        return [layer_block(self.shown.state, drawable, stack, eye) for drawable, stack in pairs]

    def _draw_at_once(
        self, view: View, blocks: list[Array], solids: Texture, target: Target
    ) -> None:
        """Rays finish their own pixels, so no float buffer of the picture's size is needed."""
        device = self._device
        half = -(-target.size[0] // 2), -(-target.size[1] // 2)
        periphery = self._periphery.begin(half, clear=False) if target.fovea_deg else None
        device.program(*RAYS, preamble=self._slots.preamble)
        device.set_block(1, np.concatenate(blocks))
        bind_textures([*self._slots.textures, solids, device.blank_table, device.blank_table])
        if periphery:
            device.set_block(0, view.block("periphery"))
            device.draw_quads()
            bind_textures(periphery, len(self._slots.textures) + 1)
        device.set_block(0, view.block("last"))
        self._fill(target)

    def _fill(self, target: Target) -> None:
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, target.framebuffer)
        GL.glViewport(0, 0, *target.size)
        if target.depth_range is None:
            return self._device.draw_quads()
        GL.glEnable(GL.GL_DEPTH_TEST)
        GL.glDepthFunc(GL.GL_ALWAYS)
        self._device.draw_quads()
        return GL.glDisable(GL.GL_DEPTH_TEST)

    def _draw_cut(self, plane: Eye, target: Target, key: str) -> None:
        others = dict(self.shown.state.clip_planes)
        layers = others.pop(key).layers
        shown = replace(self.shown, state=replace_settings(self.shown.state, clip_planes=others))
        self._draw_flat(shown, plane, target, layers)

    def _draw_flat(
        self, shown: Snapshot, plane: Eye, target: Target, layers: Sequence[str] | None
    ) -> None:
        device, pose = self._device, plane.world_from_eye
        sums = self._sums.begin(target.size)
        device.set_block(0, View(shown, plane, pose, -pose[:3, 2], target, False).block())
        drawables = [*shown.drawables, *shown.unlit]
        blocks = [layer_block(shown.state, d, Stack(0, 1, 0), plane) for d in drawables]
        each, blocks = self._one_by_one(drawables, blocks)
        kept = [n for n, d in enumerate(drawables) if layers is None or d.key in layers]
        add_sections(device, [each[n] for n in kept], [blocks[n] for n in kept])
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, target.framebuffer)
        slots = Slots([], shown.emitter, "alpha", device)
        device.program("screen.vert", "section_resolve.frag", preamble=slots.preamble)
        bind_textures([*slots.textures, *sums])
        device.draw_quads()

    def _one_by_one(
        self, drawables: list[Drawable], blocks: list[Array]
    ) -> tuple[list[Slots], list[Array]]:
        """Slots and a block for each layer, with the one that it is fused with."""
        groups = [with_fused(drawable, drawables) for drawable in drawables]
        emitter, blend = self.shown.emitter, self.shown.state.blend
        slots = [
            Slots([drawables[n] for n in group], emitter, blend, self._device) for group in groups
        ]
        return slots, [np.concatenate([blocks[n] for n in group]) for group in groups]
