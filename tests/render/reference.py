"""Slow, plain twins of the renderer: a ray marcher and brute-force light, in NumPy.

They share no code with it beyond the colour tables. All layers are sampled together, at fine and
even steps along each ray, with no planes, skipping or early end.
"""

import numpy as np
from scipy import ndimage

from voxglow.data.volume import transform_points
from voxglow.scene.colors import color_table
from voxglow.scene.transfer import ChannelTransfer


def values_at(volume, points, placement=None, order=1, mode="nearest"):
    matrix = volume.world_from_voxel if placement is None else placement @ volume.world_from_voxel
    voxels = transform_points(np.linalg.inv(matrix), points)
    inside = ((voxels >= -0.5) & (voxels <= np.array(volume.shape) - 0.5)).all(axis=-1)
    at = np.moveaxis(voxels, -1, 0)
    values = ndimage.map_coordinates(volume.voxels, at, order=order, mode=mode, prefilter=False)
    return values, inside


def _position(window, values):
    return np.clip((values - window[0]) / (window[1] - window[0]), 0, 1)


def _color(name, position):
    return color_table(name)[np.rint(position * 1023).astype(int)]


def scalar_tissue(transfer, position):
    curved = position**transfer.curve.gamma
    opacity = np.interp(curved, *np.transpose(transfer.opacity))
    return transfer.intensity * _color(transfer.colors, curved), opacity


def tissue_at(scene, key, points):
    """Colour, opacity, position, and whether the layer is there."""
    state, layer = scene.state, scene.state.layers[key]
    volume, transfer = scene.sources[layer.source].volume.frame(layer.frame), layer.transfer
    placement, order = np.array(layer.placement), 3 if layer.interpolation == "cubic" else 1
    if isinstance(transfer, ChannelTransfer):
        color = 0
        for index, channel in enumerate(transfer.channels):
            values, there = values_at(volume.channel(index), points, placement, order)
            level = _position(channel.window, values) ** channel.curve.gamma
            color += (
                transfer.intensity
                * channel.weight
                * level[..., None]
                * color_table(channel.color)[0]
            )
        position = color.mean(axis=-1).clip(0, 1)
        opacity = np.interp(position, *np.transpose(transfer.opacity))
    else:
        values, there = values_at(volume, points, placement, order)
        position = _position(transfer.window, values)
        color, opacity = scalar_tissue(transfer, position)
    for plane in state.clip_planes.values():
        if plane.layers is None or key in plane.layers:
            there &= (points - plane.point_mm) @ plane.normal <= 0
    if (crop := state.crop) and (crop.layers is None or key in crop.layers):
        local = transform_points(np.linalg.inv(crop.placement), points)
        there &= ((local >= crop.low_mm) & (local <= crop.high_mm)).all(axis=-1)
    return color, opacity * there, position, there


def emission_at(scene, points):
    """Emitted light, and how fully it has set in."""
    activity = scene.state.activity
    volume = scene.sources[activity.source].volume.frame(activity.frame)
    z, _ = values_at(volume, points, np.array(activity.placement), mode="grid-constant")
    position = (np.abs(z) - activity.threshold) / (activity.saturation - activity.threshold)
    warm, cold = (
        _color(n, position.clip(0, 1)) for n in (activity.positive_colors, activity.negative_colors)
    )
    onset = np.clip(8 * position, 0, 1)
    return np.where(z[..., None] < 0, cold, warm) * onset[..., None], onset


