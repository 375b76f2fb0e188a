"""What a ray points at: the first tissue that the picture shows along it."""

import math
from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import FloatArray, transform_points
from voxglow.scene.activity import glows
from voxglow.scene.opacity import classified, fused_opacity
from voxglow.scene.planes import cutting_planes
from voxglow.scene.probing import in_place, inside
from voxglow.scene.scene import Scene

_MAX_SAMPLES = 2048  # a layer
_HALF_HIDDEN = math.log(2)  # the optical depth that hides half of what is behind it
_FAINTEST = 0.02


@dataclass(frozen=True, eq=False)
class Hit:
    """`point_mm` is on the tissue's visible surface, and `within_mm` just behind, in the tissue."""

    point_mm: FloatArray
    within_mm: FloatArray
    layer: str | None


def first_tissue(scene: Scene, origin_mm: FloatArray, direction: FloatArray) -> Hit | None:
    """Where half of the light has been stopped or, in a faint cloud, half of what ever is.

    `direction` is a unit vector. Under maximum intensity and X-ray, it is the densest place.
    """
    state = scene.state
    keys = [key for key, layer in state.layers.items() if layer.visible]
    rows = [np.empty((0, 4))]
    for index, key in enumerate(keys):
        starts_mm, step_mm = _steps(scene, key, origin_mm, direction)
        if len(starts_mm):
            points_mm = origin_mm + (starts_mm + step_mm / 2)[:, None] * direction
            amounts = _amounts(scene, key, points_mm, step_mm)
            row = np.column_stack(np.broadcast_arrays(starts_mm, step_mm, amounts, index))
            rows.append(row[amounts > 0])
    samples = np.concatenate(rows)
    starts_mm, steps_mm, amounts, owners = samples[np.argsort(samples[:, 0])].T
    hits = _on_slices(scene, origin_mm, direction)
    if amounts.sum() > _FAINTEST:
        if state.blend in ("mip", "xray"):
            densest = np.flatnonzero(amounts >= 0.999 * amounts.max())
            at, share = int(densest[len(densest) // 2]), 0.5
        else:
            passed = np.cumsum(amounts)
            wanted = _HALF_HIDDEN if hits else min(_HALF_HIDDEN, passed[-1] / 2)
            at = int(np.searchsorted(passed, wanted))
            share = 1 - (passed[at] - wanted) / amounts[at] if at < len(passed) else 0.0
        if at < len(amounts):
            # Tissue that is just dense enough to see is partly air, so step a little further in.
            deeper = at + int(np.argmax(amounts[at : at + 4] * (owners[at : at + 4] == owners[at])))
            if starts_mm[deeper] > starts_mm[at] + 4 * steps_mm[at]:
                deeper = at
            depths_mm = starts_mm[at] + share * steps_mm[at], starts_mm[deeper] + steps_mm[at] / 2
            point_mm, within_mm = (origin_mm + depth * direction for depth in depths_mm)
            hits.append(Hit(point_mm, within_mm, keys[int(owners[at])]))
    return min(hits, key=lambda hit: float(hit.point_mm @ direction), default=None)


def on_slice(scene: Scene, point_mm: FloatArray) -> Hit:
    """A point of a flat picture. Its layer is the most opaque in colour, else the first in grey."""
    ranks = {}
    for key, layer in scene.state.layers.items():
        if layer.visible and inside(in_place(scene, layer), point_mm):
            opacity = float(classified(scene, key, point_mm[None])[1][0])
            coloured = layer.in_slices == "colors" and opacity > _FAINTEST
            ranks[key] = coloured, opacity if coloured else layer.in_slices == "gray"
    return Hit(point_mm, point_mm, max(ranks, key=ranks.__getitem__, default=None))


def _on_slices(scene: Scene, origin_mm: FloatArray, direction: FloatArray) -> list[Hit]:
    """Where the ray meets the flat pictures that cover cuts, if they show a layer there."""
    hits = []
    for plane in scene.state.clip_planes.values():
        if plane.show_slice and (approach := direction @ plane.normal) < 0:
            depth_mm = (plane.point_mm - origin_mm) @ plane.normal / approach
            hit = on_slice(scene, origin_mm + depth_mm * direction)
            if depth_mm > 0 and hit.layer:
                planes = cutting_planes(scene.state, hit.layer)
                kept = planes[:, :3] @ hit.point_mm <= planes[:, 3] + 1e-6 * depth_mm
                if (
                    kept.all()
                    and classified(scene, hit.layer, hit.point_mm[None])[0][0] > _FAINTEST
                ):
                    hits.append(hit)
    return hits


def _steps(
    scene: Scene, key: str, origin_mm: FloatArray, direction: FloatArray
) -> tuple[FloatArray, float]:
    """The starts and length of even steps over the ray's part that is in a layer and not cut."""
    volume = in_place(scene, scene.state.layers[key])
    box_from_world = np.linalg.inv(volume.world_from_box)
    start, pace = transform_points(box_from_world, origin_mm), box_from_world[:3, :3] @ direction
    planes = cutting_planes(scene.state, key)
    # Each bound reads: depth * rate <= room.
    rates = np.concatenate([pace, -pace, planes[:, :3] @ direction])
    room = np.concatenate([1 - start, start, planes[:, 3] - planes[:, :3] @ origin_mm])
    limits_mm = room / np.where(np.abs(rates) < 1e-20, 1e-20, rates)
    entering = rates <= -1e-20
    near_mm, far_mm = limits_mm[entering].max(initial=0), limits_mm[~entering].min()
    if far_mm <= near_mm:
        return np.empty(0), 0.0
    count = min(math.ceil(2 * (far_mm - near_mm) / volume.spacing_mm.min()), _MAX_SAMPLES)
    return np.linspace(near_mm, far_mm, count, endpoint=False), (far_mm - near_mm) / count


def _amounts(scene: Scene, key: str, points_mm: FloatArray, step_mm: float) -> FloatArray:
    """Each step's optical depth or, under maximum intensity and X-ray, its opacity."""
    state, layer = scene.state, scene.state.layers[key]
    opacity = fused_opacity(scene, key, points_mm)
    if state.blend == "iso":
        return 1e3 * (opacity >= layer.iso_opacity)
    if (activity := state.activity) and activity.visible and activity.see_through:
        opacity = opacity * np.maximum(glows(scene, points_mm), activity.see_through_floor)
    return opacity * (layer.transfer.extinction_per_mm * step_mm if state.blend == "alpha" else 1)
