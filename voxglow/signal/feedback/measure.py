"""One run's ROIs, measured a volume at a time."""

from collections import deque

import numpy as np

from voxglow.data.volume import BoolArray, FloatArray
from voxglow.signal.feedback.meter import Meter
from voxglow.signal.feedback.reading import Reading
from voxglow.signal.feedback.schedule import Moment
from voxglow.signal.pipeline import Result

_RECALL_S = 120.0
_RECALL_BYTES = 64 * 2**20


class Measure:
    """It keeps the latest volumes, so that a new ROI has a baseline without waiting for a rest."""

    def __init__(self, brain: BoolArray, tr_s: float, at_block_end: bool) -> None:
        self._inside, self._at_block_end = np.flatnonzero(brain), at_block_end
        volumes = min(_RECALL_S / tr_s, _RECALL_BYTES / (4 * max(len(self._inside), 1)))
        self._recent: deque[tuple[Moment, FloatArray | None]] = deque(maxlen=int(volumes))
        self.use([])

    def use(self, shares: list[FloatArray]) -> None:
        """Change to these ROIs, each as the share of every voxel of the grid that it covers."""
        self._rois = []
        for share in shares:
            weights = share.take(self._inside).astype(float)
            places = np.flatnonzero(weights)
            self._rois.append((places, weights[places] / weights.sum()))
        self._meter = Meter(len(shares), self._at_block_end)
        for moment, values in self._recent if shares else ():
            self._meter.add(moment, None if values is None else self._means(values))

    def add(self, moment: Moment, result: Result) -> Reading:
        usable = result.values if result.steady and result.tracked else None
        self._recent.append((moment, usable))
        if not self._rois:
            return Reading()
        if result.values is None:
            return Reading(true_percent=self._meter.add(moment, None))
        means = self._means(result.values)
        percent = self._meter.add(moment, None if usable is None else means)
        z = [float(weights @ result.z.take(self._inside[at])) for at, weights in self._rois]
        minus_signal, minus_z = (means[1], z[1]) if len(means) > 1 else (None, None)
        return Reading(means[0], z[0], minus_signal, minus_z, true_percent=percent)

    def _means(self, values: FloatArray) -> list[float]:
        return [float(weights @ values.take(places)) for places, weights in self._rois]
