"""A neurofeedback display of your own, as a function that Voxglow calls for each volume.

    python feedback.py    tries it on a small made-up run, in the folder feedback-example

At the scanner, add this to `voxglow live`: --roi roi.nii.gz --send python:feedback.py:show
"""

import subprocess
import sys
from pathlib import Path

import voxglow


def show(value: voxglow.FeedbackValue) -> None:
    cue = "task" if value.regulating else "rest"
    bar = "" if value.level is None else "#" * round(40 * value.level)
    print(f"{value.time_s:5.0f} s  {cue}  {bar}")


def make_run(folder: Path) -> None:
    """A ball of tissue, whose left cap rises by 1.5 % a few seconds into each block."""
    import nibabel
    import numpy as np

    random = np.random.default_rng(0)
    x, y, z = np.indices((20, 20, 20)) - 9.5
    tissue = (x**2 + y**2 + z**2 < 64) * random.uniform(800, 1200, x.shape)
    cap = (tissue > 0) & (x < -4)
    responding = (2.0 * np.arange(40) - 4).clip(0) % 40 >= 20
    voxels = tissue[..., None] * (1 + 0.015 * cap[..., None] * responding)
    voxels += random.normal(0, 3, voxels.shape)
    folder.mkdir(exist_ok=True)
    for name, values in {"bold.nii.gz": voxels, "roi.nii.gz": cap}.items():
        image = nibabel.Nifti1Image(values.astype(np.float32), np.diag([4.0, 4.0, 4.0, 1.0]))
        image.header["pixdim"][4] = 2.0  # the TR, in seconds
        image.to_filename(folder / name)


# Voxglow imports this file to find `show`, and that must not start another analysis.
if __name__ == "__main__":
    make_run(folder := Path("feedback-example"))
    command = "analyze bold.nii.gz --block 20,20 --model glm --roi roi.nii.gz --out run"
    callback = f"python:{Path(__file__).resolve()}:show"
    voxglow_command = [sys.executable, "-m", "voxglow", *command.split(), "--send", callback]
    sys.exit(subprocess.run(voxglow_command, cwd=folder).returncode)
