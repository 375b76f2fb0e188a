"""Keys and names for what people add to a scene."""

import secrets
from collections.abc import Iterable


def new_key(kind: str) -> str:
    """Not a count, so that two people who add something at the same moment both keep theirs."""
    return f"{kind}-{secrets.token_hex(4)}"


def new_name(kind: str, taken: Iterable[str]) -> str:
    names = set(taken)
    return next(name for n in range(1, len(names) + 2) if (name := f"{kind} {n}") not in names)
