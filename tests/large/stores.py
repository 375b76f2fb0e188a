"""OME-Zarr as other programs write it, and ways to look into a store."""

import numpy as np
import zarr

from voxglow.data.pyramid import budget, ome_zarr
from voxglow.data.pyramid.building import build_pyramid
from voxglow.data.pyramid.grids import HeldGrid, Stored
from voxglow.data.volume import Volume

KINDS = {"t": "time", "c": "channel"}


def foreign(path, levels, axes="zyx", version="0.5", chunks=16, unit="micrometer", **more):
    """Each level is (array, scale, translation). `more` goes beside `multiscales`."""
    group = zarr.open_group(path, mode="w", zarr_format=3 if version == "0.5" else 2)
    datasets = []
    for index, (array, scale, translation) in enumerate(levels):
        sizes = [
            min(chunks, n) if a in "zyx" else 1 for a, n in zip(axes, array.shape, strict=True)
        ]
        group.create_array(f"s{index}", data=array, chunks=sizes)
        transforms = [{"type": "scale", "scale": list(scale)}]
        if translation is not None:
            transforms.append({"type": "translation", "translation": list(translation)})
        datasets.append({"path": f"s{index}", "coordinateTransformations": transforms})
    units = {"t": {"unit": "millisecond"}, "c": {}}
    described = [
        {"name": axis, "type": KINDS.get(axis, "space")} | units.get(axis, {"unit": unit})
        for axis in axes
    ]
    scales = {"axes": described, "datasets": datasets} | more.pop("scales", {})
    if version == "0.5":
        group.attrs["ome"] = {"version": version, "multiscales": [scales], **more}
    else:
        group.attrs.update({"multiscales": [scales | {"version": version}], **more})
    return path


def mean_levels(zyx, count):
    """Halved with NumPy alone. An odd end is dropped, as many writers do."""
    levels = []
    for factor in (2**n for n in range(count)):
        z, y, x = (n // factor for n in zyx.shape)
        cubes = zyx[: z * factor, : y * factor, : x * factor].reshape(
            z, factor, y, factor, x, factor
        )
        means = cubes.mean(axis=(1, 3, 5)).astype(zyx.dtype)
        levels.append((means, [float(factor)] * 3, [(factor - 1) / 2] * 3))
    return levels


def pyramid_of(volume: Volume, path):
    build_pyramid(Stored(volume, HeldGrid(path, volume)), path)
    return path


def hold_at_most(monkeypatch, coarse_bytes, whole_bytes=None):
    """So that a small pyramid is treated as one that is too large for main memory."""
    monkeypatch.setattr(ome_zarr, "_COARSE_BYTES", coarse_bytes)
    monkeypatch.setattr(budget, "_WHOLE_BYTES", whole_bytes or coarse_bytes)


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def noise(shape, dtype=np.uint16, seed=0):
    return np.random.default_rng(seed).integers(1, 200, shape).astype(dtype)
