import numpy as np

from scheduling.kernels.random_numbers import new_generator, random_below, random_fraction


def test_random_numbers_are_even():
    generator = new_generator(-3)
    counts = np.bincount([random_below(generator, 6) for _ in range(12_000)])
    assert len(counts) == 6
    assert abs(counts - 2000).max() < 160
    assert abs(np.mean([random_fraction(generator) for _ in range(10_000)]) - 0.5) < 0.012
