import numpy as np
import pytest

from voxglow.data.matrix import read_matrix, write_matrix
from voxglow.errors import VoxglowError

MATRIX = np.array([[0.5, -0.25, 0, 12.125], [0.25, 0.5, 0, -3], [0, 0, 1, 1e-3], [0, 0, 0, 1]])
PLAIN = "0.5 -0.25 0 12.125\n0.25 0.5 0 -3\n0 0 1 1e-3\n0 0 0 1\n"
COMMAS = PLAIN.replace(".", ",")
SAVED = {
    "commas": PLAIN.replace(" ", ","),
    "commas and spaces": PLAIN.replace(" ", ", "),
    "tabs and CRLF": PLAIN.replace(" ", "\t").replace("\n", "\r\n"),
    "decimal commas": COMMAS,
    "decimal commas and semicolons": "sep=;\n" + COMMAS.replace(" ", ";") + ";;;\n",
    "quoted decimal commas": '"0,5","-0,25",0,"12,125"\n"0,25","0,5",0,-3\n0,0,1,"0,001"\n0,0,0,1',
    "comments": "# 3 T scan\n" + PLAIN.replace("\n", "  % row 1\n\n"),
    "title": "BOLD to T1\nx y z shift\n" + PLAIN + "checked\n",
    "typeset minus": PLAIN.replace(" -", "\N{NO-BREAK SPACE}\N{MINUS SIGN}"),
    "printed array": str(MATRIX),
    "printed list": str(MATRIX.tolist()).replace("], ", "],\n"),
}
BAD = {
    "3 rows": PLAIN.rsplit("\n", 2)[0],
    "8 rows": PLAIN * 2,
    "0 rows": "#Insight Transform File V1.0\nParameters: 1 0 0 0 1 0 0 0 1 0 0 0\n",
    "line 2.*not four numbers": PLAIN.replace(" -3", ""),
    "line 1.*nan": PLAIN.replace("0.5", "nan", 1),
    "line 1.*0,5,-0,25": COMMAS.replace(" ", ","),
    "points and commas": PLAIN.replace("12.125", "1,200"),
    "transpose": str(MATRIX.T),
    "cannot be inverted": PLAIN.replace("0 0 1 1e-3", "0 0 0 0"),
    "be inverted": PLAIN.replace("1e-3", "1e999"),
    "is empty": "",
}


def test_what_is_written_is_read_back_here_and_by_numpy(tmp_path):
    matrix = np.vstack([np.random.default_rng(0).normal(0, 50, (3, 4)), (0, 0, 0, 1)])
    path = tmp_path / "new" / "matrix.txt"
    write_matrix(path, matrix)
    assert np.allclose(read_matrix(path), matrix, rtol=0, atol=1e-8)
    assert np.array_equal(np.loadtxt(path), read_matrix(path))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("style", SAVED)
def test_ways_of_saving_give_the_same_matrix(tmp_path, style, encoding):
    path = tmp_path / "matrix.txt"
    path.write_bytes(SAVED[style].encode(encoding))
    assert np.array_equal(read_matrix(path), MATRIX)


@pytest.mark.parametrize("cause", BAD)
def test_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, cause):
    path = tmp_path / "matrix.txt"
    path.write_text(BAD[cause])
    with pytest.raises(VoxglowError, match=f"matrix.txt.*{cause}"):
        read_matrix(path)
