"""Every format's bad files are refused by name, in a process whose memory is capped."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.fuzz.bad_files import BOMBS, CLAIMS, FORMATS

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")

NOISE = np.random.default_rng(0).bytes(4000)
SPOILT = {  # which of a format's files is changed, and how
    **{f"cut to {n} %": (-1, lambda raw, n=n: raw[: len(raw) * n // 100]) for n in (30, 60, 90)},
    "empty": (0, lambda _: b""),
    "a letter": (0, lambda _: b"Dear colleague,\n" * 200),
    "noise": (0, lambda _: NOISE),
}
TEXTS = {
    "empty": (b"", "is empty"),
    "noise": (NOISE, "not a text file"),
    "workbook": (b"PK\3\4" + NOISE, "Save it as CSV"),
    "a letter": (b"Dear colleague,\n" * 200, "no header|0 rows|not valid JSON"),
    "many rows": (b"onset\tduration\n" + b"1\t1\n" * 10**6, "limit|not valid JSON"),
    "many columns": (b"onset,duration" + b",x" * 10**6, "limit|not valid JSON"),
    "long number": (b"1 1 1\n" + b"1" * 16000 + b"x 1 1", "line [12]"),
    "deep": (b"[" * 10**6, "limit"),
    "many lists": (b"[" + b"[]," * 5 * 10**6 + b"[]]", "limit"),
    "huge": (2**32, "the limit"),
    "pipe": (None, "is a pipe"),
}
TEXT_KINDS = "design", "matrix", "colours", "scene"


def spoilt_copy(written, folder, new_folder, part, change):
    """(what a user would name, the file that is changed)"""
    shutil.copytree(folder, new_folder)
    named, file = (
        new_folder / it.relative_to(folder) for it in (written.path, written.parts[part])
    )
    before = file.read_bytes()
    assert file.write_bytes(change(before)) != len(before) or file.read_bytes() != before
    return named, file


def text_file(path, content):
    if content is None:
        os.mkfifo(path)
    elif isinstance(content, int):
        path.touch()
        os.truncate(path, content)
    else:
        path.write_bytes(content)
    return path


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """By (format, fault): the folder of its files, and what each way of reading them came to."""
    root, good, bad = tmp_path_factory.mktemp("bad"), [], {}
    for name, write in FORMATS.items():
        (folder := root / name).mkdir()
        written = write(folder)
        good.append(("volume", str(written.path)))
        faults = SPOILT | ({"claim": (0, CLAIMS[name])} if name in CLAIMS else {})
        faults |= {key: bomb[1:3] for key, bomb in BOMBS.items() if bomb[0] == name}
        for fault, (part, change) in faults.items():
            own = root / f"{name}, {fault}"
            named, file = spoilt_copy(written, folder, own, part, change)
            # In a folder, what is no DICOM at all is rightly left out.
            is_stray = named == own and fault in SPOILT and part == 0
            bad[name, fault] = "volume", str(file if is_stray else named), own
    for fault, (content, _) in TEXTS.items():
        file = text_file(root / f"{fault}.txt", content)
        bad |= {(kind, fault): (kind, str(file), file) for kind in TEXT_KINDS}
    child = subprocess.run(
        [sys.executable, "-m", "tests.fuzz.capped"],
        input=json.dumps([good, [case[:2] for case in bad.values()]]),
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[2],
    )
    assert (child.returncode, child.stderr) == (0, "")
    shutil.rmtree(root)
    found = zip(bad.items(), json.loads(child.stdout), strict=True)
    return {key: (case[2], messages) for (key, case), messages in found}


def assert_refused(place, messages, cause=""):
    for message in messages:
        assert str(place) in message and not message.startswith("crashed")
        assert "fit in memory" not in message, "it was found too late"
        assert ". " in message and re.search(cause, message)


@pytest.mark.parametrize("name", FORMATS)
def test_truncated_empty_and_mislabelled_volumes(outcomes, name):
    for fault in SPOILT:
        assert_refused(*outcomes[name, fault])


@pytest.mark.parametrize("name", CLAIMS)
def test_a_header_that_claims_too_much(outcomes, name):
    assert_refused(*outcomes[name, "claim"], "truncated or damaged|past the limit")


@pytest.mark.parametrize("bomb", BOMBS)
def test_what_would_unpack_to_a_gibibyte_is_refused_or_left_packed(outcomes, bomb):
    name, *_, result = BOMBS[bomb]
    place, messages = outcomes[name, bomb]
    if result is None:
        assert set(messages) == {"read"}
    else:
        assert_refused(place, messages, result)


@pytest.mark.parametrize("fault", TEXTS)
def test_bad_text_files(outcomes, fault):
    for kind in TEXT_KINDS:
        assert_refused(*outcomes[kind, fault], TEXTS[fault][1])
