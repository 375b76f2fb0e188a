"""Pointers for tests: a mouse or a hand that looks down on the scene, with anterior up."""

import time

import numpy as np

from voxglow.app.tools import Pointer, Toolbox
from voxglow.app.workspace import Workspace

DOWN = np.array([0.0, 0.0, -1.0])
SPAN_MM = 100.0


def mouse(x, y, pressed=True, z=200.0, **more):
    return Pointer(np.array([x, y, z], float), DOWN, np.eye(4), SPAN_MM, pressed, **more)


def hand(at_mm, turn=None, pressed=True):
    """Its pose carries a scale, as a headset's does."""
    turn = np.eye(3) if turn is None else turn
    pose = np.eye(4)
    pose[:3] = np.column_stack([500 * turn, at_mm])
    return Pointer(np.array(at_mm, float), -turn[:, 2], np.eye(4), SPAN_MM, pressed, pose)


def holding(name, scene):
    toolbox = Toolbox(Workspace(scene))
    toolbox.choose(name)
    return toolbox


def drag(toolbox, *pointers):
    """Press at the first, and let go at the last."""
    for pointer in pointers:
        toolbox.update(pointer)
    toolbox.update(Pointer(**vars(pointers[-1]) | {"pressed": False}))


def finish(toolbox):
    """Wait for what goes on off the frame loop, and return what the user was last told."""
    while toolbox.workspace.busy:
        time.sleep(0.01)
        toolbox.workspace.advance()
    return toolbox.workspace.notices[-1].text if toolbox.workspace.notices else ""
