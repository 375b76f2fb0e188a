"""What the mouse and the keys do to the scene. Nothing here knows of a window."""

import math
from typing import get_args

import numpy as np
from msgspec.structs import replace

from voxglow.data.volume import FloatArray
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import VIEWS, orbit_eye
from voxglow.scene.edits import Remove, Set
from voxglow.scene.model import Activity, Blend, ClipPlane, Orbit
from voxglow.scene.scene import Scene
from voxglow.scene.time import current_frame, frame_count, frame_edits

HELP = """\
Drag: orbit    Wheel: zoom    Right or middle drag: pan    R: first view    Esc or Q: close
1-6: left, right, anterior, posterior, superior, inferior    T: see-through    M: brain mask
C: clip plane (Shift+wheel slides it)    Up, Down: threshold    Left, Right: frame
Space: play or pause    B: alpha, maximum, X-ray, isosurface"""

_VIEW_KEYS = {str(number): name for number, name in enumerate(VIEWS, start=1)}
_CLIP_KEY = "facing"
_DEGREES_A_SIDE = 180.0
_ZOOM_A_NOTCH, _ZOOM_RANGE = 1.12, (0.1, 100.0)
_RADII_A_NOTCH = 0.02


class Controls:
    """A drag is (right, down), in units of the window's shorter side."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._first_orbit = scene.state.viewer.orbit

    @property
    def readout(self) -> list[str]:
        """The values that the arrow keys change."""
        activity = self._scene.state.activity
        words = [f"threshold {activity.threshold:.3g}"] if activity else []
        if (frames := frame_count(self._scene)) > 1:
            words.append(f"frame {current_frame(self._scene)} of 0-{frames - 1}")
        return words

    def turn(self, right: float, down: float) -> None:
        self._set_orbit(
            azimuth_deg=(self._orbit.azimuth_deg - _DEGREES_A_SIDE * right) % 360,
            elevation_deg=np.clip(self._orbit.elevation_deg + _DEGREES_A_SIDE * down, -90, 90),
        )

    def pan(self, right: float, down: float) -> None:
        """What is as deep as the scene's centre stays under the pointer."""
        if bounds := scene_bounds(self._scene):
            eye = orbit_eye(self._orbit, bounds, (1, 1))
            looked_at_mm = bounds.centre_mm + self._orbit.pan_mm
            distance_mm = np.linalg.norm(eye.world_from_eye[:3, 3] - looked_at_mm)
            side_mm = distance_mm * (eye.tangents[1] - eye.tangents[0])
            shift_mm = side_mm * eye.world_from_eye[:3, :3] @ [-right, down, 0]
            self._set_orbit(pan_mm=self._orbit.pan_mm + shift_mm)

    def zoom(self, notches: float) -> None:
        self._set_orbit(zoom=np.clip(self._orbit.zoom * _ZOOM_A_NOTCH**notches, *_ZOOM_RANGE))

    def slide_clip_plane(self, notches: float) -> None:
        """Forwards cuts deeper. The plane stops where the scene ends."""
        plane, bounds = self._scene.state.clip_planes.get(_CLIP_KEY), scene_bounds(self._scene)
        if plane and bounds:
            normal: FloatArray = np.array(plane.normal) / np.linalg.norm(plane.normal)
            radii = (plane.point_mm - bounds.centre_mm) @ normal / bounds.radius_mm
            offset_mm = np.clip(radii - _RADII_A_NOTCH * notches, -1, 1) * bounds.radius_mm
            point_mm = bounds.centre_mm + offset_mm * normal
            self._scene.apply(Set(f"clip_planes.{_CLIP_KEY}.point_mm", point_mm))

    def press(self, key: str) -> None:
        """`key` is a digit, a small letter, a space or an arrow's direction. Most mean nothing."""
        state = self._scene.state
        match key:
            case _ if key in _VIEW_KEYS:
                azimuth_deg, elevation_deg = VIEWS[_VIEW_KEYS[key]]
                self._set_orbit(azimuth_deg=azimuth_deg, elevation_deg=elevation_deg)
            case "r":
                self._scene.apply(Set("viewer.orbit", self._first_orbit))
            case "t" if state.activity:
                self._scene.apply(Set("activity.see_through", not state.activity.see_through))
            case " ":
                self._scene.apply(Set("playback.playing", not state.playback.playing))
            case "b":
                blends = get_args(Blend)
                self._scene.apply(Set("blend", blends[blends.index(state.blend) + 1 - len(blends)]))
            case "m":
                self._toggle_masks()
            case "c":
                self._toggle_clip_plane()
            case "up" | "down" if state.activity:
                self._step_threshold(state.activity, 1 if key == "up" else -1)
            case "left" | "right":
                self._step_frame(1 if key == "right" else -1)

    @property
    def _orbit(self) -> Orbit:
        return self._scene.state.viewer.orbit

    def _set_orbit(self, **changes: object) -> None:
        self._scene.apply(Set("viewer.orbit", replace(self._orbit, **changes)))

    def _toggle_masks(self) -> None:
        layers = {key: layer for key, layer in self._scene.state.layers.items() if layer.mask}
        masked = not any(layer.masked for layer in layers.values())
        self._scene.apply(*(Set(f"layers.{key}.masked", masked) for key in layers))

    def _toggle_clip_plane(self) -> None:
        if _CLIP_KEY in self._scene.state.clip_planes:
            self._scene.apply(Remove(f"clip_planes.{_CLIP_KEY}"))
        elif bounds := scene_bounds(self._scene):
            to_viewer = orbit_eye(self._orbit, bounds, (1, 1)).world_from_eye[:3, 2]
            plane = ClipPlane(point_mm=tuple(bounds.centre_mm), normal=tuple(to_viewer))
            self._scene.apply(Set(f"clip_planes.{_CLIP_KEY}", plane))

    def _step_threshold(self, activity: Activity, sign: int) -> None:
        # The colours move with the threshold, in steps that suit the map's units.
        step = sign * 2.0 ** round(math.log2((activity.saturation - activity.threshold) / 20))
        if activity.threshold + step > 0:
            self._scene.apply(
                Set("activity.threshold", activity.threshold + step),
                Set("activity.saturation", activity.saturation + step),
            )

    def _step_frame(self, step: int) -> None:
        frame = min(max(current_frame(self._scene) + step, 0), frame_count(self._scene) - 1)
        self._scene.apply(*frame_edits(self._scene, frame))
