"""What `render` makes of a scene: a picture, a gallery of tone maps, a film or a scene file."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import get_args

import numpy as np

from voxglow.app.image_files import write_mp4, write_png
from voxglow.app.progress import Step, step
from voxglow.data.volume import Array
from voxglow.errors import VoxglowError
from voxglow.render.captions import captioned
from voxglow.render.renderer import Renderer
from voxglow.render.target import Method
from voxglow.scene.file import save_scene
from voxglow.scene.scene import Scene
from voxglow.scene.sections import Section
from voxglow.scene.styling import plain_window, plain_window_edits, tone_map_edits
from voxglow.scene.time import frame_count, frame_edits
from voxglow.scene.transfer import Operator

_ORBIT_FRAMES, _ORBIT_FRAMES_PER_S = 60, 15


@dataclass(frozen=True)
class Shot:
    """It checks itself, so that a bad wish is refused before any slow work."""

    output: Path
    plane: Section | None
    stereo: bool
    method: Method
    gallery: bool
    of_time: bool

    def __post_init__(self) -> None:
        if self.kind not in (".png", ".mp4", ".json"):
            raise VoxglowError(f"{self.output} has an unknown ending. Use .png, .mp4 or .json.")
        if self.gallery and self.kind != ".png":
            raise VoxglowError(f"--tone-map all is a picture, and {self.output} is not. Use .png.")
        if self.plane and self.stereo:
            raise VoxglowError("A slice is flat. Leave out --stereo or --slice.")

    @property
    def kind(self) -> str:
        return self.output.suffix.lower()

    def take(self, renderer: Renderer, scene: Scene, azimuth: float = 0.0) -> Array:
        if self.plane:
            return renderer.render_slice(scene, self.plane)
        return renderer.render(scene, azimuth=azimuth, stereo=self.stereo, method=self.method)


def export(renderer: Renderer, scene: Scene, shot: Shot) -> None:
    if shot.kind == ".json":
        return save_scene(scene, shot.output)
    with step("Lighting and drawing") as progress:
        if shot.gallery:
            return write_png(shot.output, _gallery(renderer, scene, shot))
        if shot.kind == ".png":
            return write_png(shot.output, shot.take(renderer, scene))
        if shot.of_time and frame_count(scene) > 1:
            rate = Fraction(max(round(100 * scene.state.playback.steps_per_s), 1), 100)
            return write_mp4(shot.output, _through_time(renderer, scene, shot, progress), rate)
        if shot.plane:
            raise VoxglowError(f"A film of a slice needs 4-D data. Write {shot.output.stem}.png.")
        rate = Fraction(_ORBIT_FRAMES_PER_S)
        return write_mp4(shot.output, _around(renderer, scene, shot, progress), rate)


def _through_time(renderer: Renderer, scene: Scene, shot: Shot, progress: Step) -> Iterator[Array]:
    frames = range(frame_count(scene))[:: scene.state.playback.step or 1]
    for index, frame in enumerate(frames):
        progress.update("Drawing", index, len(frames))
        scene.apply(*frame_edits(scene, frame))
        yield shot.take(renderer, scene)


def _around(renderer: Renderer, scene: Scene, shot: Shot, progress: Step) -> Iterator[Array]:
    for index in range(_ORBIT_FRAMES):
        progress.update("Drawing", index, _ORBIT_FRAMES)
        yield shot.take(renderer, scene, 360 * index / _ORBIT_FRAMES)


def _gallery(renderer: Renderer, scene: Scene, shot: Shot) -> Array:
    """Each operator, and last the plain window that is nearest to Drago's."""
    keys = list(scene.state.layers)
    tiles: list[Array] = []
    operators: list[Operator] = [*get_args(Operator), "drago"]
    for operator in operators:
        undo = scene.apply(*(edit for key in keys for edit in tone_map_edits(scene, key, operator)))
        window = plain_window(scene, keys[0]) if keys else None
        name: str = operator
        if len(tiles) == len(operators) - 1:
            scene.apply(*(edit for key in keys for edit in plain_window_edits(scene, key)))
            name = "the window nearest to drago"
        near = f"\nwindow: {window[0]:.4g} to {window[1]:.4g}" if window else ""
        tiles.append(captioned(shot.take(renderer, scene), {"top left": name + near}))
        scene.apply(*undo)
    return np.vstack([np.hstack(tiles[:3]), np.hstack(tiles[3:])])
