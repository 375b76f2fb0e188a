"""The host's side of a session."""

from concurrent.futures import wait
from pathlib import Path

from voxglow.app.background import Background
from voxglow.app.review.minutes import REPORT_FILE, Minutes, new_folder
from voxglow.app.review.session import Session
from voxglow.app.workspace import Workspace
from voxglow.errors import VoxglowError
from voxglow.net.host import Host
from voxglow.net.inputs import own_name
from voxglow.net.mirror import Mirror
from voxglow.scene.edits import Edit


class Hosting(Session):
    """Shares a workspace's scene from now on, with whatever its feeds put there."""

    def __init__(
        self,
        workspace: Workspace,
        listen: str | None = None,
        brain_only: bool = False,
        folder: Path | None = None,
        name: str | None = None,
    ) -> None:
        self.host = Host(name or own_name(), listen, brain_only)
        super().__init__(workspace, Mirror(workspace.scene, self.host))
        self.minutes = Minutes(workspace.scene, folder or new_folder())
        self.host.orbit = workspace.scene.state.viewer.orbit
        self.reserving = True  # what the workspace keeps from guests
        self.host.reserve(self._reservation)
        self.mirror.push(None)
        self.host.open()
        workspace.objections.append(self._objection)

    def announcement(self) -> str:
        """For a terminal. Its first line is the editors' link alone."""
        host = self.host
        reach = "Only this machine can join; --listen lets others." if host.local else ""
        sent = "the brain alone" if host.faces else "all voxels, with any face (see --brain-only)"
        lines = [
            host.link("editor"),
            f"Colleagues edit with: voxglow join LINK  {reach}".strip(),
            f"To look and point only: {host.link('viewer')}",
            f"Guests get {sent}. The session is saved in {self.minutes.folder}",
        ]
        return "\n".join(lines)

    def advance(self) -> bool:
        super().advance()
        self.host.orbit = self.workspace.scene.state.viewer.orbit
        self.minutes.advance()
        if self.workspace.file is None and not self.minutes.fault:
            self.workspace.unsaved = False  # the session's own file is the only one
        return True

    def report_later(self) -> None:
        saving = [self.minutes.save()] if self.open else []

        def report() -> Path:
            wait(saving)
            return self.report()

        self.workspace.start(
            "Writing the report",
            report,
            lambda file: self.workspace.notify(f"The report is in {file}"),
        )

    def report(self) -> Path:
        """Of the saved scene, and slow. Another process draws it, in a context of its own."""
        if self.minutes.fault:
            raise VoxglowError(self.minutes.fault)
        file = self.minutes.folder / REPORT_FILE
        with self.minutes.being_read:
            Background("The report", _write_report, self.minutes.file, file).result()
        return file

    def _reservation(self, path: str) -> str:
        reasons = (ask(path) for ask in self.workspace.reservations if self.reserving)
        return next(filter(None, reasons), "")

    def _objection(self) -> str:
        guests = len(self.host.people) - 1 if self.open else 0
        return f"Closing ends the review for {guests} guest{'s' * (guests > 1)}." if guests else ""

    def _exchange(self) -> list[Edit]:
        edits = super()._exchange()
        self.workspace.unsaved |= bool(edits)
        return edits

    def _leave(self) -> None:
        try:
            self.host.close()
            self.mirror.pull()  # what came after the last frame
        finally:
            self.minutes.close()


def _write_report(scene_file: Path, file: Path) -> None:
    from voxglow.app.review.report import write_report
    from voxglow.scene.file import read_scene

    write_report(read_scene(scene_file), file)
