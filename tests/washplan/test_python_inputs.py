"""DataFrames, policies as mappings, the user's own metrics, and observations as a distribution."""

import gc
import math
import pickle
import threading

import jsonschema
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import washplan
from scenarios.distributions import read_distribution
from scenarios.reading.fields import read_time

DEPARTMENT = {
    "run_length": "10 h",
    "programs": {"standard": {"duration": 60}},
    "washers": [{"id": "W", "count": 3, "capacity": 6}],
    "arrivals": [{"gap": {"uniform": [0, 40]}, "size": {"integers": [1, 6]}}],
    "policies": ["fifo", {"name": "full-load", "fill": 0.5}],
    "replications": 4,
}
WASHERS = {"washers": 2, "capacity": 6, "cycle": 60, "policies": ["fifo"], "jobs": 1}


def log(count=40):
    minutes = 480 + np.arange(count) * 17
    return pd.DataFrame(
        {
            "id": [f"s{each}" for each in range(count)],
            "arrival": pd.Timestamp("2026-03-02") + pd.to_timedelta(minutes, "min"),
            "size": np.arange(count) % 3 + 1.1,
        }
    )


def saved(frame, tmp_path, name="log.csv"):
    frame.to_csv(tmp_path / name, index=False)
    return tmp_path / name


def sets_of(source, **options):
    return washplan.run(source, **(WASHERS | options)).sets.drop(columns="scenario")


@pytest.mark.parametrize(
    "changed",
    [
        lambda x: x,
        lambda x: x.set_index("arrival"),
        lambda x: x.set_index(["id", "arrival"]),
        lambda x: x.set_index("id", drop=False),
        lambda x: x.set_index("arrival").rename_axis(None),
        lambda x: x.astype({"id": "category", "size": "float32"}),
        lambda x: x.assign(arrival=x["arrival"].dt.tz_localize("Europe/Paris")),
        lambda x: x.assign(arrival=x["arrival"] - pd.Timestamp("2026-03-02")),
        lambda x: x.assign(sets=[1, np.nan] * 20, due=pd.NaT).convert_dtypes(),
    ],
)
def test_a_frame_gives_what_its_file_gives(changed, tmp_path):
    frame = changed(log())
    before = frame.copy()
    pd.testing.assert_frame_equal(sets_of(frame), sets_of(saved(log(), tmp_path)))
    pd.testing.assert_frame_equal(frame, before)


def test_a_frame_is_a_streams_file_and_a_lookup_and_reaches_workers(tmp_path):
    frame = log().drop(columns="size").assign(kind=["hip", "eye"] * 20)
    sizes = pd.DataFrame({"kind": ["hip", "eye"], "size": [4, 1]})
    expected = sets_of(saved(frame, tmp_path), lookup=saved(sizes, tmp_path, "sizes.csv"))
    assert sets_of(frame, lookup=sizes).equals(expected)
    stream = {"name": "log", "file": frame, "lookup": {"file": sizes}}
    scenario = {**DEPARTMENT, "run_length": None, "arrivals": [stream]}
    found = washplan.run(scenario, overrides={"washers.0.count": 2}, jobs=2).sets
    assert found.query("policy == 'fifo'")["start"].tolist() == expected["start"].tolist()


def test_a_loaded_scenario_keeps_the_frame_as_it_was():
    frame = log()
    scenario = washplan.load_scenario(frame, washers=2, capacity=6, cycle=60)
    frame.loc[0, "size"] = 5
    assert sets_of(frame)["size"][0] == 5
    scenario = pickle.dumps(scenario)
    del frame
    gc.collect()
    assert washplan.run(pickle.loads(scenario), policies="fifo", jobs=1).sets["size"][0] == 1.1


def test_an_error_names_the_frames_row():
    frame = log().set_axis(range(100, 140))
    frame.loc[107, "size"] = -1
    with pytest.raises(washplan.InputError, match=r"DataFrame\.\w+, row 9 \(index 107\)"):
        sets_of(frame)


@pytest.mark.parametrize(("size", "left"), [(1.1, 1), (2, 2)])
def test_a_run_resumes_only_on_the_same_content(size, left, tmp_path):
    stop, totals, frame = threading.Event(), [], log()
    options = WASHERS | {"policies": ["fifo", "first-fit"], "out": tmp_path, "jobs": 1}
    with pytest.raises(washplan.Cancelled):
        washplan.run(log(), progress=lambda done, _: done and stop.set(), cancel=stop, **options)
    frame.loc[0, "size"] = size
    washplan.run(frame, progress=lambda _, total: totals.append(total), **options)
    assert (2 in totals) == (left == 2)
    assert "was a DataFrame" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_advise_and_day_take_frames(tmp_path):
    frame = log(8)
    file = saved(frame, tmp_path)
    ours, theirs = (
        washplan.advise(DEPARTMENT, queue=each, at="2026-03-02 09:30", policy={"name": "fifo"})
        for each in (frame, file)
    )
    assert ours.start
    assert ours.to_dict() == theirs.to_dict()
    ours, theirs = (washplan.day(DEPARTMENT, schedule=each, jobs=1) for each in (frame, file))
    assert ours.hours.equals(theirs.hours)


