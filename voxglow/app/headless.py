"""A run shown with no display: as pictures in its folder."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from pathlib import Path

import numpy as np

from voxglow.app.image_files import write_png
from voxglow.app.live import LiveRun
from voxglow.errors import VoxglowError, warn
from voxglow.render.captions import captioned
from voxglow.render.renderer import Renderer
from voxglow.scene.scene import Scene
from voxglow.signal.settings import LATEST_PICTURE, PICTURES_FOLDER

_SIZE = 480, 400
_VIEWS = ("left", "right"), ("posterior", "superior")
_POLL_S = 0.05


def run_headless(run: LiveRun, advance: Callable[[], object]) -> None:
    """Draw the newest map whenever the last picture is done. The run's last map always gets one."""
    # A picture can take seconds, and the run's progress and notices should not wait for it.
    with ThreadPoolExecutor(max_workers=1) as painter:
        renderer = painter.submit(Renderer, _SIZE).result()
        try:
            drawn: object = None
            picture = painter.submit(lambda: None)
            while True:
                advance()
                if picture.done():
                    picture.result()
                    index = None if run.shown is None else run.shown.index
                    wanted = run.runs, index
                    if wanted != drawn and run.runs and run.scene.state.layers and run.out:
                        drawn = wanted
                        # Edits replace a scene's parts whole, so a shallow copy stays as it is.
                        scene = copy(run.scene)
                        picture = painter.submit(_draw, renderer, scene, run.out, run.label, index)
                    elif run.done:
                        return
                time.sleep(_POLL_S)
        finally:
            painter.submit(renderer.close)


def _draw(renderer: Renderer, scene: Scene, out: Path, label: str, index: int | None) -> None:
    caption = ", ".join(filter(None, [label, "" if index is None else f"volume {index}"]))
    rows = [
        np.hstack([captioned(renderer.render(scene, v), {"top left": v}) for v in row])
        for row in _VIEWS
    ]
    sheet = captioned(np.vstack(rows), {"bottom left": caption})
    try:
        write_png(out / LATEST_PICTURE, sheet)
        if index is not None:
            write_png(out / PICTURES_FOLDER / f"volume-{index:05}.png", sheet)
    except VoxglowError as error:  # the disk may have room again for the next one
        warn(str(error))
