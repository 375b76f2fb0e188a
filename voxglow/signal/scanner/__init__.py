"""From a scanner to runs of volumes in order.

`export` (a folder) and `vsend` (a port) give arrivals as they come, and `sequencer` makes runs.
"""
