"""Counts of the renderer's work, which are the same on any graphics card."""

from collections import Counter
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numpy as np
from OpenGL import GL

from voxglow.render import device as devices

_BINDING = 7
_COUNTING = f"""
layout(std430, binding = {_BINDING}) buffer Fetches {{ uint fetches; }};
vec4 counted(sampler3D s, vec3 at) {{ atomicAdd(fetches, 1u); return textureLod(s, at, 0.0); }}
vec4 counted(sampler3D s, ivec3 at) {{ atomicAdd(fetches, 1u); return texelFetch(s, at, 0); }}
vec4 counted(sampler2D s, vec2 at) {{ return textureLod(s, at, 0.0); }}
vec4 counted(sampler2D s, ivec2 at) {{ return texelFetch(s, at, 0); }}
#define textureLod(s, at, level) counted(s, at)
#define texelFetch(s, at, level) counted(s, at)
"""
_UNSTEADY = (
    *("glReadPixels", "glGetTexImage", "glGetBufferSubData", "glMapBuffer", "glFinish"),
    *("glCompileShader", "glLinkProgram"),
    *("glGenBuffers", "glGenTextures", "glGenFramebuffers", "glGenQueries", "glGenVertexArrays"),
    *("glCreate", "glBufferData", "glBufferStorage", "glTexStorage", "glTexImage"),
)


def count_fetches(device, draw):
    """The fetches from 3-D textures that `draw` makes, by a counter compiled into each."""
    program, total = devices.Device.program, np.zeros(1, np.uint32)

    def counting(self, *names, preamble=""):
        return program(self, *names, preamble=preamble + _COUNTING)

    kind, buffer = GL.GL_SHADER_STORAGE_BUFFER, int(GL.glGenBuffers(1))
    GL.glBindBufferBase(kind, _BINDING, buffer)
    GL.glBufferData(kind, total, GL.GL_DYNAMIC_READ)
    with patch.object(device, "program", counting.__get__(device)):
        draw()
    GL.glMemoryBarrier(GL.GL_BUFFER_UPDATE_BARRIER_BIT)
    GL.glBindBuffer(kind, buffer)
    GL.glGetBufferSubData(kind, 0, total.nbytes, total.view(np.uint8))
    GL.glDeleteBuffers(1, [buffer])
    return int(total[0])


@contextmanager
def gl_calls():
    """Counts each OpenGL function that is called inside."""
    calls = Counter()

    def counted(name, function):
        def call(*arguments, **options):
            calls[name] += 1
            return function(*arguments, **options)

        return call

    with ExitStack() as stack:
        for name in dir(GL):
            if name.startswith("gl") and name[2:3].isupper():
                stack.enter_context(patch.object(GL, name, counted(name, getattr(GL, name))))
        yield calls


def unsteady(calls):
    """Those that read back, compile or allocate."""
    return sorted(name for name in calls if name.startswith(_UNSTEADY))
