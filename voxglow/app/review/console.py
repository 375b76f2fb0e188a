"""Hosting with no display: the terminal tells who comes and goes, and takes a few commands."""

import os
import signal
import sys
import time
from collections import deque
from contextlib import suppress
from threading import Thread

from voxglow.app.review.hosting import Hosting
from voxglow.app.terminal import say

_POLL_S = 0.05
HELP = "Type people, remove NAME, links, report or end. Ctrl+C also ends the session."


class Console:
    """A feed that prints the workspace's notices, and does what is typed."""

    status = ""

    def __init__(self, session: Hosting) -> None:
        self._session = session
        self._typed: deque[str] = deque()
        self._told_s = time.monotonic()
        if sys.platform != "win32":
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # or a job in the background would stop
        Thread(target=self._read, daemon=True).start()
        _say(HELP)

    def advance(self) -> bool:
        for notice in list(self._session.workspace.notices):
            if notice.time_s > self._told_s and notice.level != "warning":  # those are printed
                self._told_s = notice.time_s
                _say(notice.text)
        return not self._typed or self._obey(*self._typed.popleft().strip().partition(" ")[::2])

    def _obey(self, command: str, name: str) -> bool:
        host = self._session.host
        match command.lower():
            case "people":
                _say("\n".join(f"{it.name} ({it.role})" for it in host.people.values()))
            case "remove":
                self._remove(name.strip().strip("'\""))
            case "links":
                _say(self._session.announcement())
            case "report":
                self._session.report_later()
            case "end":
                return False
            case _ if command:
                _say(HELP)
        return True

    def _remove(self, name: str) -> None:
        host = self._session.host
        guests = {it.name: number for number, it in host.people.items() if number != host.me}
        if name not in guests:
            return _say(f"No guest has that name. Those here are: {', '.join(guests) or 'none'}.")
        host.remove(guests[name])
        return _say(f"{name} is removed, and the links are now:\n{self._session.announcement()}")

    def _read(self) -> None:
        # Not through sys.stdin, whose lock this thread would still hold when Python exits.
        with suppress(OSError, ValueError, AttributeError):
            number, rest = sys.stdin.fileno(), b""
            while data := os.read(number, 4096):
                *lines, rest = (rest[-4096:] + data).split(b"\n")
                self._typed.extend(line.decode(errors="replace") for line in lines)


def run_console(session: Hosting) -> None:
    session.workspace.feeds.append(Console(session))
    while session.workspace.advance():
        time.sleep(_POLL_S)


def _say(text: str) -> None:
    with suppress(OSError):  # a script may have read the link and closed the pipe
        say(text)
