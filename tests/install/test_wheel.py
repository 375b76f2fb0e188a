"""The wheel, installed where the checkout cannot be imported."""

import os
import re
import shutil
import site
import subprocess
import sys
import tomllib
import venv
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from PIL import Image

CHECKOUT = Path(__file__).resolve().parents[2]
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="has a POSIX environment's layout")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A new environment that borrows this one's libraries, but not its link to the checkout:
    Python follows no .pth file in a folder that a .pth file names."""
    folder = tmp_path_factory.mktemp("installed")
    (wheel,) = WheelBuilder(str(CHECKOUT)).build(directory=str(folder), versions=["standard"])
    venv.create(folder / "env", symlinks=True)
    (packages,) = folder.glob("env/lib/*/site-packages")
    (packages / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    hidden = "PYTHONPATH", "DISPLAY", "VIRTUAL_ENV"
    env = {name: value for name, value in os.environ.items() if name not in hidden}

    def run(program, *arguments):
        command = [folder / "env" / "bin" / program, *map(str, arguments)]
        return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)

    options = "--no-index", "--no-deps", "--ignore-installed", "--no-compile"
    done = run("python", "-m", "pip", "install", *options, wheel)
    assert done.returncode == 0, done.stderr
    return SimpleNamespace(folder=folder, package=packages / "voxglow", run=run)


def contents(package):
    files = (file for file in package.rglob("*") if "__pycache__" not in file.parts)
    return {file.relative_to(package) for file in files if file.is_file()}


def test_every_shader_kernel_and_asset_is_installed(installed):
    files = contents(installed.package)
    assert files == contents(CHECKOUT / "voxglow")
    assert {file.suffix for file in files} > {".glsl", ".comp", ".cu", ".cuh", ".toml", ".css"}


def test_the_checkout_is_out_of_reach(installed):
    code = "import sys, voxglow; print(voxglow.__file__, *sys.path, sep='\\n')"
    found, *path = installed.run("python", "-c", code).stdout.splitlines()
    assert Path(found).parent == installed.package
    assert CHECKOUT not in map(Path, path)


def test_the_demo_runs(installed):
    # To spare half a minute. numba takes a compiled kernel only if its source is the same.
    for compiled in CHECKOUT.glob("voxglow/signal/kernels/__pycache__/*.nb[ic]"):
        copy = installed.package / compiled.relative_to(CHECKOUT / "voxglow")
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(compiled, copy)
    done = installed.run("voxglow", "demo", "--speed", 100, "--volumes", 40)
    assert (done.returncode, done.stderr) == (0, "")
    assert "simulated" in done.stdout and "voxglow-demo/latest.png" in done.stdout
    out = installed.folder / "voxglow-demo"
    assert (out / "report.html").is_file() and (out / "scan" / "simulated_bold.nii").is_file()
    picture = np.asarray(Image.open(out / "latest.png")).astype(int)
    superior = np.hsplit(np.vsplit(picture, 2)[1], 2)[1]
    # The left hand's cortex, on the right, rises; the other side falls.
    for sign, side in ((1, 1), (-1, 0)):
        lit = sign * (superior[..., 0] - superior[..., 2]) > 100
        assert np.hsplit(lit, 2)[side].sum() > max(500, 0.9 * lit.sum())


def test_the_command_for_an_extra_needs_no_index_for_voxglow_itself(installed):
    code = "from voxglow.extras import install_command; print(install_command('lsl'))"
    command = installed.run("python", "-c", code).stdout.strip()
    command += " --no-index --no-deps"
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert f"voxglow[lsl] in {installed.package.parent}" in done.stdout, done.stderr
    (wheel,) = metadata.distributions(name="voxglow", path=[str(installed.package.parent)])
    assert set(wheel.metadata.get_all("Provides-Extra")) > {"cluster", "cuda", "lsl"}


def test_every_library_that_is_imported_is_declared():
    """The tests' own libraries would hide one that is not."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    extras = [project["optional-dependencies"][name] for name in ("cluster", "cuda", "lsl")]
    declared = {
        canonicalize_name(Requirement(text).name)
        for texts in (project["dependencies"], *extras)
        for text in texts
    }
    source = "".join(file.read_text("utf-8") for file in CHECKOUT.glob("voxglow/**/*.py"))
    imported = set(re.findall(r"(?m)^ *(?:import|from) (\w+)[\w.]*(?: import | as |$| +#)", source))
    libraries = imported - set(sys.stdlib_module_names) - {"voxglow"}
    assert {"numpy", "cupy"} < libraries
    providers = metadata.packages_distributions()
    assert not [
        name for name in libraries if declared.isdisjoint(map(canonicalize_name, providers[name]))
    ]
