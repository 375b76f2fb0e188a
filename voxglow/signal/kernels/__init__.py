"""The work that touches every voxel of every volume, on the CPU.

Each class here owns its large arrays and takes only small matrices from the modules above, which
hold the logic. The CUDA back end copies their public tables, so set-up is written once.
"""
