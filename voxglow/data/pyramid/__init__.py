"""Volumes larger than memory: OME-Zarr pyramids, read in parts and built in parts."""
