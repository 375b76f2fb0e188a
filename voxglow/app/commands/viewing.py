"""The commands that show files: `view` and `render`."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from voxglow.app.commands.running import Vr
from voxglow.errors import VoxglowError

Inputs = Annotated[
    list[Path], typer.Argument(metavar="INPUT...", help="Volume files, or a scene file.")
]
ActivityFile = Annotated[
    Path | None, typer.Option("--activity", metavar="FILE", help="z scores that make tissue glow.")
]
Alignment = Annotated[
    Path | None,
    typer.Option(metavar="MATRIX.txt", help="Places the activity; `coregister` writes one."),
]
Mask = Annotated[Path | None, typer.Option(metavar="FILE", help="A mask for the first volume.")]
KeepSkull = Annotated[bool, typer.Option("--keep-skull", help="Do not extract the brain.")]
SeeThrough = Annotated[bool, typer.Option("--see-through", help="Make inactive tissue faint.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Any setting, such as activity.threshold=4."),
]


def view(
    inputs: Inputs,
    activity: ActivityFile = None,
    alignment: Alignment = None,
    mask: Mask = None,
    keep_skull: KeepSkull = False,
    see_through: SeeThrough = False,
    settings: Settings = None,
    vr: Vr = False,
) -> None:
    """Explore volumes in a window or a headset.

    \b
    voxglow view T1w.nii.gz --activity zmap.nii.gz
    """
    from voxglow.app.feed import Still
    from voxglow.app.headset import require_headset, run_headset
    from voxglow.app.opening import apply_settings, open_scene
    from voxglow.render.context import has_display

    if vr:
        require_headset()
    elif not has_display():
        raise VoxglowError("There is no display for a window. Use `voxglow render` for a picture.")
    scene = open_scene(inputs, activity, alignment, mask, keep_skull, see_through)
    apply_settings(scene, settings or [])
    if vr:
        run_headset(scene, Still())
    else:
        from voxglow.app.window import run_window

        run_window(scene, Still())


def render(
    inputs: Inputs,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="OUT", help="A .png picture, an .mp4 film or a .json scene."
        ),
    ],
    activity: ActivityFile = None,
    alignment: Alignment = None,
    size: Annotated[str, typer.Option(metavar="WxH", help="Pixels an eye.")] = "800x800",
    view: Annotated[
        Literal["left", "right", "anterior", "posterior", "superior", "inferior"] | None,
        typer.Option(case_sensitive=False, help="The side to look at. Default: left."),
    ] = None,
    azimuth: Annotated[float, typer.Option(help="Degrees to turn about the superior axis.")] = 0.0,
    elevation: Annotated[float, typer.Option(help="Degrees to rise.")] = 0.0,
    stereo: Annotated[bool, typer.Option("--stereo", help="Both eyes, side by side.")] = False,
    frame: Annotated[
        int | None, typer.Option(metavar="N", help="Of 4-D data, counted from 0.")
    ] = None,
    method: Annotated[
        Literal["auto", "slices", "rays"],
        typer.Option(case_sensitive=False, help="The traversal. All give the same picture."),
    ] = "auto",
    mask: Mask = None,
    keep_skull: KeepSkull = False,
    see_through: SeeThrough = False,
    settings: Settings = None,
) -> None:
    """Draw a picture, or a film: of time for 4-D data, else of one turn.

    \b
    voxglow render T1w.nii.gz --activity zmap.nii.gz --view posterior -o brain.png
    """
    from voxglow.app.export import write_mp4, write_png
    from voxglow.app.opening import apply_settings, open_scene
    from voxglow.app.progress import step
    from voxglow.render.renderer import Renderer
    from voxglow.scene.camera import turned
    from voxglow.scene.edits import Set
    from voxglow.scene.file import save_scene
    from voxglow.scene.time import frame_count, frame_edits

    kind = output.suffix.lower()
    if kind not in (".png", ".mp4", ".json"):
        raise VoxglowError(f"{output} has an unknown ending. Use .png, .mp4 or .json.")
    with Renderer(_pixels(size)) as renderer:
        scene = open_scene(inputs, activity, alignment, mask, keep_skull, see_through)
        apply_settings(scene, settings or [])
        scene.apply(Set("viewer.orbit", turned(scene.state.viewer.orbit, view, azimuth, elevation)))
        if frame is not None:
            scene.apply(*frame_edits(scene, frame))
        with step("Lighting and drawing") as progress:

            def draw(turn_deg: float = 0.0) -> Any:
                return renderer.render(scene, azimuth=turn_deg, stereo=stereo, method=method)

            def film(count: int, of_time: bool) -> Iterator[Any]:
                for index in range(count):
                    progress.update("Drawing", index, count)
                    scene.apply(*frame_edits(scene, index) if of_time else ())
                    yield draw(0.0 if of_time else 360 * index / count)

            if kind == ".json":
                save_scene(scene, output)
            elif kind == ".png":
                write_png(output, draw())
            elif frame is None and frame_count(scene) > 1:
                write_mp4(output, film(frame_count(scene), of_time=True), per_s=8)
            else:
                write_mp4(output, film(72, of_time=False), per_s=18)
    print(f"Wrote {output}")


def _pixels(size: str) -> tuple[int, int]:
    if not (sides := re.fullmatch(r"\s*(\d{1,9})\s*[xX\u00d7]\s*(\d{1,9})\s*", size)):
        raise VoxglowError(f"--size {size} is not a width and a height. Write it as 800x600.")
    return int(sides[1]), int(sides[2])
