"""The parts of an eye's picture that its lens does not show."""

import ctypes

import numpy as np
import xr

from voxglow.app.headset.runtime import MASK_EXTENSION
from voxglow.app.headset.session import STEREO, Session
from voxglow.data.volume import FloatArray


def hidden_triangles(session: Session, eye: int) -> FloatArray:
    """(triangles, 3, 2) tangents. There are none where the runtime does not tell."""
    none = np.zeros((0, 3, 2))
    if MASK_EXTENSION not in session.runtime.extensions:
        return none
    # pyopenxr's own wrapper asks only for the sizes.
    address = xr.get_instance_proc_addr(session.runtime.instance, "xrGetVisibilityMaskKHR")
    ask = ctypes.cast(address, xr.PFN_xrGetVisibilityMaskKHR)
    kind, mask = xr.VisibilityMaskTypeKHR.HIDDEN_TRIANGLE_MESH, xr.VisibilityMaskKHR()
    arguments = session.handle, STEREO.value, eye, kind.value, ctypes.byref(mask)
    if ask(*arguments) < 0 or not mask.index_count_output:
        return none
    vertices = np.zeros((mask.vertex_count_output, 2), np.float32)
    indices = np.zeros(mask.index_count_output, np.uint32)
    mask.vertex_capacity_input, mask.index_capacity_input = len(vertices), len(indices)
    mask.vertices = vertices.ctypes.data_as(ctypes.POINTER(xr.Vector2f))
    mask.indices = indices.ctypes.data_as(ctypes.POINTER(ctypes.c_uint32))
    if ask(*arguments) < 0:  # it has changed meanwhile, and an event will say so
        return none
    return vertices[indices[: mask.index_count_output]].reshape(-1, 3, 2)
