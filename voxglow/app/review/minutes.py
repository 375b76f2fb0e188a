"""A session's folder, kept up to date: the scene, and the table of its markers and rulers."""

import json
import shutil
import time
from concurrent.futures import Future, ThreadPoolExecutor
from copy import copy
from itertools import count
from pathlib import Path
from threading import Lock

from voxglow.app.review.table import write_table
from voxglow.errors import VoxglowError, warn
from voxglow.scene.file import save_scene
from voxglow.scene.scene import Scene

SCENE_FILE, TABLE_FILE, REPORT_FILE = "session.json", "markers.tsv", "report.html"
_EVERY_S = 1.0


def new_folder() -> Path:
    """In the current folder, and named by the time."""
    stem = time.strftime("voxglow-review-%Y%m%d-%H%M%S")
    names = (Path(stem + f"-{n}" * (n > 1)) for n in range(1, 1000))
    return next(name for name in names if not name.exists())


def require_free(folder: Path, inputs: list[Path]) -> None:
    """An earlier session is carried on, or left alone."""
    file = folder / SCENE_FILE
    if folder.is_file():
        raise VoxglowError(f"{folder} is a file. Name a folder for the session.")
    taken = any((folder / name).exists() for name in (SCENE_FILE, TABLE_FILE, REPORT_FILE))
    if taken and file.resolve() not in [each.resolve() for each in inputs]:
        raise VoxglowError(
            f"{folder} holds earlier results. Name another folder, or to carry a session on, "
            f"give its {SCENE_FILE} as the INPUT."
        )


class Minutes:
    """Writes on a thread. A folder that cannot be written raises a `fault`, and ends nothing."""

    def __init__(self, scene: Scene, folder: Path) -> None:
        self.folder, self.file = folder, folder / SCENE_FILE
        self.fault = ""
        self.being_read = Lock()  # while it is held, no older volume is deleted
        self._scene = scene
        self._volumes = self.file.with_suffix(".volumes")
        self._earlier = set(self._volumes.glob("*"))  # of the session that this one carries on
        self._writer = ThreadPoolExecutor(max_workers=1)
        self._writing: Future[None] | None = None
        self._saved: object = None
        self._saved_s, self._first = 0.0, True

    def advance(self) -> None:
        due = time.monotonic() - self._saved_s > _EVERY_S
        if due and (self._writing is None or self._writing.done()):
            self.save()

    def save(self) -> Future[None]:
        self._saved_s, content = time.monotonic(), (self._scene.state, self._scene.sources)
        if self._writing is None or self.fault or content != self._saved:
            # Edits replace a scene's parts whole, so a shallow copy stays as it is.
            self._saved, self._writing = (
                content,
                self._writer.submit(self._write, copy(self._scene)),
            )
        return self._writing

    def close(self) -> None:
        self.save()
        self._writer.shutdown()

    def _keep_earlier(self) -> None:
        if self._first and self.file.exists():
            names = (self.file.with_stem(f"earlier-{n}") for n in count(1))
            shutil.copy2(self.file, next(name for name in names if not name.exists()))
        self._first = False

    def _write(self, scene: Scene) -> None:
        try:
            self._keep_earlier()
            save_scene(scene, self.file)
            write_table(scene.state, self.folder / TABLE_FILE)
            # Or every map of a live run, and every stroke of a region, would stay.
            named = json.loads(self.file.read_bytes())["volumes"].values()
            kept = self._earlier | {self.folder / name for name in named}
            if not self.being_read.locked():
                for stale in set(self._volumes.glob("*.nii.gz")) - kept:
                    stale.unlink()
        except Exception as error:  # whatever it is, no one may think that their work is safe
            if not self.fault:
                warn(f"The session is not being saved. {error}")
            self.fault = f"The session is not being saved. {error}"
        else:
            self.fault = ""
