import time

import pytest

from tests.scanner.room import analysed, bold
from voxglow.signal.scanner import sequencer
from voxglow.signal.settings import Watch


@pytest.fixture(scope="session")
def true_maps(tmp_path_factory):
    return analysed(tmp_path_factory.mktemp("analysed"), bold())


@pytest.fixture
def export(tmp_path):
    (tmp_path / "export").mkdir()
    return tmp_path / "export"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def watch(export):
    """The source of a command that is launched now."""

    def launched():
        time.sleep(0.02)  # a file's stamp is coarser than the clock
        now_s = time.time()
        time.sleep(0.02)
        return Watch(export, now_s)

    return launched


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(sequencer, "LEAST_PATIENCE_S", 0.0)
    monkeypatch.setattr(sequencer, "PATIENCE_TRS", 2.0)
