"""The work that touches every voxel of every volume, on the CPU.

Each class here owns its large arrays and takes only small matrices from the modules above, which
hold the logic. Another device needs these classes again, and nothing else.
"""
