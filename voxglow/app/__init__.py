"""Commands, the desktop window and the headset."""
