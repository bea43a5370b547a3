import gc

import numba

from scheduling.kernels.compiled import step
from scheduling.kernels.linking import KernelCompiler


@step
def _doubled(number):
    return 2 * number


def test_a_kernel_runs_its_steps_and_leaves_the_collector_on():
    compiled = numba.njit(pipeline_class=KernelCompiler)(lambda number: _doubled(number) + 1)
    assert compiled(20) == 41
    assert gc.isenabled()
