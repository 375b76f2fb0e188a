"""The commands that show files: `view`, `render` and `filter`."""

import re
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from voxglow.app.commands.options import grouped
from voxglow.app.commands.room_options import Vr
from voxglow.errors import VoxglowError, warn

if TYPE_CHECKING:
    from voxglow.app.workspace import Workspace
    from voxglow.scene.scene import Scene

# As text, since a Path would spoil the two slashes of a link.
_INPUTS = Argument(metavar="INPUT...", help="Volumes, a scene file or a review link.")
Inputs = Annotated[list[str], _INPUTS]
Activity = Annotated[Path | None, Option(metavar="FILE", help="z scores that make tissue glow.")]
Alignment = Annotated[
    Path | None, Option(metavar="MATRIX.txt", help="Places the activity; `coregister` writes one.")
]
Mask = Annotated[Path | None, Option(metavar="FILE", help="A mask for the first volume.")]
KeepSkull = Annotated[bool, Option("--keep-skull", help="Do not extract the brain.")]
SeeThrough = Annotated[bool, Option("--see-through", help="Make inactive tissue faint.")]
Blend = Annotated[
    Literal["alpha", "mip", "xray", "iso"] | None,
    Option(case_sensitive=False, help="How samples along a ray combine. Default: alpha."),
]
ToneMap = Annotated[
    str | None,
    Option(metavar="NAME", help="linear, log, exp, drago or reinhard; `render` also takes all."),
]
PlainWindow = Annotated[
    bool, Option("--plain-window", help="Use the window that is nearest to the tone curve.")
]
Colors = Annotated[
    str | None,
    Option(metavar="NAME,NAME...", help="For each input, a colour, colour map or channel scheme."),
]
Presets = Annotated[
    str | None,
    Option(
        metavar="NAME,NAME...",
        help="An input each: auto, t1, ct, pet, statistic, fluorescence, rgb, em, labels or solid.",
    ),
]
Frame = Annotated[int | None, Option(metavar="N", help="Of 4-D data, counted from 0.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="PATH=VALUE", help="Any setting, such as lighting.depth_cue=0.7"),
]


@dataclass(frozen=True)
class LookOptions:
    activity: Activity = None
    alignment: Alignment = None
    mask: Mask = None
    keep_skull: KeepSkull = False
    see_through: SeeThrough = False
    blend: Blend = None
    tone_map: ToneMap = None
    plain_window: PlainWindow = False
    colors: Colors = None
    presets: Presets = None
    frame: Frame = None
    settings: Settings = None

    def scene(self, inputs: list[str]) -> "Scene":
        from voxglow.app.opening import Style, open_scene
        from voxglow.net.links import is_link

        style = Style(**{each.name: getattr(self, each.name) for each in fields(Style)})
        named = [name if is_link(name) else Path(name) for name in inputs]
        return open_scene(named, self.activity, self.alignment, self.mask, self.keep_skull, style)


@grouped
def view(
    inputs: Annotated[list[str] | None, _INPUTS] = None,
    vr: Vr = False,
    play: Annotated[bool, Option("--play", help="Play 4-D data in a loop.")] = False,
    *,
    look: LookOptions,
) -> None:
    """Explore volumes in a window or a headset. With no INPUT, it opens empty.

    \b
    voxglow view T1w.nii.gz --activity zmap.nii.gz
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
        raise VoxglowError("There is no display for a window. Use `voxglow render` for a picture.")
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


@grouped
def render(
    inputs: Inputs,
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT", help="A .png, an .mp4 or a .json scene.")
    ],
    size: Annotated[str, Option(metavar="WxH", help="The picture's, in pixels.")] = "800x800",
    view: Annotated[
        Literal["left", "right", "anterior", "posterior", "superior", "inferior"] | None,
        Option(case_sensitive=False, help="The side to look at."),
    ] = None,
    azimuth: Annotated[float, Option(help="Degrees to turn about the superior axis.")] = 0.0,
    elevation: Annotated[float, Option(help="Degrees to rise.")] = 0.0,
    stereo: Annotated[
        bool, Option("--stereo", help="The two eyes side by side, each of --size.")
    ] = False,
    plane: Annotated[
        Literal["axial", "coronal", "sagittal", "oblique", "mosaic"] | None,
        Option("--slice", case_sensitive=False, help="A flat picture instead of a 3-D one."),
    ] = None,
    method: Annotated[
        Literal["auto", "slices", "rays"],
        Option(case_sensitive=False, help="The traversal. All give the same picture."),
    ] = "auto",
    filters: Annotated[
        list[str] | None,
        Option("--filter", metavar="STEP", help="Show the first input filtered; see `filter`."),
    ] = None,
    *,
    look: LookOptions,
) -> None:
    """Draw a picture, or a film: of time for 4-D data without --frame, else of one orbit.

    \b
    voxglow render T1w.nii.gz --activity zmap.nii.gz --view posterior -o brain.png
    """
    from voxglow.app.export import Shot, export
    from voxglow.render.renderer import Renderer
    from voxglow.scene.camera import turned
    from voxglow.scene.edits import Set

    gallery = (look.tone_map or "").lower() == "all"
    look = replace(look, tone_map=None) if gallery else look
    shot = Shot(output, plane, stereo, method, gallery, of_time=look.frame is None)
    with Renderer(_pixels(size)) as renderer:
        scene = look.scene(inputs)
        if filters:
            first = next(iter(scene.state.layers), "")
            renderer.filter(scene, first, *filters)
            scene.apply(Set(f"layers.{first}.visible", False))
        scene.apply(Set("viewer.orbit", turned(scene.state.viewer.orbit, view, azimuth, elevation)))
        export(renderer, scene, shot)
    print(f"Wrote {output}")


def filter(
    file: Annotated[Path, Argument(metavar="INPUT", help="A volume.")],
    steps: Annotated[list[str], Argument(metavar="STEP...", help="Applied in this order.")],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help="A .nii or .nii.gz.")],
    frame: Frame = None,
) -> None:
    """Filter a volume on the GPU, and save the result.

    \b
    gaussian=SIGMA_MM        smooth
    gradient                 the magnitude, per millimetre
    threshold=LOW[,HIGH]     1 in that range, else 0
    grow=X,Y,Z,LOW[,HIGH]    the part of that range that is connected to a point, in world mm

    \b
    voxglow filter pet.nii.gz gaussian=3 threshold=2.5 -o hot.nii.gz
    """
    from voxglow.app.opening import Style, open_scene
    from voxglow.app.progress import step
    from voxglow.render.renderer import Renderer
    from voxglow.scene.file import save_volume

    if output.resolve() == file.resolve():
        raise VoxglowError(f"{output} is the input. Give the result a name of its own.")
    scene = open_scene([file], None, None, None, True, Style(frame=frame))
    with Renderer((1, 1)) as renderer, step("Filtering"):
        result = renderer.filter(scene, next(iter(scene.state.layers), ""), *steps)
        save_volume(scene, result, output)
    print(f"Wrote {output}")


def _pixels(size: str) -> tuple[int, int]:
    if not (sides := re.fullmatch(r"\s*(\d{1,9})\s*[xX\u00d7]\s*(\d{1,9})\s*", size)):
        raise VoxglowError(f"--size {size} is not a width and a height. Write it as 800x600.")
    return int(sides[1]), int(sides[2])


COMMANDS = view, render, filter
