"""What the scene's records are made of. The bounds also keep out NaN and infinity."""

from typing import Annotated, TypeAlias

import numpy as np
from msgspec import Meta, Struct

Number: TypeAlias = Annotated[float, Meta(ge=-1e37, le=1e37)]
Positive: TypeAlias = Annotated[float, Meta(ge=1e-30, le=1e37)]
Fraction: TypeAlias = Annotated[float, Meta(ge=0, le=1)]
Gain: TypeAlias = Annotated[float, Meta(ge=0, le=1000)]
Index: TypeAlias = Annotated[int, Meta(ge=0, le=2**31)]
Key: TypeAlias = Annotated[str, Meta(pattern=r"\A[a-z0-9_-]{1,64}\Z")]
Name: TypeAlias = Annotated[str, Meta(max_length=200)]
Vector: TypeAlias = tuple[Number, Number, Number]
Row: TypeAlias = tuple[Number, Number, Number, Number]
Matrix: TypeAlias = tuple[Row, Row, Row, Row]
Points: TypeAlias = Annotated[
    tuple[tuple[Fraction, Fraction], ...], Meta(min_length=1, max_length=1024)
]

IDENTITY: Matrix = ((1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1))


class Record(Struct, frozen=True, forbid_unknown_fields=True):
    pass


def require_rigid(placement: object) -> None:
    matrix = np.array(placement, dtype=float)
    turn = matrix[:3, :3]
    rigid = np.abs(turn.T @ turn - np.eye(3)).max() < 1e-3 and np.linalg.det(turn) > 0
    if not rigid or matrix[3].tolist() != [0, 0, 0, 1]:
        raise ValueError("the matrix may turn and shift, but not stretch or mirror")


def require_direction(vector: Vector) -> None:
    if np.linalg.norm(vector) < 1e-9:
        raise ValueError("a normal must not be zero")
