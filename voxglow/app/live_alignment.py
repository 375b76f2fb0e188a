"""A live run's alignment as it is on record, and the operator's corrections of it."""

import time
from pathlib import Path

import numpy as np

from voxglow.data.matrix import write_matrix
from voxglow.data.volume import FloatArray
from voxglow.errors import VoxglowError, warn
from voxglow.signal.settings import ALIGNMENT_FILE

_SETTLE_S = 0.5  # a correction counts once the operator's hand has rested this long


class AlignmentRecord:
    def __init__(self) -> None:
        self.anatomy_from_bold: FloatArray | None = None
        self.folder: Path | None = None  # of the run, if it is analysed on this machine
        self._correction: tuple[FloatArray, float] | None = None  # and since when

    def keep(self, anatomy_from_bold: FloatArray) -> None:
        self.anatomy_from_bold = anatomy_from_bold
        if self.folder is not None:
            try:
                write_matrix(self.folder / ALIGNMENT_FILE, anatomy_from_bold)
            except VoxglowError as error:  # a full disk must not end the feedback
                warn(str(error))

    def is_corrected_to(self, shown: FloatArray) -> bool:
        """Whether what is shown differs from the record, and has come to rest."""
        kept, now_s = self.anatomy_from_bold, time.monotonic()
        if np.abs(shown - (np.eye(4) if kept is None else kept)).max() < 1e-4:
            self._correction = None
        elif self._correction is None or not np.array_equal(shown, self._correction[0]):
            self._correction = shown, now_s
        return self._correction is not None and now_s - self._correction[1] > _SETTLE_S
