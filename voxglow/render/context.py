"""OpenGL contexts: in a window, or with no display at all."""

import ctypes
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from voxglow.errors import VoxglowError

_REMEDY = (
    "Install your graphics card's driver or, on Debian and Ubuntu without a card, "
    "the packages libegl1, libgl1 and libgl1-mesa-dri. `voxglow doctor` tells more."
)

try:
    from OpenGL import GL
except (ImportError, AttributeError, OSError):
    raise VoxglowError(f"No OpenGL library was found. {_REMEDY}") from None

# Core since OpenGL 4.4, and offered by the 4.3 drivers too.
_EXTENSIONS = {"GL_ARB_clear_texture", "GL_ARB_multi_bind"}
_SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "swiftshader", "basic render")
_TITLE_BAR = 40  # in points
_EGL_PLATFORM_DEVICE = 0x313F
_EGL_PLATFORM_SURFACELESS = 0x31DD


def has_display() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


def describe_gl() -> dict[str, Any]:
    """What the current context is."""
    vendor, renderer, version = (
        GL.glGetString(name).decode() for name in (GL.GL_VENDOR, GL.GL_RENDERER, GL.GL_VERSION)
    )
    return {
        "vendor": vendor,
        "renderer": renderer,
        "version": version,
        "software": any(name in renderer.lower() for name in _SOFTWARE_RENDERERS),
        "max_3d_texture_size": int(GL.glGetIntegerv(GL.GL_MAX_3D_TEXTURE_SIZE)),
    }


def open_window(
    size: tuple[int, int], title: str, visible: bool = True, least_size: tuple[int, int] = (1, 1)
) -> Any:
    """A glfw window whose OpenGL 4.3 core context is current. Close it with glfw.destroy_window.

    Sizes are in points, which a scaled display makes larger. The window fits on its screen.
    """
    import glfw

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", glfw.GLFWError)  # each failure is reported below
        if sys.platform == "linux":
            glfw.init_hint(glfw.PLATFORM, glfw.PLATFORM_X11)
        if not glfw.init():
            raise VoxglowError(
                "No window can be opened, because there is no display to connect to. "
                "Check DISPLAY, or use `voxglow render` or --headless."
            )
        glfw.default_window_hints()
        for hint, value in {
            glfw.CONTEXT_VERSION_MAJOR: 4,
            glfw.CONTEXT_VERSION_MINOR: 3,
            glfw.OPENGL_PROFILE: glfw.OPENGL_CORE_PROFILE,
            glfw.VISIBLE: int(visible),
            glfw.SCALE_TO_MONITOR: int(visible),
        }.items():
            glfw.window_hint(hint, value)
        scale = 1.0
        if monitor := glfw.get_primary_monitor():
            scale, room = (
                glfw.get_monitor_content_scale(monitor)[0],
                glfw.get_monitor_workarea(monitor)[2:],
            )
            size = (
                min(size[0], int(room[0] / scale)),
                min(size[1], int(room[1] / scale) - _TITLE_BAR),
            )
        window = glfw.create_window(*(max(side, 1) for side in size), title, None, None)
    if not window:
        raise VoxglowError(f"This display does not offer OpenGL 4.3. {_REMEDY}")
    least = (int(scale * min(pair)) for pair in zip(least_size, size, strict=True))
    glfw.set_window_size_limits(window, *least, glfw.DONT_CARE, glfw.DONT_CARE)
    glfw.make_context_current(window)
    _require_extensions()
    return window


class _HiddenWindowContext:
    def __init__(self) -> None:
        self._window = open_window((64, 64), "Voxglow", visible=False)

    def make_current(self) -> None:
        import glfw

        glfw.make_context_current(self._window)

    def close(self) -> None:
        import glfw

        glfw.destroy_window(self._window)


class _EglContext:
    def __init__(self) -> None:
        try:
            from OpenGL import EGL, error
        except (ImportError, AttributeError, OSError):
            raise VoxglowError(f"No EGL library was found. {_REMEDY}") from None
        self._egl = EGL
        for self.display in _egl_displays():
            try:
                self._create()
            except error.Error:
                continue
            _require_extensions()
            return
        raise VoxglowError(f"No graphics driver here offers OpenGL 4.3 through EGL. {_REMEDY}")

    def _create(self) -> None:
        egl = self._egl
        egl.eglInitialize(self.display, None, None)
        egl.eglBindAPI(egl.EGL_OPENGL_API)
        self.config, count = egl.EGLConfig(), egl.EGLint()
        wanted = self._attributes(
            {egl.EGL_SURFACE_TYPE: egl.EGL_PBUFFER_BIT, egl.EGL_RENDERABLE_TYPE: egl.EGL_OPENGL_BIT}
        )
        egl.eglChooseConfig(self.display, wanted, ctypes.pointer(self.config), 1, count)
        version = self._attributes(
            {
                egl.EGL_CONTEXT_MAJOR_VERSION: 4,
                egl.EGL_CONTEXT_MINOR_VERSION: 3,
                egl.EGL_CONTEXT_OPENGL_PROFILE_MASK: egl.EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT,
            }
        )
        self.context = egl.eglCreateContext(self.display, self.config, egl.EGL_NO_CONTEXT, version)
        self.make_current()

    def _attributes(self, values: dict[int, int]) -> Any:
        flat = [*(number for pair in values.items() for number in pair), self._egl.EGL_NONE]
        return (self._egl.EGLint * len(flat))(*flat)

    def make_current(self) -> None:
        none = self._egl.EGL_NO_SURFACE
        self._egl.eglMakeCurrent(self.display, none, none, self.context)

    def close(self) -> None:
        # The display stays initialised: every context in the process shares it.
        egl = self._egl
        egl.eglMakeCurrent(self.display, egl.EGL_NO_SURFACE, egl.EGL_NO_SURFACE, egl.EGL_NO_CONTEXT)
        egl.eglDestroyContext(self.display, self.context)


if sys.platform == "linux":
    OffscreenContext = _EglContext
else:
    OffscreenContext = _HiddenWindowContext


def _egl_displays() -> Iterator[Any]:
    """Each graphics device, as the drivers rank them, then Mesa's own choice."""
    from OpenGL import EGL, error
    from OpenGL.EGL.EXT.device_enumeration import eglQueryDevicesEXT
    from OpenGL.EGL.EXT.platform_base import eglGetPlatformDisplayEXT

    devices, count = (EGL.EGLDeviceEXT * 16)(), EGL.EGLint()
    try:
        eglQueryDevicesEXT(len(devices), devices, count)
    except error.Error:
        count.value = 0
    candidates = [(_EGL_PLATFORM_DEVICE, device) for device in devices[: count.value]]
    for platform, native in [*candidates, (_EGL_PLATFORM_SURFACELESS, None)]:
        try:
            yield eglGetPlatformDisplayEXT(platform, native, None)
        except error.Error:
            continue


def gl_extensions() -> set[str]:
    count = int(GL.glGetIntegerv(GL.GL_NUM_EXTENSIONS))
    return {GL.glGetStringi(GL.GL_EXTENSIONS, index).decode() for index in range(count)}


def _require_extensions() -> None:
    if missing := _EXTENSIONS - gl_extensions():
        raise VoxglowError(f"The graphics driver lacks {min(missing)}. Update the driver.")
