"""The back end for NVIDIA GPUs. Importing it does not import CuPy."""
