"""What to analyse, and how. Plain data, checked when a run starts."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from voxglow.signal.feedback.settings import Feedback

# What the commands look for in a run folder, or add to it.
ACTIVITY_FILE = "activity.nii.gz"
ALIGNMENT_FILE = "bold_to_anatomy.txt"
LATEST_PICTURE = "latest.png"
PICTURES_FOLDER = "pictures"


@dataclass(frozen=True)
class Analysis:
    out: Path
    block: tuple[float, float] | None = None  # seconds of rest, then of task
    events: Path | None = None
    model: str | None = None  # "cca" or "glm"; None is CCA for a periodic design, else the GLM
    tr_s: float | None = None  # None takes it from the data
    roi: Path | None = None  # a mask on any grid, in the world of the BOLD run
    device: str = "auto"
    contrast: str | None = None  # such as "face - house"; None is all conditions against rest
    volumes: int | None = None  # stop once a run has this many
    window_s: float = 80.0  # for CCA; rounded up to whole periods
    smoothing_mm: float = 6.0  # for the GLM, as full width at half maximum
    conditions: tuple[tuple[str, Path], ...] = ()  # FSL's three-column files, each with its name
    rest: str | None = None  # the condition that counts as rest
    dummies: int = 0  # stored volumes at the start that are neither the reference nor modelled
    feedback: Feedback = field(default_factory=Feedback)
    resume: bool = False  # carry on the latest run in `out`


@dataclass(frozen=True)
class Replay:
    """A stored run, standing in for the scanner."""

    path: Path
    speed: float | None  # 1 is a volume each TR; None is as fast as possible


@dataclass(frozen=True)
class Watch:
    """The folder that a scanner exports to."""

    folder: Path
    since_s: float  # by `time.time`; files from before it start no run


@dataclass(frozen=True)
class Vsend:
    """A TCP port that takes MURFI's protocol."""

    port: int
    host: str = "127.0.0.1"
    descriptor: int | None = None  # of a socket that already listens there


Source: TypeAlias = Replay | Watch | Vsend
