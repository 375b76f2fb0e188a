"""All that the pipeline asks of a device.

The pipeline, the tracker and the models hold the logic and the small matrices. A back end holds
the arrays that have an entry for each voxel, and does the work on them.
"""

from dataclasses import dataclass
from typing import Protocol, TypeAlias

from voxglow.data.volume import Array, FloatArray
from voxglow.signal.whitening import ResidualBias


@dataclass(frozen=True, eq=False)
class CcaFit:
    orthonormal: FloatArray  # lower triangular; makes the regressors orthonormal over the window
    bias: ResidualBias
    samples: int
    waves: int  # those that do not alias away
    dof: int


@dataclass(frozen=True, eq=False)
class CcaStep:
    slot: int  # of the ring, for this volume
    paired: bool  # with the volume before. If not, what leaves goes first: it may hold the slot
    slots: Array  # (samples, 2): y and y' of each sample that enters or leaves
    signs: FloatArray  # +1 to enter, -1 to leave
    regressors: FloatArray  # (samples, 6) whole numbers
    fit: CcaFit | None  # None while there is too little data


@dataclass(frozen=True, eq=False)
class GlmFit:
    orthonormal: FloatArray  # (rank, columns in use); makes x orthonormal over the samples
    bias: ResidualBias
    whitening: FloatArray  # the same for x - rho x' at each tabled rho, with the contrast last
    dof: int


@dataclass(frozen=True, eq=False)
class GlmStep:
    new_from_old_drift: FloatArray | None  # a change of basis for the last columns, made first
    rows: FloatArray | None  # x and x', or None if the volume before is missing
    fit: GlmFit | None  # None while there is too little data


Step: TypeAlias = CcaStep | GlmStep


class Backend(Protocol):
    """Called in this order for each volume. A pose is a 4x4 `moved_from_reference`, in mm."""

    def load(self, voxels: FloatArray) -> None:
        """Take the next volume: finite float32, in C order."""

    def refine(
        self, pose: FloatArray, scale: int, give_up_below: float
    ) -> tuple[FloatArray, float]:
        """Iterate from `pose` with one scale of filters. Gives the last pose and coherence."""

    def resample(self, pose: FloatArray) -> None:
        """Undo this motion, at the voxels of the brain."""

    def score(self, step: Step | None) -> tuple[FloatArray, FloatArray | None]:
        """Add the resampled values to the model. Gives them, and z if the step has a fit."""
