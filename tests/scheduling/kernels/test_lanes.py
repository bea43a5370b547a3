import numba
import numpy as np

from scheduling.kernels.lanes import LANES, add_item, new_rows, plain_add_item


def test_the_vector_step_equals_the_plain_one():
    compiled = numba.njit(lambda a, b, c, d, e, f, g, h: add_item(a, b, c, d, e, f, g, h))
    rng = np.random.default_rng(1)
    for _ in range(60):
        table, gains = new_rows(16), new_rows(3)
        table[:], gains[:] = (rng.integers(2**30, size=each.shape) for each in (table, gains))
        expected, size = table.copy(), int(rng.integers(4))
        rows = size + 8 * int(rng.integers(2)), size, int(rng.integers(9 - size)), size
        item = gains, int(rng.integers(3)), int(rng.integers(-2, LANES + 2))
        plain_add_item(expected, *rows, *item)
        compiled(table, *rows, *item)
        assert (table == expected).all()
