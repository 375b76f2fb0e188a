"""GLSL files put together and compiled."""

import re
from importlib.resources import files

from OpenGL import GL

_STAGES = {
    "vert": GL.GL_VERTEX_SHADER,
    "frag": GL.GL_FRAGMENT_SHADER,
    "comp": GL.GL_COMPUTE_SHADER,
}
_INCLUDE = re.compile(r'#include "([\w.]+)"')


def link_program(names: tuple[str, ...], preamble: str) -> int:
    """Compile the named stages from `voxglow/shaders`, each after the lines of `preamble`."""
    program = GL.glCreateProgram()
    for name in names:
        shader = _compile(name, preamble)
        GL.glAttachShader(program, shader)
        GL.glDeleteShader(shader)
    GL.glLinkProgram(program)
    if not GL.glGetProgramiv(program, GL.GL_LINK_STATUS):
        raise RuntimeError(f"{names} did not link: {GL.glGetProgramInfoLog(program)!r}")
    return int(program)


def _compile(name: str, preamble: str) -> int:
    parts = ["preamble"]
    shader = GL.glCreateShader(_STAGES[name.rsplit(".", 1)[1]])
    GL.glShaderSource(shader, f"#version 430 core\n{preamble}\n{_expanded(name, parts)}")
    GL.glCompileShader(shader)
    if not GL.glGetShaderiv(shader, GL.GL_COMPILE_STATUS):
        log = GL.glGetShaderInfoLog(shader).decode(errors="replace")
        raise RuntimeError(f"{name} did not compile. Its parts: {dict(enumerate(parts))}\n{log}")
    return int(shader)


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
