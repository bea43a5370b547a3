import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.scheduling.helpers import quick_and_thorough

INSTANCE = {
    "name": "pair",
    "machines": [{"id": "W1", "capacity": 6}],
    "jobs": [
        {"id": "a", "size": 2.5, "duration": 60},
        {"id": "b", "size": 3.5, "duration": 45, "release": 0.5},
    ],
}

SHORTER = {
    "notice": '--set "run_length=3 h" --set policies.lookahead.work=3000',
    "sterile-loop": "",
}


@pytest.fixture(autouse=True)
def _an_instance(tmp_path):
    (tmp_path / "pair.json").write_text(json.dumps(INSTANCE))


def test_run_prints_a_verdict_and_writes_the_results(command, tmp_path):
    status, out, _ = command("run hospital --replications 5 --jobs 1")
    assert status == 0
    assert "rolling is best" in out
    names = ("summary", "differences", "runs", "sets", "batches", "streams", "washers")
    tables = {f"{name}.csv" for name in names}
    assert {file.name for file in (tmp_path / "results").glob("[!.]*")} == {"report.html", *tables}


def test_run_prints_only_json_when_asked(command):
    line = "run hospital --json --replications 1 --jobs 1 --policy edd --policy fifo"
    printed = json.loads(command(line + " --set washers.0.count=3 --seed 7")[1])
    assert list(printed) == ["summary", "differences"]
    assert (printed["differences"][0]["policy"], printed["differences"][0]["baseline"]) == (
        "fifo",
        "edd",
    )
    assert printed["summary"][0]["low"] is None


@pytest.mark.parametrize("in_full", quick_and_thorough(False, True))
def test_every_example_can_be_written_and_run(command, in_full):
    for example in json.loads(command("init --json")[1]):
        name = example["name"]
        assert command(f"init {name}")[0] == 0
        shorter = "" if in_full else SHORTER.get(name, '--set "run_length=12 h" --set warmup=0')
        status, out, err = command(f"run {name}.yaml --replications 1 --jobs 1 --json {shorter}")
        assert (status, "Warning" in err) == (0, False)
        assert json.loads(out)["summary"][0]["mean"] > 0


def test_init_never_replaces_a_file(command, tmp_path):
    status, _, err = command("init hospital pair.json")
    assert (status, "exists already" in err) == (2, True)
    assert json.loads((tmp_path / "pair.json").read_text()) == INSTANCE


def test_solve_prints_the_schedule_and_draws_it(command, tmp_path):
    printed = json.loads(command("solve pair.json --json --gantt pair.html")[1])
    assert printed.pop("seconds") >= 0
    assert printed == {
        "name": "pair",
        "status": "optimal",
        "objective": "flow_time",
        "value": 120.5,
        "bound": 120.5,
        "method": "auto",
        "batches": [{"machine": "W1", "start": 0.5, "end": 60.5, "jobs": ["a", "b"]}],
    }
    assert "proven optimal" in (tmp_path / "pair.html").read_text(encoding="utf-8")
    assert "makespan 60.5, optimal" in command("solve pair.json --objective makespan")[1]


def test_help_has_sections_and_cuts_nothing_off(command):
    assert "..." not in command("--help")[1].partition("Commands:")[2]
    usage, _, for_a_log = command("run --help")[1].partition("For a log:")
    assert "run SCENARIO... [OPTIONS]" in usage
    assert ("--seed" in usage, "--washers" in for_a_log) == (True, True)


