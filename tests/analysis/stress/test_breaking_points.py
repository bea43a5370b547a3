import html
import json
import re

import pandas as pd
import pytest
import yaml
from python_calamine import CalamineWorkbook

import washplan
from analysis.experiments import runner
from tests.departments import RANDOM_SETS, department, estimate_of, mean_of, repeatable

# A full load every 90 minutes: a washer is two thirds busy, and nothing is random.
STEADY = department({"gap": 90, "size": 6}, run_length="2 d")
BUSY = department(
    RANDOM_SETS | {"notice": 30},
    washer={"count": 3},
    run_length="4 h",
    replications=3,
    policies=["fifo", "rolling"],
)


def stress(scenario, stressors, **options):
    return washplan.stress(scenario, stressors=stressors, **{"jobs": 1, "effort": 0.1, **options})


def test_a_department_breaks_where_more_arrives_than_it_can_wash():
    results = stress(STEADY, "demand", targets="max_wait<=30 d")
    (point,) = results.breaking_points.itertuples()
    assert (point.holds_to, point.breaks_at, point.reason) == (1.5, 1.75, "overloaded")
    assert results.levels["overloaded"].tolist() == [False] * 4 + [True]
    assert ("test: 75% more sets", "fifo") in results.overloaded
    assert results.warnings == ()
    assert "(overloaded)" in results._repr_html_()
    curve = results.charts["demand: max_wait"].data[0]
    assert [each.endswith("-open") for each in curve.marker.symbol] == [False] * 4 + [True]


def test_the_default_target_is_one_cycle_above_the_best_policys_wait():
    """Four sets at 0 wait 0 on four washers, up to 60 on three or two, and up to 180 on one."""
    scenario = department({"times": [0] * 4, "size": 6}, washer={"count": 4})
    results = stress(scenario, "lost-washer")
    assert results.targets == ("p95_wait<=60",)
    assert results.levels["mean_wait"].tolist() == [0, 15, 30, 90]
    assert results.breaking_points["breaks_at"].tolist() == [3]
    assert "fifo breaks at 3 washers lost." in results.verdict


def test_an_option_is_held_to_the_same_target():
    options = {"spare": {"washers.0.count": 3}}
    scenario = department({"times": [0, 0], "size": 6}, washer={"count": 2}, options=options)
    results = stress(scenario, "lost-washer", targets="max_wait<=0")
    points = results.breaking_points.set_index("scenario")["breaks_at"]
    assert points.to_dict() == {"test": 1, "spare": 2}
    assert "With 'spare', the best policy withstands more under a lost washer." in results.verdict


def test_a_stressor_may_apply_to_an_option_alone():
    options = {"told": {"arrivals.0.notice": 12}}
    scenario = department({"times": [0, 5]}, policies=["rolling"], options=options)
    results = stress(scenario, "late-notice", targets="max_wait<=5")
    assert results.verdict.startswith("With 'told', the best policy breaks at notice 75% shorter.")
    assert results.notes[0].startswith("Not tried in 'test': late notice")


def test_a_loss_and_a_lead_that_go_with_the_notice():
    """Waiting 5 minutes for the second set saves 25 a set, if it is announced by time 0."""
    scenario = department({"times": [0, 5], "notice": 12}, policies=["fifo", "rolling"])
    results = stress(scenario, "late-notice")
    losses = results.levels.groupby("policy")["loss"].agg(list).to_dict()
    assert losses == {"fifo": [25] * 5, "rolling": [0, 0, 0, 25, 25]}
    assert "rolling loses its lead over fifo at notice 75% shorter." in results.verdict
    assert "rolling proves 100% of its plans" in results.verdict


def test_a_level_is_what_run_gives_for_the_same_change():
    levels = stress(BUSY, "lost-washer", replications=3).levels.set_index(["policy", "level"])
    same = washplan.run(BUSY, overrides={"washers.0.count": 2}, jobs=1)
    for metric in ("objective", "p95_wait", "solver_work", "proven_share"):
        pooled = estimate_of(same, metric, "rolling").mean
        assert levels[metric]["rolling", 1] == pytest.approx(pooled)
    assert (levels["loss"] >= 0).all()
    assert (levels["loss_to_bound"] >= levels["loss"] - 1e-9).all()


def test_a_policy_that_fails_under_stress_breaks_and_the_others_go_on():
    def brittle(view):
        assert len(view.queue) < 2
        return washplan.Decision(start={view.free[0]: view.queue})

    scenario = department({"times": [10, 100]}, policies=["fifo", brittle])
    results = stress(scenario, "bunching")
    fifo, failed = results.breaking_points.itertuples()
    assert (fifo.holds_to, failed.breaks_at, failed.reason) == (480, 120, "fails")
    assert "AssertionError" in failed.detail
    assert results.verdict.startswith("fifo holds longest")


def test_the_verdict_gives_the_growth_that_the_results_show():
    scenario = department(RANDOM_SETS, washer={"count": 9}, run_length="4 h", replications=3)
    results = stress(scenario, "size", targets="mean_wait<=600")
    sizes = results.sets.groupby("scenario")["size"].mean()
    top = results.levels.iloc[-1]
    assert (top["level"], top["applied"]) == (5, pytest.approx(sizes[top.variant] / sizes["test"]))
    assert f"tried: {top['applied'] - 1:.0%} larger sets." in results.verdict
    assert (
        "400%" not in results.verdict + results._page().partition("<footer>")[0].split("<main>")[1]
    )
    assert results.charts["size: mean_wait"].data[0].x[-1] == top["applied"]


