"""Puts the planes of one stack together, by position and time."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from voxglow.data.formats.checks import checked_bytes, positive
from voxglow.data.formats.planes import Plane
from voxglow.data.volume import Array, FloatArray, Volume
from voxglow.errors import VoxglowError, warn

_SAME_PLACE_PIXELS = 0.02
_EVEN_STEPS = 0.15  # how far a slice may lie from its place on an even grid, in slice steps
_EVEN_TIMES = 0.2  # how far time steps may spread, as a share of one
_SHORTEST_RUN_REPETITION_S = 0.1  # anything shorter is the time for one line of a volume


def assemble(planes: list[Plane], source: Path) -> Volume:
    """Voxel axes run along a row, down a column and through the slices. Messages name `source`."""
    places = _places(planes, source)
    world_from_voxel = _world_from_voxel([place[0] for place in places], source)
    first = places[0][0]
    if (first.slices_expected or 0) > len(places):
        warn(
            f"{source} holds {len(places)} of the {first.slices_expected} slices that were "
            "scanned. Those at one end may be missing."
        )
    voxels = _voxels(places, source)
    if len(places[0]) == 1:
        return Volume(voxels[..., 0], world_from_voxel, modality=first.modality)
    return Volume(voxels, world_from_voxel, frame_time_s(places[0], source), first.modality)


def _places(planes: list[Plane], source: Path) -> list[list[Plane]]:
    """For each slice position in turn, its planes in order of time."""
    normal = planes[0].normal
    depths_mm = np.array([plane.origin_mm for plane in planes]) @ normal
    by_depth = np.argsort(depths_mm)
    near_mm = _SAME_PLACE_PIXELS * np.linalg.norm(planes[0].steps_mm[0])
    starts = np.flatnonzero(np.diff(depths_mm[by_depth]) > near_mm) + 1
    places = [
        sorted((planes[at] for at in place), key=lambda plane: plane.order)
        for place in np.split(by_depth, starts)
    ]
    frames = max(len(place) for place in places)
    if missing := frames * len(places) - len(planes):
        raise VoxglowError(
            f"{source} has missing slices: {frames} volumes of {len(places)} slices need "
            f"{missing} more. Export the series again, or remove the files of unfinished volumes."
        )
    numbers = {tuple(plane.volume_number for plane in place) for place in places}
    if frames > 1 and len(numbers) > 1 and len({n for each in numbers for n in each}) < len(planes):
        raise VoxglowError(f"{source} has missing slices in some volumes. Export the series again.")
    origins_mm = np.array([[plane.origin_mm for plane in place] for place in places])
    if np.abs(origins_mm - origins_mm[:, :1]).max() > 25 * near_mm:
        raise VoxglowError(
            f"{source} has slices that lie side by side, and so form no single grid. "
            "Export each stack on its own."
        )
    return places


def _world_from_voxel(slices: list[Plane], source: Path) -> FloatArray:
    """The slice step is measured, and not taken along the normal, so gantry tilt becomes shear."""
    first = slices[0]
    origins_mm = np.array([plane.origin_mm for plane in slices])
    if len(slices) == 1:
        step_mm = first.normal * (first.thickness_mm or np.linalg.norm(first.steps_mm[0]))
    else:
        step_mm = (origins_mm[-1] - origins_mm[0]) / (len(slices) - 1)
    even_mm = origins_mm[0] + np.arange(len(slices))[:, None] * step_mm
    if np.abs(origins_mm - even_mm).max() > _EVEN_STEPS * np.linalg.norm(step_mm):
        gaps_mm = np.linalg.norm(np.diff(origins_mm, axis=0), axis=1)
        raise VoxglowError(
            f"{source} has missing slices or uneven ones: they lie from {gaps_mm.min():.3g} to "
            f"{gaps_mm.max():.3g} mm apart. Export the whole series again, or put each evenly "
            "spaced part in a folder of its own."
        )
    return np.vstack([np.column_stack([*first.steps_mm, step_mm, origins_mm[0]]), [0, 0, 0, 1]])


def _voxels(places: list[list[Plane]], source: Path) -> Array:
    by_file = defaultdict(list)
    for k, place in enumerate(places):
        for frame, plane in enumerate(place):
            by_file[plane.path].append((k, frame, plane))
    is_scaled = any((p.slope, p.intercept) != (1, 0) for place in places for p in place)
    shape = (*places[0][0].size, len(places), len(places[0]))
    checked_bytes(source, shape, np.uint8)
    voxels: Array | None = None
    for slots in by_file.values():
        stored = slots[0][2].read_file()
        dtype = np.result_type(stored.dtype, np.float32) if is_scaled else stored.dtype
        if voxels is None:
            checked_bytes(source, shape, dtype)
            voxels = np.empty(shape, dtype, order="F")
        voxels = voxels.astype(np.result_type(voxels.dtype, dtype), copy=False)
        for k, frame, plane in slots:
            pixels = stored[plane.number].T
            voxels[:, :, k, frame] = pixels * plane.slope + plane.intercept if is_scaled else pixels
    assert voxels is not None
    return voxels


def frame_time_s(run: list[Plane], source: Path) -> float | None:
    """The repetition time, unless the time stamps show that a volume takes longer."""
    repetition_s = run[0].repetition_s
    if repetition_s and repetition_s < _SHORTEST_RUN_REPETITION_S:
        repetition_s = None
    counts = _rising([plane.volume_number for plane in run])
    if counts is not None and counts.max() > 1:
        warn(
            f"{source} lacks {int((counts - 1).sum())} of the volumes within its run, so later "
            "ones come too early. Export it again if their timing matters."
        )
    steps_s = _rising([plane.time_s for plane in run])
    if steps_s is None:
        steps_s = _rising([plane.phase_s for plane in run])
    if steps_s is not None and counts is not None:
        steps_s /= counts
    if steps_s is not None and repetition_s:
        steps_s = steps_s[1:]  # the first volume's stamp may be that of a reference scan before it
    if steps_s is None or not steps_s.size:
        return repetition_s
    step_s = float(np.median(steps_s))
    agrees = repetition_s is not None and abs(step_s - repetition_s) < 0.05 * step_s
    is_even = np.ptp(steps_s) <= _EVEN_TIMES * step_s
    if not is_even:
        warn(
            f"{source}: its volumes are from {steps_s.min():.4g} to {steps_s.max():.4g} s apart. "
            "They are kept in order, without their own times."
        )
    if agrees:
        return repetition_s
    return positive(f"{step_s:.5g}") if is_even else None


def _rising(values: list[float | None]) -> FloatArray | None:
    """The steps between the values, if all are there and each is above the last."""
    steps = np.diff(np.array(values, float))
    return steps if (steps > 0).all() else None
