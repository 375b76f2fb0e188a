"""OME-TIFF, ImageJ and plain TIFF stacks."""

import logging
import math
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from voxglow.data.formats import tiff_metadata
from voxglow.data.formats.checks import checked_bytes, tells_channels_apart, too_many_axes
from voxglow.data.formats.quiet import quiet
from voxglow.data.formats.raw import magnitude, scaled
from voxglow.data.formats.tiff_checks import check_all_there, check_claims
from voxglow.data.formats.tiff_metadata import Calibration
from voxglow.data.formats.tiff_planes import TiffGrid
from voxglow.data.formats.units import UNCALIBRATED_MM
from voxglow.data.pyramid.grids import Stored, blank
from voxglow.data.volume import Array, FloatArray, Volume
from voxglow.errors import warn

_LEAST_STREAMED_BYTES = 2**28  # below this, reading all planes at once is quicker
_MOST_GUESSED_CHANNELS = 4
_MOST_CHANNELS_OF_A_PLANE = 8
_COLOR = (tifffile.PHOTOMETRIC.RGB, tifffile.PHOTOMETRIC.YCBCR)
_IMAGEJ_STRAIGHT_LINE = 0


def read(path: Path) -> Volume:
    with quiet() as log, tifffile.TiffFile(path) as tiff:
        check_claims(tiff, path)
        calibration = _calibration(tiff, path)
        stored, axes = _read_first_image(tiff, path, log)
        is_rgb = "S" in axes and tiff.pages.first.photometric in _COLOR
        fields = tiff.imagej_metadata or {}
    if is_rgb:
        stored = stored.take(range(3), axes.index("S"))  # without alpha
    if fields.get("cf") == _IMAGEJ_STRAIGHT_LINE:  # how ImageJ stores signed 16-bit values
        stored = scaled(stored, float(fields["c1"]), float(fields["c0"]))
    return _volume(_as_xyztc(magnitude(stored, path), axes, path), calibration, is_rgb, path)


def stored(path: Path) -> Stored | None:
    """A large stack of plain grey planes, left in its file. None for any other kind."""
    with quiet() as log, tifffile.TiffFile(path) as tiff:
        check_claims(tiff, path)
        image = tiff.series[0]
        is_plain = len(tiff.series) == 1 and "cf" not in (tiff.imagej_metadata or {})
        is_plain &= image.keyframe.axes == image.axes[-2:] == "YX" and image.dtype.kind in "iuf"
        if not is_plain or image.nbytes < _LEAST_STREAMED_BYTES:
            return None
        check_all_there(tiff, [image], path, log)
        *planes, height, width = image.shape
        numbers = np.arange(math.prod(planes)).reshape(*planes, 1, 1)
        pages = _as_xyztc(numbers, image.axes, path)[0, 0]
        voxels = blank((width, height, *pages.shape), image.dtype.newbyteorder("="))
        return Stored(_volume(voxels, _calibration(tiff, path), False, path), TiffGrid(path, pages))


def _volume(voxels: Array, calibration: Calibration, is_rgb: bool, path: Path) -> Volume:
    frames, channels = voxels.shape[3:]
    colors = calibration.colors
    return Volume(
        voxels,
        _world_from_voxel(calibration, voxels.shape[2], path),
        calibration.frame_s if frames > 1 else None,
        "rgb" if is_rgb and channels == 3 else "fluorescence",
        colors if tells_channels_apart(colors, channels) and not is_rgb else (),
    )


def _calibration(tiff: Any, path: Path) -> Calibration:
    if tiff.is_ome:
        return tiff_metadata.ome_calibration(tiff.ome_metadata)
    if tiff.is_imagej:
        return tiff_metadata.imagej_calibration(tiff.imagej_metadata, tiff.pages.first, path)
    return tiff_metadata.plain_calibration(tiff.pages.first)


def _read_first_image(tiff: Any, path: Path, log: list[logging.LogRecord]) -> tuple[Array, str]:
    images = tiff.series
    # A stack that was saved a plane at a time has one image a plane.
    by_plane = len(images) > 1 and not tiff.is_ome and images[0].axes in ("YX", "YXS")
    by_plane &= len({(image.shape, image.dtype) for image in images}) == 1
    used = images if by_plane else images[:1]
    checked_bytes(path, (len(used), *images[0].shape), images[0].dtype)
    check_all_there(tiff, used, path, log)
    if by_plane:
        return np.stack([image.asarray() for image in images]), "Z" + images[0].axes
    if len(images) > 1:
        warn(f"{path} holds {len(images)} images. The first is used.")
    return images[0].asarray(), images[0].axes


def _as_xyztc(stored: Array, axes: str, path: Path) -> Array:
    sizes = list(stored.shape)
    roles = [
        axis if axis in "XYZTCS" else "?" if n > 1 else "C"
        for axis, n in zip(axes, sizes, strict=True)
    ]
    if "Z" not in roles and "C" in axes and sizes[axes.index("C")] > _MOST_CHANNELS_OF_A_PLANE:
        warn(f"{path} has one slice of many channels. They are taken as slices.")
        roles[axes.index("C")] = "Z"
    _name_unknown_axes(roles, sizes, path)
    groups = [
        [at for at, role in enumerate(roles) if role in group] for group in (*"XYZT", ("C", "S"))
    ]
    shape = [math.prod(sizes[at] for at in group) for group in groups]
    return stored.transpose([at for group in groups for at in group]).reshape(shape)


def _name_unknown_axes(roles: list[str], sizes: list[int], path: Path) -> None:
    """The innermost long axis is depth, a short one is channels, and another is time."""
    unknown = [at for at, role in enumerate(roles) if role == "?"]
    is_guess = len(unknown) > 1 or (unknown and "Z" in roles)
    taken = {role for role, n in zip(roles, sizes, strict=True) if n > 1}
    for at in sorted(unknown, key=lambda at: (sizes[at] <= _MOST_GUESSED_CHANNELS, -at)):
        choices = "ZCT" if sizes[at] <= _MOST_GUESSED_CHANNELS else "ZT"
        role = next((role for role in choices if role not in taken), None)
        if role is None:
            raise too_many_axes(path)
        roles[at] = role
        taken.add(role)
    if is_guess:
        warn(f"{path} does not name its axes. They are taken as {''.join(roles)}, slowest first.")


def _world_from_voxel(calibration: Calibration, slices: int, path: Path) -> FloatArray:
    """Columns run right, rows back and slices down: from above it looks as it does on a screen."""
    x, y, z = calibration.sizes_mm
    edge_mm = x or y or z or UNCALIBRATED_MM
    if not (x and y and (z or slices == 1)):
        warn(
            f"{path} gives no true {'slice spacing' if x and y else 'voxel size'}. "
            f"{edge_mm * 1000:.4g} micrometre is assumed, so its proportions may be wrong."
        )
    return np.diag([x or edge_mm, -(y or edge_mm), -(z or edge_mm), 1.0])
