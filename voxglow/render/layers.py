"""Keeps what the GPU holds for one layer in step with the scene.

recipe -> voxels, streamed or decoded -> classification -> ambient light, glow, depth
"""

from dataclasses import replace

import numpy as np

from voxglow.render.ambient import ambient_emission
from voxglow.render.classification import Classified, classify
from voxglow.render.depth_map import depth_map
from voxglow.render.device import R32F, Device, Texture
from voxglow.render.drawable import Drawable, Light
from voxglow.render.emitter import Emitter
from voxglow.render.jobs import Budget, Cache, off_thread
from voxglow.render.lights import Lights
from voxglow.render.prepare import Preparer, Recipe
from voxglow.render.series import CodedSeries, code_series
from voxglow.render.voxels import Voxels, load_voxels, upload
from voxglow.scene.masking import mask_of
from voxglow.scene.model import Layer, State
from voxglow.scene.scene import Scene
from voxglow.scene.transfer import ChannelTransfer, LabelTransfer


class LayerCaches:
    def __init__(self, device: Device, key: str) -> None:
        self.drawable: Drawable | None = None
        self.unlit: Drawable | None = None  # for flat pictures, until there is a `drawable`
        self._device, self._key = device, key
        self._preparer = Cache[Preparer]()
        self._streamed = Cache[Voxels]()
        self._coded = Cache[CodedSeries | None]()
        self._classified = Cache[Classified]()
        self._lights = Lights(device)
        self._glow, self._depth = Cache[Light](), Cache[Light]()
        self._weights = Cache[Texture]()
        self._frames_seen: set[int] = set()
        self._current = True
        self._current_voxels: Voxels | None = None  # those of the layer's frame, once it is there

    def refresh(self, scene: Scene, lit: bool, budget: Budget) -> bool:
        """Bring `drawable` nearer to the scene, all but its glow. True when it is there."""
        self._current = True
        layer = scene.state.layers[self._key]
        if (classified := self._refresh_classification(scene, layer, budget)) is None:
            return False
        frame = layer.frame if classified.voxels is self._current_voxels else None
        bare = Drawable(self._key, layer, classified)
        light = weights = depth = None
        opacity = self._opacity_inputs(bare)
        if lit and _needs_light(scene.state, layer):
            inputs, settled = (opacity, layer.occlusion), frame is not None
            self._current &= self._lights.refresh(inputs, bare, settled, budget)
            if (light := _fitting(self._lights.best, classified)) is None:
                self.unlit = None if self.drawable or layer.fusion else bare
                return False  # keep the last picture, and never flash an unlit one
        if (fusion := layer.fusion) is not None:
            table = np.array(fusion.weights)
            self._current &= self._weights.refresh(
                fusion.weights, lambda: upload(self._device, table, R32F, nearest=True), budget
            )
            if fusion.mode == "normal":
                self._current &= self._depth.refresh(
                    (opacity, layer.iso_opacity),
                    lambda: depth_map(self._device, classified, layer.frame, layer.iso_opacity),
                    budget,
                )
                depth = _fitting(self._depth.value, classified)
            if (weights := self._weights.value) is None or (fusion.mode == "normal" and not depth):
                return False
        glow, self.unlit = _fitting(self._glow.value, classified), None
        self.drawable = Drawable(self._key, layer, classified, light, glow, weights, depth, frame)
        return self._current

    def refresh_glow(self, state: State, emitter: Emitter, budget: Budget) -> bool:
        shown, light = self.drawable, self._lights.best
        if not (shown and shown.light and shown.layer.occlusion and light and state.activity):
            return True
        map_from_layer = np.linalg.inv(state.activity.placement) @ np.array(shown.layer.placement)
        dimming = state.lighting.glow_extinction
        sources = light.opacity, emitter, map_from_layer, dimming
        current = self._glow.refresh(
            (light.opacity, emitter, map_from_layer.round(6).tolist(), dimming),
            lambda: ambient_emission(self._device, shown, *sources),
            budget,
        )
        self.drawable = replace(shown, glow=_fitting(self._glow.value, shown.classified))
        return current

    def _opacity_inputs(self, drawable: Drawable) -> object:
        # Decoding changes a texture in place, so the frame is an input of its own.
        coded, classified = self._coded.value, drawable.classified
        frame = coded.frame if coded and coded.voxels is classified.voxels else None
        return classified.opacity_inputs, frame, drawable.layer.light_radius_mm

    def _refresh_classification(
        self, scene: Scene, layer: Layer, budget: Budget
    ) -> Classified | None:
        recipe, limit = _recipe(scene, layer), self._device.max_texture_size
        if not self._preparer.refresh(recipe, lambda: off_thread(Preparer, recipe, limit), budget):
            return None
        assert self._preparer.value is not None
        voxels, arrived = self._refresh_voxels(self._preparer.value, layer, budget)
        self._current &= arrived
        self._current_voxels = voxels if arrived else None
        # A transfer function can only read voxels that were made for its kind.
        if voxels is None or voxels.preparer.recipe != recipe:
            return None
        self._current &= self._classified.refresh(
            (voxels, layer.transfer), lambda: classify(self._device, voxels, layer.transfer), budget
        )
        classified = self._classified.value
        return classified if classified and classified.voxels.preparer.recipe == recipe else None

    def _refresh_voxels(
        self, preparer: Preparer, layer: Layer, budget: Budget
    ) -> tuple[Voxels | None, bool]:
        """Frames are streamed until the user moves through time, and while the codes are made."""
        if len(self._frames_seen) < 2:
            self._frames_seen.add(layer.frame)
        recipe, error = preparer.recipe, layer.time_error
        codable = recipe.channels == 1 and not recipe.labels and len(self._frames_seen) > 1
        if codable and error is not None:
            ready = self._coded.refresh(
                (preparer, error), lambda: code_series(self._device, preparer, error), budget
            )
            self._current &= ready
            if ready and (coded := self._coded.value) is not None:
                coded.seek(layer.frame)
                return coded.voxels, True
        arrived = self._streamed.refresh(
            (preparer, layer.frame),
            lambda: load_voxels(self._device, preparer, layer.frame),
            budget,
        )
        return self._streamed.value, arrived


def _recipe(scene: Scene, layer: Layer) -> Recipe:
    transfer = layer.transfer
    labels = isinstance(transfer, LabelTransfer)
    return Recipe(
        source=scene.sources[layer.source].volume,
        mask=mask_of(scene, layer),
        smoothing_mm=layer.smoothing_mm,
        channels=len(transfer.channels) if isinstance(transfer, ChannelTransfer) else 1,
        labels=labels,
        cubic=layer.interpolation == "cubic" and not labels,
    )


def _needs_light(state: State, layer: Layer) -> bool:
    shaded = layer.occlusion or layer.shading != "emission"
    return state.blend == "iso" or (state.blend == "alpha" and shaded)


def _fitting(light: Light | None, classified: Classified) -> Texture | None:
    return light.texture if light and light.fits(classified) else None
