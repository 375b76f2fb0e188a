"""Reaching a headset, with OpenXR's errors turned into ones that a user can act on."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import xr

from voxglow.app.headset.graphics import open_graphics
from voxglow.app.headset.runtime import Runtime, find_headset, open_runtime, result_name
from voxglow.app.headset.session import HeadsetError, HeadsetLost, Session, session_on

_LOST = xr.InstanceLostError, xr.SessionLostError, xr.SessionLossPending, xr.RuntimeFailureError


@contextmanager
def open_session() -> Iterator[Session]:
    """A session and its current OpenGL context. OpenXR's errors leave as VoxglowError."""
    with (
        open_headset() as (runtime, system),
        open_graphics() as graphics,
        session_on(runtime, system, graphics) as session,
    ):
        yield session


@contextmanager
def open_headset() -> Iterator[tuple[Runtime, Any]]:
    """The runtime and its headset's system id. This may wait, and needs no OpenGL context."""
    with open_runtime() as runtime, _plain_errors(runtime):
        yield runtime, find_headset(runtime)


@contextmanager
def _plain_errors(runtime: Runtime) -> Iterator[None]:
    try:
        yield
    except _LOST as error:
        raise HeadsetLost(
            f"The link to the headset was lost ({result_name(error)}). "
            "Check its cable or network, and that its runtime is running."
        ) from None
    except xr.XrException as error:
        raise HeadsetError(
            f"{runtime.name} refused a request ({result_name(error)}). Restart or update it; "
            "if that does not help, report this with the output of: voxglow doctor"
        ) from None
