"""The parallel batch scheduling problem, as its author states it and as methods see it.

An `instance` holds names and `exact_numbers`. `scaling` turns it into a `problem` of integer
arrays, about which a method may make `assumptions`. `verify` checks the schedule that comes back.
Nothing here loads numba.
"""
