"""The scene that is timed, and the ways in which it is looked at."""

from dataclasses import dataclass, replace

from voxglow.app.headset.placement import DISTANCE_M, ahead_of, in_front
from voxglow.data.bundled import motor_map, template
from voxglow.data.volume import FloatArray
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.defaults import default_layer
from voxglow.scene.edits import Edit, Set, Supply
from voxglow.scene.load import activity_edits, layer_edits
from voxglow.scene.scene import Scene

_AZIMUTH_DEG = 90


@dataclass(frozen=True)
class Stage:
    name: str
    distance_m: float = DISTANCE_M  # to the brain's centre
    see_through: bool = False
    new_maps: bool = False

    def edits(self, scene: Scene, room_from_head: FloatArray) -> list[Edit]:
        pose = in_front(room_from_head, scene_bounds(scene) or NOWHERE, _AZIMUTH_DEG)
        pose[:3, 3] += ahead_of(room_from_head, self.distance_m) - ahead_of(
            room_from_head, DISTANCE_M
        )
        return [Set("viewer.room_from_world", pose), Set("activity.see_through", self.see_through)]


STAGES = (
    Stage("At arm's length"),
    Stage("While maps arrive", new_maps=True),
    Stage("Leaning in", 0.3),
    Stage("Seen through", see_through=True),
    Stage("From inside, seen through", 0.05, see_through=True),
)


def glowing_template() -> Scene:
    scene, brain = Scene(), template()
    scene.apply(*layer_edits(default_layer("brain", brain), brain), *activity_edits(motor_map()))
    return scene


def new_map(scene: Scene) -> Edit:
    """The last one with its signs swapped, so that it shows."""
    last = scene.sources["activity"].volume
    return Supply("activity", replace(last, voxels=-last.voxels))
