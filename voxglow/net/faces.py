"""Sharing a brain without the face around it."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from scipy import ndimage

from voxglow.data.summary import summary
from voxglow.data.volume import Volume
from voxglow.scene.masking import Mask
from voxglow.scene.scene import Scene

_RIM_VOXELS = 2  # interpolation and gradients at the brain's surface reach this far


def inside(volume: Volume, mask: Volume | None) -> Volume:
    """A copy that is background outside the mask and a thin rim. With no mask, all of it is."""
    voxels = np.empty_like(volume.voxels, subok=False)
    voxels[...] = summary(volume).background
    if mask is not None:
        brain = Mask(mask).share_on(volume).T > 0  # transposed, it is in SciPy's order
        for tight in ndimage.find_objects(brain.view(np.uint8)):
            box = tuple(slice(max(s.start - _RIM_VOXELS, 0), s.stop + _RIM_VOXELS) for s in tight)
            kept = ndimage.maximum_filter(brain[box], size=2 * _RIM_VOXELS + 1)
            np.copyto(voxels[box[::-1]].T, volume.voxels[box[::-1]].T, where=kept)
    return replace(volume, voxels=voxels, detail=None)


@dataclass(frozen=True)
class _Cut:
    mask: Volume | None


class FaceGuard:
    """Decides, when it first sees one of the host's volumes, how much of it may be sent.

    It never decides again and takes no mask from a guest, so no later edit uncovers a face.
    """

    def __init__(self) -> None:
        self._cuts: WeakKeyDictionary[Volume, _Cut | None] = WeakKeyDictionary()
        self._masks: WeakSet[Volume] = WeakSet()
        self._brain: Volume | None = None  # the first mask, where its layer then was

    def inspect(self, scene: Scene, new: list[Volume]) -> bool:
        """`new` are the host's volumes that are about to be shared. False if one must go blank."""
        state, volumes = scene.state, {key: it.volume for key, it in scene.sources.items()}
        # A guest may have named any volume as a layer's mask.
        others = {key for it in state.layers.values() for key in (it.source, it.coil_gain)}
        others.add(state.activity.source if state.activity else None)
        masks = {}
        for layer in state.layers.values():
            if layer.mask is None or layer.mask in others:
                continue
            if (own := volumes[layer.mask]) in new or own in self._masks:
                self._masks.add(own)
                masks[layer.source] = own
                self._brain = self._brain or own.moved(layer.placement)
        layers = {volumes[layer.source]: layer for layer in state.layers.values()}
        whole = True
        for volume in (volume for volume in new if volume not in self._cuts):
            if volume not in layers:  # a mask, a coil's gain or an activity map
                self._cuts[volume] = None
                continue
            layer = layers[volume]
            brain = self._brain and self._brain.moved(np.linalg.inv(layer.placement))
            mask = masks.get(layer.source, brain)
            self._cuts[volume] = _Cut(mask)
            whole &= mask is not None
        return whole

    def shareable(self, volume: Volume) -> Volume:
        """Slow, and safe in any thread."""
        cut = self._cuts.get(volume)
        return volume if cut is None else inside(volume, cut.mask)
