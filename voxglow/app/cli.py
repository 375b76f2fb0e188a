"""The command line: which commands there are, and how they end."""

import os
import sys
import warnings
from typing import Annotated, NoReturn

import typer

from voxglow import __version__
from voxglow.app.commands import (
    benchmarking,
    converting,
    inspecting,
    rehearsing,
    rendering,
    reporting,
    reviewing,
    running,
    viewing,
)
from voxglow.app.commands.help import Command
from voxglow.app.interrupts import interruptible
from voxglow.app.terminal import complain
from voxglow.errors import VoxglowError, VoxglowWarning

_MODULES = (
    *(running, rehearsing, reporting, viewing, rendering),
    *(reviewing, converting, inspecting, benchmarking),
)
_HELP = """A brain that glows where it is active. For research; not a medical device.

\b
Examples:
  voxglow demo
  voxglow view T1w.nii.gz --activity zmap.nii.gz
  voxglow live --help
"""

app = typer.Typer(
    help=_HELP,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for module in _MODULES:
    for command in module.COMMANDS:
        app.command(cls=Command)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"voxglow {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> NoReturn:
    with interruptible(), warnings.catch_warnings():
        warnings.simplefilter("default", VoxglowWarning)
        warnings.showwarning = _show_warning
        try:
            status = app(arguments, prog_name="voxglow", standalone_mode=False)
        except VoxglowError as error:
            status = _fail(str(error))
        except typer.TyperException as error:
            status = _explain_usage(error)
        except MemoryError:
            status = _fail("Memory ran out. Close other programs, or use smaller volumes.")
        except Exception as error:
            if os.environ.get("VOXGLOW_DEBUG"):
                raise
            status = _fail(
                f"Voxglow met a fault of its own ({type(error).__name__}: {error}). "
                "Run it again with VOXGLOW_DEBUG=1 and report what it prints."
            )
    sys.exit(status or 0)


def _explain_usage(error: Exception) -> int:
    message = getattr(error, "format_message", error.__str__)()
    if message.startswith("Usage:"):
        print(message, file=sys.stderr)
    else:
        path = getattr(getattr(error, "ctx", None), "command_path", "voxglow")
        complain(f"{message} See `{path} --help`.")
    return 2


def _fail(text: str) -> int:
    complain(text)
    return 1


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    complain(f"note: {message}")
