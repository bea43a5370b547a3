import pandas as pd
import pytest

import washplan
from tests.departments import RANDOM_SETS, department, queue_with_servers, sets_at

DAY = department(RANDOM_SETS, washer={"count": 3}, run_length="10 h", replications=3)


@pytest.mark.parametrize(
    ("precision", "metric", "allowed"),
    [
        (3, "mean_wait", 3),
        pytest.param(1.5, "mean_wait", 1.5, marks=pytest.mark.thorough),
        pytest.param("p95_wait=4 min", "p95_wait", 4, marks=pytest.mark.thorough),
        ("fill=3%", "fill", None),
    ],
)
def test_replications_are_added_until_the_interval_is_narrow(precision, metric, allowed):
    results = washplan.run(DAY, precision=precision, jobs=1)
    (row,) = results.summary[results.summary["metric"] == metric].itertuples()
    assert 0.5 < (row.high - row.mean) / (allowed or 0.03 * row.mean) <= 1
    plain = washplan.run(DAY, replications=len(results.runs), jobs=1)
    pd.testing.assert_frame_equal(results.runs, plain.runs)


def test_the_limit_on_replications_is_kept_and_told():
    results = washplan.run(DAY, precision="0.1%", max_replications=25, jobs=1)
    assert len(results.runs) == 25
    assert "times as wide as asked" in results.warnings[0]


def test_nothing_is_added_without_chance_or_for_an_overloaded_department():
    assert len(washplan.run(department(*sets_at((0, 1))), precision=0.01, jobs=1).runs) == 1
    flooded = queue_with_servers(1, 3, run_length="2 d", replications=5)
    assert len(washplan.run(flooded, precision=0.01, jobs=1).runs) == 5
