"""One person's copy of the document: what the host has settled, with their own edits on top."""

from contextlib import suppress
from itertools import pairwise

from voxglow.errors import VoxglowError
from voxglow.net.document import Document, Patch, patched
from voxglow.net.line import Malformed
from voxglow.net.protocol import HOST, Applied, Propose, Refused


class Replica:
    """It knows no sockets. Once nothing is `pending`, it shows just what the host has."""

    def __init__(self) -> None:
        self.person = HOST
        self.settled = Document()
        self.pending: list[Propose] = []
        self._shown: Document | None = None
        self._number = self._sent = 0

    def shown(self) -> Document:
        """The same object, for as long as nothing changes."""
        if self._shown is None:
            self._shown = self.settled
            for proposal in self.pending:
                self._shown = _if_it_fits(self._shown, proposal.patch)
        return self._shown

    def propose(self, patch: Patch, hold: bool | None) -> None:
        self._shown = _if_it_fits(self.shown(), patch)
        self._number += 1
        self.pending.append(Propose(self._number, patch, hold))

    def unsent(self) -> list[Propose]:
        """Call it only while there is a line to send them on."""
        proposals = [proposal for proposal in self.pending if proposal.number > self._sent]
        self._sent = self._number
        return proposals

    def start_over(self, person: int, document: Document, handled: int) -> None:
        """On joining or coming back. What the host never got is to be sent again, once."""
        lost = [proposal for proposal in self.pending if proposal.number > handled]
        # Of a drag made while the line was down, only the end matters.
        self.pending = [a for a, b in pairwise(lost) if not _replaces(b.patch, a.patch)] + lost[-1:]
        self.person, self.settled, self._shown, self._sent = person, document, None, handled

    def take(self, verdict: Applied | Refused) -> None:
        if isinstance(verdict, Applied):
            try:
                self.settled = patched(self.settled, verdict.patch)
            except VoxglowError as error:
                raise Malformed from error
        if isinstance(verdict, Refused) or verdict.author == self.person:
            self.pending = [it for it in self.pending if it.number > verdict.number]
        self._shown = None


def _if_it_fits(document: Document, patch: Patch) -> Document:
    with suppress(VoxglowError):
        return patched(document, patch)
    return document


def _replaces(later: Patch, earlier: Patch) -> bool:
    def plain(patch: Patch) -> bool:
        return all(isinstance(it.value, tuple | float | int | str) for it in patch.changes)

    return later.paths == earlier.paths and plain(earlier) and plain(later)
