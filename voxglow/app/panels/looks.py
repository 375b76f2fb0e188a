"""The colours that a transfer function gives, on the CPU, for bars, matrices and previews."""

import dataclasses

import numpy as np
from msgspec.structs import replace

from voxglow.app.panels.contents import Contents
from voxglow.data.volume import Array, FloatArray
from voxglow.scene.colors import TABLE_SIZE
from voxglow.scene.opacity import entries_at
from voxglow.scene.tables import Table, new_table
from voxglow.scene.transfer import RISING, ChannelTransfer, ScalarTransfer


def srgb(linear: FloatArray) -> FloatArray:
    linear = linear.clip(0, 1)
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def as_bytes(levels: FloatArray) -> Array:
    return np.rint(255 * levels.clip(0, 1)).astype(np.uint8)


def table_of(transfer: ScalarTransfer | ChannelTransfer, contents: Contents) -> Table:
    """For the frame loop, which asks for the same few again and again."""
    if transfer not in contents.tables:
        if len(contents.tables) >= 8:
            contents.tables.clear()
        contents.tables[transfer] = new_table(transfer, contents.samples)
    return contents.tables[transfer]


def levels_of(table: Table, values: FloatArray, channel: int = 0) -> FloatArray:
    """(..., 3) sRGB levels of a channel's values, as shaders/classify.glsl finds them."""
    levels = srgb(entries_at(table, table.position(channel, values), channel)[..., :3])
    if table.tone_first:
        return levels
    brightness = np.maximum(levels.max(axis=-1, keepdims=True), 1e-9)
    tone = dataclasses.replace(table.tones[channel], signed=False)
    return levels * tone.mapped(brightness) / brightness


def curved(transfer: ScalarTransfer, contents: Contents, values: FloatArray) -> FloatArray:
    """Where values lie along the colour map and the opacity points."""
    table = table_of(replace(transfer, opacity=RISING, colors="gray", intensity=1.0), contents)
    at = np.linspace(0, 1, TABLE_SIZE)
    return np.interp(table.position(0, values), at, table.entries[:, 0, 3])
