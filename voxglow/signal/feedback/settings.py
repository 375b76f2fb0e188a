"""How feedback is made, and where it goes. Plain data, checked when a run starts."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Feedback:
    """There is feedback whenever there is an ROI: `Analysis.roi`, a localiser's or a drawn one."""

    minus: Path | None = None  # a second ROI, whose change is taken from the first's
    anatomy: Path | None = None  # the masks are in this volume's world, and not in the run's
    localiser: Path | None = None  # a run folder, whose strongest activity becomes the ROI
    roi_ml: float = 4.0  # the most that is taken from the localiser
    regulate: str | None = None  # the condition that gets feedback; None is all but rest
    timing: str = "continuous"  # or "block", for one value at the end of each
    delay_s: float = 6.0  # of the haemodynamic response
    full_scale_percent: float = 2.0  # fills the thermometer; negative for down-regulation
    sham: Path | None = None  # a run folder, whose values are shown instead
    receivers: tuple[str, ...] = ()  # as given to --send
