"""`voxglow benchmark`: what this machine's graphics card and headset make of a glowing brain."""
