"""One step of many knapsack tables at once, in the processor's vector registers.

A row has a 32-bit cell for each of `LANES` knapsacks. numba leaves so short a loop scalar, so the
step is written with LLVM's vector types, which every processor that numba supports can run.
"""

from typing import Any, TypeAlias

import numba
import numpy as np
from numba.core.cgutils import for_range, ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from scheduling.kernels.compiled import inline_kernel

LANES = 32
Rows: TypeAlias = NDArray[np.int32]  # [row, lane]


def new_rows(count: int) -> Rows:
    """Rows of zeros that begin on a cache line."""
    cells = np.zeros((count + 1) * LANES, np.int32)
    first = -cells.ctypes.data % 64 // cells.itemsize
    return cells[first : first + count * LANES].reshape(count, LANES)


def plain_add_item(
    table: Rows, target: int, source: int, count: int, size: int, gains: Rows, item: int, lane: int
) -> None:
    """Write `count` rows from `target` on: those from `source` on, with one more item allowed.

    The item takes `size` rows of room. It earns `gains[item]`, but nothing in lanes before `lane`.
    """
    for row in range(count - 1, -1, -1):
        for each in range(LANES):
            gain = gains[item, each] if each >= lane else 0
            taken = table[source + row - size, each] + gain
            table[target + row, each] = max(table[source + row, each], taken)


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    _, target, source, count, size, _, item, lane = arguments
    cell = ir.IntType(32)
    vector = ir.VectorType(cell, LANES)

    def address(argument: int, row: Any) -> Any:
        array = context.make_array(signature.args[argument])(context, builder, arguments[argument])
        return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [row])

    def load(argument: int, row: Any) -> Any:
        return builder.load(address(argument, row), align=4)

    zeros = vector([0] * LANES)
    first = builder.insert_element(zeros, builder.trunc(lane, cell), cell(0))
    first = builder.shuffle_vector(first, zeros, zeros)
    earns = builder.icmp_signed(">=", vector(list(range(LANES))), first)
    gain = builder.select(earns, load(5, item), zeros)
    with for_range(builder, count) as loop:
        row = builder.sub(builder.sub(count, count.type(1)), loop.index)
        left = load(0, builder.add(source, row))
        taken = builder.add(load(0, builder.sub(builder.add(source, row), size)), gain)
        better = builder.select(builder.icmp_signed(">", taken, left), taken, left)
        builder.store(better, address(0, builder.add(target, row)), align=4)
    return context.get_dummy_value()


def _vector_add_item(
    _: Any,
    table: Any,
    target: Any,
    source: Any,
    count: Any,
    size: Any,
    gains: Any,
    item: Any,
    lane: Any,
) -> Any:
    rows, whole = numba.int32[:, ::1], numba.int64
    return numba.void(rows, whole, whole, whole, whole, rows, whole, whole), _emit


_IS_DEBUGGED = numba.config.DISABLE_JIT or numba.config.BOUNDSCHECK
add_item: Any = inline_kernel(plain_add_item) if _IS_DEBUGGED else intrinsic(_vector_add_item)
