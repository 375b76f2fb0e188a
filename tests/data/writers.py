"""One asymmetric volume, written in every format by code that shares nothing with our readers."""

import locale
import shutil
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path

import mrcfile
import nibabel
import numpy as np
import SimpleITK as sitk
import tifffile
from PIL import Image
from pydicom.encaps import encapsulate
from pydicom.uid import JPEG2000Lossless
from scipy.io import netcdf_file
from scipy.spatial.transform import Rotation

from tests.data import dicoms

VOXELS = (np.random.default_rng(0).permutation(7 * 6 * 5).reshape(7, 6, 5) * 9 + 3).astype("i2")
RUN = np.stack([VOXELS + 2000 * t for t in range(3)], axis=-1)
CHANNELS = np.stack([RUN, RUN + 1], axis=-1)
OBLIQUE = nibabel.affines.from_matvec(
    Rotation.from_euler("xyz", [10, -20, 30], degrees=True).as_matrix() * [1.5, 2, -3],
    [-40, 25, 500],
)
MICROSCOPE = np.diag([0.25e-3, -0.5e-3, -2e-3, 1])
NIBABEL_SAMPLES = Path(nibabel.__file__).parent / "tests" / "data"


@dataclass
class Written:
    path: Path  # what a user would name
    parts: list[Path] = field(default_factory=list)  # the files that it needs, voxels last
    matrix: np.ndarray = field(default_factory=OBLIQUE.copy)

    def __post_init__(self):
        self.parts = self.parts or [self.path]


def assert_same_in_world(volume, voxels, matrix, rtol=0.0, voxel_tolerance=0.01):
    """Each value is at the same world position, in whatever order the axes are stored."""
    indices = np.indices(voxels.shape[:3]).reshape(3, -1).T
    found = nibabel.affines.apply_affine(np.linalg.inv(volume.world_from_voxel) @ matrix, indices)
    nearest = np.rint(found).astype(int)
    assert np.abs(found - nearest).max() < voxel_tolerance
    assert nearest.min() >= 0
    assert volume.voxels.size == voxels.size
    np.testing.assert_allclose(volume.voxels[*nearest.T], voxels[*indices.T], rtol=rtol)


def itk_image(voxels=VOXELS, matrix=OBLIQUE, signs=dicoms.LPS, vector=False):
    image = sitk.GetImageFromArray(voxels.swapaxes(0, 2), isVector=vector)
    placed, sizes = matrix[:3] * np.array(signs)[:, None], nibabel.affines.voxel_sizes(matrix)
    image.SetSpacing(sizes)
    image.SetDirection((placed[:, :3] / sizes).ravel())
    image.SetOrigin(placed[:, 3])
    return image


def by_itk(name, *others, compress=False):
    def write(folder):
        sitk.WriteImage(itk_image(), folder / name, useCompression=compress)
        return Written(folder / name, [folder / part for part in (name, *others)])

    return write


def by_nibabel(kind, name, *others):
    def write(folder):
        kind(VOXELS, OBLIQUE).to_filename(folder / name)
        return Written(folder / name, [folder / part for part in (name, *others)])

    return write


def minc1(folder):
    sizes = nibabel.affines.voxel_sizes(OBLIQUE)
    cosines = OBLIQUE[:3, :3] / sizes
    with netcdf_file(folder / "a.mnc", "w") as file:
        for axis, name in enumerate(("xspace", "yspace", "zspace")):
            file.createDimension(name, VOXELS.shape[axis])
            variable = file.createVariable(name, "d", ())
            variable.spacing, variable.direction_cosines = "regular__", cosines[:, axis]
            variable.step, variable.start = sizes[axis], cosines[:, axis] @ OBLIQUE[:3, 3]
        image = file.createVariable("image", "h", ("zspace", "yspace", "xspace"))
        image[:], image.signtype, image.valid_range = (
            VOXELS.T * 2,
            "signed__",
            np.array([0, 4096.0]),
        )
        for name, value in (("image-min", 0), ("image-max", 2048)):
            file.createVariable(name, "d", ("zspace",))[:] = value
    return Written(folder / "a.mnc")


def minc2(folder):
    # ITK's MINC writer, alone among its writers, takes positions as RAS.
    sitk.WriteImage(itk_image(VOXELS.astype("f4"), signs=(1, 1, 1)), folder / "a.mnc")
    return Written(folder / "a.mnc")


def afni(folder, **changes):
    fields = {
        "DATASET_RANK": [3, 1],
        "DATASET_DIMENSIONS": VOXELS.shape,
        "BRICK_TYPES": [1],
        "BRICK_FLOAT_FACS": [0.5],
        "IJK_TO_DICOM_REAL": (OBLIQUE[:3] * dicoms.LPS[:, None]).ravel(),
    } | changes
    text = "\ntype = string-attribute\nname = BYTEORDER_STRING\ncount = 10\n'MSB_FIRST~\n"
    for name, values in fields.items():
        if values is not None:
            kind = "float" if isinstance(values[0], float) else "integer"
            text += f"\ntype = {kind}-attribute\nname = {name}\ncount = {len(values)}\n"
            text += " " + " ".join(map(str, values)) + "\n"
    head, brik = folder / "a+orig.HEAD", folder / "a+orig.BRIK"
    head.write_text(text)
    brik.write_bytes((VOXELS * 2).astype(">i2").tobytes("F"))
    return Written(head, [head, brik])


