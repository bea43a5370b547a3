"""The decorators through which all kernels are compiled and cached.

`linking.py` and `cache.py` build on numba's internals. On a version of numba that they were not
tested with, each must first pass a trial. Where one fails, kernels do without it and use plain
`njit`, which gives the same results more slowly.

numba's own cache overlooks edits to a callee in another file. So each module's kernels are kept
in a folder named after its source and the sources of all that it imports from `scheduling`.
"""

import atexit
import hashlib
import logging
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.extending import register_jitable

from scheduling.budget import clock
from scheduling.objectives import COMPILED

Function = TypeVar("Function", bound=Callable[..., Any])

_IS_TESTED_NUMBA = (0, 62) <= numba.version_info.short <= (0, 68)
_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^ *from (scheduling[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class _Options(NamedTuple):
    """numba's options for each of the three decorators."""

    kernel: dict[str, Any]
    inline: dict[str, Any]
    allocating: dict[str, Any]


# In an inner function, a division needs no check for 0.
_PLAIN = _Options({"nogil": True}, {"error_model": "numpy"}, {"error_model": "numpy"})


def kernel(function: Function) -> Function:
    """Compile an entry point, which Python calls. It may allocate arrays."""
    return cast(Function, _cached_njit(function, _options, _cache_class))


def inline_kernel(function: Function) -> Function:
    """Compile a function into the kernels that call it. From Python it runs uncompiled.

    It must not allocate or return arrays. That spares it reference counting, which otherwise
    costs more than a small function's own work when its arguments are tuples of arrays.
    """
    return cast(Function, register_jitable(**_options.inline)(function))


def allocating_kernel(function: Function) -> Function:
    """Compile set-up code into its callers, as `inline_kernel` does, but let it allocate arrays."""
    return cast(Function, register_jitable(**_options.allocating)(function))


def _cached_njit(function: Callable[..., Any], options: _Options, cache_class: Any) -> Any:
    usual_folder, folder = numba.config.CACHE_DIR, cache_folder(function.__module__)
    # The two caches cannot read each other's files.
    numba.config.CACHE_DIR = str(folder if cache_class else folder / "plain")
    try:
        compiled = numba.njit(cache=not cache_class, **options.kernel)(function)
        if cache_class:
            compiled._cache = cache_class(function)  # as `cache=True` would, with numba's own class
        return compiled
    finally:
        numba.config.CACHE_DIR = usual_folder


def _choose_options() -> _Options:
    """The options that use the hooks of `linking.py`, or the plain ones if those do not work."""
    with suppress(Exception):  # changed internals may raise anything
        from scheduling.kernels.linking import InlineCompiler, KernelCompiler

        # Python never calls the compiled form of an inner function.
        inner = _PLAIN.inline | {
            "no_cpython_wrapper": True,
            "no_cfunc_wrapper": True,
            "pipeline_class": InlineCompiler,
        }
        hooked = _Options(
            _PLAIN.kernel | {"no_cfunc_wrapper": True, "pipeline_class": KernelCompiler},
            inner | {"_nrt": False, "forceinline": True},
            inner | {"_nrt": True},
        )
        if _IS_TESTED_NUMBA or _passes_trial(hooked):
            return hooked
    return _PLAIN


def _passes_trial(options: _Options) -> bool:
    ones = register_jitable(**options.allocating)(lambda count: np.ones(count))
    last = register_jitable(**options.inline)(lambda numbers: numbers[-1])
    return numba.njit(**options.kernel)(lambda count: count + last(ones(count)))(2) == 3


def _choose_cache_class() -> Any:
    """The class in `cache.py`, or None for numba's own if that class does not work."""
    with suppress(Exception):
        from scheduling.kernels.cache import KernelCache

        saver = _cached_njit(_successor, _PLAIN, KernelCache)
        if _IS_TESTED_NUMBA:
            return KernelCache
        saver(1)
        loader = _cached_njit(_successor, _PLAIN, KernelCache)
        if loader(1) == 2 and loader.stats.cache_hits:
            return KernelCache
    return None


def _successor(number: int) -> int:
    return number + 1


@cache
def cache_folder(module: str) -> Path:
    """The folder for a module's compiled kernels, which changes with any source that they use."""
    reached, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            for origin, names in _IMPORT.findall(_source(name)):
                waiting += [origin, *(f"{origin}.{word}" for word in re.findall(r"\w+", names))]
    sources = "".join(_source(name) for name in sorted(reached))
    checked = os.environ.get("NUMBA_BOUNDSCHECK", "")
    digest = hashlib.sha256(f"{numba.__version__}{checked}{sources}".encode()).hexdigest()
    return _cache_root() / digest[:16]


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            return file.read_text(encoding="utf-8")
    return ""


@cache
def _cache_root() -> Path:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("washplan"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        # Not `tempfile`, which on Windows tries name after name in a folder that refuses them.
        probe = root / f".probe-{uuid.uuid4().hex}"
        probe.touch()
        probe.unlink()
    except OSError:
        root = Path(tempfile.mkdtemp(prefix="washplan-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
        os.environ["NUMBA_CACHE_DIR"] = str(root)  # so that worker processes share it
    return root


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
                "Compiling the solver. This happens once for each kind of plan, "
                "and can take a minute or two."
            )

    def on_end(self, _: object) -> None:
        pass


with clock.paused():
    _options, _cache_class = _choose_options(), _choose_cache_class()
    with suppress(Exception):
        # numba does this at a kernel's first call, where it would count as time spent solving.
        from numba.core import entrypoints

        entrypoints.init_all()
        numba.typeof(np.empty(0))

# The lock is held while numba compiles, and while it loads from its cache.
event.register("numba:compiler_lock", _PauseClock())
event.register("numba:compile", _AnnounceCompiling())

for _definition in COMPILED:
    inline_kernel(_definition)
