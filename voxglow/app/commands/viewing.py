"""The commands that show files: `view`, `render` and `filter`."""

import re
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from voxglow.app.commands.running import Vr
from voxglow.errors import VoxglowError

Inputs = Annotated[list[Path], Argument(metavar="INPUT...", help="Volumes, or a scene file.")]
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


def view(
    inputs: Inputs,
    activity: Activity = None,
    vr: Vr = False,
    play: Annotated[bool, Option("--play", help="Play 4-D data in a loop.")] = False,
    alignment: Alignment = None,
    mask: Mask = None,
    keep_skull: KeepSkull = False,
    see_through: SeeThrough = False,
    blend: Blend = None,
    tone_map: ToneMap = None,
    plain_window: PlainWindow = False,
    colors: Colors = None,
    presets: Presets = None,
    frame: Frame = None,
    settings: Settings = None,
) -> None:
    """Explore volumes in a window or a headset.

    \b
    voxglow view T1w.nii.gz --activity zmap.nii.gz
    """
    from voxglow.app.feed import Player
    from voxglow.app.headset import require_headset, run_headset
    from voxglow.app.opening import Style, open_scene
    from voxglow.render.context import has_display
    from voxglow.scene.edits import Set

    style = Style(see_through, blend, tone_map, plain_window, colors, presets, frame, settings)
    if vr:
        require_headset()
    elif not has_display():
        raise VoxglowError("There is no display for a window. Use `voxglow render` for a picture.")
    scene = open_scene(inputs, activity, alignment, mask, keep_skull, style)
    if play:
        scene.apply(Set("playback.playing", True))
    if vr:
        run_headset(scene, Player(scene))
    else:
        from voxglow.app.window import run_window

        run_window(scene, Player(scene))


def render(
    inputs: Inputs,
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT", help="A .png, an .mp4 or a .json scene.")
    ],
    activity: Activity = None,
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
    alignment: Alignment = None,
    mask: Mask = None,
    keep_skull: KeepSkull = False,
    see_through: SeeThrough = False,
    blend: Blend = None,
    tone_map: ToneMap = None,
    plain_window: PlainWindow = False,
    colors: Colors = None,
    presets: Presets = None,
    frame: Frame = None,
    settings: Settings = None,
) -> None:
    """Draw a picture, or a film: of time for 4-D data without --frame, else of one orbit.

    \b
    voxglow render T1w.nii.gz --activity zmap.nii.gz --view posterior -o brain.png
    """
    from voxglow.app.export import Shot, export
    from voxglow.app.opening import Style, open_scene
    from voxglow.render.renderer import Renderer
    from voxglow.scene.camera import turned
    from voxglow.scene.edits import Set

    gallery = (tone_map or "").lower() == "all"
    tone_map = None if gallery else tone_map
    style = Style(see_through, blend, tone_map, plain_window, colors, presets, frame, settings)
    shot = Shot(output, plane, stereo, method, gallery, of_time=frame is None)
    with Renderer(_pixels(size)) as renderer:
        scene = open_scene(inputs, activity, alignment, mask, keep_skull, style)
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
