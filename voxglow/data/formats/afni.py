"""AFNI's HEAD and BRIK pairs."""

import re
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.brikhead import parse_AFNI_header

from voxglow.data.files import read_text
from voxglow.data.formats.checks import positive
from voxglow.data.formats.raw import companion, magnitude, read_array, scaled
from voxglow.data.volume import FloatArray, Modality, Volume
from voxglow.errors import VoxglowError

_TYPES = {0: "u1", 1: "i2", 2: "i4", 3: "f4", 4: "f8", 5: "c8"}
_SECONDS_PER_UNIT = {77001: 1e-3, 77002: 1.0}


def read(path: Path) -> Volume:
    # nibabel wants exactly one empty line between attributes.
    text = re.sub(r"\n(?=type *= *\w+-attribute)", "\n\n", re.sub(r"\n\s*", "\n", read_text(path)))
    fields = parse_AFNI_header(StringIO(text.strip() + "\n"))
    types = set(np.atleast_1d(fields.get("BRICK_TYPES", 1)).tolist())
    if len(types) > 1 or not types <= _TYPES.keys():
        raise VoxglowError(
            f"{path} has sub-bricks of mixed or unknown types. Save them all as floats."
        )
    order = ">" if fields.get("BYTEORDER_STRING") == "MSB_FIRST" else "<"
    shape = (*fields["DATASET_DIMENSIONS"][:3], fields["DATASET_RANK"][1])
    voxels = read_array(companion(path, ".brik"), shape, np.dtype(order + _TYPES[types.pop()]))
    factors = np.atleast_1d(fields.get("BRICK_FLOAT_FACS", 0.0))
    voxels = magnitude(scaled(voxels, np.where(factors == 0, 1, factors)), path)
    return Volume(voxels, _world_from_voxel(fields), _frame_s(fields), _modality(fields))


def _world_from_voxel(fields: dict[str, Any]) -> FloatArray:
    lps_from_voxel = np.zeros((4, 4))
    lps_from_voxel[3, 3] = 1
    if "IJK_TO_DICOM_REAL" in fields:
        lps_from_voxel[:3] = np.reshape(fields["IJK_TO_DICOM_REAL"], (3, 4))
    else:
        axes = np.array(fields["ORIENT_SPECIFIC"]) // 2
        lps_from_voxel[axes, range(3)] = fields["DELTA"]
        lps_from_voxel[axes, 3] = fields["ORIGIN"]
    return np.diag([-1, -1, 1, 1]) @ lps_from_voxel


def _frame_s(fields: dict[str, Any]) -> float | None:
    if "TAXIS_NUMS" not in fields:
        return None
    return positive(fields["TAXIS_FLOATS"][1] * _SECONDS_PER_UNIT.get(fields["TAXIS_NUMS"][2], 0))


def _modality(fields: dict[str, Any]) -> Modality | None:
    if "VALUE_LABEL_DTABLE" in fields or "ATLAS_LABEL_TABLE" in fields:
        return "labels"
    return "statistic" if "BRICK_STATAUX" in fields else None
