"""Keeps a command from writing over what it reads."""

from pathlib import Path

from voxglow.errors import VoxglowError


def require_not_input(output: Path, *inputs: Path) -> None:
    from voxglow.data.readers import is_read_from

    for each in inputs:
        if is_read_from(each, output) or each.resolve().is_relative_to(output.resolve()):
            raise VoxglowError(f"{output} is the input, and would be lost. Choose another name.")
