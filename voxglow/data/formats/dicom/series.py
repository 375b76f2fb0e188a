"""A DICOM series, from its folder or any one of its files."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from voxglow.data.formats.assembly import assemble
from voxglow.data.formats.dicom.headers import CutShort, read_planes, value_unit
from voxglow.data.formats.kinds import DICOM, files_in, is_marked
from voxglow.data.formats.planes import Plane, choose_stack
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError, warn


def read(path: Path) -> Volume:
    """The series that the file belongs to, as far as it is in the same folder."""
    own = read_planes(path)
    if not own:
        raise _no_slices(path)
    others = (file for file in files_in(path.parent) if file.name != path.name)
    planes, faults = _gather(file for file in others if is_marked(file, DICOM))
    planes = own + [plane for plane in planes if plane.series == own[0].series]
    # A file too broken to tell its series is no reason to refuse the one that was asked for.
    if unknown := [fault for fault in faults if fault.series is None]:
        warn(f"{unknown[0]} It is left out.")
    return _volume(planes, [fault for fault in faults if fault.series is not None], path)


def read_files(files: list[Path], folder: Path) -> Volume:
    planes, faults = _gather(files)
    if not planes:
        raise faults[0] if faults else _no_slices(folder)
    return _volume(planes, faults, folder)


def _gather(files: Iterable[Path]) -> tuple[list[Plane], list[CutShort]]:
    planes, faults = [], []
    for file in files:
        try:
            planes += read_planes(file)
        except CutShort as fault:
            faults.append(fault)
        except VoxglowError as error:
            faults.append(CutShort(str(error), None))
    return planes, faults


def _volume(planes: list[Plane], faults: list[CutShort], source: Path) -> Volume:
    stack = choose_stack(planes, source)
    for fault in faults:
        if fault.series in (None, stack[0].series):
            raise fault
    return replace(assemble(stack, source), value_unit=value_unit(stack[0]))


def _no_slices(path: Path) -> VoxglowError:
    return VoxglowError(
        f"{path} holds DICOM, but no grey slices with a position in the patient. Reports, "
        "screenshots, segmentations and projections are not read. Name a CT, MR or PET series."
    )
