"""Every argument of the public functions and classes refuses a wrong type with an `InputError`."""

import inspect
import pickle
import typing

import numpy as np
import pandas as pd
import pytest

import washplan

DEPARTMENT = {
    "run_length": "2 h",
    "programs": {"standard": {"duration": 60}},
    "washers": [{"id": "W", "capacity": 6}],
    "arrivals": [{"gap": 30, "size": 2}],
    "policies": ["fifo"],
}
LOG = pd.DataFrame({"arrival": np.arange(480, 900, 10), "size": 2})
JOB, MACHINE = {"id": "a", "duration": 1}, {"id": "M", "capacity": 1}
INSTANCE = {"jobs": [JOB], "machines": [MACHINE]}
ON_A_DEPARTMENT = {"scenario": DEPARTMENT, "jobs": 1}
VARIED = {**ON_A_DEPARTMENT, "vary": {"washers.0.count": [1, 2]}}
# What each needs beside the argument that is spoilt. Any other function gets None for that.
SOUND = {
    "run": {"scenarios": DEPARTMENT, "jobs": 1},
    "sweep": VARIED,
    "capacity": {**VARIED, "targets": "mean_wait<=9"},
    "stress": ON_A_DEPARTMENT,
    "tune": {**ON_A_DEPARTMENT, "policy": "full-load"},
    "frontier": ON_A_DEPARTMENT,
    "day": {**ON_A_DEPARTMENT, "schedule": LOG},
    "advise": {"scenario": DEPARTMENT, "queue": LOG, "at": 500},
    "fit": {"log": LOG},
    "load_scenario": {"source": LOG, "washers": 1, "capacity": 6, "cycle": 60},
    "Simulation": {"scenario": DEPARTMENT},
    "solve": {"instance": INSTANCE},
    "benchmark": {"instances": INSTANCE},
    "solve_all": {"source": INSTANCE},
    "split_job": {"instance": INSTANCE},
    "lots": {"instance": {}},
    "lots_all": {"source": {}},
    "generate": {"paper": "ozturk-2017"},
    "reproduce": {"paper": "ozturk-2017"},
    "init": {"example": "hospital"},
    "register_method": {"name": "mine", "solver": len},
    "Instance": INSTANCE,
    "Job": JOB,
    "Machine": MACHINE,
    "Set": {"id": "a"},
    "Washer": {},
    "View": {"queue": [washplan.Set("a")]},
    "LineView": {"line": [washplan.Set("a")]},
}
CALLED = [name for name in washplan.__all__ if name.islower() or name in SOUND]


class Odd:
    """Of no use as anything."""

    __hash__ = None


def parameters(function):
    for each in inspect.signature(function).parameters.values():
        if typing.get_origin(each.annotation) is typing.Unpack:
            yield from sorted(typing.get_args(each.annotation)[0].__optional_keys__)
        else:
            yield each.name


def call(function, arguments):
    listed = inspect.signature(function).parameters.values()
    needed = {x.name: None for x in listed if x.default is x.empty and x.kind != x.VAR_KEYWORD}
    arguments = needed | arguments
    first = [
        arguments.pop(x.name) for x in listed if x.kind in (x.POSITIONAL_ONLY, x.VAR_POSITIONAL)
    ]
    return function(*first, **arguments)


def faults(function, sound):
    for name in parameters(function):
        for wrong in Odd(), [Odd()], {"a": Odd()}:
            try:
                call(function, sound | {name: wrong})
            except washplan.InputError as error:
                if not (error.place and error.cause and error.remedy):
                    yield f"{name}={wrong}: incomplete: {error}"
            except Exception as error:
                yield f"{name}={wrong}: {error!r}"
            else:
                yield f"{name}={wrong}: accepted"


@pytest.mark.parametrize("name", CALLED)
def test_a_wrong_type_is_refused(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "\n".join(faults(getattr(washplan, name), SOUND.get(name, {}))) == ""
    assert not list(tmp_path.iterdir())


def test_the_methods_of_results_refuse_wrong_types():
    results = washplan.run(DEPARTMENT, jobs=1)
    for name in ("save", "publish", "latex", "svg", "chart_data"):
        assert "\n".join(faults(getattr(results, name), {})) == ""


def test_the_error_names_the_argument_and_what_it_takes():
    with pytest.raises(washplan.InputError) as refusal:
        washplan.fit([1, 2])
    assert refusal.value.key == "log"
    assert str(refusal.value) == (
        "log: a Python list is given. Give text, a file's path or a DataFrame."
    )


def test_what_means_the_same_is_taken():
    results = washplan.run(
        DEPARTMENT,
        policies=np.array(["fifo", "first-fit"]),
        overrides=pd.Series({"washers.0.count": 2}),
        jobs=np.int64(1),
        seed="7",
        hindsight=None,
        xlsx=np.False_,
    )
    assert len(results.washers) == 4


@pytest.mark.parametrize("name", ["solve_all", "lots_all"])
def test_a_missing_file_is_refused_before_the_first_solution_is_asked_for(name, tmp_path):
    with pytest.raises(washplan.InputError, match="no such file"):
        getattr(washplan, name)(tmp_path / "none.json")


def test_a_public_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(washplan.run)) is washplan.run
