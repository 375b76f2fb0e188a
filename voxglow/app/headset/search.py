"""Looking for a headset that has gone, and telling the operator how that stands."""

from concurrent.futures import Future
from contextlib import ExitStack
from threading import Event, Thread
from typing import Any, NamedTuple

from imgui_bundle import icons_fontawesome_6 as icons

from voxglow.app.headset.connecting import open_headset
from voxglow.app.headset.runtime import Runtime
from voxglow.app.panels import widgets
from voxglow.app.workspace import Workspace
from voxglow.errors import VoxglowError

_PAUSE_S = 2.0
_CLOSING_PATIENCE_S = 5.0


class Found(NamedTuple):
    runtime: Runtime
    system: Any
    held: ExitStack  # leaving it lets the runtime go, and turns OpenXR's errors into plain ones


def find() -> Found:
    held = ExitStack()
    return Found(*held.enter_context(open_headset()), held)


class Search:
    """On a thread, since a runtime that is starting can take many seconds to answer.

    It is also the panel that is shown meanwhile.
    """

    title, icon = "Headset", icons.ICON_FA_VR_CARDBOARD

    def __init__(self, reason: str) -> None:
        self._reason, self._last_answer = reason, ""
        self._found: Future[Found] = Future()
        self._stopping = Event()
        self._thread = Thread(target=self._look, daemon=True)

    @property
    def started(self) -> bool:
        return self._thread.ident is not None

    def start(self) -> None:
        self._thread.start()

    def take(self) -> Found | None:
        """The headset, once it is there. The caller must then let it go."""
        if not self._found.done():
            return None
        found, self._found = self._found.result(), Future()
        return found

    def close(self) -> None:
        self._stopping.set()
        if self.started:
            self._thread.join(_CLOSING_PATIENCE_S)
        if found := self.take():
            found.held.close()

    def draw(self, workspace: Workspace) -> None:
        widgets.text(self._reason)
        if self.started:
            widgets.text("Looking for the headset. The scene goes back into it when it answers.")
            widgets.hint(self._last_answer)
        elif widgets.button("Connect", self.icon):
            self.start()

    def _look(self) -> None:
        while not self._stopping.wait(_PAUSE_S):
            try:
                return self._found.set_result(find())
            except VoxglowError as error:
                self._last_answer = str(error).partition(". ")[0]
        return None
