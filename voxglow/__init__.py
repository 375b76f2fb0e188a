"""Voxglow: a brain that glows where it is active."""

__version__ = "0.1.0"
