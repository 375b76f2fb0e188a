"""Makes DICOM files from an array and its place, by the standard."""

import struct

import numpy as np
from pydicom import Dataset, uid
from pydicom.dataset import FileMetaDataset

PATIENT = "Quibble^Zelda"
UID_ROOT = "1.2.826.0.1.3680043.8.498.77"
LPS = np.array([-1, -1, 1])


def item(**attributes):
    dataset = Dataset()
    for keyword, value in attributes.items():
        setattr(dataset, keyword, value)
    return dataset


def decimals(values):
    return [f"{value:.6f}" for value in np.ravel(values)]


def geometry(matrix, k):
    sizes = np.linalg.norm(matrix[:3, :2], axis=0)
    return {
        "ImagePositionPatient": decimals((matrix @ [0, 0, k, 1])[:3] * LPS),
        "ImageOrientationPatient": decimals((matrix[:3, :2] / sizes).T * LPS),
        "PixelSpacing": decimals(sizes[::-1]),
    }


def image(pixels, **attributes):
    """`pixels` is (rows, columns) or (frames, rows, columns)."""
    defaults = {
        "SOPClassUID": uid.MRImageStorage,
        "SOPInstanceUID": uid.generate_uid(UID_ROOT + "."),
        "SeriesInstanceUID": f"{UID_ROOT}.{attributes.get('SeriesNumber', 1)}",
        "SeriesNumber": 1,
        "PatientName": PATIENT,
        "SeriesDescription": PATIENT,
        "Modality": "MR",
        "ImageType": ["ORIGINAL", "PRIMARY", "M"],
        "Rows": pixels.shape[-2],
        "Columns": pixels.shape[-1],
        "SamplesPerPixel": 1,
        "PhotometricInterpretation": "MONOCHROME2",
        "BitsAllocated": 16,
        "BitsStored": 16,
        "HighBit": 15,
        "PixelRepresentation": int(pixels.dtype.kind == "i"),
        "PixelData": pixels.astype("<i2").tobytes(),
    }
    dataset = item(**defaults | attributes)
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    return dataset


def slices(voxels, matrix, **attributes):
    return [
        image(voxels[:, :, k].T, **geometry(matrix, k) | attributes) for k in range(voxels.shape[2])
    ]


def enhanced(run, matrix, first_volume=1, **attributes):
    """One file for an (i, j, k, frames) run, with its frames in a shuffled order."""
    places = np.random.default_rng(0).permutation(list(np.ndindex(run.shape[2:])))
    shared = geometry(matrix, 0)
    groups = item(
        PlaneOrientationSequence=[item(ImageOrientationPatient=shared["ImageOrientationPatient"])],
        PixelMeasuresSequence=[item(PixelSpacing=shared["PixelSpacing"])],
        MRTimingAndRelatedParametersSequence=[item(RepetitionTime=1500)],
    )
    frames = [
        item(
            PlanePositionSequence=[
                item(ImagePositionPatient=geometry(matrix, k)["ImagePositionPatient"])
            ],
            FrameContentSequence=[item(TemporalPositionIndex=int(t) + first_volume)],
        )
        for k, t in places
    ]
    return image(
        np.stack([run[:, :, k, t].T for k, t in places]),
        SOPClassUID=uid.EnhancedMRImageStorage,
        NumberOfFrames=len(frames),
        SharedFunctionalGroupsSequence=[groups],
        PerFrameFunctionalGroupsSequence=frames,
        **attributes,
    )


def mosaic(voxels, matrix, **attributes):
    columns, rows, count = voxels.shape
    side = int(np.ceil(np.sqrt(count)))
    pixels = np.zeros((side * rows, side * columns), voxels.dtype)
    for k in range(count):
        top, left = k // side * rows, k % side * columns
        pixels[top : top + rows, left : left + columns] = voxels[:, :, k].T
    whole = matrix.copy()
    whole[:, 3] = matrix @ [-(side - 1) * columns / 2, -(side - 1) * rows / 2, 0, 1]
    step = np.linalg.norm(matrix[:3, 2])
    dataset = image(
        pixels,
        ImageType=["ORIGINAL", "PRIMARY", "M", "MOSAIC"],
        SpacingBetweenSlices=f"{step:.6f}",
        **geometry(whole, 0) | attributes,
    )
    header = csa(
        NumberOfImagesInMosaic=("US", [str(count)]),
        SliceNormalVector=("FD", decimals(matrix[:3, 2] / step * LPS)),
    )
    dataset.private_block(0x0029, "SIEMENS CSA HEADER", create=True).add_new(0x10, "OB", header)
    return dataset


def csa(**fields):
    raw = b"SV10\4\3\2\1" + struct.pack("<2I", len(fields), 77)
    for name, (kind, values) in fields.items():
        count = len(values)
        raw += struct.pack("<64si4s3i", name.encode(), count, kind.encode(), 0, count, 77)
        for value in values:
            raw += struct.pack("<4i16s", 16, 16, 77, 16, value.encode())
    return raw


def save(folder, datasets):
    """The files, in the order given. Their names have no ending and say nothing of that order."""
    folder.mkdir(parents=True, exist_ok=True)
    names = np.random.default_rng(1).permutation(len(datasets))
    paths = [folder / f"IM{name}" for name in names]
    for dataset, path in zip(datasets, paths, strict=True):
        dataset.save_as(path, enforce_file_format=True)
    return paths
