"""What one check finds."""

from typing import Any, TypeAlias

from voxglow.errors import VoxglowError

Part: TypeAlias = dict[str, Any]  # ok, absent, detail, remedy, and facts of its own


def passed(detail: str, advice: str = "", **facts: object) -> Part:
    return {**facts, "ok": True, "absent": False, "detail": detail, "remedy": advice}


def failed(detail: str, remedy: str, absent: bool = False, **facts: object) -> Part:
    """What is `absent` is not broken: this machine simply has none."""
    return {**facts, "ok": False, "absent": absent, "detail": detail, "remedy": remedy}


def failed_by(error: Exception, remedy: str) -> Part:
    """`remedy` is for an error that brings none."""
    if not isinstance(error, VoxglowError):
        return failed(" ".join(f"{type(error).__name__}: {error}".split())[:500], remedy)
    cause, stop, advice = str(error).partition(". ")
    # Other commands' errors send the user here.
    sentences = [each for each in advice.split(". ") if "voxglow doctor" not in each]
    advice = ". ".join(sentences).rstrip(".")
    return failed(cause + stop.strip(), f"{advice}." if advice else remedy)
