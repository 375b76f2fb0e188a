"""A small scene, and people who have it in front of them without any display."""

from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from tests.waiting import wait_for
from voxglow.data.volume import Volume
from voxglow.net.guest import Guest
from voxglow.net.host import Host
from voxglow.net.mirror import Mirror, arrive
from voxglow.scene.defaults import default_layer
from voxglow.scene.load import layer_edits
from voxglow.scene.scene import Scene


def speckled(seed=0, side=16):
    """It does not compress."""
    return Volume(np.random.default_rng(seed).random((side,) * 3, np.float32), np.eye(4))


def small_scene(side=16):
    scene, volume = Scene(), speckled(side=side)
    scene.apply(*layer_edits(default_layer("volume1", volume), volume, Path("/scans/Doe_Jane.nii")))
    return scene


def same(one, other):
    """In their settings, but for the point of view, and in every voxel."""
    states = [
        {name: getattr(scene.state, name) for name in scene.state.__struct_fields__}
        | {"viewer": None, "order": list(scene.state.layers)}
        for scene in (one, other)
    ]
    return states[0] == states[1] and all(
        np.array_equal(a.voxels, b.voxels) and np.allclose(a.world_from_voxel, b.world_from_voxel)
        for key in one.state.source_keys()
        for a, b in [(one.sources[key].volume, other.sources[key].volume)]
    )


class Room(ExitStack):
    """`host` and each guest are a Mirror."""

    def __init__(self, scene=None, **options):
        super().__init__()
        seat = self.enter_context(closing(Host("Ada", **options)))
        self.host = Mirror(scene or small_scene(), seat)
        self.host.push()
        seat.open()
        self.link, self.everyone = seat.link("editor"), [self.host]

    def join(self, link=None, name="Ben"):
        self.everyone.append(arrive(self.enter_context(closing(Guest(link or self.link, name)))))
        return self.everyone[-1]

    def step(self):
        for mirror in self.everyone:
            mirror.push(None)
            mirror.pull()

    def until(self, condition):
        return wait_for(condition, self.step)

    def settle(self):
        self.until(
            lambda: all(
                not each.seat.unconfirmed
                and each.seat.shown() == self.host.seat.shown()
                and same(each.scene, self.host.scene)
                for each in self.everyone
            )
        )
