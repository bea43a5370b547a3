import numpy as np
import pytest

from scheduling.kernels.packing import best_fit, bins_as_lists, first_fit


def packed_by_scanning(order, size, capacity, choose):
    bins = []
    for job in order:
        able = [jobs for jobs in bins if size[jobs].sum() + size[job] <= capacity]
        if able:
            choose(able, size).append(job)
        else:
            bins.append([job])
    return [sorted(jobs) for jobs in bins]


@pytest.mark.parametrize(
    ("pack", "choose"),
    [
        (first_fit, lambda able, size: able[0]),
        (best_fit, lambda able, size: max(able, key=lambda jobs: size[jobs].sum())),
    ],
)
@pytest.mark.parametrize("capacity", [1, 5, 36, 2**34])
def test_packing_equals_a_scan_of_all_bins(pack, choose, capacity):
    generator = np.random.default_rng(capacity)
    for count in range(1, 60):
        size = generator.integers(1, capacity + 1, count)
        order = generator.permutation(count)[count % 3 :]
        expected = packed_by_scanning(order, size, capacity, choose)
        assert bins_as_lists(pack(order, size, capacity)) == expected
