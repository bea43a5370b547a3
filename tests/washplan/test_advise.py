import json
from pathlib import Path

import pytest

import washplan
from tests.departments import RANDOM_SETS, department, run
from washplan._cli.app import main

TWO_WASHERS = department(RANDOM_SETS, washer={"count": 2}, run_length="5 d", policies=["rolling"])


@pytest.fixture
def advise(tmp_path):
    def call(rows, scenario=TWO_WASHERS, **options):
        (tmp_path / "queue.csv").write_text("id,arrival,size\n" + rows.replace(" | ", "\n"))
        return washplan.advise(scenario, queue=tmp_path / "queue.csv", **options)

    return call


def test_it_loads_the_free_washer_and_plans_the_rest(advise):
    advice = advise("a,09:00,4 | b,09:10,5 | c,09:20,2", at="09:30", busy={"W1": "09:50"})
    assert advice.to_dict() == {
        "start": [{"washer": "W2", "sets": ["a", "c"]}],
        "ask_again_at": 590,
        "plan": [
            {"washer": "W2", "start": 570, "end": 630, "sets": ["a", "c"]},
            {"washer": "W1", "start": 590, "end": 650, "sets": ["b"]},
        ],
    }


@pytest.mark.parametrize("policy", ["rolling", "lookahead", "next-arrival"])
def test_it_waits_for_an_announced_set(advise, policy):
    advice = advise("a,09:00,2 | b,09:33,4", at="09:30", busy={"W1": "10:25"}, policy=policy)
    assert advice.start == ()
    assert 570 < advice.ask_again_at <= 573
    assert advice.plan[0].sets == ("a", "b")


@pytest.mark.parametrize("policy", ["fifo", "first-fit", "full-load", "rolling"])
def test_it_gives_the_simulations_own_plan(advise, policy, tmp_path):
    advice = advise("a,0,4 | b,0,3 | c,0,2 | d,20,1 | e,70,6", at=0, policy=policy)
    stream = {"file": str(tmp_path / "queue.csv"), "notice": 1000}
    batches = run(stream, washer={"count": 2}, policies=[policy]).batches
    assert [[load.washer, load.start] for load in advice.plan] == (
        batches[["washer", "start"]].to_numpy().tolist()
    )


def test_dates_bring_their_weekday(advise):
    weekdays = department(RANDOM_SETS, washer={"hours": {"mon-fri": "08:00-18:00"}}, run_length=60)
    advice = advise("a,2026-03-06 19:00,1", weekdays, at="2026-03-07 10:00")  # a Saturday
    assert (advice.start, advice.ask_again_at) == ((), 3 * 1440 + 480)


def test_a_washer_may_be_busy_past_midnight(advise):
    assert (
        advise("a,23:00,1", at="23:50", busy={"W1": "00:20", "W2": "00:30"}).plan[0].start == 1460
    )


def test_an_empty_queue_needs_nothing(advise):
    assert advise("", at="09:00").to_dict() == {"start": [], "ask_again_at": None, "plan": []}


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("a,0,7", {}, "row 2: .*size 7"),
        ("a,0,1 | b,0,", {}, "row 3: the set has no size"),
        ("a,0,1", {"at": "noon-ish"}, "--at"),
        ("a,0,1", {"busy": {"W3": 90}}, "no washer 'W3'"),
        ("a,0,1", {"busy": {"W1": 5}}, "before --at"),
        ("a,0,1", {"policy": "hindsight"}, "cannot advise"),
    ],
)
def test_bad_input_is_refused(advise, rows, options, message):
    with pytest.raises(washplan.InputError, match=message):
        advise(rows, **{"at": 30} | options)


def test_the_command_prints_words_or_json(tmp_path, capsys):
    (tmp_path / "queue.csv").write_text("id,Scanned,size\n007,09:00,2\n")
    line = ["advise", "hospital", "--queue", str(tmp_path / "queue.csv"), "--at", "09:30"]
    printed = []
    for more in ([], ["--json"]):
        with pytest.raises(SystemExit, match="0"):
            main([*line, "--column", "arrival=Scanned", "--busy", "W1=10:00", *more])
        printed.append(capsys.readouterr().out)
    assert printed[0].startswith("Start W2 now, with 007.")
    assert json.loads(printed[1])["start"] == [{"washer": "W2", "sets": ["007"]}]


def test_the_queue_is_read_as_any_export_is(command):
    Path("scans.csv").write_text(
        "Tray;Step;Time;Kind\nA;Intake;13:00;hip\nB;Packing;13:05;hip\nC;Intake;13:10;lens\n"
    )
    Path("kinds.csv").write_text("Kind,size,program\nhip,3,Standard\nlens,1,EYE\n")
    line = "advise full-department --queue scans.csv --at 14:00 --policy fifo --column id=Tray"
    status, _, error = command(line)
    assert status == 2
    assert "--column" in error
    status, out, _ = command(f"{line} --column arrival=Time --where Step=Intake --lookup kinds.csv")
    assert status == 0
    assert "Load W1 now, with A." in out
    assert "Load W2 now, with C." in out


def test_a_queue_without_times_is_told_to_add_them(command):
    Path("queue.csv").write_text("id,size\na,2\n")
    status, _, error = command("advise hospital --queue queue.csv --at 14:00")
    assert status == 2
    assert "add a column 'arrival'" in error
