"""Made-up and disturbed scans with known answers. Written apart from the code that they test."""

import nibabel
import numpy as np
from scipy import ndimage

from voxglow.data.volume import Volume
from voxglow.signal.run import run_analysis
from voxglow.signal.settings import Analysis, Replay

GRID = np.diag([3.0, 3.0, 3.5, 1.0])


def ar1_noise(shape, volumes, rho, seed=0):
    """(*shape, volumes), of unit variance."""
    noise = np.random.default_rng(seed).standard_normal((volumes, *shape), dtype=np.float32)
    for t in range(1, volumes):
        noise[t] = rho * noise[t - 1] + np.sqrt(1 - rho**2) * noise[t]
    return np.moveaxis(noise, 0, -1)


def head(shape):
    """A textured ellipsoid, about 1000 bright, on black."""
    axes = np.meshgrid(*((np.arange(n) - (n - 1) / 2) / (0.4 * n) for n in shape), indexing="ij")
    inside = ndimage.gaussian_filter(1.0 * (sum(axis**2 for axis in axes) < 1), 0.6)
    texture = ndimage.gaussian_filter(np.random.default_rng(7).standard_normal(shape), 1.2)
    return (inside * (1000 + 120 * texture / (texture.std() or 1))).astype(np.float32)


SPOT = np.s_[9:13, 7:11, 5:8]


def block_run(volumes=60, shape=(20, 22, 12), tr_s=2.0):
    """A head whose SPOT answers 5 s late to 20 s of rest and 20 s of task."""
    run = head(shape)[..., None] + 8 * ar1_noise(shape, volumes, 0.2)
    time_s = np.arange(volumes) * tr_s - 5
    run[SPOT] += 30 * ndimage.gaussian_filter1d(1.0 * ((time_s % 40 >= 20) & (time_s > 0)), 1)
    return run


def save(path, voxels, world_from_voxel=GRID, tr_s=2.0):
    image = nibabel.Nifti1Image(voxels, world_from_voxel)
    image.header["pixdim"][4] = tr_s
    image.header["descrip"] = b"Jane Doe"
    image.to_filename(path)
    return path


def analyse(bold, out, **settings):
    """The messages of a whole run, by default with the design of `block_run`."""
    if "events" not in settings:
        settings.setdefault("block", (20, 20))
    messages = []
    run_analysis(Replay(bold, None), Analysis(out, **settings), messages.append)
    return messages


def maps(out):
    return np.asarray(nibabel.load(out / "activity.nii.gz").dataobj)


def table(path):
    return np.genfromtxt(path, delimiter="\t", names=True, ndmin=1)


def rigid(motion, volume):
    """p' = Rz Ry Rx (p - c) + c + t, as a 4x4 matrix."""
    (cx, cy, cz), (sx, sy, sz) = np.cos(motion[3:]), np.sin(motion[3:])
    rx = np.array([[1, 0, 0], [0, cx, -sx], [0, sx, cx]])
    ry = np.array([[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]])
    rz = np.array([[cz, -sz, 0], [sz, cz, 0], [0, 0, 1]])
    centre = nibabel.affines.apply_affine(volume.world_from_voxel, (np.array(volume.shape) - 1) / 2)
    rotation = rz @ ry @ rx
    return nibabel.affines.from_matvec(rotation, centre + motion[:3] - rotation @ centre)


def disturbed(volume: Volume, motion, rng, shading=0.15, noise=0.02):
    """The volume after its head has moved, under a sloping gain, with noise relative to tissue."""
    world = volume.world_from_voxel
    source = np.linalg.inv(rigid(motion, volume) @ world) @ world
    # Fifth order, so that the truth is not made with the interpolation under test.
    moved = ndimage.affine_transform(volume.voxels.astype(float), source, order=5, mode="nearest")
    x, y, z = np.meshgrid(*(np.linspace(-1, 1, n) for n in volume.shape), indexing="ij")
    a, b, c, d = shading * rng.uniform(-1, 1, 4)
    sigma = noise * np.median(moved[moved > moved.mean()])
    gain = 1 + a * x + b * y + c * z + d * x * y
    return (moved * gain + rng.normal(0, sigma, volume.shape)).astype(np.float32)


def error_mm(found, true, volume):
    """The mean distance between where two 4x4 matrices put the bright voxels."""
    voxels = np.argwhere(volume.voxels > volume.voxels.mean())
    apart = nibabel.affines.apply_affine((found - true) @ volume.world_from_voxel, voxels)
    return np.linalg.norm(apart, axis=1).mean()
