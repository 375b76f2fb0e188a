"""An OpenGL context for the headset, and the structure that hands it to the runtime."""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import xr
from OpenGL import GL

from voxglow.render.context import OffscreenContext, has_display, open_window

_GL_ERROR_FLAGS = 8  # one for each kind of error; a lost context reports its own without end


@dataclass(frozen=True)
class Graphics:
    api: str
    binding: Any
    make_current: Callable[[], None]

    def reclaim(self) -> None:
        """Call before using OpenGL after the runtime has.

        SteamVR on Linux has left its own context current, and errors unread, which PyOpenGL would
        raise at our next call (ValveSoftware/SteamVR-for-Linux#421 and #799).
        """
        self.make_current()
        for _ in range(_GL_ERROR_FLAGS):
            if GL.glGetError() == GL.GL_NO_ERROR:
                return


@contextmanager
def open_graphics() -> Iterator[Graphics]:
    """A current context: of a hidden window where there is a display, else from EGL."""
    if has_display():
        import_module("voxglow.app.panels")  # before glfw, or a later window could have no panels
        window = open_window((64, 64), "Voxglow", visible=False)
        import glfw  # only now that open_window has chosen its library

        try:
            yield desktop_graphics(partial(glfw.make_context_current, window))
        finally:
            glfw.destroy_window(window)
    else:
        with closing(OffscreenContext()) as context:
            context.make_current()
            yield Graphics("EGL", egl_binding(context), context.make_current)


def desktop_graphics(make_current: Callable[[], None]) -> Graphics:
    """The context of a window. It can serve one session after another."""
    make_current()
    api, binding = ("WGL", wgl_binding) if sys.platform == "win32" else ("GLX", glx_binding)
    return Graphics(api, binding(), make_current)


def wgl_binding() -> Any:
    from OpenGL import WGL

    return xr.GraphicsBindingOpenGLWin32KHR(
        h_dc=WGL.wglGetCurrentDC(), h_glrc=WGL.wglGetCurrentContext()
    )


def glx_binding() -> Any:
    from OpenGL import GLX

    display, context = GLX.glXGetCurrentDisplay(), GLX.glXGetCurrentContext()
    # The specification wants a valid configuration and visual too, and glfw tells neither.
    config_id, screen, count, visual_id = (ctypes.c_int() for _ in range(4))
    GLX.glXQueryContext(display, context, GLX.GLX_FBCONFIG_ID, ctypes.byref(config_id))
    GLX.glXQueryContext(display, context, GLX.GLX_SCREEN, ctypes.byref(screen))
    wanted = (ctypes.c_int * 3)(GLX.GLX_FBCONFIG_ID, config_id.value, 0)
    config = GLX.glXChooseFBConfig(display, screen.value, wanted, ctypes.byref(count))[0]
    GLX.glXGetFBConfigAttrib(display, config, GLX.GLX_VISUAL_ID, ctypes.byref(visual_id))
    return xr.GraphicsBindingOpenGLXlibKHR(
        x_display=display,
        visualid=visual_id.value,
        glx_fbconfig=config,
        glx_drawable=GLX.glXGetCurrentDrawable(),
        glx_context=context,
    )


def egl_binding(context: OffscreenContext) -> Any:
    from OpenGL.platform import PLATFORM

    return xr.GraphicsBindingEGLMNDX(
        get_proc_address=ctypes.cast(PLATFORM.eglGetProcAddress, xr.PFN_xrEglGetProcAddressMNDX),
        display=context.display,
        config=context.config,
        context=context.context,
    )
