"""A pyramid's finer levels, drawn over its coarse one through a cache of bricks.

sights -> choice of bricks -> loading -> atlas -> tables, swapped in whole
"""
