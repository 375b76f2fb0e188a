"""Keeps what the GPU holds for each layer, and for the activity map, in step with the scene."""

from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.render.ambient import Emitter, Light, ambient_emission, ambient_light
from voxglow.render.bricks import BrickRanges, brick_ranges
from voxglow.render.classification import Classified, activity_table, classify
from voxglow.render.device import Device
from voxglow.render.jobs import Budget, Cache, Job, off_thread
from voxglow.render.voxels import Recipe, Voxels, load_map, load_voxels
from voxglow.scene.model import Activity, Layer, Lighting
from voxglow.scene.scene import Scene


@dataclass(frozen=True)
class Drawable:
    """A layer with all that is needed to draw it."""

    layer: Layer
    classified: Classified
    light: Light | None
    glow: Light | None

    @property
    def world_from_box(self) -> FloatArray:
        return np.array(self.layer.placement) @ self.classified.voxels.volume.world_from_box


class ActivityCaches:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._emitter = Cache[Emitter]()

    def refresh(self, scene: Scene, budget: Budget) -> tuple[Emitter | None, bool]:
        """The newest whole map, and whether it is the scene's."""
        activity = scene.state.activity
        if activity is None:
            self._emitter = Cache[Emitter]()
        if activity is None or not activity.visible:
            return None, True
        inputs = (
            scene.sources[activity.source].volume,
            activity.frame,
            activity.threshold,
            activity.saturation,
            activity.positive_colors,
            activity.negative_colors,
        )
        current = self._emitter.refresh(inputs, lambda: self._load(scene, activity), budget)
        return self._emitter.value, current

    def _load(self, scene: Scene, activity: Activity) -> Job[Emitter]:
        source = scene.sources[activity.source].volume
        voxels = yield from load_map(self._device, source, activity.frame)
        return Emitter(voxels, activity_table(self._device, activity), activity)


class LayerCaches:
    """voxels -> brick ranges -> classification -> ambient light, and ambient emission"""

    def __init__(self, device: Device) -> None:
        self.drawable: Drawable | None = None
        self._device = device
        self._voxels = Cache[tuple[Voxels, BrickRanges, bool]]()
        self._classified = Cache[Classified]()
        self._light = Cache[Light]()
        self._glow = Cache[Light]()

    def refresh(self, scene: Scene, layer: Layer, emitter: Emitter | None, budget: Budget) -> bool:
        """Bring `drawable` nearer to the scene. True when it is there."""
        current = self._refresh_classification(scene, layer, budget)
        if (classified := self._classified.value) is None:
            return False
        light = glow = None
        state = scene.state
        if layer.lit:
            if emitter is not None and state.activity is not None:
                map_from_layer = np.linalg.inv(state.activity.placement) @ np.array(layer.placement)
                current &= self._refresh_glow(
                    classified, emitter, map_from_layer, state.lighting, budget
                )
                glow = self._glow.value
            radius_mm = state.lighting.radius_mm
            current &= self._light.refresh(
                (classified.opacity_inputs, radius_mm),
                lambda: ambient_light(self._device, classified, radius_mm),
                budget,
            )
            light = self._light.value
            if light is None or not light.fits(classified):
                return False  # keep the last picture, and never flash an unlit one
        glow = glow if glow is not None and glow.fits(classified) else None
        self.drawable = Drawable(layer, classified, light, glow)
        return current

    def _refresh_classification(self, scene: Scene, layer: Layer, budget: Budget) -> bool:
        mask = scene.sources[layer.mask].volume if layer.mask and layer.masked else None
        recipe = Recipe(scene.sources[layer.source].volume, layer.frame, mask, layer.smoothing_mm)
        cubic = layer.interpolation == "cubic"

        def load() -> Job[tuple[Voxels, BrickRanges, bool]]:
            voxels = yield from load_voxels(self._device, recipe)
            ranges = yield from off_thread(brick_ranges, voxels.volume.voxels, 2 if cubic else 1)
            return voxels, ranges, cubic

        current = self._voxels.refresh((recipe, cubic), load, budget)
        if self._voxels.value is None:
            return False
        voxels, ranges, loaded_cubic = self._voxels.value
        return current & self._classified.refresh(
            (voxels, layer.transfer),
            lambda: classify(self._device, voxels, ranges, layer.transfer, loaded_cubic),
            budget,
        )

    def _refresh_glow(
        self,
        classified: Classified,
        emitter: Emitter,
        map_from_layer: FloatArray,
        lighting: Lighting,
        budget: Budget,
    ) -> bool:
        inputs = (
            classified.opacity_inputs,
            emitter,
            map_from_layer.round(6).tolist(),
            lighting.radius_mm,
            lighting.glow_extinction,
        )
        return self._glow.refresh(
            inputs,
            lambda: ambient_emission(self._device, classified, emitter, map_from_layer, lighting),
            budget,
        )