def parrec(folder):
    """nibabel's own reading of the header, which it takes from other fields, is the reference."""
    lines = (NIBABEL_SAMPLES / "phantom_EPI_asc_CLEAR_2_1.PAR").read_text().splitlines()
    rows = [line.split() for line in lines if line.strip()[:1].isdigit()][2:7]
    for k, row in enumerate(rows):
        row[0], row[6], row[9:14] = str(k + 1), str(k), ["7", "6", "0.0", "3.0", "1.0"]
    top = [line for line in lines if line.startswith(".") or "#" in line[:1]]
    top = [line.replace(":   9", ":   5") if "of slices" in line else line for line in top]
    top = [line.replace(":   3", ":   1") if "of dynamics" in line else line for line in top]
    par, rec = folder / "a.PAR", folder / "a.REC"
    par.write_text("\n".join([*top[:-1], *map(" ".join, rows), top[-1], ""]))
    rec.write_bytes(VOXELS.astype("<u2").tobytes("F"))
    return Written(par, [par, rec], nibabel.load(par, mmap=False).affine)


def dicom(make):
    def write(folder):
        return Written(folder, dicoms.save(folder, make())[:1])

    return write


def dicom_jpeg(folder):
    writer, before = sitk.ImageFileWriter(), locale.setlocale(locale.LC_ALL)
    writer.KeepOriginalImageUIDOn()
    writer.SetUseCompression(True)
    writer.SetCompressor("JPEG")
    for k in range(VOXELS.shape[2]):
        plane, place = itk_image()[:, :, k], dicoms.geometry(OBLIQUE, k)
        plane.SetMetaData("0008|0060", "CT")
        plane.SetMetaData("0020|000d", dicoms.UID_ROOT)
        plane.SetMetaData("0020|000e", dicoms.UID_ROOT)
        plane.SetMetaData("0020|0032", "\\".join(place["ImagePositionPatient"]))
        plane.SetMetaData("0020|0037", "\\".join(place["ImageOrientationPatient"]))
        writer.SetFileName(str(folder / f"{k}.dcm"))
        writer.Execute(plane)
    locale.setlocale(locale.LC_ALL, before)  # ITK leaves it at C, and so later tests with ASCII
    return Written(folder, [folder / "2.dcm"])


def jpeg2000_slices():
    files = dicoms.slices(VOXELS, OBLIQUE)
    for file, plane in zip(files, VOXELS.T, strict=True):
        Image.fromarray(plane.astype("u2")).save(stream := BytesIO(), "JPEG2000", no_jp2=True)
        file.PixelData = encapsulate([stream.getvalue()])
        file.file_meta.TransferSyntaxUID = JPEG2000Lossless
    return files


def ome(folder):
    sizes = {"PhysicalSizeX": 250, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.5}
    metadata = {"axes": "ZYX", "PhysicalSizeZ": 0.002, "PhysicalSizeZUnit": "mm"} | sizes
    tifffile.imwrite(folder / "a.ome.tif", VOXELS.T, metadata=metadata, compression="lzw")
    return Written(folder / "a.ome.tif", matrix=MICROSCOPE)


def imagej(folder):
    first, *rest = (Image.fromarray(plane.astype("u2")) for plane in VOXELS.T)
    text = "ImageJ=1.54f\nimages=5\nslices=5\nunit=\\u00B5m\nspacing=2\n"
    options = {"x_resolution": 4, "y_resolution": 2, "compression": "tiff_adobe_deflate"}
    first.save(folder / "a.tif", save_all=True, append_images=rest, description=text, **options)
    return Written(folder / "a.tif", matrix=MICROSCOPE)


def plain_tiff(folder):
    sitk.WriteImage(sitk.GetImageFromArray(VOXELS.T), folder / "a.tif")
    return Written(folder / "a.tif", matrix=np.diag([1e-3, -1e-3, -1e-3, 1]))


def mrc(folder):
    with mrcfile.new(folder / "a.mrc", VOXELS.T.copy()) as file:
        file.voxel_size, file.header.origin = (1.5, 2, 3), (10, -20, 30)
    matrix = nibabel.affines.from_matvec(np.diag([1.5e-7, 2e-7, 3e-7]), [1e-6, -2e-6, 3e-6])
    return Written(folder / "a.mrc", matrix=matrix)


def ecat(folder):
    return Written(folder / shutil.copy(NIBABEL_SAMPLES / "tinypet.v", folder))


WRITERS = {
    "nifti": by_itk("a.nii"),
    "nifti-gz": by_itk("a.nii.gz"),
    "nifti-pair": by_itk("a.hdr", "a.img"),
    "nifti2": by_nibabel(nibabel.Nifti2Image, "a.nii"),
    "analyze": by_nibabel(nibabel.Spm2AnalyzeImage, "a.hdr", "a.mat", "a.img"),
    "mgh": by_nibabel(nibabel.MGHImage, "a.mgh"),
    "mgz": by_nibabel(nibabel.MGHImage, "a.mgz"),
    "minc1": minc1,
    "minc2": minc2,
    "afni": afni,
    "parrec": parrec,
    "dicom": dicom(lambda: dicoms.slices(VOXELS, OBLIQUE)),
    "dicom-enhanced": dicom(lambda: [dicoms.enhanced(VOXELS[..., None], OBLIQUE)]),
    "dicom-mosaic": dicom(lambda: [dicoms.mosaic(VOXELS, OBLIQUE)]),
    "dicom-jpeg": dicom_jpeg,
    "dicom-jpeg2000": dicom(jpeg2000_slices),
    "nrrd": by_itk("a.nrrd"),
    "nrrd-gzip": by_itk("a.nrrd", compress=True),
    "nrrd-detached": by_itk("a.nhdr", "a.raw"),
    "ome-tiff": ome,
    "imagej-tiff": imagej,
    "plain-tiff": plain_tiff,
    "mrc": mrc,
}
