"""What can be done by pointing. No tool knows whether a mouse or a hand holds it."""

from voxglow.app.tools.pointer import Pointer
from voxglow.app.tools.toolbox import Toolbox

__all__ = ["Pointer", "Toolbox"]
