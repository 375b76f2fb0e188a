"""Where the ROIs are in each run, whichever world they were given in."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from voxglow.data.readers import read_volume
from voxglow.data.volume import BoolArray, FloatArray, Volume
from voxglow.errors import VoxglowError, warn
from voxglow.signal.feedback.localiser import Localiser
from voxglow.signal.feedback.settings import Feedback
from voxglow.signal.masks import covered_share, marked_part, read_mask
from voxglow.signal.run_folder import RunFolder


@dataclass(frozen=True, eq=False)
class _Region:
    mask: Volume
    source: str  # for run.json: "mask", "anatomy", "localiser" or "drawn"
    head: Volume | None = None  # a volume in the mask's world; without one, the headers place it
    path: Path | None = None


class Regions:
    """The ROI and the one that is subtracted from it. Either may be absent."""

    def __init__(self, roi: Path | None, feedback: Feedback) -> None:
        self._anatomy = None if feedback.anatomy is None else read_volume(feedback.anatomy)
        source = "mask" if self._anatomy is None else "anatomy"
        self._first, self._minus = (
            None if path is None else _Region(read_mask(path), source, self._anatomy, path)
            for path in (roi, feedback.minus)
        )
        # For each head, the reference that it was last matched with, and that one's world from its.
        self._matched: dict[Volume, tuple[Volume, FloatArray]] = {}
        if feedback.localiser is not None:
            self._localise(Localiser(RunFolder(feedback.localiser)), feedback.roi_ml)

    @property
    def source(self) -> str | None:
        return None if self._first is None else self._first.source

    def check(self, grid: Volume) -> None:
        for region in (self._first, self._minus):
            if region and region.head is None and not covered_share(region.mask, grid).any():
                raise VoxglowError(
                    f"{region.path} covers no voxel of the BOLD run. Give a mask in the run's "
                    "world coordinates, or in the anatomy's with --roi-space anatomy."
                )

    def draw(self, mask: Volume, reference: Volume | None) -> bool:
        """Replace the ROI by a mask in the world of `reference`. False if it is empty."""
        marked = marked_part(mask.frame(0))
        if marked is None:
            warn("The drawn ROI is empty, so feedback goes on as it was.")
            return False
        if self._first and self._first.head and self._first.source != "anatomy":
            self._matched.pop(self._first.head, None)
        self._first = _Region(marked, "drawn", reference)
        return True

    def align(self, anatomy_from_bold: FloatArray, reference: Volume | None) -> bool:
        """Take the operator's alignment of `reference`. False if no ROI depends on it."""
        if self._anatomy is None or reference is None:
            return False
        self._matched[self._anatomy] = reference, np.linalg.inv(anatomy_from_bold)
        return True

    def shares(self, reference: Volume, brain: BoolArray) -> list[FloatArray]:
        """Of each brain voxel, for the ROI and any second one. Empty if one cannot be measured."""
        if self._first is None:
            return []
        shares = []
        for region in filter(None, (self._first, self._minus)):
            try:
                share = self._share(region, reference)
            except VoxglowError as error:
                warn(f"The ROI cannot be placed, so it is not measured. {error}")
                return []
            in_brain = share[brain].sum() / (share.sum() or 1)
            if in_brain < 0.5:
                warn(
                    f"Only {in_brain:.0%} of the ROI is in the brain, and only that part is "
                    "measured. Check the mask, and that --roi-space names its world."
                )
            shares.append(share * brain)
        return shares if all(share.any() for share in shares) else []

    def _localise(self, localiser: Localiser, most_ml: float) -> None:
        head = localiser.reference
        within = None if self._first is None else self._share(self._first, head) >= 0.5
        roi = localiser.roi(most_ml, within)
        self._first = _Region(marked_part(roi) or roi, "localiser", head)

    def _share(self, region: _Region, reference: Volume) -> FloatArray:
        mask, head = region.mask, region.head
        if head is not None and head is not reference:
            mask = mask.moved(self._run_from_head(head, reference))
        return covered_share(mask, reference)

    def _run_from_head(self, head: Volume, reference: Volume) -> FloatArray:
        # Slow to import, and most runs need neither.
        from voxglow.signal.feedback.between_runs import moved_between
        from voxglow.signal.register import register_bold_to_anatomy

        last, last_from_head = self._matched.get(head, (head, np.eye(4)))
        if last is reference:
            return last_from_head
        if last is self._anatomy:
            run_from_head = np.linalg.inv(register_bold_to_anatomy(reference, last))
        else:  # quicker and closer than a new alignment, and it keeps the operator's correction
            run_from_head = moved_between(last, reference) @ last_from_head
        self._matched[head] = reference, run_from_head
        return run_from_head
