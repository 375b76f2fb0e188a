"""Whether OpenGL draws, and if not, why."""

import os
import re
import sys
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from voxglow.app.doctor.part import Part, failed, failed_by, passed
from voxglow.errors import VoxglowError

DRIVER = "Install or update the graphics driver (on Debian: libegl1 and libgl1-mesa-dri)."
_SLOW = "This draws on the CPU: enough for pictures, too slow for a headset. Use a GPU's driver."
# The variables by which a driver is chosen, or made to offer less.
_OVERRIDES = re.compile(
    r"MESA_\w*OVERRIDE|LIBGL_DRIVERS_PATH|__(EGL|GLX)_VENDOR\w+|PYOPENGL_PLATFORM"
)


def check_opengl() -> Part:
    try:
        from voxglow.render.context import OffscreenContext, describe_gl

        with closing(OffscreenContext()) as context:
            context.make_current()
            facts = describe_gl()
    except VoxglowError as error:
        return _explained(failed_by(error, DRIVER))
    driver = f"{facts['renderer']}, OpenGL {facts['version']}"
    if fault := _fault_in_drawing():
        remedy = "Update the graphics driver. If that does not help, report this."
        return failed(f"{driver}. {fault}", remedy, **facts)
    return passed(
        f"{driver}. A test picture is right.", _SLOW if facts["software"] else "", **facts
    )


def check_display() -> Part:
    import voxglow.app.panels  # noqa: F401 (the window needs it, and before glfw)
    from voxglow.render.context import has_display, open_window

    if not has_display():
        remedy = "Start Voxglow from a desktop session, or use --headless or voxglow render."
        return failed("There is no display.", remedy, absent=True)
    open_window((64, 64), "Voxglow", visible=False)  # it closes with this process
    return passed("A window opens.")


def _fault_in_drawing() -> str:
    """A driver may offer a context, and then refuse or miscompile the shaders."""
    import numpy as np

    from voxglow import Renderer, load_scene
    from voxglow.data.nifti import write_nifti
    from voxglow.data.volume import Volume

    offsets = np.indices((16, 16, 16), np.float32) - 7.5
    ball = np.clip(7 - np.linalg.norm(offsets, axis=0), 0, 1)
    with TemporaryDirectory() as folder:
        tissue, activity = Path(folder, "ball.nii"), Path(folder, "z.nii")
        write_nifti(tissue, Volume(ball, np.eye(4)))
        write_nifti(activity, Volume(6 * ball * (offsets[2] > 2), np.eye(4)))
        try:
            with Renderer((32, 32)) as renderer:
                picture = renderer.render(load_scene(tissue, activity=activity, mask=False), "left")
        except Exception as error:
            return f"A test picture fails: {failed_by(error, '')['detail']}"
    warmth = picture[..., 0].astype(int) - picture[..., 2]
    is_right = picture[16, 16].all() and warmth[:16].sum() > 2 * abs(warmth[16:].sum())
    return "" if is_right else "A test picture comes out wrong."


def _explained(part: Part) -> Part:
    if overrides := sorted(filter(_OVERRIDES.fullmatch, os.environ)):
        part["remedy"] = f"Try without {' and '.join(overrides)}, set here. {part['remedy']}"
    if sys.platform == "darwin":
        part["remedy"] = "macOS stops at OpenGL 4.1. Analyse here, and draw on Linux or Windows."
    with suppress(Exception):  # then there is no OpenGL at all
        part["detail"] += f" The best on offer is {_best_driver()}."
    return part


def _best_driver() -> str:
    """From a context of whatever version the driver gives when none is asked for."""
    from OpenGL import GL

    if sys.platform == "linux":
        os.environ["EGL_PLATFORM"] = "surfaceless"
        from OpenGL import EGL

        display, none = EGL.eglGetDisplay(EGL.EGL_DEFAULT_DISPLAY), EGL.EGL_NO_SURFACE
        EGL.eglInitialize(display, None, None)
        EGL.eglBindAPI(EGL.EGL_OPENGL_API)
        context = EGL.eglCreateContext(display, None, EGL.EGL_NO_CONTEXT, None)
        EGL.eglMakeCurrent(display, none, none, context)
    else:
        import glfw

        glfw.default_window_hints()
        glfw.window_hint(glfw.VISIBLE, 0)
        glfw.make_context_current(glfw.create_window(64, 64, "Voxglow", None, None))
    renderer, version = (GL.glGetString(name).decode() for name in (GL.GL_RENDERER, GL.GL_VERSION))
    return f"{renderer}, OpenGL {version}"
