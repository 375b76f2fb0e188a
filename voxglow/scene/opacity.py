"""How a layer looks at points of the world: the shaders' classification and fusion, on the CPU."""

from weakref import WeakKeyDictionary

import numpy as np

from voxglow.data.summary import channel_samples, summary
from voxglow.data.volume import FloatArray, Volume
from voxglow.scene.probing import in_place, inside, values_at
from voxglow.scene.scene import Scene
from voxglow.scene.tables import Table, new_table
from voxglow.scene.transfer import LabelTransfer, ScalarTransfer

_tables: WeakKeyDictionary[Volume, tuple[object, Table]] = WeakKeyDictionary()


def fused_opacity(scene: Scene, key: str, points_mm: FloatArray) -> FloatArray:
    """Where two fused layers overlap, each is credited with its share of what is drawn."""
    layers, (position, opacity) = scene.state.layers, classified(scene, key, points_mm)
    for owner, layer in layers.items():
        fusion = layer.fusion
        if fusion is None or key not in (owner, fusion.partner):
            continue
        other = fusion.partner if key == owner else owner
        if not layers[other].visible:
            break
        pair = position, classified(scene, other, points_mm)[0]
        first, second = pair if key == owner else pair[::-1]
        weights = np.array(fusion.weights)
        cells = np.minimum(
            np.column_stack([first, second]) * weights.shape, np.subtract(weights.shape, 1)
        )
        share = weights[tuple(cells.astype(int).T)]
        if fusion.mode == "colors":
            shared = opacity * (1 - share if key == owner else share)
        elif key != owner:  # it lends colour or values to the owner's tissue
            shared = np.zeros_like(opacity)
        elif fusion.mode == "values":
            shared = entries_at(_table(scene, key), first + share * (second - first))[:, 3]
        else:
            shared = opacity
        return np.where(inside(in_place(scene, layers[other]), points_mm), shared, opacity)
    return opacity


def classified(scene: Scene, key: str, points_mm: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The position in the transfer function and the opacity, as shaders/classify.glsl has them."""
    layer = scene.state.layers[key]
    transfer, volume = layer.transfer, in_place(scene, layer).frame(layer.frame)
    kept = np.ones(len(points_mm))
    if layer.mask and layer.masked:
        mask = in_place(scene, layer, layer.mask).channel(0).frame(0)
        kept = values_at(mask, points_mm).clip(0, 1)
    if isinstance(transfer, LabelTransfer):
        ids = values_at(volume.channel(0), points_mm, nearest=True).tolist()
        opacities = [
            transfer.labels.get(str(round(n)), transfer.others).opacity * bool(round(n))
            for n in ids
        ]
        opacity = np.array(opacities) * (kept > 0.5)
        return opacity, opacity
    if layer.mask and layer.masked and layer.coil_gain:
        gain = values_at(in_place(scene, layer, layer.coil_gain).channel(0).frame(0), points_mm, 1)
        kept /= np.where(gain > 0, gain, 1)
    table, empty = _table(scene, key), summary(scene.sources[layer.source].volume).background
    positions = [
        table.position(n, empty + kept * (values_at(volume.channel(n), points_mm, empty) - empty))
        for n in range(len(table.tones))
    ]
    if isinstance(transfer, ScalarTransfer):
        return positions[0], entries_at(table, positions[0])[:, 3]
    colors = np.sum([entries_at(table, each, n)[:, :3] for n, each in enumerate(positions)], axis=0)
    mean = np.minimum(colors.mean(axis=1), 1)
    return mean, entries_at(table, mean, -1)[:, 3]


def _table(scene: Scene, key: str) -> Table:
    """Kept from ray to ray, since a hand points in every frame."""
    layer = scene.state.layers[key]
    transfer, volume = layer.transfer, scene.sources[layer.source].volume
    if volume not in _tables or _tables[volume][0] != transfer:
        assert not isinstance(transfer, LabelTransfer)
        _tables[volume] = transfer, new_table(transfer, channel_samples(volume))
    return _tables[volume][1]


def entries_at(table: Table, positions: FloatArray, row: int = 0) -> FloatArray:
    """(..., 4): linear colour, and opacity. NaN finds the first entry."""
    return table.entries[np.rint(np.fmax(positions, 0) * (len(table.entries) - 1)).astype(int), row]
