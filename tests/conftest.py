import os
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import settings

# Before NumPy is loaded, here and in every command that a test starts. The cores are all taken,
# and each further BLAS thread would spin on one.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_state(tmp_path_factory):
    """Keeps unsaved work and found brains out of the user's own folders.

    All workers share the brains, so that each real head is stripped once in a run of the tests.
    """
    os.environ["VOXGLOW_STATE"] = str(tmp_path_factory.mktemp("state"))
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    os.environ["VOXGLOW_CACHE"] = str(shared / "cache")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real scans, which are other people's and never part of the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("VOXGLOW_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("no real scans: set VOXGLOW_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def studyforrest(real_data):
    return real_data / "studyforrest"


@pytest.fixture(scope="module")
def context():
    from voxglow.render.context import OffscreenContext  # most tests need no OpenGL

    with closing(OffscreenContext()) as context:
        yield context


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="also run the slow variations")


def pytest_xdist_auto_num_workers():
    """One more than the cores, since many tests wait for a scanner's or a compositor's pace."""
    return (os.cpu_count() or 1) + 1


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """A file's tests share fixtures, and so a worker. The rig's all go to one, and go first:
    the other workers then have the rest to do while it is built."""
    if not config.getoption("thorough"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("thorough")])
        items[:] = [item for item in items if not item.get_closest_marker("thorough")]
    items.sort(key=lambda item: not item.get_closest_marker("xr"))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(_group(item)))


def _group(item):
    if item.get_closest_marker("xr"):
        return "xr"
    folder, file = item.path.parts[-2:]
    return folder if folder == "cuda" else f"{folder}-{file}"  # each worker would compile its own
