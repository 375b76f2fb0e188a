import pytest

from voxglow.data.bids import bids_runs
from voxglow.data.files import read_text, writing
from voxglow.errors import VoxglowError


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le", "cp1252"]
)
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "a.txt").write_text("tâche\t1\nrepos\t2\n", encoding, newline=newline)
    assert read_text(tmp_path / "a.txt") == "tâche\t1\nrepos\t2\n"


@pytest.mark.parametrize(("content", "cause"), [(b"", "empty"), (b"ab\0\0cdefghij", "not a text")])
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    (tmp_path / "a.txt").write_bytes(content)
    with pytest.raises(VoxglowError, match=f"a.txt is {cause}"):
        read_text(tmp_path / "a.txt")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "a.txt").write_text("old")
    with pytest.raises(VoxglowError, match="No space left"), writing(path) as partial:
        partial.write_text("half")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_bids_folder_as_people_save_it(tmp_path):
    (folder := tmp_path / "sub-1" / "func").mkdir(parents=True)
    for ending in "bold.NII.GZ", "events.TSV":
        (folder / f"sub-1_task-a_{ending}").touch()
    (run,), sidecar = bids_runs(tmp_path), tmp_path / "task-a_bold.JSON"
    assert run.events().name == "sub-1_task-a_events.TSV"
    sidecar.write_text('{"InstitutionName": "Больница", "repetitiontime": "2,5"}', "cp1251")
    assert run.repetition_s() == 2.5
    for text, cause in ('{"RepetitionTime": 2500}', "no number of seconds"), ("{Doe", "line 1"):
        sidecar.write_text(text)
        with pytest.raises(VoxglowError, match=f"task-a_bold.JSON.*{cause}") as refusal:
            run.repetition_s()
        assert "Doe" not in str(refusal.value)
