"""Stereo frames of a headset's size, with no headset."""

import time
from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np
from OpenGL import GL

from voxglow.app.benchmark.stages import STAGES, Stage, glowing_template, new_map
from voxglow.app.headset.placement import world_from_room
from voxglow.data.geometry import affine
from voxglow.render.context import OffscreenContext, describe_gl
from voxglow.render.device import DEPTH, RGBA8, Framebuffer
from voxglow.render.governor import FOVEA_DEG, LEVELS, TOO_SLOW, Level
from voxglow.render.pipeline import Pipeline
from voxglow.render.target import Target
from voxglow.scene.camera import Eye
from voxglow.scene.scene import Scene
from voxglow.scene.shapes import Shape

EYE_SIZE = 2016, 2240
PERIOD_S = 1 / 90
_SOFTWARE_EYE_SIZE = 252, 280
_TANGENT = 1.19  # 100 degrees across
_EYE_SPACING_M = 0.064
_LEAST_FRAMES = 3


class Eyes:
    """A head at the room's origin, in an OpenGL context of its own."""

    def __init__(self, size: tuple[int, int] | None = None) -> None:
        self.context, self.pipeline = OffscreenContext(), Pipeline()
        device = self.pipeline.device
        self.size = size or (_SOFTWARE_EYE_SIZE if device.software else EYE_SIZE)
        self.picture = Framebuffer(
            device.texture(self.size, RGBA8), depth=device.texture(self.size, DEPTH)
        )

    def draw(self, scene: Scene, level: Level = LEVELS[0], shapes: Sequence[Shape] = ()) -> None:
        to_world, high = world_from_room(scene), _TANGENT * self.size[1] / self.size[0]
        width, height = (max(round(level.scale * side), 1) for side in self.size)
        image = Target(self.picture.name, (width, height), depth_range=(0.02, 100))
        for side in -0.5, 0.5:
            pose = to_world @ affine(np.eye(3), (side * _EYE_SPACING_M, 0, 0))
            eye = Eye(pose, (-_TANGENT, _TANGENT, -high, high))
            self.pipeline.draw(eye, to_world, level.for_eye(image, eye, FOVEA_DEG), shapes=shapes)

    def frame(self, scene: Scene, level: Level = LEVELS[0]) -> tuple[float, bool]:
        """Its seconds until the GPU has finished, and whether the picture is up to date."""
        began_s = time.perf_counter()
        current = self.pipeline.update(scene)
        self.draw(scene, level)
        GL.glFinish()
        return time.perf_counter() - began_s, current

    def close(self) -> None:
        self.picture.close()
        self.pipeline.close()
        self.context.close()


def offscreen_report(eyes: Eyes, seconds: float) -> Iterator[str]:
    facts, scene = describe_gl(), glowing_template()
    yield f"{facts['renderer']}, OpenGL {facts['version']}"
    yield f"Two eyes of {eyes.size[0]}x{eyes.size[1]}, with no hidden-area mask."
    began_s = time.perf_counter()
    eyes.pipeline.finish(scene)
    GL.glFinish()
    yield f"The 1 mm template is uploaded and lit in {time.perf_counter() - began_s:.1f} s.\n"
    yield f"{'':27}{'median':>10}{'slowest':>11}   holds 90 Hz at"
    for stage in STAGES:
        scene.apply(*stage.edits(scene, np.eye(4)))
        eyes.pipeline.finish(scene)
        eyes.frame(scene)
        times_s = _frames(eyes, scene, stage, LEVELS[0], seconds)
        figures = f"{1000 * median(times_s):7.1f} ms{1000 * max(times_s):8.1f} ms"
        yield f"{stage.name:27}{figures}   {_holding_level(eyes, scene, stage, median(times_s))}"


def _frames(eyes: Eyes, scene: Scene, stage: Stage, level: Level, seconds: float) -> list[float]:
    times_s, current = list[float](), True
    while sum(times_s) < seconds or len(times_s) < _LEAST_FRAMES:
        if stage.new_maps and current:
            scene.apply(new_map(scene))
        taken_s, current = eyes.frame(scene, level)
        times_s.append(taken_s)
    return times_s


def _holding_level(eyes: Eyes, scene: Scene, stage: Stage, full_s: float) -> str:
    """Each level that has a chance is tried, from the finest."""
    for level in LEVELS:
        if full_s * level.cost < PERIOD_S:
            taken_s = median(_frames(eyes, scene, stage, level, 20 * PERIOD_S))
            if taken_s < TOO_SLOW * PERIOD_S:
                return str(level)
    return "no level"
