"""What the operator's panels remember of a run."""

import math

import numpy as np

from voxglow.app.news import Alignment, Anatomy, News
from voxglow.data.volume import FloatArray, Volume
from voxglow.signal.messages import Alarm, Failed, Finished, Reference, Sample, Started

MOTION = "trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"
_MAX_LOGGED = 200
_MAX_STAGES = 16


class RunHistory:
    """Of the newest run. Give `take` every message, on the frame loop's thread."""

    def __init__(self) -> None:
        self.runs = 0
        self.started: Started | None = None
        self.running = False
        self.reference: Volume | None = None
        self.has_anatomy = False
        self.found_alignment: FloatArray | None = None  # before any correction
        self.alarms: dict[str, Alarm] = {}  # those that hold, by kind
        self.log: list[tuple[int, Alarm]] = []  # each after so many volumes
        self.volumes = 0
        self.stages: list[str] = []
        self._rows: dict[int, dict[str, float | None]] = {}
        self._columns: dict[str, FloatArray] = {}
        self._aligning = True

    def take(self, news: News) -> None:
        match news:
            case Started():
                self.runs, self.started, self.running = self.runs + 1, news, True
                self.volumes, self._rows, self._columns = 0, {}, {}
                self.log = [(0, alarm) for alarm in self.alarms.values()]
            case Reference(volume):
                self.reference, self._aligning = volume, True
            case Anatomy():
                self.has_anatomy = True
            case Alignment(matrix) if self._aligning:
                self.found_alignment, self._aligning = matrix, False
            case Sample():
                self._add(news)
            case Alarm(kind, _, active):
                self.log = [*self.log[1 - _MAX_LOGGED :], (self.volumes, news)]
                self.alarms.pop(kind, None)
                self.alarms |= {kind: news} if active else {}
            case Finished() | Failed():
                self.running = False

    def column(self, name: str) -> FloatArray:
        """A value for each volume so far, in order. NaN is where there is none."""
        if name not in self._columns:
            values = [self._rows[index].get(name) for index in sorted(self._rows)]
            self._columns[name] = np.array(values, float)
        return self._columns[name]

    def has(self, name: str) -> bool:
        return bool(np.isfinite(self.column(name)).any())

    def latest(self, name: str) -> float:
        known = self.column(name)[np.isfinite(self.column(name))]
        return float(known[-1]) if known.size else math.nan

    def _add(self, sample: Sample) -> None:
        """A restarted analysis tells its volumes again, without their timings."""
        row = self._rows.setdefault(sample.index, {})
        row["time_s"] = sample.index * (self.started.tr_s if self.started else 1.0)
        row |= vars(sample.reading) | {"missing": sample.missing}
        if not sample.missing:
            row |= zip(MOTION, sample.motion, strict=True)
            row |= {"displacement": sample.framewise_displacement_mm}
            row |= {"dvars": sample.dvars_percent, "tsnr": sample.tsnr}
        if sample.stages_ms and not sample.missing:
            row |= {f"{stage}_ms": ms for stage, ms in sample.stages_ms.items()}
            row["total_ms"] = sum(sample.stages_ms.values())
            self.stages = list(dict.fromkeys([*self.stages, *sample.stages_ms]))[:_MAX_STAGES]
        self.volumes, self._columns = max(self.volumes, sample.index + 1), {}
