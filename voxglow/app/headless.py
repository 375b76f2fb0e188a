"""A run shown with no display: as pictures in its folder."""

import time
from concurrent.futures import ThreadPoolExecutor
from copy import copy

import numpy as np

from voxglow.app.image_files import write_png
from voxglow.app.live import LiveRun
from voxglow.render.captions import captioned
from voxglow.render.renderer import Renderer
from voxglow.scene.scene import Scene
from voxglow.signal.settings import LATEST_PICTURE, PICTURES_FOLDER

_SIZE = 480, 400
_VIEWS = ("left", "right"), ("posterior", "superior")
_POLL_S = 0.05


def run_headless(run: LiveRun) -> None:
    """Draw the newest map whenever the last picture is done. The run's last map always gets one."""
    # A picture can take seconds, and the run's progress and notices should not wait for it.
    with ThreadPoolExecutor(max_workers=1) as painter:
        renderer = painter.submit(Renderer, _SIZE).result()
        try:
            drawn: tuple[bool, int | None] = False, None
            picture = painter.submit(lambda: None)
            while True:
                run.advance()
                if picture.done():
                    picture.result()
                    if (wanted := (bool(run.scene.state.layers), run.shown)) != drawn:
                        drawn = wanted
                        # Edits replace a scene's parts whole, so a shallow copy stays as it is.
                        picture = painter.submit(_draw, renderer, copy(run.scene), run, run.shown)
                    elif run.done:
                        return
                time.sleep(_POLL_S)
        finally:
            painter.submit(renderer.close)


def _draw(renderer: Renderer, scene: Scene, run: LiveRun, index: int | None) -> None:
    caption = ", ".join(filter(None, [run.label, "" if index is None else f"volume {index}"]))
    rows = [
        np.hstack([captioned(renderer.render(scene, v), {"top left": v}) for v in row])
        for row in _VIEWS
    ]
    sheet = captioned(np.vstack(rows), {"bottom left": caption})
    write_png(run.out / LATEST_PICTURE, sheet)
    if index is not None:
        write_png(run.out / PICTURES_FOLDER / f"volume-{index:05}.png", sheet)
