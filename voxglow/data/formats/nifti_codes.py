"""The codes by which a NIfTI header says what its values are, for reading and writing alike."""

import re
from typing import Any, get_args

from voxglow.data.volume import Modality, Volume

_ESTIMATE, _LABEL, _NEURONAME, _VECTOR = 1001, 1002, 1003, 1007
_RGB_VECTOR, _RGBA_VECTOR = 2003, 2004
_MODALITY_OF_INTENT: dict[int, Modality] = {
    **dict.fromkeys((*range(2, 25), _ESTIMATE), "statistic"),
    **dict.fromkeys((_LABEL, _NEURONAME), "labels"),
    **dict.fromkeys((_RGB_VECTOR, _RGBA_VECTOR), "rgb"),
}
_INTENT_OF_MODALITY = {"statistic": _ESTIMATE, "labels": _LABEL, "rgb": _RGB_VECTOR}
# The description field carries what NIfTI has no other field for: the modality, then the colours.
_DESCRIPTION = re.compile(r"voxglow (\w*)((?:#[0-9a-fA-F]{6})*)")
_DESCRIPTION_BYTES = 79


def stated_meaning(header: Any) -> tuple[Modality | None, tuple[str, ...]]:
    """The modality, and the channels' colours."""
    described = _DESCRIPTION.fullmatch(header["descrip"].item().decode("latin-1"))
    modality = _MODALITY_OF_INTENT.get(int(header["intent_code"]))
    if modality is None and described:
        modality = next((m for m in get_args(Modality) if m == described[1]), None)
    colors = tuple(re.findall("#.{6}", described[2])) if described else ()
    return "rgb" if header.get_data_dtype().names else modality, colors


def mark_meaning(header: Any, volume: Volume) -> None:
    """Of a header that has its data type: one of colours needs no intent."""
    intent = _INTENT_OF_MODALITY.get(volume.modality or "", _VECTOR if volume.channels > 1 else 0)
    header["intent_code"] = 0 if header.get_data_dtype().names else intent
    description = f"voxglow {volume.modality or ''}"
    colored = description + "".join(volume.channel_colors)
    header["descrip"] = colored if len(colored) <= _DESCRIPTION_BYTES else description
