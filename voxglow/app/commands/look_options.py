"""What a scene is made of and how it looks, for `view`, `render` and `host`."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from typer import Argument, Option

if TYPE_CHECKING:
    from voxglow.scene.scene import Scene

# As text, since a Path would spoil the two slashes of a link.
INPUTS = Argument(
    metavar="INPUT...", help="Volume files or folders, a scene file or a review link."
)
Inputs = Annotated[list[str], INPUTS]
Frame = Annotated[int | None, Option(metavar="N", help="The frame of 4-D data, counted from 0.")]


@dataclass(frozen=True)
class LookOptions:
    heading: ClassVar[str] = "The scene"

    activity: Annotated[
        Path | None, Option(metavar="FILE", help="z scores that make tissue glow.")
    ] = None
    alignment: Annotated[
        Path | None,
        Option(metavar="MATRIX.txt", help="Places the activity; `coregister` writes one."),
    ] = None
    mask: Annotated[Path | None, Option(metavar="FILE", help="A mask for the first volume.")] = None
    keep_skull: Annotated[bool, Option("--keep-skull", help="Do not extract the brain.")] = False
    see_through: Annotated[bool, Option("--see-through", help="Make inactive tissue faint.")] = (
        False
    )
    blend: Annotated[
        Literal["alpha", "mip", "xray", "iso"] | None,
        Option(case_sensitive=False, help="How samples along a ray combine. Default: alpha."),
    ] = None
    tone_map: Annotated[
        str | None,
        Option(
            metavar="NAME", help="linear, log, exp, drago or reinhard. `render` also takes all."
        ),
    ] = None
    plain_window: Annotated[
        bool, Option("--plain-window", help="Use the window that is nearest to the tone curve.")
    ] = False
    colors: Annotated[
        str | None,
        Option(
            metavar="NAME,NAME...",
            help="For each input: a colour, colour map, colour table file or channel scheme.",
        ),
    ] = None
    presets: Annotated[
        str | None,
        Option(
            metavar="NAME,NAME...",
            help="For each input: auto, t1, ct, pet, statistic, fluorescence, rgb, em, labels or "
            "solid.",
        ),
    ] = None
    frame: Frame = None
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="PATH=VALUE", help="Any setting, such as activity.threshold=4"),
    ] = None

    def scene(self, inputs: list[str]) -> "Scene":
        from voxglow.app.opening import Style, open_scene
        from voxglow.net.links import is_link

        style = Style(**{each.name: getattr(self, each.name) for each in fields(Style)})
        named = [name if is_link(name) else Path(name) for name in inputs]
        return open_scene(named, self.activity, self.alignment, self.mask, self.keep_skull, style)
