"""What Voxglow raises and warns with."""

import warnings


class VoxglowError(Exception):
    """A fault that the user can mend. The message names the file, the cause and the remedy."""


class VoxglowWarning(UserWarning):
    """Voxglow went on, by a rule that the user should know about."""


def warn(message: str) -> None:
    warnings.warn(message, VoxglowWarning, stacklevel=2)
