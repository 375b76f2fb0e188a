"""The quick DICOM index against its slow twin, pydicom's own reader."""

from dataclasses import fields

import numpy as np
import pydicom
import pytest
from pydicom import uid

from voxglow.data.formats.dicom import dataset, headers
from voxglow.data.formats.dicom.index import Index
from voxglow.errors import VoxglowError


def parsed(path):
    try:
        planes = headers.read_planes(path)
        pixels = planes[0].read_file().tobytes()
    except VoxglowError:
        return None
    names = [field.name for field in fields(planes[0]) if field.name != "read_file"]
    return pixels, [[repr(getattr(p, name)) for name in names] for p in planes]


@pytest.mark.parametrize("name", ["ge", "philips-classic", "siemens-mosaic-jpeg", "siemens-xa10"])
def test_real_files_read_alike_whole_implicit_and_cut(real_data, tmp_path, monkeypatch, name):
    files = [min((real_data / "scanners" / name / "export").iterdir())]
    original = pydicom.dcmread(files[0])
    if not original.file_meta.TransferSyntaxUID.is_compressed:
        original.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian
        files.append(tmp_path / "implicit")
        pydicom.dcmwrite(files[-1], original, enforce_file_format=True)
    assert all(isinstance(dataset.open_header(file), Index) for file in files)
    whole, data = len(files), files[0].read_bytes()
    for cut in np.random.default_rng(0).integers(140, min(len(data), 20_000), 6):
        files.append(tmp_path / str(cut))
        files[-1].write_bytes(data[:cut])
    quick = [parsed(file) for file in files]
    assert all(quick[:whole]) and not any(quick[whole:])
    monkeypatch.setattr(dataset, "index_of", lambda *_: None)
    assert quick == [parsed(file) for file in files]
