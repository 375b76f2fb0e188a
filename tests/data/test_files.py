import pytest

from voxglow.data.files import read_text, writing
from voxglow.errors import VoxglowError


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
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
