"""GLSL files put together and compiled."""

import ctypes
import re
from importlib.resources import files

from OpenGL import GL

_STAGES = {
    "vert": GL.GL_VERTEX_SHADER,
    "frag": GL.GL_FRAGMENT_SHADER,
    "comp": GL.GL_COMPUTE_SHADER,
}
PARALLEL_EXTENSIONS = {"GL_KHR_parallel_shader_compile", "GL_ARB_parallel_shader_compile"}
_COMPLETION_STATUS = 0x91B1
_INCLUDE = re.compile(r'#include "([\w.]+)"')


class Program:
    """The named stages from `voxglow/shaders`, each after the lines of `preamble`.

    A driver that compiles `in_parallel` is at work on it from the start, on threads of its own.
    """

    def __init__(self, names: tuple[str, ...], preamble: str, in_parallel: bool) -> None:
        self.name = int(GL.glCreateProgram())
        self._pending = in_parallel
        self._unchecked = [_start(name, preamble) for name in names]
        for shader, _ in self._unchecked:
            GL.glAttachShader(self.name, shader)
            GL.glDeleteShader(shader)  # once the program is
        GL.glLinkProgram(self.name)

    def done(self, patient: bool = False) -> bool:
        """Whether `use` will not wait for the compiler. The patient leave the waiting to it."""
        if self._pending and not patient:
            status = ctypes.c_int()
            GL.glGetProgramiv(self.name, _COMPLETION_STATUS, ctypes.byref(status))
            self._pending = not status.value
        return patient or not self._pending

    def use(self) -> None:
        if self._unchecked:
            self._check()
        GL.glUseProgram(self.name)

    def _check(self) -> None:
        for shader, parts in self._unchecked:
            if not GL.glGetShaderiv(shader, GL.GL_COMPILE_STATUS):
                log = GL.glGetShaderInfoLog(shader).decode(errors="replace")
                raise RuntimeError(f"A shader of {dict(enumerate(parts))} did not compile.\n{log}")
        if not GL.glGetProgramiv(self.name, GL.GL_LINK_STATUS):
            raise RuntimeError(f"A program did not link: {GL.glGetProgramInfoLog(self.name)!r}")
        self._unchecked, self._pending = [], False


def _start(name: str, preamble: str) -> tuple[int, list[str]]:
    """A shader, and the names of the parts that its errors give by number."""
    parts = ["preamble"]
    shader = GL.glCreateShader(_STAGES[name.rsplit(".", 1)[1]])
    GL.glShaderSource(shader, f"#version 430 core\n{preamble}\n{_expanded(name, parts)}")
    GL.glCompileShader(shader)
    return int(shader), parts


def _expanded(name: str, parts: list[str]) -> str:
    """A file with its includes in place, each once, numbered so that errors name file and line."""
    if name in parts:
        return ""
    number = len(parts)
    parts.append(name)
    lines = [f"#line 1 {number}"]
    text = (files("voxglow") / "shaders" / name).read_text(encoding="utf-8")
    for index, line in enumerate(text.splitlines(), start=1):
        if included := _INCLUDE.fullmatch(line):
            lines += [_expanded(included[1], parts), f"#line {index + 1} {number}"]
        else:
            lines.append(line)
    return "\n".join(lines)
