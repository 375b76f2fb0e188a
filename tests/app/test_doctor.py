"""Each part is really broken, for the process that checks it."""

import json
import sys
from pathlib import Path

import pytest

from tests.app.command import run
from voxglow import Renderer
from voxglow.app import doctor
from voxglow.app.doctor import diagnose, format_report, headset, opengl, vital_faults
from voxglow.app.doctor.checks import run_here
from voxglow.signal.cuda import diagnosis

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="breaks Linux's drivers")


@pytest.fixture(autouse=True)
def bare_machine(monkeypatch, tmp_path):
    for name in ("DISPLAY", "XR_RUNTIME_JSON"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "-1")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setenv("XDG_CONFIG_DIRS", str(tmp_path))
    monkeypatch.setattr(headset, "_INSTALLED_RUNTIMES", [tmp_path / "runtimes"])


def shadow(monkeypatch, folder, **modules):
    """Put broken modules in front of the real ones, for the checks' processes."""
    for name, source in modules.items():
        (folder / f"{name}.py").write_text(source)
    monkeypatch.setenv("PYTHONPATH", str(folder))


def only(name):
    return format_report(diagnose(name))


def test_a_server_with_no_display_or_headset_is_healthy(capfd):
    status, output, errors = run(capfd, "doctor", "--json")
    assert (status, errors) == (0, "")
    report = json.loads(output)
    lacking = [name for name, part in report.items() if not part["ok"]]
    assert lacking == ["display", "headset", "cuda"]
    assert report["versions"]["versions"].keys() > {"voxglow", "numpy", "pydicom"}
    assert (report["cuda"]["device"], report["cuda"]["self_test"]) == (None, "not run")
    assert report["opengl"]["max_3d_texture_size"] >= 2048
    assert report["analysis"]["threads"] >= 1
    assert all(part["remedy"] for part in report.values() if not part["ok"])
    text = format_report(report)
    assert all(part["detail"] in text and part["remedy"] in text for part in report.values())
    assert "display   absent" in text and "cuda      absent" in text


def test_an_old_driver_is_told_from_a_missing_one(monkeypatch):
    monkeypatch.setenv("MESA_GL_VERSION_OVERRIDE", "3.3")
    old = diagnose("opengl")
    assert vital_faults(old) == ["opengl"] and "opengl    FAILED" in format_report(old)
    assert "OpenGL 4.3" in old["opengl"]["detail"] and "OpenGL 3.3" in old["opengl"]["detail"]
    assert "without MESA_GL_VERSION_OVERRIDE" in old["opengl"]["remedy"]
    monkeypatch.delenv("MESA_GL_VERSION_OVERRIDE")
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_FILENAMES", "none.json")
    missing = only("opengl")
    assert "libgl1-mesa-dri" in missing and "on offer" not in missing and "doctor" not in missing


def test_a_driver_that_draws_wrongly_fails(monkeypatch):
    right = Renderer.render
    monkeypatch.setattr(Renderer, "render", lambda *arguments: right(*arguments)[::-1])
    part = opengl.check_opengl()
    assert not part["ok"] and "comes out wrong" in part["detail"]


def test_a_runtime_that_is_broken_is_told_from_one_that_is_not_chosen(monkeypatch, tmp_path):
    manifest = tmp_path / "runtimes" / "runtime.json"
    manifest.parent.mkdir()
    runtime = {"library_path": str(tmp_path / "gone.so")}
    manifest.write_text(json.dumps({"file_format_version": "1.0.0", "runtime": runtime}))
    unchosen = only("headset")
    monkeypatch.setenv("XR_RUNTIME_JSON", str(manifest))
    broken = only("headset")
    assert "FAILED" in broken and "gone.so" in broken and "XR_RUNTIME_JSON chooses" in broken
    if not any(Path("/etc/openxr").rglob("active_runtime*")):
        assert "export XR_RUNTIME_JSON=" in unchosen and manifest.name in unchosen


def test_an_extra_that_cannot_compile_is_named_with_its_command(monkeypatch):
    def refuse(*_):
        raise OSError("libnvrtc.so.13: cannot open shared object file")

    monkeypatch.setattr(diagnosis, "compile_source", refuse)
    part = run_here("cuda")
    assert part["compilation"] == "failed" and not part["absent"]
    assert part["remedy"].endswith('install "voxglow[cuda]"')


def test_crashes_are_reported_without_the_users_name_or_home(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", "/home/a.researcher")
    monkeypatch.setenv("LOGNAME", "ada")
    shadow(
        monkeypatch,
        tmp_path,
        OpenGL="import os; os.write(2, b'no /home/a.researcher/gl.so'); os.kill(os.getpid(), 9)",
        numba="raise RuntimeError('/home/a.researcher/lib.so is not owned by ada')",
        xr="raise OSError('libopenxr_loader.so: cannot open shared object file')",
    )
    report = diagnose("opengl", "analysis", "headset")
    assert report["opengl"]["detail"] == "The check crashed, with status -9."
    assert "It said: no ~/gl.so" in format_report(report)
    assert report["analysis"]["detail"] == "RuntimeError: ~/lib.so is not owned by USER"
    assert "loader did not load" in report["headset"]["detail"]
    assert all(part["remedy"] for part in report.values())


def test_checks_that_hang_are_given_up(monkeypatch, tmp_path, capsys):
    shadow(monkeypatch, tmp_path, sitecustomize="import signal; signal.pause()")
    monkeypatch.setattr(doctor, "_PATIENCE_S", 0.1)
    status, output, errors = run(capsys, "doctor")
    assert status == 1 and output.count("no answer") == 6
    assert "fails the check of versions and opengl and analysis" in errors
