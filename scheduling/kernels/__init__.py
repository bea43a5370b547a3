"""Tools for compiled code. Start at `compiled.py`, whose decorators every kernel uses.

numpy's sorts, slices and generators are slow to compile or allocate, so kernels use these instead.
"""
