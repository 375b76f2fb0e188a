"""Units of length and time, as headers spell them."""

import unicodedata

UNCALIBRATED_MM = 1e-3  # the voxel of a microscope's image that gives no size
_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "c": 1e-2, "d": 0.1, "": 1.0, "k": 1e3}
_WORDS = {"pico": "p", "nano": "n", "micro": "u", "milli": "m", "centi": "c", "kilo": "k"}
_MM = {prefix + "m": 1000 * factor for prefix, factor in _PREFIXES.items()} | {
    **dict.fromkeys(("a", "ang", "angstrom"), 1e-7),
    **dict.fromkeys(("in", "inch", "inche"), 25.4),
}
_SECONDS = {prefix + "s": factor for prefix, factor in _PREFIXES.items()} | {
    **dict.fromkeys(("min", "minute"), 60.0),
    **dict.fromkeys(("h", "hr", "hour"), 3600.0),
    **dict.fromkeys(("d", "day"), 86400.0),
}
_NAMES = {"micron": "um", "meter": "m", "metre": "m", "second": "s", "sec": "s"} | _WORDS


def mm_per(unit: object) -> float | None:
    return _look_up(unit, _MM)


def seconds_per(unit: object) -> float | None:
    return _look_up(unit, _SECONDS)


def _look_up(unit: object, table: dict[str, float]) -> float | None:
    name = unicodedata.normalize("NFKD", str(unit).strip().lower())
    name = name.replace("\N{GREEK SMALL LETTER MU}", "u")
    name = "".join(letter for letter in name if not unicodedata.combining(letter))
    if len(name) > 2:
        name = name.removesuffix("s")
    for word, symbol in _NAMES.items():
        name = name.replace(word, symbol)
    return table.get(name)
