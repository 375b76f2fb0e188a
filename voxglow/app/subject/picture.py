"""The subject's whole picture, drawn in the operator's OpenGL context. See subject.frag."""

from dataclasses import replace

import numpy as np
from OpenGL import GL
from PIL import Image, ImageDraw

from voxglow.app.subject.cues import Cue
from voxglow.app.subject.fading import SETTLED, FadingBrain, share_after
from voxglow.app.subject.settings import SubjectSettings
from voxglow.data.volume import Array
from voxglow.render.device import R8, RGBA8, Framebuffer, Texture, bind_textures, pack
from voxglow.render.labels import text_font
from voxglow.render.pipeline import Pipeline
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.camera import orbit_eye
from voxglow.scene.scene import Scene

# Green is far the lighter, so that the colours differ for the colour-blind too.
_CUES = {"wait": (0.7, 0.7, 0.7, 0), "rest": (0.85, 0.1, 0.1, 1), "task": (0.2, 0.95, 0.3, 2)}
# In heights of the content, from its centre:
_CONTENT_WIDTH = 1.3
_BRAIN_HALF, _BELOW_CUE = 0.42, -0.07
_CUE_Y, _CUE_WIDTH, _WORDS_HEIGHT = 0.41, 0.14, 0.12
_WORDS_PX = 128
_MAX_LETTERS = 40
_LONGEST_STEP_S = 0.1  # after a slow frame, the brain fades on from where it was seen


class SubjectPicture:
    """`texture` holds sRGB levels: one picture, or the left eye's and the right eye's."""

    def __init__(self, pipeline: Pipeline, size: tuple[int, int]) -> None:
        self._pipeline, self.size = pipeline, size
        self.texture = pipeline.device.texture(size, RGBA8)
        self._target = Framebuffer(self.texture)
        self._brains: list[FadingBrain] = []
        self._words: tuple[str, Texture] | None = None
        self._level = 0.0
        self._drawn: object = None
        self._composed: object = None

    def update(
        self, scene: Scene, settings: SubjectSettings, cue: Cue, level: float, passed_s: float
    ) -> bool:
        """Whether the picture has changed."""
        self._level += share_after(passed_s) * (level - self._level)
        if abs(level - self._level) < SETTLED:
            self._level = level
        fading = self._update_brains(scene, settings, min(passed_s, _LONGEST_STEP_S))
        wanted = replace(settings), cue, self._level
        if wanted == self._composed and not fading:
            return False
        self._composed = wanted
        self._target.clear()
        if not settings.blank:
            self._compose(settings, cue)
        return True

    def close(self) -> None:
        self._target.close()
        for brain in self._brains:
            brain.close()

    def _px_per_unit(self, settings: SubjectSettings) -> float:
        width_px = self.size[0] // (2 if settings.stereo == "full" else 1)
        return min(self.size[1], width_px / _CONTENT_WIDTH)

    def _update_brains(self, scene: Scene, settings: SubjectSettings, passed_s: float) -> bool:
        sides = [0] if settings.stereo == "mono" else [-1, 1]
        sides = sides if settings.shows_brain else []
        side_px = max(round(2 * _BRAIN_HALF * self._px_per_unit(settings)), 1)
        size = side_px, side_px
        if [brain.size for brain in self._brains] != [size] * len(sides):
            for brain in self._brains:
                brain.close()
            self._brains, self._drawn = [FadingBrain(self._pipeline, size) for _ in sides], None
        orbit = settings.orbit or scene.state.viewer.orbit
        if (wanted := (orbit, self._pipeline.revision)) != self._drawn:
            self._drawn, bounds = wanted, scene_bounds(scene) or NOWHERE
            for side, brain in zip(sides, self._brains, strict=True):
                brain.draw(orbit_eye(orbit, bounds, size, side), orbit_eye(orbit, bounds, size))
        faded = [brain.fade(passed_s) for brain in self._brains]
        return any(faded)

    def _compose(self, settings: SubjectSettings, cue: Cue) -> None:
        device, eyes = self._pipeline.device, 1 if settings.stereo == "mono" else 2
        words = self._words_for(cue, settings)
        device.program("screen.vert", "subject.frag")
        width_px, height_px = self.size[0] // eyes, self.size[1]
        scale = self._px_per_unit(settings) * np.array(
            [
                (-1 if settings.mirror_x else 1) * (0.5 if settings.stereo == "squeezed" else 1),
                -1 if settings.mirror_y else 1,
            ]
        )
        for half in range(eyes):
            eye = eyes - 1 - half if settings.swap_eyes else half
            centre_px = (half + 0.5) * width_px, height_px / 2
            device.set_block(2, self._layout(settings, cue, words, [*centre_px, *scale]))
            bind_textures(
                [self._brains[eye].texture if self._brains else device.blank_table, words]
            )
            GL.glViewport(half * width_px, 0, width_px, height_px)
            device.draw_quads()

    def _layout(
        self, settings: SubjectSettings, cue: Cue, words: Texture, placing: list[float]
    ) -> Array:
        both = settings.content == "both"
        words_size = np.multiply(words.shape, _WORDS_HEIGHT / _WORDS_PX)
        words_size *= min(1, (0.95 * _CONTENT_WIDTH - _CUE_WIDTH) / words_size[0])
        cue_y = 0 if settings.content == "cues" else _CUE_Y
        tube = (0.5, _BELOW_CUE, 0.04, 0.33) if both else (0, _BELOW_CUE, 0.07, 0.36)
        return pack(
            placing,
            [-0.06 if both else 0, _BELOW_CUE, _BRAIN_HALF, _BRAIN_HALF],
            [_CUE_WIDTH / 2, cue_y, *words_size / 2],
            tube if settings.shows_thermometer else np.zeros(4),
            _CUES[cue.kind],
            [0 if cue.kind == "wait" else -words_size[0] / 2, cue_y, self._level],
        )

    def _words_for(self, cue: Cue, settings: SubjectSettings) -> Texture:
        text = {"wait": "", "rest": settings.rest_text, "task": cue.condition}[cue.kind]
        if self._words is None or self._words[0] != text:
            line = " ".join(text.split())[:_MAX_LETTERS]
            line, font = line[:1].upper() + line[1:], text_font(round(0.72 * _WORDS_PX))
            image = Image.new("L", (int(font.getlength(line)) + 8, _WORDS_PX))
            ImageDraw.Draw(image).text((4, _WORDS_PX / 2), line, 255, font, anchor="lm")
            self._words = text, self._pipeline.device.texture(image.size, R8)
            self._words[1].write(np.asarray(image)[::-1].T)
        return self._words[1]
