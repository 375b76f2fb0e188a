"""What users rely on. A name may be added here; none may go or change its meaning."""

import inspect
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
import typer

import voxglow
from tests.app.command import run
from voxglow.app.cli import app

API = {
    "load_scene": "(*inputs, activity=None, mask=True)",
    "save_scene": "(scene, path)",
    "save_volume": "(scene, layer, path)",
    "Scene": "()",
    "Scene.apply": "(self, *edits)",
    "Set": "(path, value)",
    "Remove": "(path)",
    "Renderer": "(size=(512, 512))",
    "Renderer.render": (
        "(self, scene, view=None, azimuth=0.0, elevation=0.0, *, stereo=False, method='auto')"
    ),
    "Renderer.render_slice": "(self, scene, plane='axial', *, labels=True)",
    "Renderer.filter": "(self, scene, layer, *steps)",
    "Renderer.close": "(self)",
}
# Each flag with its choices in brackets and its default after an equals sign.
LOOK = """--activity --alignment --mask --keep-skull --see-through --blend[alpha,mip,xray,iso]
    --tone-map --plain-window --colors --presets --frame --set"""
ANALYSIS = """--out --block --events --condition --rest --dummies=0 --anatomy --model[cca,glm]
    --contrast --tr --device[auto,cpu,cuda]=auto --volumes --roi --roi-minus
    --roi-space[bold,anatomy]=bold --localiser --roi-ml=4.0 --feedback[continuous,block]=continuous
    --regulate --delay=6.0 --full-scale=2.0 --sham --send"""
COMMANDS = {
    "demo": "--vr --headless --out=voxglow-demo --volumes --speed=4.0",
    "live": f"""--replay --watch --vsend --from --speed --resume {ANALYSIS} --vr --headless
        --no-pictures --serve --host --brain-only --listen --subject
        --subject-shows[brain,thermometer,both,cues] --subject-stereo[mono,full,squeezed]=mono
        --subject-mirror[none,horizontal,vertical,both]=none --rest-text=Rest --trigger-key""",
    "analyze": f"BOLD {ANALYSIS} --scheduler",
    "coregister": "BOLD T1 --output/-o",
    "replay": "BOLD --to --format[nifti,dicom,enhanced]=nifti --fault --speed=1.0 --tr --volumes",
    "report": "RUN",
    "view": f"INPUT... --vr --play {LOOK}",
    "render": f"""INPUT... --output/-o --size=800x800
        --view[left,right,anterior,posterior,superior,inferior] --azimuth=0.0 --elevation=0.0
        --stereo --slice[axial,coronal,sagittal,oblique,mosaic] --method[auto,slices,rays]=auto
        {LOOK}""",
    "filter": "INPUT STEP... --output/-o --frame",
    "host": f"INPUT... --vr --headless --listen --brain-only --out --name {LOOK}",
    "join": "LINK --vr --name --save",
    "markers": "INPUT --output/-o",
    "convert": "INPUT OUTPUT --scheduler",
    "info": "INPUT --json",
    "doctor": "--json",
    "benchmark": "--vr --seconds=3.0",
}
CLI = typer.main.get_command(app)


def plain_signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def test_the_python_api():
    found = {}
    for name in set(voxglow.__all__) - {"FeedbackValue", "VoxglowError", "VoxglowWarning"}:
        found[name] = plain_signature(owner := getattr(voxglow, name))
        for member, function in inspect.getmembers(owner, inspect.isfunction):
            if not member.startswith("_"):
                found[f"{name}.{member}"] = plain_signature(function)
    assert found == API
    assert voxglow.Scene().state.layers == {}
    told = [each.name for each in fields(voxglow.FeedbackValue)]
    assert told == ["volume", "time_s", "regulating", "percent", "level"]
    assert issubclass(voxglow.VoxglowError, Exception)
    assert issubclass(voxglow.VoxglowWarning, UserWarning)


def spelled(parameter):
    if parameter.param_type_name == "argument":
        return parameter.metavar
    text, kind = "/".join(parameter.opts), parameter.type_descriptor.annotation
    if get_origin(kind) is Literal:
        text += f"[{','.join(get_args(kind))}]"
    return text if parameter.default is None or parameter.is_flag else f"{text}={parameter.default}"


def test_the_commands_and_their_flags():
    found = {name: list(map(spelled, command.params)) for name, command in CLI.commands.items()}
    assert found == {name: flags.split() for name, flags in COMMANDS.items()}


def test_the_run_script_knows_every_command():
    """It would take one that it lacks for a program of that name, such as coreutils' join."""
    script = (Path(__file__).resolve().parents[2] / "run").read_text()
    assert set(re.search(r"(?m)^ *(demo \|.*) \| -\*\)", script)[1].split(" | ")) == set(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_and_explains_every_flag(capsys, name):
    status, output, _ = run(capsys, name, "--help")
    assert status == 0 and f"Examples:\n    voxglow {name}" in output
    assert all(each.help for each in CLI.commands[name].params)
    assert not CLI.commands[name].get_short_help_str(62).endswith("...")


def test_help_loads_nothing_heavy():
    code = """if True:
        import contextlib, io, sys
        from voxglow.app.cli import main
        for words in [[], *([name] for name in sys.argv[1:])]:
            with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
                main([*words, "--help"])
        print(*sys.modules)
    """
    loaded = subprocess.check_output([sys.executable, "-c", code, *COMMANDS], text=True).split()
    heavy = "numpy numba OpenGL glfw xr imgui_bundle SimpleITK PIL av rich msgspec cryptography"
    ours = [f"voxglow.{name}" for name in ("data", "scene", "render", "net")]
    assert "typer" in loaded and not {*heavy.split(), *ours} & set(loaded)