def test_fit_takes_a_frame(tmp_path):
    ours, theirs = (washplan.fit(each) for each in (log(), saved(log(), tmp_path)))
    assert ours.scenario["arrivals"] == theirs.scenario["arrivals"]


def test_jobs_and_machines_may_be_frames():
    jobs = pd.DataFrame(
        {"duration": [3, 2], "size": np.float32([0.1, 2]), "due": [np.nan, 7], "family": [1, None]}
    ).assign(release=pd.to_timedelta([0, 90], "s"))
    machines = pd.DataFrame({"capacity": [4]}, index=["M"])
    expected = [
        washplan.Job(id="0", duration=3, size=0.1, family="1"),
        washplan.Job(id="1", duration=2, size=2, due=7, release=1.5),
    ]
    instance = washplan.Instance(jobs=jobs, machines=machines)
    assert (instance.jobs, instance.machines) == (expected, [washplan.Machine(id="M", capacity=4)])
    equal = {"jobs": jobs[["size"]].assign(duration=5), "machines": machines}
    assert washplan.split_job(equal, objective="makespan").bound == 5
    for wrong, message in [
        (jobs.assign(size=[1, -1]), "jobs, index 1: the size"),
        (jobs.assign(duration=[1, None]), "index 1: 'duration' is missing"),
        (jobs.rename(columns={"size": "sise"}), "Did you mean 'size'"),
    ]:
        with pytest.raises(washplan.InputError, match=message):
            washplan.Instance(jobs=wrong, machines=machines)


def waits(scenario=DEPARTMENT, **options):
    runs = washplan.run(scenario, jobs=1, replications=2, **options).runs
    return runs.groupby("policy", sort=False)["mean_wait"].mean().to_dict()


def eager(view):
    return washplan.Decision(start={view.free[0]: view.free[0].first_fit(view.queue)})


def test_policies_as_mappings_run_as_they_would_in_the_scenario():
    half, most = ({"name": "full-load", "fill": fill} for fill in (0.5, 0.9))
    written = waits({**DEPARTMENT, "policies": [half, most, "first-fit"]})
    low, high, first_fit = written.values()
    assert low != high
    assert waits(policies=[half, most, "first-fit"]) == written
    assert waits(policies=most) == {"full-load": high}
    assert waits(policies=["full-load", most]) == {"full-load": low, "full-load fill=0.9": high}
    labelled = {"a": most, "b": "full-load", "c": eager}
    assert waits(policies=labelled) == {"a": high, "b": low, "c": first_fit}
    assert waits(policies={"a": most}, overrides={"policies.a.fill": 0.5}) == {"a": low}
    assert waits({**DEPARTMENT, "policies": {"a": most, "c": eager}}) == {"a": high, "c": first_fit}
    other = {**DEPARTMENT, "options": {"same": {"policies": ["fifo"]}}}
    assert waits(other, policies=[most]) == {"full-load": pytest.approx(high)}


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        ([{"fill": 0.9}], "'name' is missing"),
        ([{"name": "full-load", "fil": 0.9}], "Did you mean 'fill'"),
        ({"a": "ful-load"}, "Did you mean 'full-load'"),
        ([["fifo"]], "a Python list"),
    ],
)
def test_a_bad_mapping_is_refused(policies, message):
    with pytest.raises(washplan.InputError, match=message):
        waits(policies=policies)


def fewer_cycles(run):
    return -len(run.batches)


def test_an_own_metric_is_estimated_as_a_built_in_one_is(tmp_path):
    results = washplan.run(DEPARTMENT, metrics=[fewer_cycles], compare="all", jobs=1, out=tmp_path)
    assert results.runs["fewer_cycles"].tolist() == (-results.runs["batches"]).tolist()
    for table in results.summary, results.differences:
        ours, theirs = (table[table["metric"] == name] for name in ("fewer_cycles", "batches"))
        assert ours[["mean", "low", "high"]].to_numpy() == pytest.approx(
            -theirs[["mean", "high", "low"]].to_numpy()
        )
    assert ours["p_adjusted"].tolist() == pytest.approx(theirs["p_adjusted"].tolist())
    assert "Fewer cycles" in results.latex()
    assert "Fewer cycles" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(washplan.InputError, match="no metric 'fewer_cycles'"):
        washplan.run(DEPARTMENT, precision="fewer_cycles=1")


