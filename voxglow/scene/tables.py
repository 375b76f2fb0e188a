"""A transfer function as the look-up table that the shaders read."""

import colorsys
from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import Array, FloatArray
from voxglow.scene.colors import TABLE_SIZE, color_table, linear_from_srgb
from voxglow.scene.fields import Points
from voxglow.scene.tone import Tone, fit_tone
from voxglow.scene.transfer import ChannelTransfer, Curve, LabelTransfer, ScalarTransfer, ToneMap

_POSITIONS = np.linspace(0, 1, TABLE_SIZE)
_GOLDEN = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio: ids in a row get hues far apart


@dataclass(frozen=True, eq=False)
class Table:
    """`entries` is (TABLE_SIZE, rows, 4): linear colour, and opacity.

    A scalar table has one row. Channels have a row each, then one of opacity. Labels fill the rows
    one after the other.
    """

    entries: FloatArray
    tones: tuple[Tone, ...]  # one a channel
    tone_first: bool = True

    def position(self, channel: int, values: FloatArray) -> FloatArray:
        """Where values look up their entry."""
        return _lookup_tone(self.tones[channel], self.tone_first).position(values)


def new_table(transfer: ScalarTransfer | ChannelTransfer, samples: list[FloatArray]) -> Table:
    """`samples` are of each channel's values, to which tone maps and curves are fitted."""
    if isinstance(transfer, ScalarTransfer):
        return _scalar_table(transfer, samples[0])
    return _channel_table(transfer, samples)


def _scalar_table(transfer: ScalarTransfer, sample: FloatArray) -> Table:
    tone = fit_tone(transfer.window, transfer.signed, transfer.tone_map, sample)
    curved = _curve(transfer.curve, tone, transfer.tone_map, sample)
    colors = color_table(transfer.colors)[np.rint(curved * (TABLE_SIZE - 1)).astype(int)]
    entries = np.column_stack([transfer.intensity * colors, polyline(transfer.opacity, curved)])
    return Table(entries[:, None], (tone,), transfer.tone_map.stage == "before")


def _channel_table(transfer: ChannelTransfer, samples: list[FloatArray]) -> Table:
    entries = np.zeros((TABLE_SIZE, len(transfer.channels) + 1, 4))
    tones = []
    for row, (channel, sample) in enumerate(zip(transfer.channels, samples, strict=False)):
        tones.append(fit_tone(channel.window, False, transfer.tone_map, sample))
        curved = _curve(channel.curve, tones[-1], transfer.tone_map, sample)
        strength = transfer.intensity * channel.weight * curved
        entries[:, row, :3] = strength[:, None] * color_table(channel.color)
    entries[:, -1, 3] = polyline(transfer.opacity, _POSITIONS)
    return Table(entries, tuple(tones), transfer.tone_map.stage == "before")


def label_table(transfer: LabelTransfer, ids: Array) -> Table:
    """Entry n is for `ids[n]`."""
    entries = np.zeros((-(-len(ids) // TABLE_SIZE) * TABLE_SIZE, 4))
    for index, number in enumerate(map(int, ids.tolist())):
        label = transfer.labels.get(str(number), transfer.others)
        entries[index] = *_label_color(number, label.color), label.opacity if number else 0
    entries[:, :3] *= transfer.intensity
    return Table(entries.reshape(-1, TABLE_SIZE, 4).swapaxes(0, 1), ())


def polyline(points: Points, positions: FloatArray) -> FloatArray:
    return np.interp(positions, *np.transpose(points))


def _label_color(number: int, name: str | None) -> FloatArray:
    turn = number * _GOLDEN % 2**64 / 2**64
    if name is not None:
        return color_table(name)[int(turn * TABLE_SIZE)]
    return linear_from_srgb(np.array(colorsys.hsv_to_rgb(turn, 0.8 - 0.15 * (number % 3), 0.95)))


def _lookup_tone(tone: Tone, tone_first: bool) -> Tone:
    return tone if tone_first else Tone(tone.window)


def _curve(curve: Curve, tone: Tone, settings: ToneMap, sample: FloatArray) -> FloatArray:
    """The curve at each of a table's positions."""
    match curve.kind:
        case "gamma":
            return _POSITIONS**curve.gamma
        case "high-pass":
            return np.where(curve.cutoff <= _POSITIONS, _POSITIONS, 0)
        case "points":
            return polyline(curve.points, _POSITIONS)
    # Equalised over what is above the window's low end, so that empty space stays dark.
    positions = _lookup_tone(tone, settings.stage == "before").position(sample)
    above = np.sort(positions[positions > 0])
    return np.searchsorted(above, _POSITIONS, "right") / max(above.size, 1)
