"""A lit, glowing frame against VTK's shaded GPU ray caster, which draws the anatomy alone."""

import sys

from benchmarks.vtk_peer import compare
from voxglow import Scene
from voxglow.data.bundled import motor_map, template
from voxglow.scene.defaults import default_layer
from voxglow.scene.load import activity_edits, layer_edits

TARGET_RATIO = 3.0


def glowing_template() -> Scene:
    scene, brain = Scene(), template()
    scene.apply(*layer_edits(default_layer("brain", brain), brain), *activity_edits(motor_map()))
    return scene


if __name__ == "__main__":
    print("The 1 mm template with the motor map:")
    sys.exit(not compare(glowing_template(), TARGET_RATIO))
