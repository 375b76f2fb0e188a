"""A whole series on the GPU as time codes, so that any frame comes with no upload."""

import numpy as np
from OpenGL import GL

from voxglow.data.summary import summary
from voxglow.data.time_codes import BYTES_PER_CODE, BYTES_PER_VOXEL, MAX_FRAMES, TimeCodes, encode
from voxglow.data.volume import Array
from voxglow.render.bricks import BrickRanges, brick_ranges
from voxglow.render.device import (
    R32F,
    RG32UI,
    Device,
    Texture,
    bind_image,
    bind_textures,
    run_for_each_voxel,
)
from voxglow.render.jobs import Job, off_thread
from voxglow.render.prepare import Preparer
from voxglow.render.voxels import Voxels, upload

_CODES_PER_ROW = 8192
_MAX_CODES = _CODES_PER_ROW * 8192  # 512 MiB
_WORTHWHILE = 0.5  # the largest share of the frames' own size that the codes may take


class CodedSeries:
    """`voxels` holds the frame last sought. Its brick ranges hold for every frame."""

    def __init__(self, device: Device, voxels: Voxels, codes: Texture, cursors: Texture) -> None:
        self.voxels = voxels
        self.frame: int | None = None
        self._device, self._codes, self._cursors = device, codes, cursors

    def seek(self, frame: int) -> None:
        if frame == self.frame:
            return
        self._device.program("time_codes.comp", preamble=f"#define CODES_PER_ROW {_CODES_PER_ROW}u")
        GL.glUniform1ui(0, frame)
        GL.glUniform1i(1, self.frame is None)
        bind_textures([self._codes])
        bind_image(0, self._cursors, GL.GL_READ_WRITE)
        bind_image(1, self.voxels.texture)
        run_for_each_voxel(self._cursors)
        self.frame = frame


def code_series(device: Device, preparer: Preparer, error: float) -> Job[CodedSeries | None]:
    """None where codes would not pay. `error` is a share of the series' range."""
    coded = yield from off_thread(_texels, preparer, error)
    if coded is None:
        return None
    codes = yield from upload(device, coded[0], RG32UI, nearest=True)
    cursors = yield from upload(device, coded[1], RG32UI, nearest=True)
    voxels = Voxels(preparer, device.texture(preparer.grid.shape, R32F), [coded[2]])
    return CodedSeries(device, voxels, codes, cursors)


def time_codes(preparer: Preparer, error: float) -> TimeCodes | None:
    source, size = preparer.recipe.source, preparer.grid.voxels.size
    room = (_WORTHWHILE * 4 * source.frames - BYTES_PER_VOXEL) * size
    if source.frames > MAX_FRAMES or room <= 0:
        return None
    frames = (preparer.values(frame).ravel("F") for frame in range(source.frames))
    epsilon = error * (summary(source).high - summary(source).low)
    return encode(
        frames, epsilon, preparer.background, min(int(room / BYTES_PER_CODE), _MAX_CODES - 1)
    )


def _texels(preparer: Preparer, error: float) -> tuple[Array, Array, BrickRanges] | None:
    if (codes := time_codes(preparer, error)) is None:
        return None
    shape = preparer.grid.shape
    pairs = np.column_stack([codes.values.view(np.uint32), codes.lengths])
    rows = np.pad(pairs, ((0, -len(pairs) % _CODES_PER_ROW), (0, 0))).reshape(-1, _CODES_PER_ROW, 2)
    cursors = np.column_stack([codes.first, codes.lengths[codes.first] << 16])
    low, high = (each.reshape(shape, order="F") for each in (codes.low, codes.high))
    ranges = brick_ranges(low, high, preparer.recipe.sampling)
    return rows.swapaxes(0, 1), cursors.reshape(*shape[::-1], 2).swapaxes(0, 2), ranges
