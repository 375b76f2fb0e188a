"""Files that are cut short, lie about their size, or unpack to a gibibyte."""

import bz2
import gzip
import json
import struct
import zlib
from functools import cache

import nibabel
import numpy as np
import tifffile
import zarr
from pydicom.uid import DeflatedExplicitVRLittleEndian

from tests.data import dicoms
from tests.data.writers import OBLIQUE, VOXELS, WRITERS, Written, ecat

ZEROS = bytes(2**22)
REPEATS = 256


def ome_zarr(folder):
    group = zarr.open_group(folder / "a.zarr", mode="w", zarr_format=2)
    group.create_array("0", data=VOXELS, chunks=VOXELS.shape, compressors={"id": "gzip"})
    axes = [{"name": name, "type": "space", "unit": "millimeter"} for name in "zyx"]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 1, 1]}]}
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [level]}]
    return Written(folder / "a.zarr", [folder / "a.zarr/0/.zarray", folder / "a.zarr/0/0.0.0"])


def deflated_dicom(folder):
    image = dicoms.enhanced(VOXELS[..., None], OBLIQUE)
    image.file_meta.TransferSyntaxUID = DeflatedExplicitVRLittleEndian
    return Written(folder, dicoms.save(folder, [image]))


def text_nrrd(folder):
    header = "NRRD0004\ntype: short\ndimension: 3\nsizes: 7 6 5\nencoding: text\n\n"
    (folder / "a.nrrd").write_text(header + " ".join(map(str, VOXELS.ravel())))
    return Written(folder / "a.nrrd")


def deflated_tiff(folder):
    tifffile.imwrite(folder / "a.tif", VOXELS[0], compression="zlib", metadata=None)
    return Written(folder / "a.tif")


FORMATS = WRITERS | {
    "ecat": ecat,
    "ome-zarr": ome_zarr,
    "dicom-deflated": deflated_dicom,
    "nrrd-text": text_nrrd,
    "deflated-tiff": deflated_tiff,
}


def overwritten(offset, dtype, sizes):
    claim = np.array(sizes, dtype).tobytes()
    return lambda raw: raw[:offset] + claim + raw[offset + len(claim) :]


def replaced(old, new):
    return lambda raw: raw.replace(old, new)


def with_tags(values):
    def change(raw):
        for tag, (old, new) in values.items():
            raw = raw.replace(*(struct.pack("<HHII", tag, 4, 1, value) for value in (old, new)))
        return raw

    return change


def packed_lie(raw):
    """With enough bytes that will not pack for the claim to be possible."""
    claim = overwritten(42, "<i2", [500, 500, 800])(gzip.decompress(raw))
    return gzip.compress(claim + np.random.default_rng(0).bytes(2**19), 1)


CLAIMS = {
    **dict.fromkeys(("nifti", "nifti-pair", "analyze"), overwritten(42, "<i2", [1000] * 3)),
    "nifti-gz": packed_lie,
    "nifti2": overwritten(24, "<i8", [2**40] * 3),
    "mgh": overwritten(4, ">i4", [1000] * 3),
    "mgz": lambda raw: gzip.compress(overwritten(4, ">i4", [1000] * 3)(gzip.decompress(raw))),
    "mrc": overwritten(0, "<i4", [1000] * 3),
    "minc1": replaced(b"xspace\0\0\0\0\0\7", b"xspace\0\0\1\0\0\0"),
    "minc2": replaced(struct.pack("<3Q", 5, 6, 7), struct.pack("<3Q", 1000, 1000, 1000)),
    "ecat": overwritten(1028, ">i2", [1000] * 3),
    "afni": replaced(b" 7 6 5", b" 1000 1000 1000"),
    "parrec": replaced(b" 7 6 0.0", b" 9000 9000 0.0"),
    **dict.fromkeys(
        ("nrrd", "nrrd-gzip", "nrrd-detached", "nrrd-text"), replaced(b"7 6 5", b"1000 1000 1000")
    ),
    "ome-tiff": lambda raw: raw.replace(b'Z="5"', b'Z="999999999"').replace(b' IFD="0"', b""),
    "imagej-tiff": replaced(b"images=5\nslices=5\n", b"slices=999999999\n\n"),
    "deflated-tiff": with_tags({256: (5, 30000), 257: (6, 30000), 278: (6, 30000)}),
    **dict.fromkeys(("dicom", "dicom-enhanced"), replaced(b"US\2\0\6\0", b"US\2\0\0\x70")),
    "dicom-jpeg": replaced(b"\x10\0\6\0\7", b"\x10\xf0\0\xf0\0"),
    "ome-zarr": lambda raw: json.dumps(json.loads(raw) | {"shape": [2**20] * 3}).encode(),
}


@cache
def gzipped_zeros():
    return gzip.compress(ZEROS) * REPEATS


def deflated_zeros(start, bits):
    """A full flush makes a block that can be repeated, so that it is packed only once."""
    packer = zlib.compressobj(wbits=bits)
    first = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    block = packer.compress(ZEROS) + packer.flush(zlib.Z_FULL_FLUSH)
    return first + block * REPEATS + packer.flush()


def swollen_dicom(raw):
    start = 144 + int.from_bytes(raw[140:144], "little")
    return raw[:start] + deflated_zeros(zlib.decompress(raw[start:], -15), -15)


def swollen_matrix(raw):
    """MATLAB's format 5: one packed variable `mat`, of doubles."""
    size = len(ZEROS) * REPEATS
    start = struct.pack("<10I", 14, size + 48, 6, 8, 6, 0, 5, 8, size // 32, 4)
    body = deflated_zeros(start + struct.pack("<2H4s2I", 1, 3, b"mat", 9, size), 15)
    return b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<2I", 15, len(body)) + body


def swollen_bzip2(_):
    header = nibabel.Nifti1Header()
    header.set_data_shape((1024, 1024, 256))
    return bz2.compress(header.binaryblock + bytes(4)) + bz2.compress(ZEROS) * REPEATS


# The format, which of its files is changed and how, and the refusal, if it is not simply read.
BOMBS = {
    "after nifti": ("nifti-gz", 0, lambda raw: raw + gzipped_zeros(), None),
    "after mgh": ("mgz", 0, lambda raw: raw + gzipped_zeros(), None),
    "after nrrd": ("nrrd-gzip", 0, lambda raw: raw + gzipped_zeros(), None),
    "after mrc": ("mrc", 0, lambda raw: gzip.compress(raw) + gzipped_zeros(), None),
    "after minc": ("minc1", 0, lambda raw: gzip.compress(raw) + gzipped_zeros(), None),
    "only zeros": ("nifti-gz", 0, lambda _: gzipped_zeros(), "not a NIfTI"),
    "bzip2": ("nifti", 0, swollen_bzip2, "past the limit"),
    "dicom": ("dicom-deflated", 0, swollen_dicom, "limit for deflated"),
    "matrix of analyze": ("analyze", 1, swollen_matrix, "far larger"),
    "chunk of zarr": ("ome-zarr", 1, lambda _: gzipped_zeros(), "damaged"),
}
