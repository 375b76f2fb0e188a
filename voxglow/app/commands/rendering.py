"""The commands that draw or filter with no window: `render` and `filter`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from voxglow.app.commands.look_options import Frame, Inputs, LookOptions
from voxglow.app.commands.options import grouped
from voxglow.app.commands.outputs import require_not_input
from voxglow.app.terminal import say
from voxglow.errors import VoxglowError


@grouped
def render(
    inputs: Inputs,
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT", help="A .png, an .mp4 or a .json scene.")
    ],
    size: Annotated[str, Option(metavar="WxH", help="The picture's size, in pixels.")] = "800x800",
    view: Annotated[
        Literal["left", "right", "anterior", "posterior", "superior", "inferior"] | None,
        Option(case_sensitive=False, help="The side to look at."),
    ] = None,
    azimuth: Annotated[
        float, Option(metavar="DEGREES", help="A turn about the superior axis.")
    ] = 0.0,
    elevation: Annotated[float, Option(metavar="DEGREES", help="A rise above that view.")] = 0.0,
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
    *,
    look: LookOptions,
) -> None:
    """Draw a picture or a film, or save the scene.

    A film runs through time for 4-D data without --frame, and else once around.

    \b
    Examples:
      voxglow render T1w.nii.gz --activity zmap.nii.gz --view posterior -o brain.png
      voxglow render CT.nii.gz PET.nii.gz --blend mip --size 400x400 -o orbit.mp4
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
        scene.apply(Set("viewer.orbit", turned(scene.state.viewer.orbit, view, azimuth, elevation)))
        export(renderer, scene, shot)
    say(f"Wrote {output}")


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
    Examples:
      voxglow filter PET.nii.gz gaussian=3 threshold=2.5 -o hot.nii.gz
    """
    from voxglow.app.opening import Style, open_scene
    from voxglow.app.progress import step
    from voxglow.render.renderer import Renderer
    from voxglow.scene.file import save_volume

    require_not_input(output, file)
    scene = open_scene([file], None, None, None, True, Style(frame=frame))
    with Renderer((1, 1)) as renderer, step("Filtering"):
        result = renderer.filter(scene, next(iter(scene.state.layers), ""), *steps)
        save_volume(scene, result, output)
    say(f"Wrote {output}")


def _pixels(size: str) -> tuple[int, int]:
    if not (sides := re.fullmatch(r"\s*(\d{1,9})\s*[xX\u00d7]\s*(\d{1,9})\s*", size)):
        raise VoxglowError(f"--size {size} is not a width and a height. Write it as 800x600.")
    return int(sides[1]), int(sides[2])


COMMANDS = render, filter
