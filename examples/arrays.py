"""Shows NumPy arrays of your own: two volumes on different grids, a filter and a slice.

    python arrays.py

It writes arrays.png, and the region that it finds as hot.nii.gz.
"""

import nibabel
import numpy as np
from PIL import Image

import voxglow
from voxglow import Set


def save(name, function, voxel_mm):
    """Samples a function of RAS millimetres in a cube of 64 mm about the origin."""
    axis_mm = np.arange(-32 + voxel_mm / 2, 32, voxel_mm)
    values = function(*np.meshgrid(axis_mm, axis_mm, axis_mm, indexing="ij"))
    world_from_voxel = np.diag([voxel_mm, voxel_mm, voxel_mm, 1.0])
    world_from_voxel[:3, 3] = axis_mm[0]
    nibabel.Nifti1Image(values.astype(np.float32), world_from_voxel).to_filename(name)
    return name


def ring(x, y, z):
    return np.clip(7 - np.hypot(np.hypot(x, y) - 22, z), 0, 2)


def spot(x, y, z):
    """On the subject's right."""
    return 10 * np.exp(-((x - 8) ** 2 + y**2 + z**2) / 50)


scene = voxglow.load_scene(save("ring.nii.gz", ring, 1.0), save("spot_pet.nii.gz", spot, 2.0))
scene.apply(Set("layers.volume1.transfer.colors", "steelblue"))

with voxglow.Renderer(size=(256, 256)) as renderer:
    solid = renderer.render(scene, view="superior", elevation=-40)
    flat = renderer.render_slice(scene, "axial")
    hot = renderer.filter(scene, "volume2", "gaussian=1", "threshold=5")

Image.fromarray(np.hstack([solid, flat])).save("arrays.png")
voxglow.save_volume(scene, hot, "hot.nii.gz")
print("Wrote arrays.png and hot.nii.gz")
