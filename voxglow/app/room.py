"""The scanner room: a live run joined to the operator, the subject and other machines."""

from contextlib import ExitStack
from pathlib import Path

from voxglow.app.commands.room_options import RoomOptions
from voxglow.app.displays import Display, show_run
from voxglow.app.feed import Player
from voxglow.app.link import LinkedRun, MapServer
from voxglow.app.live import LiveRun
from voxglow.app.live_scene import run_reservation
from voxglow.app.progress import step
from voxglow.app.terminal import say
from voxglow.app.workspace import Workspace
from voxglow.errors import VoxglowError
from voxglow.net.server import split_listen
from voxglow.signal.settings import LATEST_PICTURE, Analysis, Source
from voxglow.signal.worker import Worker


def run_here(
    source: Source,
    analysis: Analysis,
    anatomy: Path | None,
    room: RoomOptions,
    display: Display,
    label: str = "",
) -> None:
    """Analyse on this machine."""
    sham = analysis.feedback.sham is not None
    if sham and room.subject and room.subject_shows in ("brain", "both"):
        raise VoxglowError(
            "The glowing brain is true feedback, which would give --sham away. "
            "Use --subject-shows thermometer."
        )
    with ExitStack() as held:
        # The link comes first, so that a script finds it on the first line.
        server = held.enter_context(_serve(room, anatomy is not None)) if room.serve else None
        progress = held.enter_context(step("Getting ready"))
        worker = Worker(source, analysis)
        run = LiveRun(worker, anatomy, analysis.out, analysis.volumes, progress, label)
        if server is not None:
            run.listeners.append(server.publish)
        try:
            _attend(run, room, display)
        finally:
            if run.volumes:
                runs = f"{run.runs} runs" if run.runs > 1 else f"{run.volumes} volumes"
                say(f"The results of {runs} are in {analysis.out}")
    _name_picture(run, display)


def attach(
    link: str,
    anatomy: Path | None,
    out: Path | None,
    volumes: int | None,
    room: RoomOptions,
    display: Display,
) -> None:
    """Show what another machine analyses."""
    if room.serve:
        raise VoxglowError("A display cannot --serve. Give other displays the same link.")
    if display == "pictures" and out is None:
        raise VoxglowError("With no window, pictures need a folder. Add --out DIR.")
    with step("Attaching") as progress:
        run = LiveRun(LinkedRun(link), anatomy, out, volumes, progress)
        _attend(run, room, display)
    _name_picture(run, display)


def _serve(room: RoomOptions, has_anatomy: bool) -> MapServer:
    server = MapServer(room.listen, has_anatomy)
    print(server.link, flush=True)
    reach = "Only this machine can attach; --listen lets others." if server.local else ""
    print(f"Attach a display with: voxglow live --from LINK  {reach}".strip(), flush=True)
    return server


def _attend(run: LiveRun, room: RoomOptions, display: Display) -> None:
    with Workspace(run.scene, run) as workspace:
        workspace.borrowed = run.is_linked
        workspace.feeds.append(Player(run.scene))  # for any series that the operator adds
        workspace.reservations.append(run_reservation)
        if display in ("window", "headset"):
            _seat_operator(run, workspace)
            _seat_subject(run, workspace, room)
        if room.host:
            _host(workspace, room, run.out)
        with run:
            show_run(run, workspace, display)


def _host(workspace: Workspace, room: RoomOptions, out: Path | None) -> None:
    from voxglow.app.review.hosting import Hosting

    # With --serve too, the port of --listen is taken, and the review gets any free one.
    listen = split_listen(room.listen)[0] if room.serve and room.listen else room.listen
    hosting = Hosting(workspace, listen, room.brain_only, folder=out and out / "review")
    say(hosting.announcement())


def _seat_operator(run: LiveRun, workspace: Workspace) -> None:
    from voxglow.app.panels.operator import operator_panels
    from voxglow.app.panels.operator_history import RunHistory

    history = RunHistory()
    run.listeners.append(history.take)
    workspace.panels += operator_panels(history)
    workspace.roi_takers.append(run.use_roi)
    workspace.objections.append(lambda: run.objection)


def _seat_subject(run: LiveRun, workspace: Workspace, room: RoomOptions) -> None:
    key = room.trigger_key and room.trigger_key.lower()
    if (place := room.subject_place) is None:
        workspace.key_listeners.append(lambda pressed: pressed == key)  # it is no shortcut
        return
    from voxglow.app.subject.cues import CueClock
    from voxglow.app.subject.display import SubjectDisplay
    from voxglow.app.subject.panel import SubjectPanel
    from voxglow.app.subject.settings import SubjectSettings

    settings = SubjectSettings(
        content=room.subject_shows or "both",
        stereo="full" if place == "headset" else room.subject_stereo,
        mirror_x=room.subject_mirror in ("horizontal", "both"),
        mirror_y=room.subject_mirror in ("vertical", "both"),
        orbit=run.scene.state.viewer.orbit,
        rest_text=room.rest_text,
    )
    subject = SubjectDisplay(run.scene, place, settings, CueClock(), key)
    run.listeners.append(subject.take)
    workspace.companions.append(subject.frame)
    workspace.key_listeners.append(subject.press)
    workspace.reservations.append(subject.reservation)
    workspace.panels.append(SubjectPanel(subject))
    workspace.resources.callback(subject.close)


def _name_picture(run: LiveRun, display: Display) -> None:
    if display == "pictures" and run.out is not None and run.runs:
        say(f"The last picture is {run.out / LATEST_PICTURE}")
