"""The command that shows files: `view`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from voxglow.app.commands.look_options import INPUTS, LookOptions
from voxglow.app.commands.options import grouped
from voxglow.app.commands.room_options import Vr
from voxglow.errors import VoxglowError, warn

if TYPE_CHECKING:
    from voxglow.app.workspace import Workspace


@grouped
def view(
    inputs: Annotated[list[str] | None, INPUTS] = None,
    vr: Vr = False,
    play: Annotated[bool, Option("--play", help="Play 4-D data in a loop.")] = False,
    *,
    look: LookOptions,
) -> None:
    """Explore volumes in a window or a headset. With no INPUT, it opens empty.

    \b
    Examples:
      voxglow view T1w.nii.gz --activity zmap.nii.gz
      voxglow view CT.nii.gz PET.nii.gz --vr
    """
    from voxglow.app.feed import Player
    from voxglow.app.headset import require_headset
    from voxglow.app.workspace import Workspace
    from voxglow.net.links import is_link
    from voxglow.render.context import has_display
    from voxglow.scene.edits import Set
    from voxglow.scene.file import is_scene_file
    from voxglow.scene.scene import Scene
    from voxglow.signal.notices import warnings_to

    if not inputs and look != LookOptions():
        raise VoxglowError("These options act on a volume, and none is named. Add an INPUT.")
    if vr:
        require_headset()
    elif not has_display():
        raise VoxglowError(
            "There is no display for a window. Use `voxglow render INPUT -o picture.png`."
        )
    notes: list[str] = []
    with warnings_to(notes.append):
        scene = look.scene(inputs) if inputs else Scene()
    if play:
        scene.apply(Set("playback.playing", True))
    with Workspace(scene, Player(scene)) as workspace:
        for note in notes:  # such as that a volume was reduced, which a headset must show too
            warn(note)
        workspace.borrowed = any(map(is_link, inputs or ()))
        if inputs and len(inputs) == 1 and is_scene_file(Path(inputs[0])):
            workspace.file = Path(inputs[0]).resolve()
        show(workspace, vr)


def show(workspace: "Workspace", vr: bool) -> None:
    if vr:
        from voxglow.app.headset import run_headset as run
    else:
        from voxglow.app.window import run_window as run
    run(workspace)


COMMANDS = (view,)
