"""Chains of image filters on the GPU. A channel goes up once, and its result comes down once."""

from collections.abc import Sequence

import numpy as np
from OpenGL import GL

from voxglow.data.volume import Array, FloatArray, Volume, finite_float32, transform_points
from voxglow.errors import VoxglowError
from voxglow.render.device import (
    R32F,
    Device,
    Texture,
    await_image_writes,
    bind_image,
    bind_textures,
    pack,
    run_for_each_voxel,
)
from voxglow.scene.filters import Filter, Gaussian, Gradient, Grow, Threshold

MAX_SIGMA_VOXELS = 64


def apply_filters(device: Device, volume: Volume, filters: Sequence[Filter]) -> Volume:
    """Filter each channel of one frame. Values that are not finite count as zero."""
    if max(volume.shape) > device.max_texture_size:
        raise VoxglowError(
            f"The volume is longer than {device.max_texture_size} voxels, the most that this "
            "graphics card can filter. Crop it first."
        )
    results = []
    for channel in range(volume.channels):
        texture = device.texture_of(finite_float32(volume.channel(channel).voxels), R32F)
        for each in filters:
            texture = _apply(device, texture, volume, each)
            device.delete_dropped()
        results.append(texture.read())
    voxels = results[0][..., 0] if len(results) == 1 else np.stack(results, axis=-1)
    if isinstance(filters[-1], Threshold | Grow):
        binary = voxels.astype(np.uint8)
        return Volume(binary, volume.world_from_voxel, None, None if results[1:] else "labels")
    smoothed = all(isinstance(each, Gaussian) for each in filters) and volume.modality != "labels"
    modality = volume.modality if smoothed else None
    return Volume(voxels, volume.world_from_voxel, None, modality, volume.channel_colors)


def _apply(device: Device, source: Texture, grid: Volume, step: Filter) -> Texture:
    match step:
        case Gaussian(sigma_mm):
            sigmas = sigma_mm / grid.spacing_mm
            if sigmas.max() > MAX_SIGMA_VOXELS:
                raise VoxglowError(
                    f"A Gaussian of {sigma_mm:g} mm is wider than the limit of {MAX_SIGMA_VOXELS} "
                    f"voxels. Use at most {MAX_SIGMA_VOXELS * grid.spacing_mm.min():.3g} mm."
                )
            for axis, sigma in enumerate(sigmas):
                source = _run(device, "GAUSSIAN", source, [*np.eye(3)[axis], sigma])
            return source
        case Gradient():
            return _run(device, "GRADIENT", source, [0], np.linalg.inv(grid.world_from_voxel))
        case Threshold(low, high):
            return _run(device, "THRESHOLD", source, np.clip([low, high], -3e38, 3e38))
        case Grow(seed_mm, within):
            return _grow(device, _apply(device, source, grid, within), _seed_voxel(grid, seed_mm))


def _run(
    device: Device, name: str, source: Texture, numbers: object, matrix: FloatArray | None = None
) -> Texture:
    result = device.texture(source.shape, R32F, nearest=True)
    device.program("filter.comp", preamble=f"#define {name}")
    device.set_block(2, pack(np.eye(4) if matrix is None else matrix, numbers))
    bind_textures([source])
    bind_image(0, result)
    run_for_each_voxel(result)
    return result


def _seed_voxel(grid: Volume, seed_mm: tuple[float, float, float]) -> Array:
    voxel = np.rint(transform_points(np.linalg.inv(grid.world_from_voxel), np.array(seed_mm)))
    if (voxel < 0).any() or (voxel >= grid.shape).any():
        raise VoxglowError(
            f"The seed {seed_mm} is outside the volume. Give a point in world millimetres (RAS); "
            "`voxglow info` tells the volume's centre."
        )
    return voxel.astype(int)


def _grow(device: Device, region: Texture, seed: Array) -> Texture:
    """Sweep along every line of each axis in turn, until a round reaches nothing new."""
    device.program("grow.comp")
    bind_image(0, region, GL.GL_READ_WRITE)
    GL.glUniform3i(1, *seed.tolist())
    reached = np.ones(1, np.uint32)
    rounds = 0
    while reached[0]:
        device.set_block(0, np.zeros(1, np.uint32), GL.GL_SHADER_STORAGE_BUFFER)
        for axis in range(3):
            GL.glUniform1i(0, axis)
            across = np.roll(region.shape, -axis)[1:]
            GL.glDispatchCompute(*(-(-across // 8)).tolist(), 1)
            await_image_writes()
        GL.glMemoryBarrier(GL.GL_BUFFER_UPDATE_BARRIER_BIT)
        reached = np.frombuffer(GL.glGetBufferSubData(GL.GL_SHADER_STORAGE_BUFFER, 0, 4), np.uint32)
        rounds += 1
    if rounds == 1:
        raise VoxglowError(
            "The value at the seed is outside the range to grow in. Widen the range."
        )
    return _run(device, "THRESHOLD", region, [2, 2])
