"""The commands for reviewing together: `host`, `join` and `markers`."""

import io
import sys
from contextlib import closing, nullcontext, redirect_stdout, suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from voxglow.app.commands.look_options import Inputs, LookOptions
from voxglow.app.commands.options import grouped
from voxglow.app.commands.room_options import Vr, require_one_display
from voxglow.app.commands.viewing import show
from voxglow.app.terminal import printable, say
from voxglow.errors import VoxglowError, warn

Name = Annotated[
    str | None, Option("--name", metavar="NAME", help="What others see. Default: your login name.")
]
_APART_DEG = 55.0  # between guests in headsets, around the scene


@grouped
def host(
    inputs: Inputs,
    vr: Vr = False,
    headless: Annotated[bool, Option("--headless", help="Open no window.")] = False,
    listen: Annotated[
        str | None,
        Option(metavar="ADDRESS[:PORT]", help="Where guests call. Default: this machine only."),
    ] = None,
    brain_only: Annotated[
        bool, Option("--brain-only", help="Send the extracted brain, without the face.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The session's folder. Default: a new one here.")
    ] = None,
    name: Name = None,
    *,
    look: LookOptions,
) -> None:
    """Share a scene with colleagues. The first line printed is the link that they join with.

    \b
    Examples:
      voxglow host T1w.nii.gz --activity zmap.nii.gz
      voxglow host T1w.nii.gz --listen 0.0.0.0:7411 --brain-only
    """
    from voxglow.app.feed import Player
    from voxglow.app.review.console import run_console
    from voxglow.app.review.hosting import Hosting
    from voxglow.app.review.minutes import require_free
    from voxglow.app.workspace import Workspace
    from voxglow.signal.notices import warnings_to

    require_one_display(vr, headless)
    if out is not None:
        require_free(out, [Path(each) for each in inputs])
    # The link is to come first, also for a script that reads both streams as one.
    watched = sys.stderr.isatty()
    notes: list[str] = []
    with (
        redirect_stdout(sys.stderr if watched else io.StringIO()),
        nullcontext() if watched else warnings_to(notes.append),
    ):
        shown = not headless and _has_display(vr)
        scene = look.scene(inputs)
    if brain_only and not any(layer.mask for layer in scene.state.layers.values()):
        raise VoxglowError(
            "--brain-only needs a brain, and none was extracted. Give a T1-weighted head without "
            "--keep-skull, or a --mask. A scan that has no face needs no --brain-only."
        )
    with Workspace(scene, Player(scene)) as workspace:
        session = Hosting(workspace, listen, brain_only, out, name)
        with suppress(KeyboardInterrupt):
            print(session.announcement(), flush=True)
            for note in notes:
                warn(note)
            show(workspace, vr) if shown else run_console(session)
    if scene.state.markers or scene.state.rulers or scene.state.viewpoints:
        print("Writing the report", file=sys.stderr, flush=True)
        print(printable(f"The report is in {session.report()}"), file=sys.stderr)


def join(
    link: Annotated[str, Argument(metavar="LINK", help="As the host printed it.")],
    vr: Vr = False,
    name: Name = None,
    save: Annotated[
        Path | None,
        Option(metavar="SCENE.json", help="On leaving, keep the scene and its volumes on disk."),
    ] = None,
) -> None:
    """Join a colleague's session. Nothing is kept on disk unless you save it.

    \b
    Examples:
      voxglow join LINK --name Ben
      voxglow join LINK --vr --save review.json
    """
    from voxglow.app.opening import receiving
    from voxglow.app.progress import step
    from voxglow.app.review.visiting import Visit
    from voxglow.app.workspace import Workspace
    from voxglow.net.guest import Guest
    from voxglow.net.inputs import own_name
    from voxglow.net.mirror import arrive
    from voxglow.scene.edits import Set
    from voxglow.scene.file import is_scene_file, save_scene

    if save is not None and (not is_scene_file(save) or save.exists()):
        raise VoxglowError(f"{save} must be a new file whose name ends in .json. Choose another.")
    with closing(Guest(link, name or own_name())) as guest:
        if not _has_display(vr):
            raise VoxglowError(
                "There is no display for a window. Use `voxglow render LINK -o picture.png`."
            )
        with step("Joining") as bar:
            mirror = arrive(guest, receiving(bar))
        if vr:  # to the host's left and right in turn, or all would stand in one place
            turn_deg = _APART_DEG * ((guest.me + 1) // 2) * (-1) ** guest.me
            mirror.scene.apply(
                Set("viewer.orbit.azimuth_deg", guest.host_orbit.azimuth_deg + turn_deg)
            )
        with Workspace(mirror.scene) as workspace, suppress(KeyboardInterrupt):
            Visit(workspace, mirror, guest)
            show(workspace, vr)
    if guest.removed:
        raise VoxglowError(guest.ended)
    if save is not None:
        if not mirror.complete:
            warn("A volume was still on its way, and is saved blank.")
        save_scene(mirror.scene, save)
        say(f"Wrote {save}")


def markers(
    source: Annotated[str, Argument(metavar="INPUT", help="A scene file or a review link.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT", help="A .tsv, or an .html with pictures.")
    ],
) -> None:
    """Export a scene's markers and measurements.

    \b
    Examples:
      voxglow markers scene.json -o markers.tsv
      voxglow markers LINK -o report.html
    """
    from voxglow.app.review.table import write_table

    kind = output.suffix.lower()
    if kind not in (".tsv", ".html"):
        raise VoxglowError(f"{output} is neither a table nor a report. End it in .tsv or .html.")
    scene = LookOptions().scene([source])
    if kind == ".tsv":
        write_table(scene.state, output)
    else:
        from voxglow.app.review.report import write_report

        write_report(scene, output)
    say(f"Wrote {output}")


def _has_display(vr: bool) -> bool:
    """Raises if a headset is asked for and missing."""
    import voxglow.app.panels  # noqa: F401 (it must come before glfw)
    from voxglow.app.headset import require_headset
    from voxglow.render.context import has_display

    if vr:
        require_headset()
    return vr or has_display()


COMMANDS = host, join, markers
