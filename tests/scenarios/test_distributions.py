import numpy as np
import pytest

from scenarios.distributions import BY_NAME, read_distribution
from scenarios.reading.fields import read_time

# Each with its mean and standard deviation, worked out from the textbook formulas.
CASES = [
    ({"constant": "1 h", "scale": 2}, 120, 0),
    ({"uniform": [0, "1 h"]}, 30, 60 / 12**0.5),
    ({"integers": [1, 36], "scale": "1/6"}, 37 / 12, (1295 / 12) ** 0.5 / 6),
    ({"exponential": 2, "scale": "1 h"}, 120, 120),
    ({"triangular": [3, 6, 12]}, 7, 3.5**0.5),
    ({"normal": {"mean": 10, "sd": 10}}, 12.876, 7.935),
    ({"lognormal": {"mean": 60, "sd": 30}}, 60, 30),
    ({"gamma": {"mean": 10, "sd": 5}, "scale": 3}, 30, 15),
    ({"weibull": {"shape": 2, "scale": "1 h"}}, 53.174, 27.795),
    ({"empirical": [1, 5, 1, 1]}, 2, 3**0.5),
    ({"choice": {"1": 3, "5": 1, "99": 0}}, 2, 3**0.5),
]


def read(written):
    return read_distribution(written, read_time)


def draw(written, count=200_000):
    return read(written).draw(np.random.default_rng(1), count)


def test_every_distribution_has_a_case():
    assert [next(iter(written)) for written, _, _ in CASES] == list(BY_NAME)


@pytest.mark.parametrize(("written", "mean", "sd"), CASES)
def test_draws_have_the_stated_mean_spread_and_range(written, mean, sd):
    distribution, values = read(written), draw(written)
    assert distribution.mean == pytest.approx(mean, rel=1e-4)
    assert (values.mean(), values.std()) == pytest.approx((mean, sd), rel=0.015)
    assert distribution.lowest <= values.min() <= values.max() <= distribution.highest
    assert values.min() > 0
    if distribution.denominator:
        multiples = values * distribution.denominator
        assert np.allclose(multiples, multiples.round())
        assert (values.min(), values.max()) == (distribution.lowest, distribution.highest)


@pytest.mark.parametrize("written", [written for written, _, _ in CASES])
def test_drawing_in_chunks_gives_the_same_sequence(written):
    generator = np.random.default_rng(1)
    chunks = [read(written).draw(generator, count) for count in (1, 0, 7, 92)]
    assert np.array_equal(np.concatenate(chunks), draw(written, 500)[:100])


def test_lognormal_parameters_are_of_the_value_itself():
    assert np.median(draw({"lognormal": {"mean": 60, "sd": 30}})) == pytest.approx(53.67, abs=0.2)


def test_a_very_skewed_gamma_never_draws_zero():
    assert draw({"gamma": {"mean": 1, "sd": 100}}).min() > 0


def test_choice_does_not_depend_on_the_order_of_keys():
    assert read({"choice": {"1": 3, "5": 1}}) == read({"choice": {"5": "25%", "1": "75%"}})


@pytest.mark.parametrize(
    "written",
    [
        {"uniform": [5, 5]},
        {"triangular": [5, 5, 5]},
        {"gamma": {"mean": 5, "sd": 0}},
        {"choice": [5]},
    ],
)
def test_no_spread_is_a_constant(written):
    assert read(written) == read(5)
