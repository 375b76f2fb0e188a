"""The stages in a real headset, through the same frames as `view --vr`."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from voxglow.app.benchmark.stages import STAGES, glowing_template, new_map
from voxglow.app.headset import run_headset
from voxglow.app.headset.pace import Pace
from voxglow.app.headset.placement import world_from_room
from voxglow.app.workspace import Workspace
from voxglow.errors import VoxglowError
from voxglow.render.governor import LEVELS
from voxglow.render.pipeline import Pipeline

_SETTLING_FRAMES = 8  # the governor's timer answers late
_LEAST_FRAMES = 3
_MAP_PERIOD_S = 1.0
_LATE = 1.5  # periods


@dataclass
class _Record:
    frames_ms: list[float] = field(default_factory=list)
    gpu_ms: list[float] = field(default_factory=list)
    levels: Counter[int] = field(default_factory=Counter)
    unsettled: int = _SETTLING_FRAMES


class _Tour:
    """A feed that ends the display after the last stage. Only frames that are worn count."""

    status = "benchmark"

    def __init__(self, workspace: Workspace, seconds: float) -> None:
        self.records: list[_Record] = []
        self.period_ms, self.ended = math.nan, False
        self._workspace, self._seconds, self._mapped_s = workspace, seconds, 0.0

    def advance(self) -> bool:
        return not self.ended

    def after_frame(self, pipeline: Pipeline) -> None:
        workspace, head = self._workspace, self._workspace.presence.head
        pace = next((panel for panel in workspace.panels if isinstance(panel, Pace)), None)
        if not (pace and workspace.presence.in_headset and pipeline.drawables) or head is None:
            return
        scene, record = workspace.scene, self.records[-1] if self.records else None
        if record and (len(record.frames_ms) < _LEAST_FRAMES or self._has_time_left(record)):
            self._note(record, pace)
            if STAGES[len(self.records) - 1].new_maps and time.monotonic() > self._mapped_s:
                self._mapped_s = time.monotonic() + _MAP_PERIOD_S
                scene.apply(new_map(scene))
        elif len(self.records) < len(STAGES):
            stage = STAGES[len(self.records)]
            scene.apply(*stage.edits(scene, np.linalg.inv(world_from_room(scene)) @ head))
            self.records.append(_Record())
        else:
            self.ended = True

    def _has_time_left(self, record: _Record) -> bool:
        return sum(record.frames_ms) < 1000 * self._seconds

    def _note(self, record: _Record, pace: Pace) -> None:
        record.unsettled -= 1
        if record.unsettled < 0 and math.isfinite(pace.frame_ms[-1]):
            self.period_ms = 1000 * pace.period_s
            record.frames_ms.append(pace.frame_ms[-1])
            record.gpu_ms += [pace.gpu_ms[-1]] if pace.gpu_ms else []
            record.levels[pace.index] += 1


def worn_report(seconds: float) -> Iterator[str]:
    with Workspace(glowing_template()) as workspace:
        tour = _Tour(workspace, seconds)
        workspace.feeds.append(tour)
        workspace.companions.append(tour.after_frame)
        run_headset(workspace)
    if not tour.ended:
        raise VoxglowError("The benchmark was cut short. Run it again, and keep the headset on.")
    yield f"The headset runs at {1000 / tour.period_ms:.0f} Hz.\n"
    yield f"{'':27}{'median':>10}{'slowest':>11}{'GPU':>11}{'late':>7}   mostly at"
    for stage, record in zip(STAGES, tour.records, strict=True):
        frames_ms = np.array(record.frames_ms)
        gpu = f"{np.median(record.gpu_ms):.1f} ms" if record.gpu_ms else "untimed"
        yield (
            f"{stage.name:27}{np.median(frames_ms):7.1f} ms{frames_ms.max():8.1f} ms{gpu:>11}"
            f"{np.mean(frames_ms > _LATE * tour.period_ms):7.0%}   "
            f"{LEVELS[record.levels.most_common(1)[0][0]]}"
        )
