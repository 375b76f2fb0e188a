"""From the ROIs' means to the true feedback value, each volume or once a block."""

from collections.abc import Sequence

from voxglow.signal.feedback.percent import PercentChange
from voxglow.signal.feedback.schedule import Moment


class Meter:
    """For one ROI, or for the first of two less the second."""

    def __init__(self, rois: int, at_block_end: bool) -> None:
        self._changes = [PercentChange() for _ in range(rois)]
        self._at_block_end = at_block_end
        self._block: int | None = None
        self._sum, self._count = 0.0, 0
        self._was_regulating = False
        self._percent: float | None = None

    def add(self, moment: Moment, means: Sequence[float] | None) -> float | None:
        """`means` is None for a volume that cannot be used: the value then holds."""
        percent = None if means is None else self._difference(moment, means)
        if self._at_block_end:
            self._gather(moment, percent)
        elif means is not None:
            self._percent = percent
        return self._percent

    def _difference(self, moment: Moment, means: Sequence[float]) -> float | None:
        first, *others = (c.add(moment, mean) for c, mean in zip(self._changes, means, strict=True))
        if first is None or None in others:
            return None
        return first - sum(filter(None, others))

    def _gather(self, moment: Moment, percent: float | None) -> None:
        """A block's mean stands from its last volume until the next block starts."""
        if moment.regulating and not self._was_regulating:
            self._percent = None
        self._was_regulating = moment.regulating
        if moment.block != self._block:
            self._block, self._sum, self._count = moment.block, 0.0, 0
        if moment.block is not None and percent is not None:
            self._sum, self._count = self._sum + percent, self._count + 1
        if moment.block_ends and self._count:
            self._percent = self._sum / self._count