def _fused(scene, points):
    """For each layer, its colour and opacity after fusion."""
    found = {key: list(tissue_at(scene, key, points)) for key in scene.state.layers}
    for key, layer in scene.state.layers.items():
        if (fusion := layer.fusion) is None:
            continue
        own, other = found[key], found[fusion.partner]
        both, table = own[3] & other[3], np.array(fusion.weights)
        cell = [
            np.minimum((p[2] * n).astype(int), n - 1)
            for p, n in zip((own, other), table.shape, strict=True)
        ]
        share = table[cell[0], cell[1]] * both
        if fusion.mode == "colors":
            own[1], other[1] = own[1] * (1 - share), other[1] * np.where(both, share, 1)
            continue
        if fusion.mode == "values":
            own[0], opacity = scalar_tissue(layer.transfer, own[2] + share * (other[2] - own[2]))
            own[1] = opacity * own[3]
        else:
            own[0] = own[0] + (share * other[1])[..., None] * (other[0] - own[0])
        other[1] = other[1] * ~both
    return {key: parts[:2] for key, parts in found.items()}


def march(scene, eye, size, near_mm, far_mm, step_mm=0.1):
    """The linear picture of layers that only emit and absorb."""
    left, right, low, high = eye.tangents
    x = left + (right - left) * (np.arange(size[0]) + 0.5) / size[0]
    y = high + (low - high) * (np.arange(size[1]) + 0.5) / size[1]
    directions = (
        np.stack(np.broadcast_arrays(x, y[:, None], -1.0), -1) @ eye.world_from_eye[:3, :3].T
    )
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    distances = np.arange(near_mm + step_mm / 2, far_mm, step_mm)
    points = eye.world_from_eye[:3, 3] + distances[:, None, None, None] * directions

    state, light, density = scene.state, [], []
    for key, (color, opacity) in _fused(scene, points).items():
        layer = state.layers[key]
        if state.activity is not None:
            emitted, onset = emission_at(scene, points)
            kept = state.activity.see_through_floor if state.activity.see_through else 1
            presence = np.maximum(onset, kept)
            color = (kept * color * (1 - onset[..., None]) + 1.1 * emitted) / presence[..., None]
            opacity = opacity * presence
        volume = scene.sources[layer.source].volume
        per_mm = {
            "alpha": layer.transfer.extinction_per_mm,
            "xray": state.lighting.xray_exposure / (volume.spacing_mm * volume.shape).max(),
            "mip": 1,
        }[state.blend]
        density.append(opacity * per_mm)
        light.append(color * density[-1][..., None])
    if state.blend == "mip":
        return np.max(light, axis=(0, 1)).clip(0, 1)
    if state.blend == "xray":
        return 1 - np.exp(-np.sum(light, axis=(0, 1)) * step_mm)
    depth = np.sum(density, axis=0) * step_mm
    passed = np.exp(-(np.cumsum(depth, axis=0) - depth / 2))
    return (np.sum(light, axis=0) * step_mm * passed[..., None]).sum(axis=0).clip(0, 1)


def brute_force_light(scene, key, points, rays=64, steps=31):
    """Ambient light and ambient emission at (n, 3) points, as the paper integrates them."""
    layer, turn = scene.state.layers[key], np.arange(rays) + 0.5
    z, angle = 1 - 2 * turn / rays, np.pi * (1 + 5**0.5) * turn
    directions = np.column_stack([np.sqrt(1 - z * z) * f(angle) for f in (np.cos, np.sin)] + [z])
    radius = layer.light_radius_mm
    step = 0.95 * radius / steps
    along = 0.05 * radius + (np.arange(steps) + 0.5) * step
    at = points[:, None, None] + along[:, None] * directions[:, None]
    opacity = tissue_at(scene, key, at)[1]

    def passed(share):
        depth = opacity * share * layer.transfer.extinction_per_mm * step
        mean = np.where(depth > 0, -np.expm1(-depth) / np.maximum(depth, 1e-30), 1)
        return np.exp(-(np.cumsum(depth, axis=-1) - depth)) * mean

    if scene.state.activity is None:
        return passed(1).mean(axis=(1, 2)), None
    sent = (passed(scene.state.lighting.glow_extinction) * opacity)[..., None] * emission_at(
        scene, at
    )[0]
    return passed(1).mean(axis=(1, 2)), sent.mean(axis=(1, 2))
