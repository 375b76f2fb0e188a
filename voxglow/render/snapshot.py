"""All that a picture is drawn from, as one update left it."""

from dataclasses import dataclass, field

from voxglow.render.drawable import Drawable
from voxglow.render.emitter import Emitter
from voxglow.scene.bounds import NOWHERE
from voxglow.scene.camera import Sphere
from voxglow.scene.model import State


@dataclass(frozen=True)
class Snapshot:
    drawables: list[Drawable] = field(default_factory=list)
    unlit: list[Drawable] = field(default_factory=list)  # slices do not wait for light
    emitter: Emitter | None = None
    state: State = field(default_factory=State)
    bounds: Sphere = NOWHERE
