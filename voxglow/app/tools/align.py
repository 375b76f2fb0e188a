"""Moving one volume, or the activity map, onto another."""

from pathlib import Path

import numpy as np

from voxglow.app.tools.pointer import Drag, Pointer
from voxglow.app.tools.tool import Follow, Tool
from voxglow.data.geometry import affine, nearest_rotation
from voxglow.data.matrix import write_matrix
from voxglow.data.summary import extent
from voxglow.data.volume import FloatArray, Volume, transform_points
from voxglow.scene.activity import glows
from voxglow.scene.edits import Set
from voxglow.scene.file import require_not_open, save_nifti
from voxglow.scene.picking import Hit
from voxglow.scene.probing import ACTIVITY, in_place, lengths_text, placed
from voxglow.scene.regions import region_keys

SNAPPING = "Snapping"


class AlignTool(Tool):
    """`chosen` and `reference` are paths in the scene. Without them, the tool chooses."""

    name, label = "align", "Align"
    hint = "Drag a volume, or the glow, to move it alone."
    chosen: str | None = None
    reference: str | None = None
    _last: str | None = None

    def press(self, pointer: Pointer, hit: Hit | None) -> Follow | None:
        shown = placed(self.scene)
        pointed = hit and hit.layer and f"layers.{hit.layer}"
        if hit and glows(self.scene, hit.within_mm[None])[0]:
            pointed = ACTIVITY
        path = self.chosen if self.chosen in shown else pointed
        if not path:
            return None
        self._last, start = path, np.array(shown[path].placement)
        centre_mm = self._centre_mm(path)

        def follow(drag: Drag, _: Hit | None) -> None:
            self.edit(Set(f"{path}.placement", _exactly_rigid(drag.motion(centre_mm) @ start)))

        return follow

    @property
    def moving(self) -> str | None:
        """What `snap` and saving act on: the chosen one, the last one moved, or the newest."""
        paths = self.candidates()
        return next(
            (p for p in (self.chosen, self._last) if p in placed(self.scene)),
            paths[-1] if paths else None,
        )

    @property
    def fixed(self) -> str | None:
        others = [path for path in self.candidates() if path != self.moving]
        return self.reference if self.reference in others else next(iter(others), None)

    @property
    def readout(self) -> str:
        if (path := self.moving) is None:
            return ""
        shown = placed(self.scene)[path]
        facts = extent(self.scene.sources[shown.source].volume)
        shift_mm = float(np.linalg.norm(self._centre_mm(path) - facts.content_centre_mm))
        degrees = np.degrees(np.arccos(np.clip((np.trace(shown.placement) - 2) / 2, -1, 1)))
        shift = lengths_text([shift_mm], facts.radius_mm)
        return f"{path.removeprefix('layers.')}: moved {shift}, turned {degrees:.1f}\N{DEGREE SIGN}"

    def snap(self) -> None:
        """From where the volume is now to the best match nearby, by mutual information."""
        path, fixed = self.moving, self.fixed
        if path is None or fixed is None:
            return self.workspace.notify("Snapping needs two volumes. Open another.")
        if SNAPPING in self.workspace.busy:
            return None
        pair = self._frame(path), self._frame(fixed)
        before = [placed(self.scene)[each].placement for each in (path, fixed)]

        def work() -> FloatArray:
            from voxglow.signal.snapping import refine_alignment

            return refine_alignment(*pair)

        def then(motion: FloatArray) -> None:
            now = placed(self.scene)
            if [each in now and now[each].placement for each in (path, fixed)] != before:
                self.workspace.notify("A volume was moved during the snap. Snap again.", "warning")
            elif self.workspace.edit(Set(f"{path}.placement", _exactly_rigid(motion @ before[0]))):
                self.workspace.notify("Snapped. Check the match on the slices; Undo takes it back.")

        return self.workspace.start(SNAPPING, work, then)

    def reset(self) -> None:
        if self.moving:
            self.workspace.edit(Set(f"{self.moving}.placement", np.eye(4)))

    def save_matrix(self, file: Path) -> None:
        """From the moved file's world to the fixed file's, as `coregister` writes it."""
        if self.moving:
            matrix = self._fixed_from_world() @ placed(self.scene)[self.moving].placement
            sources = dict(self.scene.sources)

            def write() -> None:
                require_not_open(file, sources)
                write_matrix(file, matrix)

            self.save("the matrix", write)

    def save_volume(self, file: Path) -> None:
        """The same voxels under a header that puts them onto the fixed file."""
        if self.moving:
            shown = placed(self.scene)[self.moving]
            volume = in_place(self.scene, shown).moved(self._fixed_from_world())
            sources = dict(self.scene.sources)
            self.save("the volume", lambda: save_nifti(volume, file, sources))

    def candidates(self) -> list[str]:
        regions = {f"layers.{key}" for key in region_keys(self.scene)}
        return [path for path in placed(self.scene) if path not in regions]

    def _fixed_from_world(self) -> FloatArray:
        return np.linalg.inv(placed(self.scene)[self.fixed].placement if self.fixed else np.eye(4))

    def _frame(self, path: str) -> Volume:
        shown = placed(self.scene)[path]
        return in_place(self.scene, shown).channel(0).frame(shown.frame)

    def _centre_mm(self, path: str) -> FloatArray:
        shown = placed(self.scene)[path]
        centre_mm = extent(self.scene.sources[shown.source].volume).content_centre_mm
        return transform_points(np.array(shown.placement), np.array(centre_mm))


def _exactly_rigid(matrix: FloatArray) -> FloatArray:
    """Poses come in single precision, whose errors would add up from drag to drag."""
    return affine(nearest_rotation(matrix[:3, :3]), matrix[:3, 3])
