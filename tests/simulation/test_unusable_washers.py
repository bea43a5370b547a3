import pytest

import washplan
from simulation.policies.registry import POLICIES
from tests.departments import department, sets_at

PROGRAMS = {"standard": {"duration": 50}, "eye": {"duration": 50}}
STAFF = {"hours": "00:00-18:00", "load": 2}


def with_spare(spare, *, first=True, **keys):
    washers = [{"id": "main", "capacity": 5}]
    if spare is not None:
        washers.insert(0 if first else 1, {"id": "spare", "capacity": 5, **spare})
    arrivals = sets_at((300, 3), (300, 4), (320, 3), notice=30)
    return department(*arrivals, washers=washers, programs=PROGRAMS, staff=STAFF, **keys)


@pytest.mark.parametrize(
    ("spare", "reason"),
    [
        ({"hours": "closed"}, "never open"),
        ({"hours": "closed", "end_by_closing": True, "test_cycle": {"duration": 9}}, "never open"),
        ({"hours": "19:00-23:00"}, "nobody can load it"),
        ({"hours": "05:00-05:01"}, "nobody can load it"),
        ({"hours": "05:00-05:40", "end_by_closing": True}, "no cycle fits"),
        ({"hours": "05:00-05:30", "test_cycle": {"duration": 30}}, "no cycle fits"),
        ({"stops": [{"start": 0, "end": 10, "every": 40}]}, "no cycle fits"),
        ({"stops": [{"start": 0, "end": "400 d"}]}, "no cycle fits"),
        ({"capacity": 2}, "over its capacity of 2"),
        ({"programs": ["eye"]}, "no set needs"),
    ],
)
def test_a_washer_that_can_never_be_used_gets_a_warning_and_changes_nothing(spare, reason):
    policies = [*POLICIES, {"name": "rolling", "replan": 20}, "hindsight"]
    with_it, without = (
        washplan.run(with_spare(each, policies=policies), jobs=1) for each in (spare, None)
    )
    [warning] = with_it.warnings
    assert "'spare' can never be used" in warning
    assert reason in warning
    assert set(with_it.sets["washer"]) == {"main"}
    assert with_it.runs["mean_wait"].tolist() == pytest.approx(without.runs["mean_wait"].tolist())
    assert with_it.runs["wait_held"].tolist() == pytest.approx(without.runs["wait_held"].tolist())


def test_a_papers_method_plans_without_it():
    policies = [{"name": "rolling", "method": name} for name in ("combine-job", "fflpt")]
    results = washplan.run(
        with_spare({"hours": "closed", "capacity": 9}, policies=policies), jobs=1
    )
    assert results.runs["unwashed"].tolist() == [0, 0]


def test_a_washer_that_always_fails_gets_a_warning():
    results = washplan.run(with_spare({"programs": {"standard": {"fail_rate": 1}}}, first=False))
    assert any("every cycle of it fails" in warning for warning in results.warnings)


def test_a_washer_is_used_until_its_repeated_stops_begin():
    stops = [{"start": 400, "end": 410, "every": 40}]
    results = washplan.run(with_spare({"stops": stops}, policies=["rolling"]), jobs=1)
    assert not results.warnings
    assert "spare" in set(results.sets["washer"])
