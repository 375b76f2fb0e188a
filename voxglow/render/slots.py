"""What a program is specialised for, and the textures that go with it. See slots.glsl."""

from collections.abc import Sequence

from voxglow.render.device import Device, Texture
from voxglow.render.drawable import Drawable
from voxglow.render.emitter import Emitter
from voxglow.scene.model import Blend
from voxglow.scene.transfer import ChannelTransfer, LabelTransfer, ScalarTransfer

_KINDS = {ScalarTransfer: "SCALAR", ChannelTransfer: "CHANNELS", LabelTransfer: "LABELS"}
_NO_LAYER = f"Slot(0, 0, 0, {'false, ' * 3}0, {'false, ' * 4}{'0, ' * 14}0)"  # all fields unset


class Slots:
    """`preamble` goes before a shader's source, and `textures` onto the units from 0."""

    def __init__(
        self,
        drawables: Sequence[Drawable],
        emitter: Emitter | None,
        blend: Blend,
        device: Device,
        see_through: bool = False,
    ) -> None:
        self._drawables, self._blank = drawables, device.blank_glow
        self._volumes = [emitter.texture, emitter.quiet] if emitter else [device.blank_volume]
        self._tables = [emitter.table if emitter else device.blank_table]
        slots = [self._slot(drawable, emitter is not None) for drawable in drawables] or [_NO_LAYER]
        self.textures = [*self._volumes, *self._tables]
        transfers = [drawable.classified.transfer for drawable in drawables]
        defines = {
            "SLOTS": len(slots),
            "SLOT_LIST": ", ".join(slots),
            "EACH_SLOT(DO)": " ".join(f"DO({index})" for index in range(len(slots))),
            "VOLUME_UNITS": len(self._volumes),
            "TABLE_UNITS": len(self._tables),
            "NEXT_UNIT": len(self.textures),
            "SUMS_UNIT": len(self.textures) + 1,
            "BLEND": blend.upper(),
            "ACTIVITY": int(emitter is not None),
            "STRIDES": int(emitter is not None and see_through),
            # Compilers inline all that is called before they drop what is dead, which is slow.
            "ANY_CUBIC": int(any(d.classified.voxels.preparer.recipe.cubic for d in drawables)),
            "ANY_LABELS": int(any(isinstance(each, LabelTransfer) for each in transfers)),
            "ANY_CHANNELS": int(any(isinstance(each, ChannelTransfer) for each in transfers)),
            "ANY_TONE_AFTER": int(any(not d.classified.table.tone_first for d in drawables)),
            "ANY_DETAIL": int(any(d.detail is not None for d in drawables)),
            "ANY_FUSION": int(any(self._index(d.partner) >= 0 for d in drawables)),
        }
        self.preamble = "\n".join(f"#define {name} {value}" for name, value in defines.items())

    def _slot(self, drawable: Drawable, activity: bool) -> str:
        classified, layer = drawable.classified, drawable.layer
        recipe, tones = classified.voxels.preparer.recipe, classified.table.tones
        owner = next((d.key for d in self._drawables if d.partner == drawable.key), None)
        # A blank stands in until the first glow is ready, so that its arrival compiles nothing.
        glowing = activity and drawable.light is not None and layer.occlusion
        glow = (drawable.glow or self._blank) if glowing else None
        volumes = classified.voxels.texture, classified.skip, drawable.light, glow, drawable.depth
        detail = drawable.detail
        bricks = (detail.atlas, detail.pages, detail.fineness) if detail else (None,) * 3
        tables = classified.table_texture, drawable.weights, detail.lattices if detail else None
        fields = [
            _KINDS[type(classified.transfer)],
            recipe.channels,
            tones[0].operator.upper() if tones else "LINEAR",
            classified.table.tone_first,
            bool(tones) and tones[0].signed,
            recipe.cubic,
            layer.shading.upper(),
            layer.occlusion,
            drawable.light is not None,
            glowing,
            layer.in_slices == "gray",
            f"FUSE_{layer.fusion.mode.upper()}" if layer.fusion else 0,
            self._index(drawable.partner),
            self._index(owner),
            detail.brick_side if detail else 0,
            *(_add(self._volumes, texture) for texture in (*volumes, *bricks)),
            *(_add(self._tables, texture) for texture in tables),
        ]
        words = (str(field).lower() if isinstance(field, bool) else str(field) for field in fields)
        return f"Slot({', '.join(words)})"

    def _index(self, key: str | None) -> int:
        return next((index for index, d in enumerate(self._drawables) if d.key == key), -1)


def with_fused(drawable: Drawable, drawables: Sequence[Drawable]) -> list[int]:
    """The index of one layer, then that of the layer that it is fused with, if there is one."""
    return [
        drawables.index(drawable),
        *(
            n
            for n, d in enumerate(drawables)
            if d.key == drawable.partner or d.partner == drawable.key
        ),
    ]


def _add(textures: list[Texture], texture: Texture | None) -> int:
    if texture is None:
        return 0
    textures.append(texture)
    return len(textures) - 1
