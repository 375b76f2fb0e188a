"""A volume as the files that a scanner would export. None holds anything of the source's header."""

from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
from pydicom import Dataset, uid
from pydicom.dataset import FileMetaDataset
from pydicom.valuerep import format_number_as_ds

from voxglow.data.formats.dicom.vendors import RAS_FROM_LPS
from voxglow.data.nifti import nifti_header
from voxglow.data.volume import Array, Volume, finite_float32, transform_points

_MOST_STORED = 2**15 - 1


class Image(NamedTuple):
    volume: Volume  # with the TR as its `frame_s`
    series: int
    number: int  # from 1
    total: int
    kind: str = ""  # or moco, echo2, phase or localiser


def export_files(image: Image, form: str, session: str) -> dict[str, bytes]:
    """By name. `form` is nifti, dicom or enhanced; `session` makes the UIDs unique."""
    stem = f"series{image.series:03}_vol{image.number:04}" + (image.kind and f"_{image.kind}")
    if form == "nifti":
        header = nifti_header(image.volume)
        header["vox_offset"] = header.single_vox_offset
        voxels = image.volume.voxels.astype(header.get_data_dtype())
        return {f"{stem}.nii": header.binaryblock + bytes(4) + voxels.tobytes(order="F")}
    slices = range(image.volume.shape[2])
    stored, slope = _stored(image.volume.voxels)
    if form == "enhanced":
        frames = [
            _item(
                PlanePositionSequence=[_item(**_position(image, k))],
                FrameContentSequence=[_item(TemporalPositionIndex=image.number)],
            )
            for k in slices
        ]
        groups = {
            f"{name}Sequence": [_item(**each)] for name, each in _shared(image, slope).items()
        }
        own = {
            "SOPClassUID": uid.EnhancedMRImageStorage,
            "InstanceNumber": image.number,
            "NumberOfFrames": len(frames),
            "SharedFunctionalGroupsSequence": [_item(**groups)],
            "PerFrameFunctionalGroupsSequence": frames,
        }
        return {f"{stem}.dcm": _file(image, session, stored.T, own)}
    flat = {name: x for each in _shared(image, slope).values() for name, x in each.items()}
    flat |= {"SOPClassUID": uid.MRImageStorage, "TemporalPositionIdentifier": image.number}
    first = (image.number - 1) * len(slices) + 1
    return {
        f"{stem}_{k + 1:03}.dcm": _file(
            image, session, stored.T[k], flat | _position(image, k) | {"InstanceNumber": first + k}
        )
        for k in slices
    }


def _stored(voxels: Array) -> tuple[Array, float]:
    """DICOM holds whole numbers, and the slope that they are multiplied by."""
    values = finite_float32(voxels)
    most = float(np.abs(values).max())
    is_exact = most <= _MOST_STORED and (values == np.rint(values)).all()
    slope = 1.0 if is_exact else most / _MOST_STORED
    return np.rint(values / slope).astype("<i2"), slope


def _shared(image: Image, slope: float) -> dict[str, dict[str, Any]]:
    """By the functional group that an enhanced file keeps each in."""
    spacing_mm = image.volume.spacing_mm
    directions = (image.volume.world_from_voxel[:3, :2] / spacing_mm[:2]).T * RAS_FROM_LPS
    return {
        "PlaneOrientation": {"ImageOrientationPatient": _decimals(*directions.ravel())},
        "PixelMeasures": {
            "PixelSpacing": _decimals(spacing_mm[1], spacing_mm[0]),
            "SliceThickness": _decimals(spacing_mm[2]),
        },
        "PixelValueTransformation": {"RescaleSlope": _decimals(slope), "RescaleIntercept": 0},
        "MRTimingAndRelatedParameters": {
            "RepetitionTime": _decimals(1000 * (image.volume.frame_s or 0))
        },
    }


def _position(image: Image, k: int) -> dict[str, Any]:
    first_mm = transform_points(image.volume.world_from_voxel, np.array([0, 0, k]))
    return {"ImagePositionPatient": _decimals(*(first_mm * RAS_FROM_LPS))}


def _file(image: Image, session: str, pixels: Array, own: dict[str, Any]) -> bytes:
    own_series = image.kind if image.kind in ("moco", "localiser") else ""
    word = {"phase": "P", "moco": "MOCO", "localiser": "LOCALIZER"}.get(image.kind, "M")
    dataset = _item(
        SOPInstanceUID=uid.generate_uid(),
        StudyInstanceUID=uid.generate_uid(entropy_srcs=[session]),
        SeriesInstanceUID=uid.generate_uid(entropy_srcs=[session, own_series]),
        SeriesNumber=image.series,
        PatientName="Rehearsal",
        Modality="MR",
        ImageType=["ORIGINAL", "PRIMARY", word],
        EchoTime=60 if image.kind == "echo2" else 30,
        AcquisitionNumber=image.number,
        NumberOfTemporalPositions=image.total,
        Rows=pixels.shape[-2],
        Columns=pixels.shape[-1],
        SamplesPerPixel=1,
        PhotometricInterpretation="MONOCHROME2",
        BitsAllocated=16,
        BitsStored=16,
        HighBit=15,
        PixelRepresentation=1,
        PixelData=pixels.tobytes(),
        **own,
    )
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    dataset.save_as(file := BytesIO(), enforce_file_format=True)
    return file.getvalue()


def _decimals(*values: float) -> list[str]:
    return [format_number_as_ds(float(value)) for value in values]


def _item(**attributes: Any) -> Dataset:
    item = Dataset()
    for keyword, value in attributes.items():
        setattr(item, keyword, value)
    return item
