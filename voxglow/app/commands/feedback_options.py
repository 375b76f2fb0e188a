"""The options that say what is fed back, and to whom, for `analyze` and `live`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from typer import Option

from voxglow.errors import VoxglowError
from voxglow.signal.feedback.settings import Feedback


@dataclass(frozen=True)
class FeedbackOptions:
    heading: ClassVar[str] = "Feedback"

    roi: Annotated[
        Path | None, Option(metavar="MASK", help="The region to measure and to feed back.")
    ] = None
    roi_minus: Annotated[
        Path | None, Option(metavar="MASK", help="A region whose change is subtracted.")
    ] = None
    roi_space: Annotated[
        Literal["bold", "anatomy"],
        Option(case_sensitive=False, help="Whose world coordinates the masks are in."),
    ] = "bold"
    localiser: Annotated[
        Path | None,
        Option(metavar="RUN", help="Take the ROI from this run's map, within any --roi."),
    ] = None
    roi_ml: Annotated[
        float, Option(metavar="ML", help="The greatest size of the localiser's ROI.")
    ] = Feedback.roi_ml
    feedback: Annotated[
        Literal["continuous", "block"],
        Option(case_sensitive=False, help="A value each volume, or at the end of each block."),
    ] = "continuous"
    regulate: Annotated[
        str | None,
        Option(metavar="NAME", help="The condition that gets feedback. Default: all but rest."),
    ] = None
    delay: Annotated[float, Option(metavar="SECONDS", help="The haemodynamic delay.")] = (
        Feedback.delay_s
    )
    full_scale: Annotated[
        float,
        Option(metavar="PERCENT", help="The change that fills the thermometer. May be negative."),
    ] = Feedback.full_scale_percent
    sham: Annotated[
        Path | None, Option(metavar="RUN", help="Show this run's feedback, and not the true one.")
    ] = None
    send: Annotated[
        list[str] | None,
        Option(
            metavar="TO",
            help="Send feedback to lsl, lsl:network, opennft:[HOST:]PORT, pyopennft:[HOST:]PORT, "
            "afni[:[HOST:]PORT] or python:FILE.py:FUNCTION. May be given several times.",
        ),
    ] = None

    def settings(self, anatomy: Path | None) -> Feedback:
        in_anatomy = self.roi_space == "anatomy"
        if in_anatomy and anatomy is None:
            raise VoxglowError("--roi-space anatomy needs the anatomy. Add --anatomy T1.")
        return Feedback(
            minus=self.roi_minus,
            anatomy=anatomy if in_anatomy else None,
            localiser=self.localiser,
            roi_ml=self.roi_ml,
            regulate=self.regulate,
            timing=self.feedback,
            delay_s=self.delay,
            full_scale_percent=self.full_scale,
            sham=self.sham,
            receivers=tuple(self.send or ()),
        )
