"""Makes numba optimise and emit a kernel once, and not again at each level of its calls.

numba turns every function into machine code, with all that it calls linked in. Inline kernels run
only inside others, so for them that work is thrown away, and it is most of the time to compile.
This module extends numba's internal classes.
"""

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary, ll
from numba.core.compiler import Compiler


class KernelCompiler(Compiler):  # type: ignore[misc]
    """Compiles a kernel with the garbage collector off, which would scan numba's many objects."""

    def compile_extra(self, function: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class InlineCompiler(Compiler):  # type: ignore[misc]
    """Compiles a function only as far as its callers need in order to link it."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    """A code library that is neither optimised nor emitted, but only linked into its callers.

    If numba renames these hooks, compiling is slower but its result is the same.
    """

    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Emit no code, only the variables in which numba notes each function's environment."""
        whole = self._final_module
        notes = [str(each) for each in whole.global_variables if each.linkage.name == "common"]
        self._final_module = ll.parse_assembly("\n".join(notes))
        super()._finalize_final_module()
        self._final_module = whole
