"""What the person in the scanner sees: cues, the glowing brain and a thermometer."""

import voxglow.app.panels  # noqa: F401 (it must come before glfw)