@pytest.mark.parametrize("nudge", [0.99, 1.01], ids=["just missed", "just met"])
def test_a_close_call_is_not_stated_as_a_fact(nudge):
    scenario = BUSY | {"policies": ["fifo"], "washers": [{"id": "W", "count": 2, "capacity": 18}]}
    short = washplan.run(scenario, overrides={"washers.0.count": 1}, jobs=1)
    wait = estimate_of(short, "mean_wait").mean
    results = stress(scenario, "lost-washer", targets=f"mean_wait<={wait * nudge}", confidence=0.9)
    assert results.levels["close"].iloc[-1]
    assert results.breaking_points["close"].tolist() == [True]
    assert results.breaking_points["breaks_at"].isna().tolist() == [nudge > 1]
    assert "stressor in these runs, but that is a close call." in results.verdict
    assert "fifo may already break at " in results.verdict
    assert "90% interval" in results.verdict
    assert "fifo breaks at" not in results.verdict
    assert "holds up to" not in results.verdict


def test_one_run_of_a_random_department_settles_nothing():
    results = stress(BUSY, "lost-washer", targets="mean_wait<=600", policies="fifo", replications=1)
    assert results.levels["close"].iloc[0]
    assert "may already break at any level of a lost washer" in results.verdict


def test_an_option_is_not_ranked_by_levels_that_only_one_side_tried():
    options = {"roomy": {"washers.0.capacity": 30}}
    results = stress(department({"times": [0], "size": 3}, options=options), "size")
    assert "With 'roomy', the best policy shows no difference from today's" in results.verdict


def test_a_lead_below_what_matters_is_called_so():
    scenario = department({"times": [0, 5], "notice": 12}, policies=["fifo", "rolling"], matters=30)
    verdict = stress(scenario, "late-notice").verdict
    assert "fifo, loses 25.0 min more, which is too small to matter." in verdict
    assert "loses its lead" not in verdict


def test_the_terminal_shows_one_table_and_one_answer(command, tmp_path):
    stream, options = {"times": [0, 0], "size": 6, "due": 90}, {"spare": {"washers.0.count": 2}}
    (tmp_path / "ward.yaml").write_text(yaml.safe_dump(department(stream, options=options)))
    status, out, _ = command("stress ward.yaml --stressor demand --effort 0.02 --jobs 1")
    table, answer, small_print = out.strip().split("\n\n")
    assert status == 0
    assert "tried up to" in table
    assert "50.0% of sets miss their deadline" in answer
    assert "With 'spare'" in answer
    assert "The model leaves out transport" in small_print
    assert "p95_wait" not in out


def test_a_long_log_is_cut_unless_the_user_sets_its_length(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("arrival\n" + "".join(f"{30 * n}\n" for n in range(400)))
    options = {"washers": 1, "capacity": 6, "cycle": 20, "size": 1, "policies": "fifo"}
    cut = stress(log, "late-notice", **options)
    whole = stress(log, "late-notice", overrides={"run_length": "9 d"}, **options)
    assert (mean_of(cut, "sets"), mean_of(whole, "sets")) == (288, 400)
    assert "cut to their first 6 d" in cut.notes[1]
    assert [note.partition(",")[0] for note in whole.notes] == ["Not tried: late notice"]


@pytest.mark.thorough
def test_the_pages_own_command_gives_the_same_results_on_two_workers(command, tmp_path):
    (tmp_path / "busy.yaml").write_text(yaml.safe_dump(BUSY | {"objective": "makespan"}))
    flags = "--stressor size --stressor adversary --target mean_wait<=9 --effort 0.1 --seed 4"
    status, out, _ = command(
        f"stress busy.yaml {flags} --policy full-load --replications 4 --jobs 1 --json --xlsx"
    )
    assert status == 0
    page = (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
    footer = page.partition("<footer>")[2].partition("</footer>")[0]
    line, text = map(html.unescape, re.findall("<pre.*?>(.*?)</pre>", footer, re.S))
    (tmp_path / "scenario.yaml").write_text(text)
    status, again, _ = command(f"{line.removeprefix('washplan')} --jobs 2 --json --out again")
    assert status == 0
    assert json.loads(again) == json.loads(out)
    (day,) = json.loads(out)["worst_days"]
    first, second = (tmp_path / each / day["file"] for each in ("results", "again"))
    assert first.read_text() == second.read_text()
    sheets = CalamineWorkbook.from_path(tmp_path / "results" / "results.xlsx").sheet_names
    assert sheets[:3] == ["breaking_points", "levels", "worst_days"]


def test_an_interrupted_test_does_only_what_is_left(tmp_path, monkeypatch):
    done, run_task = [], runner.run_task

    def counted(task):
        done.append(task.scenario.name)
        if len(done) == 3:
            raise KeyboardInterrupt
        return run_task(task)

    whole = stress(STEADY, "bunching")
    monkeypatch.setattr(runner, "run_task", counted)
    with pytest.raises(KeyboardInterrupt):
        stress(STEADY, "bunching", out=tmp_path)
    resumed = stress(STEADY, "bunching", out=tmp_path)
    assert done[:2] + done[3:] == whole.levels["variant"].tolist()
    pd.testing.assert_frame_equal(repeatable(resumed.runs), repeatable(whole.runs))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--stressor demnd", "Did you mean 'demand'"),
        ("--effort 0", "--effort"),
        ("--effort nan", "--effort"),
        ("--target p95<3", "no metric 'p95'"),
        ("--target backlog<=3", "backlog_at"),
        ("--policy hindsight", "none of the policies"),
        ("--set washers.0.cuont=2", "count"),
    ],
)
def test_bad_input_is_refused_before_any_work(flags, words, command, tmp_path, monkeypatch):
    monkeypatch.delattr(runner.ExperimentRunner, "run")
    status, out, err = command(f"stress hospital {flags}")
    assert (status, out, list(tmp_path.iterdir())) == (2, "", [])
    assert words in err
