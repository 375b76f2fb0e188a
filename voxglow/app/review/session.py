"""A workspace joined to a review session, as its host or as a guest."""

import time
from collections.abc import Hashable, Sequence

from voxglow.app.review.company import Company
from voxglow.app.workspace import Workspace
from voxglow.errors import VoxglowError
from voxglow.net.document import OWN, Patch, edit_paths, objects, other_holder
from voxglow.net.ledger import VIEWERS_CANNOT, held_by
from voxglow.net.mirror import Mirror
from voxglow.scene.edits import Edit
from voxglow.scene.history import History

_SOONEST_S = 1 / 150  # between looks at the scene, however fast the frames come
_IDLE_HOLD_S = 10.0


class Session:
    """A feed. It attaches itself, and the workspace closes it."""

    def __init__(self, workspace: Workspace, mirror: Mirror) -> None:
        self.workspace, self.mirror, self.seat = workspace, mirror, mirror.seat
        self.company = Company(workspace, self.seat)
        self.open = True
        self._by_hand = False  # the scene has an edit of the user's that is not yet proposed
        self._held: tuple[Hashable, float] | None = None  # by which gesture, and last moved when
        self._looked_s = 0.0
        workspace.feeds.append(self)
        workspace.guards.append(self._guard)
        workspace.overlays.append(self.company.shapes)
        workspace.resources.callback(self.close)

    @property
    def status(self) -> str:
        here, total = self.seat.transit()
        people = len(self.seat.people)
        # A live run's maps are always on their way.
        coming = "" if self.mirror.complete else f", receiving {100 * here // max(total, 1)}%"
        return f"{people} {'person' if people == 1 else 'people'} in the review{coming}"

    def advance(self) -> bool:
        if time.monotonic() - self._looked_s >= _SOONEST_S:
            self._looked_s = time.monotonic()
            self._exchange()
        while self.seat.refusals:
            self.workspace.notify(self.seat.refusals.popleft(), "error")
        self.company.advance()
        return True

    def close(self) -> None:
        if self.open:
            self.open = False
            self.workspace.feeds.remove(self)
            self.workspace.guards.remove(self._guard)
            self.workspace.overlays.remove(self.company.shapes)
            self._push()
            self._leave()

    def _leave(self) -> None:
        self.seat.close()

    def _exchange(self) -> list[Edit]:
        """Returns what others have done."""
        self._push()
        if edits := self.mirror.pull():
            _give_way(self.workspace.history, edits)
        return edits

    def _push(self) -> None:
        gesture, now_s = self.workspace.history.gesture, time.monotonic()
        if self._held and (self._held[0] != gesture or now_s - self._held[1] > _IDLE_HOLD_S):
            self._held = None
            self.seat.propose(Patch(), hold=False)
        self.mirror.push(gesture is not None if self._by_hand else None)
        if self._by_hand and gesture is not None:
            self._held = gesture, now_s
        self._by_hand = False

    def _guard(self, edits: Sequence[Edit]) -> None:
        """Refuses here what the host would, so that nothing moves and then jumps back."""
        if not (wanted := objects(edit_paths(edits)) - {OWN}):
            return
        if self.seat.role == "viewer":
            raise VoxglowError(VIEWERS_CANNOT)
        holder = other_holder(self.seat.holders, wanted, self.seat.me)
        if holder is not None and (person := self.seat.people.get(holder)):
            raise VoxglowError(held_by(person.name))
        if not self._by_hand:
            self.mirror.push(None)  # what a run has done must not share this edit's fate
            self._by_hand = True


def session_of(workspace: Workspace) -> Session | None:
    return next((feed for feed in workspace.feeds if isinstance(feed, Session)), None)


def _give_way(history: History, theirs: Sequence[Edit]) -> None:
    """A setting that someone else has changed since is no longer one's own to take back."""
    changed = tuple(f"{path}." for path in edit_paths(theirs))
    for steps in history.past, history.future:
        for step in steps:
            paths = zip(step, edit_paths(step), strict=True)
            step[:] = [edit for edit, path in paths if not f"{path}.".startswith(changed)]
        # A gesture that is still open goes on adding to the last step.
        open_step = history.past[-1] if history.past and history.gesture is not None else None
        kept = [step for step in steps if step or step is open_step]
        steps.clear()
        steps.extend(kept)
