"""The hooks into numba's internals, and the plain `njit` that kernels fall back to."""

import gc
import sys

import numpy as np
import pytest
from numba.core.codegen import CPUCodeLibrary

from scheduling.kernels import cache, compiled, linking
from scheduling.kernels.compiled import allocating_kernel, inline_kernel, kernel


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "cache_folder", lambda _: tmp_path)


def new_kernel():
    @allocating_kernel
    def new_row(count):
        return np.empty(count, np.int64)

    @inline_kernel
    def doubled(number):
        return 2 * number

    def entry(number):
        return doubled(number) + len(new_row(1))

    return kernel(entry)


def test_only_the_entry_point_is_optimised_and_emitted_and_the_collector_waits(monkeypatch):
    optimised, emitted, collecting = set(), set(), []
    optimise, emit = CPUCodeLibrary._optimize_final_module, CPUCodeLibrary._finalize_final_module

    def note_optimised(library):
        optimised.add(library.name.rpartition(".")[2])
        optimise(library)

    def note_emitted(library):
        if any(not each.is_declaration for each in library._final_module.functions):
            emitted.add(name := library.name.rpartition(".")[2])
            collecting.extend([gc.isenabled()] * (name == "entry"))
        emit(library)

    monkeypatch.setattr(CPUCodeLibrary, "_optimize_final_module", note_optimised)
    monkeypatch.setattr(CPUCodeLibrary, "_finalize_final_module", note_emitted)
    assert new_kernel()(20) == 41
    ours = {"entry", "doubled", "new_row"}
    assert optimised & ours == emitted & ours == {"entry"}
    assert collecting == [False]
    assert gc.isenabled()


def changed(*_):
    raise AttributeError("numba has changed")


BREAKAGES = {
    "linking does not import": lambda patch: patch.setitem(sys.modules, linking.__name__, None),
    "linking fails": lambda patch: patch.setattr(linking, "_LinkedOnly", changed),
    "cache does not import": lambda patch: patch.setitem(sys.modules, cache.__name__, None),
    "cache fails": lambda patch: patch.setattr(cache._CheckedFiles, "save", changed),
    "cache never loads": lambda patch: patch.setattr(cache._CheckedFiles, "load", lambda *_: None),
    "nothing": lambda patch: None,
}


def squared(number):
    return number * number


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_on_an_untested_numba_kernels_do_without_just_what_is_broken(breakage, monkeypatch):
    monkeypatch.setattr(compiled, "_IS_TESTED_NUMBA", False)
    BREAKAGES[breakage](monkeypatch)
    monkeypatch.setattr(compiled, "_options", compiled._choose_options())
    monkeypatch.setattr(compiled, "_cache_class", compiled._choose_cache_class())
    assert (compiled._options is compiled._PLAIN) == breakage.startswith("linking")
    assert (compiled._cache_class is None) == breakage.startswith("cache")
    assert new_kernel()(20) == 41
    first, second = kernel(squared), kernel(squared)
    assert first(3) == second(3) == 9
    assert second.stats.cache_hits