def test_methods_lists_methods_and_policies(command):
    names = {row["name"] for row in json.loads(command("methods --json")[1])}
    assert {"auto", "branch-and-bound", "local-search", "fifo", "rolling"} <= names


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run hospitl", "Did you mean 'hospital'"),
        ("run hospital --policy fif", "Did you mean 'fifo'"),
        ("run hospital --set washers.0.count", "PATH=VALUE"),
        ("run hospital --set washers.0.capacity=-1", "capacity"),
        ("run hospital --replications 0", "replications"),
        ("run hospital --jobs 0", "--jobs"),
        ("run hospital --precision 0", "--precision 0: no interval"),
        ("run hospital --precision wait=1", "there is no metric 'wait'"),
        ("run hospital --precision 1 --max-replications 1", "--max-replications"),
        ("sweep hospital", "nothing is varied"),
        ("sweep hospital --vary washers.0.cuont=2..5", "--vary washers.0.cuont"),
        ("sweep hospital --vary washers.7.count=2..5", "has no entry '7'"),
        ("sweep hospital --vary washers.0.count=5..2", "runs backwards"),
        ("sweep hospital --vary washers.0.count=2..", "lacks an end"),
        ("sweep hospital --vary washers.0.count=2..x", "'x' is not a number"),
        ("sweep hospital --vary washers.0.count=3,,4", "a value is empty"),
        ("sweep hospital --vary washers.0.count=1..999999999", "the limit is 1,000"),
        ("sweep hospital --vary washers.0.count=1..40 --vary seed=1..40", "1,000 combinations"),
        ("sweep hospital --vary washers.0.capacity=8,6,5", "(with washers.0.capacity=5)"),
        ("sweep hospital --vary washers.0.count=2-4", "Write 2..4"),
        ("capacity hospital --target wait<30", "mean_wait, p95_wait, max_wait"),
        ("init mine.yaml", "washplan init hospital mine.yaml"),
        ("sweep hospital --vary demand=1..1.5", "needs a step"),
        ("sweep hospital --vary demand=1..2:0", "not above 0"),
        ("sweep hospital --vary demand=1 --vary demand=2", "varied twice"),
        ("capacity hospital", "there is no target"),
        ("capacity hospital --target p95_wait", "not a target"),
        ("capacity hospital --target p95_wait=30", "not a target"),
        ("capacity hospital --target p95wait<=30", "Did you mean 'p95_wait'"),
        ("capacity hospital --target p95_wait<=soon", "not a time"),
        ("capacity hospital --target p95_wait<=-1", "never negative"),
        ("capacity hospital --target late_share<=5", "from 0 to 1"),
        ("capacity hospital --target backlog<=5", "not measured without 'backlog_at'"),
        ("capacity hospital --target mean_wait<=5 --policy hindsight", "--policy"),
        ("run pair.json", "pair.json, line 1"),
        ("init hospitl", "Did you mean 'hospital'"),
        ("solve missing.json", "missing.json"),
        ("solve pair.json --method local", "--method"),
        ("solve pair.json --objective flowtime", "Did you mean 'flow_time'"),
        ("solve pair.json --time-limit 0", "--time-limit"),
        ("solve pair.json --gantt chart.png", ".html"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(command, line, cause, tmp_path):
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert cause in err
    assert not (tmp_path / "results").exists()


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
def test_ctrl_c_exits_with_130_and_leaves_earlier_results(command, tmp_path):
    command("run hospital --replications 1 --policy fifo --jobs 1")
    before = {file: file.read_bytes() for file in (tmp_path / "results").iterdir()}
    line = "run hospital --replications 50000 --policy fifo --jobs 2"
    with subprocess.Popen(
        [sys.executable, "-m", "washplan", *line.split()],
        stderr=subprocess.PIPE,
        env=os.environ | {"TERM": "xterm", "FORCE_COLOR": "1", "TTY_INTERACTIVE": "1"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        shown = b""
        while shown.count(b"/50000") <= shown.count(b" 0/50000") and process.poll() is None:
            shown += process.stderr.read1()
        os.killpg(process.pid, signal.SIGINT)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert {file: file.read_bytes() for file in (tmp_path / "results").iterdir()} == before


def test_the_readmes_first_example_prints_what_it_quotes_and_is_the_one_in_the_help(command):
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    line = re.search(r"^python3 -m venv.*/washplan (.*)", readme, re.M)[1]
    status, out, _ = command(f"{line} --jobs 1")
    assert status == 0
    for excerpt in re.search(r"^```text\n(.*?)^```", readme, re.S | re.M)[1].split("..."):
        assert " ".join(excerpt.split()) in " ".join(out.split())
    assert f"Start with: washplan {line}" in command("--help")[1]
