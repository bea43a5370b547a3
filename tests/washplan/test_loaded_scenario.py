"""`load_scenario`, and the types with which a user annotates a policy."""

import pickle
from pathlib import Path

import pytest

import washplan
from tests.washplan import annotated_policy

WARD = """
programs: {standard: {duration: 60}}
washers: [{id: W, count: 1, capacity: 6}]
arrivals: [{file: log.csv, size: 6}]
policies: [fifo]
options: {two: {washers.0.count: 2}}
"""
ROOT = Path(washplan.__file__).parents[1]


def waits(results):
    return list(results.runs["mean_wait"])


@pytest.fixture
def ward(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ward.yaml").write_text(WARD)
    Path("log.csv").write_text("arrival\n0\n0\n")
    return washplan.load_scenario("ward.yaml")


def test_it_runs_as_loaded_wherever_and_whatever_becomes_of_its_file(ward, tmp_path, monkeypatch):
    assert (ward.name, ward.policies, ward.options) == ("ward", ("fifo",), ("two",))
    Path("ward.yaml").write_text("nonsense")
    monkeypatch.chdir(tmp_path.parent)
    assert waits(washplan.run(pickle.loads(pickle.dumps(ward)), jobs=1)) == [30, 0]


def test_overrides_add_up_and_leave_it_unchanged(ward):
    quick = washplan.load_scenario(ward, overrides={"programs.standard.duration": 10})
    assert waits(washplan.run(quick, overrides={"options": None}, jobs=1)) == [5]
    assert waits(washplan.run(ward, jobs=1)) == [30, 0]


def test_studies_and_advice_take_it(ward):
    alone = washplan.load_scenario(ward, overrides={"options": None})
    assert waits(washplan.sweep(alone, {"washers.0.count": [1, 2]}, jobs=1)) == [30, 0]
    assert [load.washer for load in washplan.advise(alone, queue="log.csv", at=0).start] == ["W"]


def test_a_log_is_loaded_with_its_options(ward):
    log = washplan.load_scenario("log.csv", washers=1, capacity=6, cycle=20, size=6)
    assert "Each row is one set." in log.assumptions
    assert waits(washplan.run(log, policies=["fifo"], jobs=1)) == [10]


def test_bad_input_is_refused_on_loading():
    with pytest.raises(washplan.InputError, match="Did you mean 'fifo'"):
        washplan.load_scenario("hospital", overrides={"policies": ["fif"]})


def test_it_keeps_the_users_own_policy():
    department = {
        "programs": {"standard": {"duration": 60}},
        "washers": [{"id": "W", "capacity": 6}],
        "arrivals": [{"times": [0, 0], "size": 6}],
        "policies": [annotated_policy.LargestFirst()],
    }
    assert waits(washplan.run(washplan.load_scenario(department), jobs=1)) == [30]


def test_the_annotated_policy_runs():
    assert set(annotated_policy.main().runs["policy"]) == {"fifo", "LargestFirst"}


def test_a_policy_sees_the_public_types(ward):
    def look(view):
        assert type(view) is washplan.View
        assert (type(view.free[0]), type(view.queue[0])) == (washplan.Washer, washplan.Set)
        return washplan.Decision(
            start={w: [s] for w, s in zip(view.free, view.queue, strict=False)}
        )

    assert waits(washplan.run(ward, policies=[look], jobs=1)) == [30, 0]


def test_every_package_that_holds_a_public_type_is_marked_as_typed():
    packages = {getattr(washplan, name).__module__.split(".")[0] for name in washplan.__all__}
    assert [name for name in packages if not (ROOT / name / "py.typed").exists()] == []
