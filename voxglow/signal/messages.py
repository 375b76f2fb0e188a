"""What a run tells whoever is watching it.

Ready comes once. Each run then gives Started, Reference, a Sample and a Map a volume, and Finished.
Alarms and notices come at any time. Times of day are by `time.time` where the analysis runs.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

from voxglow.data.volume import Volume
from voxglow.signal.feedback.reading import Reading

AlarmKind: TypeAlias = Literal["motion", "gap", "silence", "disk", "link"]


@dataclass(frozen=True)
class Period:
    condition: str
    onset_s: float  # from the first stored volume
    duration_s: float


@dataclass(frozen=True)
class Ready:
    """The settings are good and the kernels are compiled. The scanner may start."""

    design: tuple[Period, ...] | None = None  # None if it depends on a TR that is not known yet
    speed: float = 1.0  # of a replay, against the scanner's
    sham: bool = False


@dataclass(frozen=True)
class Started:
    """A run has begun, and its folder is open."""

    volumes: int | None  # how many are expected
    tr_s: float
    model: str
    folder: Path = Path()
    design: tuple[Period, ...] = ()  # all but rest
    began_s: float = 0.0  # when volume 0 arrived, or would have
    dummies: int = 0


@dataclass(frozen=True)
class Reference:
    """The volume that all others are aligned to. It comes before a run's first map."""

    volume: Volume


@dataclass(frozen=True)
class Sample:
    """The numbers of volume `index`, counted from 0. Unlike maps, none is ever left out."""

    index: int
    motion: tuple[float, float, float, float, float, float]  # as in motion.tsv
    framewise_displacement_mm: float
    dvars_percent: float | None
    tsnr: float | None
    reading: Reading
    missing: bool
    arrived_s: float  # when its last byte came
    # Each stage's own time, in order: read, prepare, motion, resample, model, feedback, record.
    # Empty for a volume from before a resume.
    stages_ms: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Map:
    """z scores on the BOLD grid after volume `index`. They are on disk, unless it is full."""

    index: int
    volume: Volume
    arrived_s: float = 0.0


@dataclass(frozen=True)
class Alarm:
    """Something that the operator should act on. It holds until one of its kind is not active."""

    kind: AlarmKind
    text: str
    active: bool = True


@dataclass(frozen=True)
class Notice:
    text: str


@dataclass(frozen=True)
class Finished:
    """The run ended or was stopped, and its folder is complete."""

    volumes: int
    last: bool = True  # nothing follows; else the next run is waited for


@dataclass(frozen=True)
class Failed:
    text: str


Message: TypeAlias = Ready | Started | Reference | Sample | Map | Alarm | Notice | Finished | Failed


def is_last(message: Message) -> bool:
    return isinstance(message, Failed) or (isinstance(message, Finished) and message.last)


@dataclass(frozen=True)
class SetRoi:
    """To a running analysis: a mask on any grid, in the world of the run."""

    volume: Volume


@dataclass(frozen=True)
class SetAlignment:
    """To a running analysis: the operator's correction."""

    anatomy_from_bold: list[list[float]]


Request: TypeAlias = SetRoi | SetAlignment
