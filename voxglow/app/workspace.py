"""A scene with one person at work on it. Displays, tools and panels all act through this."""

import time
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias, TypeVar

from voxglow.app.feed import Feed
from voxglow.data.volume import FloatArray, Volume
from voxglow.errors import VoxglowError
from voxglow.render.priority import give_way, short_turns
from voxglow.scene.edits import Edit, Set, Supply
from voxglow.scene.history import History
from voxglow.scene.model import State
from voxglow.scene.scene import Scene
from voxglow.scene.shapes import Shape
from voxglow.scene.time import play_edits
from voxglow.signal.notices import warnings_to

if TYPE_CHECKING:
    from voxglow.render.pipeline import Pipeline

T = TypeVar("T")
Level: TypeAlias = Literal["info", "warning", "error"]
_MAX_NOTICES = 200


@dataclass(frozen=True)
class Notice:
    text: str
    level: Level
    time_s: float  # on the monotonic clock


@dataclass(frozen=True, eq=False)
class Presence:
    """Where this person is in the world, in millimetres. Poses look along their -z.

    In a headset they carry its scale: a column's length is the millimetres in one metre.
    """

    head: FloatArray | None = None
    hands: Sequence[FloatArray] = field(default_factory=tuple)
    pointer: tuple[FloatArray, FloatArray] | None = None  # from, to
    in_headset: bool = False


class Workspace:
    """Used from the frame loop's thread, but for `notify`.

    Inside its `with` block, warnings also become notices. Leaving it closes `resources`.
    """

    def __init__(self, scene: Scene, feed: Feed | None = None) -> None:
        self.scene = scene
        self.history = History(scene)
        self.file: Path | None = None  # the scene file that Save writes
        self.unsaved = False
        self.borrowed = False  # its volumes are another's, and reach the disk only when asked
        self.notices: deque[Notice] = deque(maxlen=_MAX_NOTICES)
        self.presence = Presence()
        self.resources = ExitStack()
        # What a live run or a review session adds:
        self.feeds: list[Feed] = [feed] if feed else []
        self.panels: list[Any] = []
        self.overlays: list[Callable[[], Iterable[Shape]]] = []
        self.guards: list[Callable[[Sequence[Edit]], None]] = []  # raise VoxglowError to refuse
        self.reservations: list[Callable[[str], str]] = []  # why guests may not change a path
        self.companions: list[Callable[[Pipeline], None]] = []  # called each frame, after drawing
        self.key_listeners: list[Callable[[str], bool]] = []  # True keeps a key from the shortcuts
        self.roi_takers: list[Callable[[Volume], None]] = []  # get a mask for the feedback
        self.objections: list[Callable[[], str]] = []  # why to ask before closing, if at all
        self._opening: list[Edit] | None = None  # the step of undo that opened `file`
        self._jobs: list[tuple[str, Future[Any], Callable[[Any], object]]] = []

    def __enter__(self) -> Self:
        notify = partial(self.notify, level="warning")
        self.resources.enter_context(warnings_to(notify, also_shown=True))
        self.resources.enter_context(short_turns())
        return self

    def __exit__(self, *_: object) -> None:
        self.resources.close()

    def edit(self, *edits: Edit, gesture: Hashable | None = None, undoable: bool = True) -> bool:
        """Make the edits, or else say why in a notice and return False.

        Edits in a row with one `gesture` are one step of undo. Looking around is not `undoable`.
        """
        if undoable:
            return self._attempt(edits, lambda: self.history.apply(edits, gesture), saves=True)
        return self._attempt(edits, lambda: self.scene.apply(*edits), saves=False)

    def play_or_pause(self) -> None:
        self.edit(*play_edits(self.scene), undoable=False)

    def end_gesture(self) -> None:
        self.history.gesture = None

    @property
    def can_undo(self) -> bool:
        return bool(self.history.past)

    @property
    def can_redo(self) -> bool:
        return bool(self.history.future)

    def undo(self) -> bool:
        if not self.can_undo:
            return False
        step = self.history.past[-1]
        undone = self._attempt(step, self.history.undo, True)
        if undone and step is self._opening:
            self.file = None  # or Save would put the scene from before into the opened file
        return undone

    def redo(self) -> bool:
        return self.can_redo and self._attempt(self.history.future[-1], self.history.redo, True)

    def replace_scene(self, scene: Scene, file: Path | None = None) -> bool:
        """Show what another scene holds, as one step of undo. `file` is where it was read from."""
        old, new = self.scene.sources, scene.sources
        replaced = self.edit(
            *(Supply(key, None) for key in old if key not in new),
            *(Supply(key, source.volume, source.file) for key, source in new.items()),
            *(Set(name, getattr(scene.state, name)) for name in State.__struct_fields__),
        )
        if replaced:
            self.file, self.unsaved = file, False
            self._opening = self.history.past[-1] if self.can_undo else None
        return replaced

    def notify(self, text: str, level: Level = "info") -> None:
        """A notice that repeats the last one takes its place."""
        if self.notices and self.notices[-1].text == text:
            self.notices.pop()
        self.notices.append(Notice(text, level, time.monotonic()))

    def start(self, what: str, work: Callable[[], T], then: Callable[[T], object]) -> None:
        """Do `work` on a thread, and hand its result to `then` in a later frame.

        `what` shows in the status meanwhile. A failure of either becomes a notice.
        """
        outcome: Future[T] = Future()

        def run() -> None:
            give_way()
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)

        self._jobs.append((what, outcome, then))
        Thread(target=run, daemon=True).start()

    @property
    def busy(self) -> list[str]:
        return [what for what, _, _ in self._jobs]

    @property
    def status(self) -> str:
        return ", ".join(filter(None, [*(feed.status for feed in self.feeds), *self.busy]))

    @property
    def alarms(self) -> list[str]:
        return [text for panel in self.panels for text in getattr(panel, "alarms", ())]

    def outlook(self) -> object:
        """Differs when the controls may look different with no input."""
        told = self.status, self.alarms, self.notices[-1] if self.notices else None
        return self.scene.state, self.scene.sources, told

    def shapes(self) -> list[Shape]:
        return [shape for overlay in self.overlays for shape in overlay()]

    def advance(self) -> bool:
        """Take in what has arrived. A display calls this once a frame, and closes on False."""
        for job in [job for job in self._jobs if job[1].done()]:
            self._jobs.remove(job)
            self._finish(*job)
        going_on = [feed.advance() for feed in list(self.feeds)]
        return all(going_on)

    def _attempt(self, edits: Sequence[Edit], change: Callable[[], object], saves: bool) -> bool:
        before = self.scene.state, self.scene.sources
        try:
            for guard in self.guards:
                guard(edits)
            change()
        except VoxglowError as error:
            self.notify(str(error), "error")
            return False
        changed = (self.scene.state, self.scene.sources) != before
        self.unsaved |= saves and changed and not self.borrowed
        return True

    def _finish(self, what: str, outcome: Future[T], then: Callable[[T], object]) -> None:
        try:
            then(outcome.result())
        except VoxglowError as error:
            self.notify(str(error), "error")
        except MemoryError:
            self.notify(f"{what}: memory ran out. Close other programs or layers.", "error")
        except Exception as error:  # the scene, and a run in progress, must outlive it
            self.notify(f"{what} failed with {error!r}. Please report this as a bug.", "error")
