"""The options that say how a run is analysed, for `analyze` and `live`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from typer import Option

from voxglow.app.commands.feedback_options import FeedbackOptions
from voxglow.errors import VoxglowError
from voxglow.signal.settings import Analysis

Out = Annotated[Path, Option(metavar="DIR", help="The folder for the results.")]
Volumes = Annotated[int | None, Option(metavar="N", help="End after this many volumes.")]
Tr = Annotated[
    float | None, Option(metavar="SECONDS", help="The repetition time. Default: the data's.")
]


@dataclass(frozen=True)
class AnalysisOptions:
    heading: ClassVar[str] = "The analysis"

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
        Option(
            metavar="SUM",
            help='For the GLM, such as "face - house". Default: all conditions against rest.',
        ),
    ] = None
    tr: Tr = None
    device: Annotated[
        Literal["auto", "cpu", "cuda"],
        Option(case_sensitive=False, help="Where the analysis runs."),
    ] = "auto"
    volumes: Volumes = None

    def analysis(self, feedback: FeedbackOptions | None = None) -> Analysis:
        feedback = feedback or FeedbackOptions()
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
            roi=feedback.roi,
            feedback=feedback.settings(self.anatomy),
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
