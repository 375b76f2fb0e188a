"""A live run's part of a scene, which the operator may be editing meanwhile."""

from pathlib import Path

import numpy as np

from voxglow.app.anatomy import LAYER
from voxglow.app.news import Anatomy
from voxglow.data.volume import FloatArray, Volume
from voxglow.scene.defaults import default_layer
from voxglow.scene.edits import Set, Supply
from voxglow.scene.load import layer_edits
from voxglow.scene.model import Activity, Orbit
from voxglow.scene.scene import Scene

_MAP = "activity"
# Fixed, so that a colour means one z all through a run. The GLM gathers more volumes than CCA.
_BRIGHTEST_Z = {"cca": 6.0, "glm": 14.0}
_FIRST_VIEW = Orbit(azimuth_deg=145, elevation_deg=20)  # visual and motor cortex both show
_NO_MAP = Volume(np.zeros((1, 1, 1), np.float32), np.eye(4))


# What the run's alignment, and with it the feedback's region, is read from.
_THE_RUNS = (
    *(
        f"{owner}.{name}."
        for owner in (_MAP, f"layers.{LAYER}")
        for name in ("placement", "source")
    ),
    *(f"volumes.{key}." for key in (_MAP, LAYER)),
)


def run_reservation(path: str) -> str:
    """Why a guest may not change what is at a path of the scene, if so."""
    reaches = any(own.startswith(f"{path}.") or f"{path}.".startswith(own) for own in _THE_RUNS)
    return "In a live run, only the operator moves or replaces the scan and its anatomy." * reaches


class LiveScene:
    def __init__(self) -> None:
        self.scene = Scene()
        self._activity = Activity(source=_MAP)  # as it was last seen
        self._model: str | None = None
        self.scene.apply(Set("viewer.orbit", _FIRST_VIEW))
        self.show_map(_NO_MAP)

    def begin_run(self, model: str) -> None:
        self.show_map(_NO_MAP)
        if model != self._model:
            self._model, brightest_z = model, _BRIGHTEST_Z.get(model, 6.0)
            if brightest_z > self._activity.threshold:
                self.scene.apply(Set("activity.saturation", brightest_z))

    def show_map(self, z: Volume) -> None:
        """Activity that was removed, or lost by opening another scene, comes back."""
        self._activity = self._shown_activity() or self._activity
        self.scene.apply(Supply(_MAP, z), Set("activity", self._activity), Set("activity.frame", 0))

    def show_anatomy(self, anatomy: Anatomy, file: Path | None) -> None:
        self.scene.apply(*layer_edits(anatomy.layer, anatomy.volume, file, anatomy.mask))

    def show_reference(self, volume: Volume) -> None:
        """In place of an anatomy."""
        layer = default_layer(LAYER, volume)
        self.scene.apply(*layer_edits(layer, volume), Set(f"layers.{LAYER}.interpolation", "cubic"))

    def place(self, anatomy_from_bold: FloatArray) -> None:
        if self._shown_activity() is None:
            self.show_map(_NO_MAP)
        self.scene.apply(Set("activity.placement", self._world_from_anatomy() @ anatomy_from_bold))

    @property
    def world_from_bold(self) -> FloatArray:
        return np.array((self._shown_activity() or self._activity).placement, float)

    @property
    def anatomy_from_bold(self) -> FloatArray:
        """As it is shown, whichever of the two the operator has moved."""
        return np.linalg.solve(self._world_from_anatomy(), self.world_from_bold)

    def _shown_activity(self) -> Activity | None:
        activity = self.scene.state.activity
        return activity if activity is not None and activity.source == _MAP else None

    def _world_from_anatomy(self) -> FloatArray:
        layer = self.scene.state.layers.get(LAYER)
        return np.eye(4) if layer is None else np.array(layer.placement, float)
