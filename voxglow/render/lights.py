"""Keeps a layer's ambient light. A pyramid gets a quick one first, and then a finer one."""

from voxglow.render.ambient import AmbientLight, ambient_light
from voxglow.render.detail.shadows import finer_opacity
from voxglow.render.device import Device
from voxglow.render.drawable import Drawable
from voxglow.render.jobs import Budget, Cache


class Lights:
    def __init__(self, device: Device) -> None:
        self.best: AmbientLight | None = None
        self._device = device
        self._quick, self._fine = Cache[AmbientLight](), Cache[AmbientLight]()
        self._inputs: object = None
        self._done = False

    def refresh(self, inputs: object, bare: Drawable, settled: bool, budget: Budget) -> bool:
        """True once `best` is the best for `inputs`. The voxels are `settled` on their frame."""
        if inputs != self._inputs:  # a finer light takes long, so one for old inputs is given up
            self._inputs, self._done, self._fine = inputs, False, Cache[AmbientLight]()
        if self._done:
            return True
        device, finer = self._device, finer_opacity(bare.classified.voxels.preparer)
        if not (finer and budget.patient):
            before = self._quick.value
            current = self._quick.refresh(inputs, lambda: ambient_light(device, bare), budget)
            self.best = (
                self._quick.value if current or self._quick.value is not before else self.best
            )
            if not (current and finer and settled):
                self._done = current and not finer
                return self._done
        if self._fine.refresh(inputs, lambda: ambient_light(device, bare, finer), budget):
            self.best, self._done, self._quick = self._fine.value, True, Cache[AmbientLight]()
        return self._done
