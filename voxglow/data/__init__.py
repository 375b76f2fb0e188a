"""Volumes and the files they come from. Everything leaves here in RAS millimetres."""
