"""The decorators through which all kernels are compiled and cached."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import entrypoints, event
from numba.extending import register_jitable

from scheduling.budget import clock
from scheduling.kernels.cache import KernelCache
from scheduling.kernels.linking import KernelCompiler, StepCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OUTER = {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": KernelCompiler}
# Python never calls the compiled form, and a division needs no check for 0.
_INNER = {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "pipeline_class": StepCompiler,
}


def kernel(function: Function) -> Function:
    """Compile an entry point, which Python calls. It may allocate arrays."""
    compiled = numba.njit(**_OUTER)(function)
    compiled._cache = KernelCache(function)  # as `cache=True` would, with numba's own class
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Compile a function into the kernels that call it. From Python it runs uncompiled.

    It must not allocate or return arrays. That spares it reference counting, which otherwise
    costs more than a small function's own work when its arguments are tuples of arrays.
    """
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_INNER)(function))


def allocating_step(function: Function) -> Function:
    """As `step`, for set-up code that allocates or returns arrays."""
    return cast(Function, register_jitable(_nrt=True, **_INNER)(function))


class _PauseClock(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        clock.pause()

    def on_end(self, _: object) -> None:
        clock.resume()


class _AnnounceCompiling(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            self.announced = True
            logging.getLogger("washplan").info(
                "Compiling the solver. This happens once, and can take half a minute."
            )

    def on_end(self, _: object) -> None:
        pass


# The lock is held while numba compiles, and while it loads from its cache.
event.register("numba:compiler_lock", _PauseClock())
event.register("numba:compile", _AnnounceCompiling())

# numba does this at a kernel's first call, where it would count as time spent solving.
with clock.paused():
    entrypoints.init_all()
    numba.typeof(np.empty(0))
