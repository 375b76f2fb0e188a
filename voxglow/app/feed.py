"""How a display learns of what changes while it runs."""

from typing import Protocol


class Feed(Protocol):
    """Something that edits the scene over time, such as a run in progress."""

    def advance(self) -> bool:
        """Apply what has arrived, without waiting. A display calls this once a frame.

        False asks the display to close.
        """

    @property
    def status(self) -> str:
        """A few words for the window's title."""


class Still:
    """The feed of a scene that only its viewer changes."""

    status = ""

    def advance(self) -> bool:
        return True
