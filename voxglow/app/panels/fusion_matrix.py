"""What each pair of values looks like once fused, as shaders/fusion.glsl has it."""

from dataclasses import dataclass

import numpy as np

from voxglow.app.panels import paint
from voxglow.app.panels.contents import contents_of
from voxglow.app.panels.looks import as_bytes, srgb, table_of
from voxglow.data.volume import Array, FloatArray
from voxglow.scene.opacity import entries_at
from voxglow.scene.scene import Scene
from voxglow.scene.tables import polyline
from voxglow.scene.transfer import RISING, ChannelTransfer, ScalarTransfer

_CELLS = 32  # the least along each axis while it is edited
_PIXELS = 256
_AT = (np.arange(_PIXELS) + 0.5) / _PIXELS
_CLEAR = 0.3  # how bright what is transparent stays


@dataclass(frozen=True, eq=False)
class Side:
    """One layer along its axis of the matrix."""

    key: str
    unit: str
    inputs: object
    entries: FloatArray  # (_PIXELS, 4): linear colour, and opacity
    values: FloatArray
    positions: FloatArray  # of those values

    def value(self, position: float) -> str:
        return paint.number(float(f"{np.interp(position, self.positions, self.values):.3g}"))

    def strip(self) -> Array:
        return _shown(self.entries)


def side_of(scene: Scene, key: str) -> Side | None:
    transfer, contents = scene.state.layers[key].transfer, contents_of(scene, key)
    if contents is None:
        return None
    inputs = transfer, contents.serial
    if isinstance(transfer, ScalarTransfer):
        table, values = table_of(transfer, contents), np.linspace(*transfer.window, 1025)
        entries = entries_at(table, _AT)
        return Side(key, contents.unit, inputs, entries, values, table.position(0, values))
    # Channels are placed by their brightness together, and labels by their opacity.
    channels = isinstance(transfer, ChannelTransfer)
    opacity = polyline(transfer.opacity if isinstance(transfer, ChannelTransfer) else RISING, _AT)
    entries, ends = np.column_stack([_AT, _AT, _AT, opacity]), np.array([0.0, 1.0])
    return Side(key, "level" if channels else "opacity", inputs, entries, ends, ends)


def refined(weights: tuple[tuple[float, ...], ...]) -> FloatArray:
    """The same table, with its cells split until a range can be chosen finely."""
    table = np.array(weights, float)
    rows, columns = (-(-_CELLS // count) for count in table.shape)
    return table.repeat(rows, axis=0).repeat(columns, axis=1)


def simplest(weights: FloatArray) -> FloatArray:
    """Without an axis along which nothing changes."""
    weights = weights[:1] if (weights == weights[:1]).all() else weights
    return weights[:, :1] if (weights == weights[:, :1]).all() else weights


def matrix_picture(mode: str, weights: FloatArray, own: Side, partner: Side, gray: bool) -> Array:
    """The layer's positions run to the right, and the partner's up."""
    rows, columns = ((_AT * count).astype(int) for count in weights.shape)
    share = weights[np.ix_(rows, columns)][..., None]
    first, second = own.entries[:, None], partner.entries[None]
    if mode == "values":
        position = _AT[:, None] + share[..., 0] * (_AT - _AT[:, None])
        mixed = own.entries[(position * _PIXELS).astype(int)]
    elif mode == "surface":
        mixed = first + share * second[..., 3:] * (second - first) * [1, 1, 1, 0]
    else:  # each gives colour in proportion to the opacity that it gives
        parts = (1 - share) * (first[..., 3:] + 1e-4), share * (second[..., 3:] + 1e-4)
        mixed = (parts[0] * first + parts[1] * second) / (parts[0] + parts[1])
        mixed[..., 3:] = first[..., 3:] + share * (second - first)[..., 3:]
    picture = as_bytes(share.repeat(3, axis=2)) if gray else _shown(mixed)
    return picture.swapaxes(0, 1)[::-1]


def _shown(entries: FloatArray) -> Array:
    return as_bytes(srgb(entries[..., :3]) * (_CLEAR + (1 - _CLEAR) * entries[..., 3:] ** 0.5))
