import re

import pytest

from voxglow.errors import VoxglowError
from voxglow.signal.cuda.compiler import KERNELS, SOURCES, compile_source, kernel_names
from voxglow.signal.cuda.gpu import THREADS


@pytest.mark.parametrize(
    "architecture", [75, *(pytest.param(n, marks=pytest.mark.thorough) for n in (86, 89)), 120]
)
def test_each_file_compiles_alone_and_fits_a_block(architecture):
    assert len(SOURCES) == 6
    for source in SOURCES:
        image, log = compile_source(source, architecture)
        assert image.startswith(b"\x7fELF") and "warning" not in log
        compiled = re.findall(rf"entry function '(\w+)' for 'sm_{architecture}'", log)
        assert sorted(compiled) == sorted(kernel_names(source))
        assert max(map(int, re.findall(r"Used (\d+) registers", log))) * THREADS <= 2**16
        assert set(re.findall(r"(\d+) bytes spill", log)) == {"0"}


def test_a_future_gpu_gets_ptx():
    assert b".entry filter_axis" in compile_source(KERNELS / "filter.cu", 990).image


def test_no_toolkit_header_is_within_reach(tmp_path):
    source = tmp_path / "leaning.cu"
    source.write_text("#include <cuda_runtime.h>\n")
    with pytest.raises(VoxglowError, match=r"leaning\.cu does not compile.*cuda_runtime\.h"):
        compile_source(source, 86)
