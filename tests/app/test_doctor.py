import json
import sys

import pytest

from voxglow.app import doctor
from voxglow.app.doctor import diagnose, format_report, healthy

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="breaks Linux's drivers")


@pytest.fixture(autouse=True)
def bare_machine(monkeypatch, tmp_path):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "-1")
    monkeypatch.setenv("XR_RUNTIME_JSON", str(tmp_path / "none.json"))


def shadow(monkeypatch, folder, **modules):
    """Put broken modules in front of the real ones, for the checks' processes."""
    for name, source in modules.items():
        (folder / f"{name}.py").write_text(source)
    monkeypatch.setenv("PYTHONPATH", str(folder))


def test_a_server_with_no_display_or_headset_is_healthy(capfd):
    report = diagnose()
    absent = [name for name, part in report.items() if not part["ok"]]
    assert absent == ["display", "headset", "cuda"]
    assert (report["cuda"]["device"], report["cuda"]["self_test"]) == (None, "not run")
    assert healthy(report)
    assert json.loads(json.dumps(report)) == report
    assert report["opengl"]["max_3d_texture_size"] >= 2048
    assert report["analysis"]["threads"] >= 1
    assert "Install Monado" in report["headset"]["remedy"]
    text = format_report(report)
    assert all(part["detail"] in text and part["remedy"] in text for part in report.values())
    assert "FAILED" not in text
    assert capfd.readouterr() == ("", "")


def test_a_machine_without_opengl_4_3_is_not(monkeypatch):
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_FILENAMES", "none.json")
    monkeypatch.setattr(doctor, "_CHECKS", {"opengl": doctor._CHECKS["opengl"]})
    report = diagnose()
    assert not healthy(report)
    assert "OpenGL 4.3" in report["opengl"]["detail"] and "driver" in report["opengl"]["remedy"]
    assert "opengl    FAILED" in format_report(report)


def test_crashes_are_reported_without_the_users_name_or_home(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", "/home/a.researcher")
    monkeypatch.setenv("LOGNAME", "ada")
    shadow(
        monkeypatch,
        tmp_path,
        OpenGL="import os; os.kill(os.getpid(), 9)",
        numba="raise RuntimeError('/home/a.researcher/lib.so is not owned by ada')",
        xr="raise OSError('libopenxr_loader.so: cannot open shared object file')",
    )
    checks = {name: doctor._CHECKS[name] for name in ("opengl", "analysis", "headset")}
    monkeypatch.setattr(doctor, "_CHECKS", checks)
    report = diagnose()
    assert report["opengl"]["detail"] == "The check crashed, with status -9."
    assert report["analysis"]["detail"] == "RuntimeError: ~/lib.so is not owned by USER"
    assert "loader did not load" in report["headset"]["detail"]
    assert all(part["remedy"] for part in report.values() if not part["ok"])


def test_a_check_that_hangs_is_given_up(monkeypatch, tmp_path):
    shadow(monkeypatch, tmp_path, sitecustomize="import signal; signal.pause()")
    monkeypatch.setattr(doctor, "_PATIENCE_S", 0.1)
    assert all("no answer" in part["detail"] for part in diagnose().values())
