import mrcfile
import numpy as np
import pytest
import tifffile

from tests.data.writers import CHANNELS, MICROSCOPE, RUN, VOXELS, assert_same_in_world
from voxglow.data.formats.units import mm_per, seconds_per
from voxglow.data.readers import read_volume
from voxglow.errors import VoxglowError, VoxglowWarning

pytestmark = pytest.mark.filterwarnings("error::voxglow.errors.VoxglowWarning")
OME_SIZES = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 2}


def stored(axes):
    return CHANNELS.astype("u2").transpose(["XYZTC".index(axis) for axis in axes])


@pytest.mark.parametrize("axes", ["TCZYX", "ZTCYX", "CZTYX"])
def test_ome_channels_time_and_colours(tmp_path, axes):
    metadata = OME_SIZES | {"axes": axes, "TimeIncrement": 250, "TimeIncrementUnit": "ms"}
    metadata["Channel"] = {"Color": [-16776961, 16711935]}
    tifffile.imwrite(tmp_path / "a.ome.tif", stored(axes), metadata=metadata)
    volume = read_volume(tmp_path / "a.ome.tif")
    assert_same_in_world(volume, CHANNELS, MICROSCOPE)
    assert (volume.frame_s, volume.channel_colors) == (0.25, ("#ff0000", "#00ff00"))
    assert volume.modality == "fluorescence"
    assert np.linalg.det(volume.world_from_voxel) > 0, "the specimen is not mirrored"


def test_imagej_channels_time_and_colours(tmp_path):
    ramp = np.arange(256, dtype="u1")
    tables = [np.array(color, "u1")[:, None] * ramp for color in ([1, 0, 1], [0, 1, 1])]
    metadata = {"axes": "TZCYX", "unit": "um", "zunit": "nm", "spacing": 2000, "LUTs": tables}
    metadata |= {"finterval": 2, "tunit": "min"}
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, stored("TZCYX"), imagej=True, resolution=(4, 2), metadata=metadata)
    volume = read_volume(path)
    assert_same_in_world(volume, CHANNELS, MICROSCOPE)
    assert (volume.frame_s, volume.channel_colors) == (120, ("#ff00ff", "#00ffff"))
    path.write_bytes(path.read_bytes()[:2500])
    with pytest.raises(VoxglowError, match="truncated"):
        read_volume(path)


def test_a_stack_saved_a_plane_at_a_time_has_no_true_size(tmp_path):
    for plane in VOXELS.T:
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True, resolution=(72, 72))
    with pytest.warns(VoxglowWarning, match="no true voxel size. 1 micrometre"):
        volume = read_volume(tmp_path / "a.tif")
    assert_same_in_world(volume, VOXELS, np.diag([1e-3, -1e-3, -1e-3, 1]))


def test_unnamed_axes_and_colour_stacks(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", RUN.T, photometric="minisblack")
    with pytest.warns(VoxglowWarning, match="voxel size"), pytest.warns(match="taken as CZYX"):
        np.testing.assert_array_equal(read_volume(tmp_path / "a.tif").voxels[:, :, :, 0], RUN)
    tifffile.imwrite(tmp_path / "a.tif", RUN.swapaxes(0, 2).astype("u1"), photometric="rgb")
    with pytest.warns(VoxglowWarning, match="voxel size"):
        volume = read_volume(tmp_path / "a.tif")
    np.testing.assert_array_equal(volume.voxels[:, :, :, 0], RUN.astype("u1"))
    assert volume.modality == "rgb"


@pytest.mark.parametrize(("name", "cause"), [("../b.tif", "outside"), ("c.tif", "missing")])
def test_ome_planes_in_other_files_must_be_beside_it(tmp_path, name, cause):
    (tmp_path / "in").mkdir()
    path = tmp_path / "in" / "a.ome.tif"
    tifffile.imwrite(tmp_path / "b.tif", VOXELS.T)
    tifffile.imwrite(path, VOXELS.T, metadata={"axes": "ZYX"})
    link = f'PlaneCount="2"/><TiffData FirstZ="2"><UUID FileName="{name}">x</UUID></TiffData>'
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace('PlaneCount="5"/>', link))
    with pytest.raises(VoxglowError, match=cause):
        read_volume(path)


def test_unit_spellings():
    for unit in ("µm", "\N{GREEK SMALL LETTER MU}m", "um", "Microns", "micrometre", "micrometers"):
        assert mm_per(unit) == pytest.approx(1e-3)
    assert [mm_per(unit) for unit in ("Å", "Ångström", "inches", "pixel")] == [
        1e-7,
        1e-7,
        25.4,
        None,
    ]
    assert [seconds_per(unit) for unit in ("ms", "msec", "seconds", "mins")] == [1e-3, 1e-3, 1, 60]


def test_mrc_axis_order_start_and_oblique_cell(tmp_path):
    with mrcfile.new(tmp_path / "a.map.gz", VOXELS.T.astype(">f4"), compression="gzip") as file:
        header = file.header
        header.mapc, header.mapr, header.maps = 3, 1, 2
        header.nxstart, header.nystart, header.nzstart = -2, 4, 0
        header.mx, header.my, header.mz = 10, 10, 10
        header.cella, header.cellb = (10, 20, 30), (90, 90, 120)
    angstroms = np.array([[0, 1, -1, 4], [0, 0, 3**0.5, 0], [3, 0, 0, -6], [0, 0, 0, 1e7]])
    assert_same_in_world(read_volume(tmp_path / "a.map.gz"), VOXELS, angstroms * 1e-7)


def test_mrc_volume_stack_without_a_voxel_size(tmp_path):
    mrcfile.write(tmp_path / "a.mrc", RUN.T.copy())
    with pytest.warns(VoxglowWarning, match="cubes of 1 angstrom"):
        assert_same_in_world(read_volume(tmp_path / "a.mrc"), RUN, np.diag([1e-7] * 3 + [1]))


@pytest.mark.parametrize(
    ("name", "shape", "sizes_um", "colors"),
    [
        ("spots", (89, 88, 17, 1, 2), (0.0941, 0.0941, 0.4), ("#00ff00", "#0000ff")),
        ("dna_conf_wf", (133, 130, 45, 1, 2), (0.5119, 0.5119, 0.4994), ("#ff00ff", "#00ff00")),
    ],
)
def test_real_imagej_stacks(real_data, name, shape, sizes_um, colors):
    volume = read_volume(real_data / "microscopy" / f"xyzc_16bit__{name}.tif")
    assert (volume.voxels.shape, volume.channel_colors) == (shape, colors)
    assert volume.spacing_mm * 1000 == pytest.approx(sizes_um, abs=1e-4)


def test_real_ome_tiff_and_map(real_data):
    with pytest.warns(VoxglowWarning, match="no true voxel size"):
        assert read_volume(real_data / "microscopy/cells3d2ch.tiff").channels == 2
    path = real_data / "microscopy/EMD-3197.map"
    angstroms = np.array([[11.4, 0, 0, -22.8], [0, 11.4, 0, 0], [0, 0, 11.4, 0], [0, 0, 0, 1e7]])
    assert_same_in_world(read_volume(path), mrcfile.read(path).T, angstroms * 1e-7)
