"""A stand-in scanner: a stored run, exported to a folder volume by volume, with faults if asked."""
