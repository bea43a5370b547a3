"""Results stay as they were frozen. The random scenarios are also held to the model's rules."""

import pytest

import washplan
from tests.frozen import RANDOM_SCENARIOS, changed_tables, frozen

IN_THE_SUITE = {"hospital", "washer-down", *range(12), 74}  # 74 has found a fault
EXAMPLES = [name for name in washplan.examples() if name in frozen()["digests"]]


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if name in IN_THE_SUITE else [pytest.mark.thorough])
        for name in (*EXAMPLES, *range(RANDOM_SCENARIOS))
    ],
)
def test_the_tables_are_unchanged(name):
    assert changed_tables(name) == []
