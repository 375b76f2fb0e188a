"""A guest's side of a session."""

from voxglow.app.review.session import Session
from voxglow.app.workspace import Workspace
from voxglow.net.guest import Guest
from voxglow.net.mirror import Mirror

LINE_DOWN = "The line to the host is down. Calling again; your edits are kept."


class Visit(Session):
    """When the session ends, the scene stays as the guest's own, unless they were removed."""

    def __init__(self, workspace: Workspace, mirror: Mirror, guest: Guest) -> None:
        super().__init__(workspace, mirror)
        self._guest = guest
        workspace.borrowed = True

    @property
    def status(self) -> str:
        return super().status if self._guest.connected else "calling the host again"

    def advance(self) -> bool:
        ended = self._guest.ended
        super().advance()
        if ended and not self._guest.removed:
            self._exchange()
            self.close()
            self.workspace.notify(f"{ended} What you see is now yours alone.", "warning")
        return not self._guest.removed