def test_an_own_metric_serves_the_studies(tmp_path):
    options = {"metrics": {"spare": lambda run: 3 - len(run.washers)}, "jobs": 1, "out": tmp_path}
    vary = {"washers.0.count": [3, 4, 5]}
    swept = washplan.sweep(DEPARTMENT, vary, policies="fifo", **options)
    assert swept.table["spare"].tolist() == [0, -1, -2]
    assert swept.effects.query("metric == 'spare'")["mean"].abs().max() >= 1
    assert swept.chart_data("spare against washers.0.count")["y"].tolist() == [0, -1, -2]
    plan = washplan.capacity(DEPARTMENT, "spare<=-1", vary=vary, policies="fifo", **options)
    assert plan.best["washers.0.count"] == 4
    options["metrics"] = fewer_cycles
    policy, ranges = {"name": "full-load", "patience": 200}, {"fill": [0.1, 1]}
    tuned = washplan.tune(DEPARTMENT, policy, ranges, metric="fewer_cycles", **options)
    assert tuned.best == {"fill": 0.1}


@pytest.mark.parametrize(
    ("metrics", "message"),
    [
        ({"x": lambda run: run.sets["wait"]}, "replication 1 of fifo .* raised KeyError"),
        ({"x": lambda run: run.sets["size"]}, "returned a Python Series"),
        ({"x": lambda run: math.inf}, "returned inf"),
        ({"cost": len}, "has that name"),
        ([lambda run: 1], "cannot name a metric"),
        (["mean_wait"], "Give a function"),
    ],
)
def test_a_bad_metric_is_refused(metrics, message):
    with pytest.raises(washplan.InputError, match=message):
        waits(metrics=metrics)


def test_weibull_follows_its_distribution_in_either_form():
    exact = stats.weibull_min(1.5, scale=120)
    for written in (
        {"weibull": {"shape": 1.5, "scale": "1 h"}, "scale": 2},
        {"weibull": {"mean": exact.mean(), "sd": exact.std()}},
    ):
        weibull = read_distribution(written, read_time)
        assert weibull.mean == pytest.approx(exact.mean())
        assert stats.kstest(weibull.draw(np.random.default_rng(1), 5000), exact.cdf).pvalue > 0.01
        scenario = {**DEPARTMENT, "programs": {"standard": {"duration": written}}}
        jsonschema.Draft202012Validator(washplan.schema()).validate(scenario)


@pytest.mark.parametrize(
    "observed",
    [[50, 70, 50], np.array([50.0, 70, 50]), pd.Series(pd.to_timedelta([50, 70, 50], "min"))],
)
def test_empirical_draws_the_observations(observed):
    overrides = {"programs.standard.duration": {"empirical": observed}, "run_length": "3 d"}
    cycles = washplan.run(DEPARTMENT, overrides=overrides, policies="fifo", jobs=1).batches
    shares = (cycles["end"] - cycles["start"]).round(3).value_counts(normalize=True)
    assert shares.to_dict() == pytest.approx({50: 2 / 3, 70: 1 / 3}, abs=0.07)


def test_measured_sizes_with_all_their_digits_can_be_drawn():
    observed = np.random.default_rng(1).uniform(0.5, 3, 200)
    overrides = {"arrivals.0.size": {"empirical": observed}}
    sizes = washplan.run(DEPARTMENT, overrides=overrides, policies="fifo", jobs=1).sets["size"]
    assert np.abs(sizes.to_numpy()[:, None] - observed).min(axis=1).max() < 1e-3


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ({"empirical": []}, "list of observations"),
        ({"empirical": pd.Series([5, np.nan])}, r"empirical\.1"),
        ({"weibull": {"shape": 0, "scale": 5}}, "from 0.1"),
        ({"weibull": {"shape": 2}}, "'scale' is missing"),
        ({"weibull": {"mean": 1, "sd": 1000}}, "out of range"),
    ],
)
def test_a_bad_distribution_is_refused(written, message):
    with pytest.raises(washplan.InputError, match=message):
        washplan.load_scenario({**DEPARTMENT, "programs": {"standard": {"duration": written}}})


def test_decisions_are_equal_by_the_ids_of_their_washers_and_sets():
    view = washplan.View([washplan.Set("a")])
    made = washplan.Decision(start={view.free[0]: tuple(view.queue)})
    assert made == washplan.Decision(start={"W": [washplan.Set("a")]})
    assert made != washplan.Decision(start={"W": [washplan.Set("b")]})
    assert made != washplan.Decision(start=made.start, ask_again_at=5)


def test_a_policy_that_fails_on_a_key_is_shown_its_keys():
    def coin(view, p):
        return None if p > 0.5 else washplan.Decision()

    with pytest.raises(washplan.InputError, match=r"TypeError.*keys that it was given: p='abc'"):
        washplan.run("hospital", policies=[{"name": coin, "p": "abc"}], replications=1, jobs=1)
