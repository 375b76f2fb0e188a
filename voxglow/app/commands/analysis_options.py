"""The options that say how a run is analysed and fed back, for `analyze` and `live`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from voxglow.errors import VoxglowError
from voxglow.signal.feedback.settings import Feedback
from voxglow.signal.settings import Analysis

Out = Annotated[Path, Option(metavar="DIR", help="The folder for the results.")]
Volumes = Annotated[int | None, Option(metavar="N", help="End after this many volumes.")]


@dataclass(frozen=True)
class AnalysisOptions:
    out: Out
    block: Annotated[
        str | None, Option(metavar="REST,TASK", help="A block design, in seconds, rest first.")
    ] = None
    events: Annotated[
        Path | None,
        Option(metavar="FILE", help="A design: BIDS events, a BrainVoyager PRT or FSL's columns."),
    ] = None
    condition: Annotated[
        list[str] | None,
        Option(metavar="NAME=FILE", help="A condition in FSL's three columns. Give one for each."),
    ] = None
    rest: Annotated[
        str | None,
        Option(metavar="NAME", help="The resting condition. Default: rest, baseline, fixation."),
    ] = None
    dummies: Annotated[
        int, Option(metavar="N", help="Dummy scans that are stored at the start of the run.")
    ] = 0
    anatomy: Annotated[Path | None, Option(metavar="T1", help="The same person's T1.")] = None
    model: Annotated[
        Literal["cca", "glm"] | None,
        Option(case_sensitive=False, help="Default: cca for a periodic design, else glm."),
    ] = None
    contrast: Annotated[
        str | None,
        Option(help='For the GLM, such as "face - house". Default: all conditions against rest.'),
    ] = None
    tr: Annotated[
        float | None, Option(metavar="SECONDS", help="The time a volume. Default: the file's.")
    ] = None
    device: Annotated[
        Literal["auto", "cpu", "cuda"],
        Option(case_sensitive=False, help="Where the analysis runs."),
    ] = "auto"
    volumes: Volumes = None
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

    def analysis(self) -> Analysis:
        return Analysis(
            self.out,
            block=_seconds(self.block),
            events=self.events,
            conditions=tuple(map(_named_file, self.condition or ())),
            rest=self.rest,
            dummies=self.dummies,
            model=self.model,
            contrast=self.contrast,
            tr_s=self.tr,
            device=self.device,
            volumes=self.volumes,
            roi=self.roi,
            feedback=self._feedback(),
        )

    def _feedback(self) -> Feedback:
        in_anatomy = self.roi_space == "anatomy"
        if in_anatomy and self.anatomy is None:
            raise VoxglowError("--roi-space anatomy needs the anatomy. Add --anatomy T1.")
        return Feedback(
            minus=self.roi_minus,
            anatomy=self.anatomy if in_anatomy else None,
            localiser=self.localiser,
            roi_ml=self.roi_ml,
            regulate=self.regulate,
            timing=self.feedback,
            delay_s=self.delay,
            full_scale_percent=self.full_scale,
            sham=self.sham,
            receivers=tuple(self.send or ()),
        )


def _seconds(block: str | None) -> tuple[float, float] | None:
    if block is None:
        return None
    try:
        rest, task = map(float, block.split(","))
    except ValueError:
        raise VoxglowError(
            f"--block {block} is not two numbers. Give the seconds of rest and of task, "
            "with a point for decimals, such as --block 20,17.5"
        ) from None
    return rest, task


def _named_file(text: str) -> tuple[str, Path]:
    # The file's own name will not do: conditions are recorded, and it may name the subject.
    name, _, file = text.partition("=")
    if not (name.strip() and file):
        raise VoxglowError(
            f"--condition {text} is not a name and a file. Write it as face=face.txt."
        )
    return name, Path(file).expanduser()
