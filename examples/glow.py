"""Draws a glowing brain from two sides and cut open, and saves the scene.

    python glow.py                            the template and the motor map that come with nilearn
    python glow.py T1w.nii.gz zmap.nii.gz     your own

It writes glow.png and glow.json, which `voxglow view glow.json` opens.
"""

import sys

import numpy as np
from PIL import Image

import voxglow
from voxglow import Set

if len(sys.argv) == 3:
    anatomy, activity = sys.argv[1:]
else:
    from nilearn import datasets

    anatomy, activity = "template.nii.gz", datasets.load_sample_motor_activation_image()
    datasets.load_mni152_template(resolution=2).to_filename(anatomy)

scene = voxglow.load_scene(anatomy, activity=activity)
scene.apply(Set("activity.threshold", 4.0))

with voxglow.Renderer(size=(320, 280)) as renderer:
    pictures = [renderer.render(scene, view=side) for side in ("left", "right")]
    # The normal points at what is cut away: here all that lies in front of y = -22 mm.
    scene.apply(Set("clip_planes.front", {"point_mm": [0, -22, 0], "normal": [0, 1, 0]}))
    pictures.append(renderer.render(scene, view="anterior", elevation=15))

Image.fromarray(np.hstack(pictures)).save("glow.png")
voxglow.save_scene(scene, "glow.json")
print("Wrote glow.png and glow.json")
