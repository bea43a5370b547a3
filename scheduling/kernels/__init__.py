"""Tools for kernels, which are the functions that numba compiles.

Start at `compiled.py`, whose decorators every kernel uses. numpy's sorts, slices and generators are
slow to compile or allocate, so kernels use the ones here instead.
"""
