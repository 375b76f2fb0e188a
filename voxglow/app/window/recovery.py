"""Unsaved work, kept on disk so that it comes back after a crash."""

import json
import os
import shutil
import tempfile
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from pathlib import Path

from filelock import BaseFileLock, FileLock
from platformdirs import user_state_path

from voxglow.app.workspace import Workspace
from voxglow.errors import VoxglowError
from voxglow.scene.edits import Supply
from voxglow.scene.file import read_scene, save_scene
from voxglow.scene.model import State
from voxglow.scene.scene import Scene

MAX_KEPT = 10
_INTERVAL_S = 2.0
_SCENE, _ORIGIN, _LOCK = "scene.json", "origin", "lock"


@dataclass(frozen=True)
class Left:
    """The folder of a window that has ended. Its lock keeps two windows from both taking it."""

    folder: Path
    saved_s: float
    lock: BaseFileLock

    def delete(self) -> None:
        with suppress(OSError):
            (self.folder / _SCENE).unlink()
        self.lock.release()  # Windows deletes no open file
        shutil.rmtree(self.folder, ignore_errors=True)


class Recovery:
    """A window holds a lock on its own folder. The system frees that however the window ends."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._root = (
            Path(os.environ.get("VOXGLOW_STATE") or user_state_path("voxglow", False)) / "unsaved"
        )
        self._own: Left | None = None
        self._kept: State | None = None
        self._kept_s = -_INTERVAL_S
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._warned = False
        self.offer = self._newest_left()

    def advance(self) -> None:
        if self._writing is not None and not self._writing.done():
            return
        if self._writing and (error := self._writing.exception()) and not self._warned:
            self._warned = True
            text = f"Unsaved work cannot be kept for a crash, so save often. {error}"
            self._workspace.notify(text, "warning")
        if time.monotonic() - self._kept_s >= _INTERVAL_S:
            self._keep()

    def close(self) -> None:
        """What is still unsaved stays, for the next window to offer."""
        self._keep()
        self._writer.shutdown()
        for left in (self._own, self.offer):
            if left:
                left.lock.release()

    def restore(self) -> None:
        left, self.offer = self.offer, None
        if left is None:
            return

        def read() -> tuple[Scene, Path | None]:
            try:
                return _read(left.folder)
            except VoxglowError:
                left.lock.release()  # a drive may only be missing for now
                raise

        def show(restored: tuple[Scene, Path | None]) -> None:
            if self._workspace.replace_scene(*restored):
                self._workspace.unsaved, self._kept = True, None
                self._keep(superseded=left)

        self._workspace.start("Restoring", read, show)

    def discard(self) -> None:
        if self.offer:
            self.offer.delete()
            self.offer = self._newest_left()

    def postpone(self) -> None:
        if self.offer:
            self.offer.lock.release()
            self.offer = None

    def _keep(self, superseded: Left | None = None) -> None:
        workspace = self._workspace
        worth_keeping = (
            workspace.unsaved and not workspace.borrowed and workspace.scene.state.layers
        )
        state = workspace.scene.state if worth_keeping else None
        if state != self._kept:
            self._kept, self._kept_s = state, time.monotonic()
            scene = copy(workspace.scene) if state else None
            self._writing = self._writer.submit(self._write, scene, workspace.file, superseded)

    def _write(self, scene: Scene | None, origin: Path | None, superseded: Left | None) -> None:
        if scene is None:
            if self._own:
                self._own.delete()
            self._own = None
            return
        if self._own is None:
            self._root.mkdir(0o700, parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(dir=self._root))  # for this user's eyes alone
            self._own = Left(folder, time.time(), _lock(folder))
        folder = self._own.folder
        (folder / _ORIGIN).write_bytes(os.fsencode(origin.resolve()) if origin else b"")
        save_scene(scene, folder / _SCENE)
        named = {
            Path(name).name
            for name in json.loads((folder / _SCENE).read_bytes())["volumes"].values()
        }
        for file in folder.glob("*.volumes/*"):
            if file.name not in named:
                file.unlink()
        if superseded:
            superseded.delete()

    def _newest_left(self) -> Left | None:
        found = []
        with suppress(OSError):
            for file in list(self._root.glob(f"*/{_SCENE}")):
                with suppress(OSError):  # which includes a lock that another window holds
                    found.append(Left(file.parent, file.stat().st_mtime, _lock(file.parent)))
        found.sort(key=lambda left: -left.saved_s)
        for left in found[MAX_KEPT:]:
            left.delete()
        for left in found[1:MAX_KEPT]:
            left.lock.release()
        return next(iter(found), None)


def _lock(folder: Path) -> BaseFileLock:
    lock = FileLock(folder / _LOCK, timeout=0, thread_local=False)
    lock.acquire()
    return lock


def _read(folder: Path) -> tuple[Scene, Path | None]:
    """The scene, and the file that it was to be saved in."""
    scene = read_scene(folder / _SCENE)
    # Masks and regions must not go on pointing into a folder that is about to be deleted.
    scene.apply(
        *(
            Supply(key, source.volume)
            for key, source in scene.sources.items()
            if source.file and source.file.is_relative_to(folder.resolve())
        )
    )
    origin = (folder / _ORIGIN).read_bytes() if (folder / _ORIGIN).is_file() else b""
    return scene, Path(os.fsdecode(origin)) if origin else None
