import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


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
