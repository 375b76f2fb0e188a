"""What to analyse, and how. Plain data, checked when a run starts."""

from dataclasses import dataclass
from pathlib import Path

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
    volumes: int | None = None  # stop after this many
    window_s: float = 80.0  # for CCA; rounded up to whole periods
    smoothing_mm: float = 6.0  # for the GLM, as full width at half maximum


@dataclass(frozen=True)
class Replay:
    """A stored run, standing in for the scanner."""

    path: Path
    speed: float | None  # 1 is a volume each TR; None is as fast as possible
