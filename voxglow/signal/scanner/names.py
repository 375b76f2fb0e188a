"""What a file's name says of its volume, in formats whose headers hold no series and no number."""

import re
from pathlib import Path

from voxglow.data.formats.raw import plain_name
from voxglow.signal.scanner.arrivals import Stream

_ENDINGS = (".nii", ".hdr", ".img", ".par", ".rec")
_ECHO = re.compile(r"(?<![a-z])(?:echo|te|e)[-_]?(\d{1,2})(?!\d)")
_OTHER_PART = re.compile(r"(?<![a-z])(?:ph|pha|phase|real|imag|imaginary)(?![a-z])")
_PROCESSED = re.compile(r"[-_.]?(?<![a-z])moco(?![a-z])")
# SPM writes the volume twice and then the echo: f0001-0004-00012-000012-01.
_SPM = re.compile(r"-\d{5}-(\d{6})-(\d\d)$")
_NUMBER = re.compile(r"((?:run|ses|sub|series|acq)[-_]?)?(\d+)")


def named_volume(path: Path) -> tuple[Stream, int] | None:
    """None for a name with no number, or one that marks a phase image."""
    plain = plain_name(path)
    name = plain.stem.lower()
    if plain.suffix.lower() not in _ENDINGS or _OTHER_PART.search(name):
        return None
    name, processed = _PROCESSED.subn("", name)
    if spm := _SPM.search(name):
        name = f"{name[: spm.start()]}-{spm[1]}_e{spm[2]}"
    echo = tuple(int(number) for number in _ECHO.findall(name))
    name = _ECHO.sub("e", name)
    numbers = list(_NUMBER.finditer(name))
    if not numbers:
        return None
    last = next((each for each in reversed(numbers) if not each[1]), numbers[-1])
    series = path.parent, name[: last.start(2)], name[last.end(2) :]
    return Stream(series, None, bool(processed), echo, is_counted=False), int(last[2])
