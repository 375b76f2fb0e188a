"""Sessions, one after another, over a scene and a window that outlive them all."""

import sys
from contextlib import closing

from voxglow.app.headset.frames import run_frames
from voxglow.app.headset.search import Found, Search, find
from voxglow.app.headset.session import HeadsetError, HeadsetLost, session_on
from voxglow.app.headset.station import Station, open_station
from voxglow.app.headset.wearer import Wearer
from voxglow.app.workspace import Workspace
from voxglow.errors import warn

_ENDED = "The headset's runtime ended the session."


def run_sessions(workspace: Workspace) -> None:
    """A headset that cannot be used at the start is an error. Later on, it is waited for."""
    first = find()
    with first.held, open_station(workspace) as station, closing(Wearer(workspace)) as wearer:
        sessions = _Sessions(station, wearer)
        found: Found | None = first
        while found:
            with closing(sessions.show(found)) as search:
                found = _wait(station, search)


class _Sessions:
    def __init__(self, station: Station, wearer: Wearer) -> None:
        self._station, self._wearer = station, wearer
        self._begun, self._last_warning = False, ""

    def show(self, found: Found) -> Search:
        """One session. Returns the search for the next, started unless the user must ask for it."""
        station, showing = self._station, False
        try:
            with found.held, session_on(found.runtime, found.system, station.graphics) as session:
                showing = True
                self._greet(session.headset_name)
                run_frames(session, station, self._wearer)
        except HeadsetError as error:
            # Any other fault in the frames may well come again, so the operator decides.
            passing = isinstance(error, HeadsetLost) or not showing
            if not self._begun or not (passing or station.window):
                raise
            search = Search(str(error))
            if str(error) != self._last_warning:
                self._last_warning = str(error)
                warn(f"{error} The scene stays.")
            if passing:
                search.start()
            return search
        # OpenXR asks that such a session not be made again unasked: that would start SteamVR anew.
        search = Search(_ENDED)
        if station.open:
            station.workspace.notify(f"{_ENDED} To go back, press Connect in the Headset panel.")
        return search

    def _greet(self, headset: str) -> None:
        if self._begun:
            self._station.workspace.notify("The headset is back.")
        end = "Close the window" if self._station.window else "Press Ctrl+C"
        print(f"Showing in {headset}. The controllers carry hints. {end} to end.", file=sys.stderr)
        self._begun, self._last_warning = True, ""


def _wait(station: Station, search: Search) -> Found | None:
    """None when there is nothing left to wait for: no window, no search and no scan in progress."""
    workspace = station.workspace
    workspace.panels.append(search)
    try:
        while station.advance():
            if found := search.take():
                return found
            if not (station.window or search.started or any(ask() for ask in workspace.objections)):
                break
            station.finish_unworn()
        return None
    finally:
        workspace.panels.remove(search)
