"""Philips PAR/REC: one pair, or a folder of them as the scanner dumps them, a pair a volume."""

import re
import string
from collections.abc import Callable
from functools import partial
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
from nibabel import parrec
from nibabel.eulerangles import euler2mat

from voxglow.data.files import read_text
from voxglow.data.formats.assembly import assemble
from voxglow.data.formats.checks import damaged, guarded, positive
from voxglow.data.formats.planes import Contrast, Plane, choose_stack, pixel_area
from voxglow.data.formats.raw import companion, read_array
from voxglow.data.volume import Array, FloatArray, Volume
from voxglow.errors import VoxglowError

_ORIENTATIONS = {1: "transverse", 2: "sagittal", 3: "coronal"}
_NOT_MAGNITUDE = (1, 2, 3)  # real, imaginary, phase
_RAS_FROM_PSL = parrec.PSL_TO_RAS[:3, :3]
_NEEDED = re.compile(
    r"\.\s+(Acquisition nr|Reconstruction nr|Max. number of (slices|dynamics)|Repetition time"
    r"|Dynamic scan)",
    re.IGNORECASE,
)


def read(path: Path) -> Volume:
    return read_files([path], path)


def read_files(files: list[Path], source: Path) -> Volume:
    planes = [plane for file in files for plane in read_planes(file)]
    return assemble(choose_stack(planes, source), source)


def read_planes(path: Path) -> list[Plane]:
    with guarded(path, "PAR/REC"):
        general, images = _parse(path)
        # Dumps have type codes of their own. There, phase is known by its negative range.
        signed = images["image_type_mr"][images["rescale intercept"] < 0]
        others = {*_NOT_MAGNITUDE, *signed.tolist()} - {0}
        read_file = partial(_read_rec, path, images)
        return [
            _plane(image, general, image["image_type_mr"] in others, path, read_file)
            for image in images
        ]


def _read_rec(path: Path, images: Any) -> Array:
    with guarded(path, "PAR/REC"):
        (size,) = np.unique(images["recon resolution"], axis=0)
        (bits,) = set(images["image pixel size"])
        shape = (*size, images["index in REC file"].max() + 1)
        dtype = np.dtype({8: "u1", 16: "<u2"}[bits])
        return read_array(companion(path, ".rec"), shape, dtype).T


def _parse(path: Path) -> tuple[dict[str, Any], Any]:
    # nibabel refuses general fields that it does not know, and each release adds some.
    lines = [line.strip() for line in read_text(path).split("\n")]
    kept = "\n".join(line for line in lines if not line.startswith(".") or _NEEDED.match(line))
    if not re.search(r"image export tool\s+V4", kept):
        raise VoxglowError(f"{path} is not a PAR file of version 4 to 4.2. Export it as one.")
    # Consoles set to some languages write decimal commas. No number in the table has another.
    general, images = parrec.parse_PAR_header(StringIO(re.sub(r"(?<=\d),(?=\d)", ".", kept)))
    if not len(images) or images["index in REC file"].min() < 0:
        raise damaged(path, "it lists no valid images")
    # A run that was stopped early lists fewer volumes too, but its table is properly closed.
    lacks_volumes = len(set(images["dynamic scan number"])) < general["max_dynamics"]
    lacks_slices = len(set(images["slice number"])) < general["max_slices"]
    if lacks_slices or (lacks_volumes and "END OF DATA" not in kept):
        raise damaged(path, "some of its slices are missing")
    return general, images


def _plane(
    image: Any, general: dict[str, Any], is_other: bool, path: Path, read_file: Callable[[], Array]
) -> Plane:
    columns, rows = (int(n) for n in image["recon resolution"])
    steps_mm = _directions(image) * image["pixel spacing"][:, None]
    centre_mm = _RAS_FROM_PSL @ image["image offcentre"]
    if not (np.isfinite(centre_mm).all() and positive(np.linalg.norm(pixel_area(steps_mm)))):
        raise damaged(path, "its position or orientation is not valid")
    slope, intercept = float(image["rescale slope"]) or 1.0, float(image["rescale intercept"])
    if image["image_type_mr"] in (0, 16) and (scale := positive(image["scale slope"])):
        slope, intercept = 1 / scale, intercept / (slope * scale)
    # A dump has no reconstruction number, and counts its volumes as acquisitions.
    is_dump, is_run = general["recon_nr"] == 0, general.get("dyn_scan")
    dynamic = general["acq_nr"] if is_dump else int(image["dynamic scan number"])
    number = int(image["index in REC file"])
    return Plane(
        path=path,
        number=number,
        read_file=read_file,
        series=(path.parent, path.stem.rstrip(string.digits)) if is_dump else path,
        series_number=general["acq_nr"],
        identity=path,
        contrast=Contrast(
            is_magnitude=not is_other,
            label=(int(image["image_type_mr"]), int(image["scanning sequence"])),
            echo=(int(image["echo number"]),),
        ),
        size=(columns, rows),
        steps_mm=steps_mm,
        origin_mm=centre_mm - (np.array([columns, rows]) - 1) / 2 @ steps_mm,
        thickness_mm=positive(image["slice thickness"]),
        slope=slope,
        intercept=intercept,
        order=(dynamic, int(image["cardiac phase number"]), number),
        volume_number=dynamic,
        time_s=float(image["dyn_scan_begin_time"]) if is_run else None,
        repetition_s=positive(f"{general['repetition_time'][0] / 1000:.6g}") if is_run else None,
        modality="mr",
    )


def _directions(image: Any) -> FloatArray:
    """Along a row and down a column, in RAS. Dumps give angles only here, image by image."""
    ap, fh, rl = np.radians(image["image angulation"])
    rotation = euler2mat(z=rl) @ euler2mat(x=ap) @ euler2mat(y=fh)
    psl_from_image = parrec.ACQ_TO_PSL[_ORIENTATIONS[image["slice orientation"]]][:3, :2]
    return (_RAS_FROM_PSL @ rotation @ psl_from_image).T
