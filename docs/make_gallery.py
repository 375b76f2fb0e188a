"""Runs the commands on the gallery page, and rewrites its pictures. Words choose some of them."""

import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

DOCS = Path(__file__).resolve().parent
DATA = Path(os.environ.get("VOXGLOW_TEST_DATA", DOCS.parents[1] / "shared" / "data")).resolve()

page = (DOCS / "gallery.md").read_text(encoding="utf-8")
lines = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).splitlines()
words = sys.argv[1:] or [""]
script = "\n".join(line for line in lines if ".png" not in line or any(w in line for w in words))
with TemporaryDirectory() as folder:
    for scans in DATA.iterdir():
        Path(folder, scans.name).symlink_to(scans)
    environment = os.environ | {"PYTHONPATH": str(DOCS.parent)}
    subprocess.run(["bash", "-ec", script], cwd=folder, env=environment, check=True)
    (DOCS / "gallery").mkdir(exist_ok=True)
    for picture in Path(folder).glob("*.png"):
        Image.open(picture).save(DOCS / "gallery" / picture.name, optimize=True)
