"""Changes of look that take more than one setting, or that depend on the data."""

import numpy as np
from msgspec.structs import replace

from voxglow.data.summary import channel_samples, summary
from voxglow.errors import VoxglowError
from voxglow.scene.colors import SCHEMES
from voxglow.scene.defaults import default_layer
from voxglow.scene.edits import Set
from voxglow.scene.fields import Points
from voxglow.scene.masking import mask_of
from voxglow.scene.recognise import Preset
from voxglow.scene.scene import Scene
from voxglow.scene.tone import Tone, fit_tone, nearest_window
from voxglow.scene.transfer import ChannelTransfer, LabelTransfer, Operator, ScalarTransfer


def preset_edits(scene: Scene, key: str, preset: Preset) -> list[Set]:
    """A preset's look. Where the layer is, its frame and its mask stay as they are."""
    layer = scene.state.layers[key]
    mask = mask_of(scene, layer)
    look = default_layer(layer.source, scene.sources[layer.source].volume, mask, preset=preset)
    names = "transfer", "smoothing_mm", "interpolation", "shading", "occlusion", "in_slices"
    return [Set(f"layers.{key}.{name}", getattr(look, name)) for name in names]


def color_edits(scene: Scene, key: str, name: str) -> list[Set]:
    """A colour or colour map. Channels also take a scheme, or colours joined by `+`."""
    transfer, path = scene.state.layers[key].transfer, f"layers.{key}.transfer"
    if isinstance(transfer, LabelTransfer):
        return [Set(f"{path}.others.color", name)]
    if isinstance(transfer, ScalarTransfer):
        return [Set(f"{path}.colors", name), Set(f"layers.{key}.in_slices", "colors")]
    count = len(transfer.channels)
    colors = SCHEMES.get(name.lower()) or name.split("+")
    if len(colors) not in (1, count) and name.lower() not in SCHEMES:
        raise VoxglowError(
            f"{name} is {len(colors)} colours, for a volume of {count} channels. "
            f"Give {count}, or one of the schemes {', '.join(SCHEMES)}."
        )
    return [Set(f"{path}.channels.{n}.color", colors[n % len(colors)]) for n in range(count)]


def projection_edits(scene: Scene, key: str) -> list[Set]:
    """For maximum intensity and X-ray: opacity that goes on rising to the end of the window."""
    transfer = scene.state.layers[key].transfer
    if not isinstance(transfer, ScalarTransfer) or transfer.signed:
        return []
    start = max((x for x, opacity in transfer.opacity if opacity == 0), default=0.0)
    return [Set(f"layers.{key}.transfer.opacity", ((start, 0), (1, 1)))]


def tone_map_edits(scene: Scene, key: str, operator: Operator) -> list[Set]:
    """An operator over the volume's whole range. Each value keeps the opacity that it had."""
    layer, path = scene.state.layers[key], f"layers.{key}.transfer"
    transfer, volume = layer.transfer, scene.sources[layer.source].volume
    if isinstance(transfer, LabelTransfer):
        return []
    tone_map = replace(transfer.tone_map, operator=operator)
    if isinstance(transfer, ChannelTransfer):
        return [Set(f"{path}.tone_map", tone_map)]
    facts, (low, high) = summary(volume), transfer.window
    reach = max(facts.high, -facts.low, high)
    window = (-reach, reach) if transfer.signed else (low, max(facts.high, high))
    changed = replace(transfer, window=window, tone_map=tone_map)
    return [Set(path, replace(changed, opacity=_same_opacity(scene, key, changed)))]


def plain_window(scene: Scene, key: str) -> tuple[float, float] | None:
    """The plain window that is nearest to a scalar layer's tone curve."""
    layer = scene.state.layers[key]
    if not isinstance(layer.transfer, ScalarTransfer):
        return None
    sample = channel_samples(scene.sources[layer.source].volume)[0]
    return nearest_window(_tone(scene, key, layer.transfer), sample)


def plain_window_edits(scene: Scene, key: str) -> list[Set]:
    transfer, window = scene.state.layers[key].transfer, plain_window(scene, key)
    if window is None or not isinstance(transfer, ScalarTransfer):
        return []
    plain = replace(transfer, window=window, tone_map=replace(transfer.tone_map, operator="linear"))
    return [Set(f"layers.{key}.transfer", replace(plain, opacity=_same_opacity(scene, key, plain)))]


def _tone(scene: Scene, key: str, transfer: ScalarTransfer) -> Tone:
    sample = channel_samples(scene.sources[scene.state.layers[key].source].volume)[0]
    return fit_tone(transfer.window, transfer.signed, transfer.tone_map, sample)


def _same_opacity(scene: Scene, key: str, new: ScalarTransfer) -> Points:
    """The layer's opacity points, moved to where their values lie under `new`."""
    old = scene.state.layers[key].transfer
    assert isinstance(old, ScalarTransfer)
    old_tone, new_tone = (
        _tone(scene, key, t) if t.tone_map.stage == "before" else Tone(t.window) for t in (old, new)
    )
    positions, opacities = np.transpose(old.opacity)
    values = np.linspace(*old.window, 2**16 + 1)
    moved = new_tone.position(np.array(np.interp(positions, old_tone.position(values), values)))
    return tuple(zip(np.maximum.accumulate(moved).tolist(), opacities.tolist(), strict=True))
