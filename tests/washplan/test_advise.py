import json
from pathlib import Path

import pytest

import washplan
from scenarios.loading import load_scenario
from scenarios.situation import read_situation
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
        ("a,0,1", {"at": "noon-ish"}, "^at: "),
        ("a,0,1", {"busy": {"W3": 90}}, "no washer 'W3'"),
        ("a,0,1", {"busy": {"W1": 5}}, "before `at`"),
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


@pytest.mark.parametrize(
    ("rows", "at"),
    [
        ("a,22:50,2 | b,23:55,2 | c,00:05,2", "00:30"),
        ("c,00:05,2 | b,23:55,2 | a,22:50,2", "12:30 am"),
        ("a,22:50,2 | b,23:55,2 | c,00:05,2", "2026-05-06 00:30"),
        ("a,22:50,2 | b,23:55,2 | c,24:05,2", "0h30"),
        ("a,22:50,2 | b,23:55,2 | c,24:05,2", "24:30"),
        ("a,22:50,2 | b,23:55,2 | c,24:05,2", "2026-05-06 00:30"),
        ("a,2026-05-05 22:50,2 | b,2026-05-05 23:55,2 | c,2026-05-05 23:56,2", "00:30"),
        ("a,2026-05-05 22:50,2 | b,2026-05-05 23:55,2 | c,2026-05-06 00:05,2", "00:30"),
    ],
)
def test_sets_from_before_midnight_are_waiting(advise, rows, at, caplog):
    advice = advise(rows, at=at, busy={"W1": "1h15"}, policy="fifo")
    assert [(load.washer, load.sets) for load in advice.start] == [("W2", ("a", "b", "c"))]
    assert advice.now == 1470
    assert str(advice.first_date) == ("2026-05-05" if "2026" in rows + at else "None")
    assert "clock goes back" not in caplog.text
    assert ("of a Monday" in caplog.text) == (advice.first_date is None)


@pytest.mark.parametrize("rows", ["a,00:10,2", "a,2026-05-06 00:10,2"])
def test_a_set_for_after_midnight_is_announced(advise, rows, caplog):
    advice = advise(rows, at="23:50", policy="fifo")
    assert (advice.start, advice.plan[0].start - advice.now) == ((), 20)
    assert "taken" in caplog.text.lower()


def test_a_long_day_stays_one_day_and_a_doubt_is_named(advise, caplog):
    assert advise("a,05:00,2", at="21:00", policy="fifo").start
    assert "Taken" not in caplog.text
    assert advise("a,17:00,2", at="07:00", policy="fifo").plan[0].start == 17 * 60
    assert "Row 2 of the queue: Taken as announced for later today" in caplog.text


@pytest.mark.parametrize("at", ["23:45", "00:15"])
def test_a_due_time_follows_its_arrival(tmp_path, at):
    queue = tmp_path / "queue.csv"
    queue.write_text("id,arrival,size,due\na,23:00,6,06:00\nb,23:10,6,23:55\nc,23:20,6,01:30\n")
    found = read_situation(load_scenario(TWO_WASHERS), queue, at, {}, None, {})
    assert found.queue.source.due.tolist() == [1800, 1435, 1530]
    assert not any("due" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("at", "until", "minutes"), [("08:00", "22:00", 840), ("17:00", "07:00", 840)]
)
def test_a_washer_may_be_out_of_service_for_most_of_a_day(advise, at, until, minutes):
    advice = advise(f"a,{at},1", at=at, busy={"W1": until, "W2": until})
    assert advice.plan[0].start - advice.now == minutes


def test_a_busy_time_just_before_midnight_is_out_of_date_after_it(advise):
    with pytest.raises(washplan.InputError, match="before `at`"):
        advise("a,23:00,1", at="00:10", busy={"W1": "23:50"})


def test_the_weekday_is_that_of_the_time_now(advise):
    weekdays = department(RANDOM_SETS, washer={"hours": {"mon-fri": "always"}}, run_length=60)
    assert advise("a,23:30,1", weekdays, at="2026-05-04 00:10", policy="fifo").start  # a Monday
    assert not advise("a,23:30,1", weekdays, at="2026-05-09 00:10", policy="fifo").start


def test_a_weekly_stop_keeps_its_weekday(advise):
    wednesdays = {"stops": [{"start": "56:00", "end": "60:00", "every": "7 d"}]}
    scenario = department(RANDOM_SETS, washer=wednesdays, run_length=60)
    starts = [
        advise("a,08:30,1", scenario, at=f"2026-05-0{day} 09:00", policy="fifo").plan[0].start
        for day in (5, 6, 7)
    ]
    assert starts == [540, 720, 540]


def test_an_offset_is_put_on_the_departments_clock(advise):
    options = {"at": "2026-05-05T22:30Z", "time_zone": "Europe/Paris", "policy": "fifo"}
    advice = advise("a,2026-05-05T22:10Z,1", **options)
    assert (advice.now, str(advice.first_date), len(advice.start)) == (30, "2026-05-06", 1)


LOOP = department(
    staff={"shifts": [{"count": 1, "absence": "50%"}]},
    stations=[
        {"name": "packing", "time": {"exponential": 10}, "send_back": "50%"},
        {
            "name": "steam",
            "programs": {"wrapped": {"duration": 45}},
            "machines": [{"id": "S", "count": 2, "capacity": 8}],
        },
    ],
    trays={
        "hip": {"stock": 4, "size": 4, "at": {"steam": {"size": 7}}},
        "eye": {"stock": 4, "size": 3, "back_by": "4 h"},
        "scope": {"stock": 1, "size": 2, "route": ["packing"]},
    },
    cases=[{"rate": 1, "needs": {"hip": 1, "eye": 1}, "duration": 60, "notice": "1 d"}],
    run_length="2 d",
    objective="case_delay",
)
del LOOP["arrivals"]


@pytest.fixture
def in_loop(tmp_path):
    def call(rows, headings="id,arrival,tray,due", **options):
        (tmp_path / "queue.csv").write_text(f"{headings}\n" + rows.replace(" | ", "\n"))
        return washplan.advise(LOOP, queue=tmp_path / "queue.csv", at="09:30", **options)

    return call


def loads(advice):
    return [(load.washer, load.start, *load.sets) for load in advice.plan]


@pytest.mark.parametrize(
    ("policy", "due", "order"),
    [
        ("first-fit", "10:30", "abc"),
        ("needed-first", "", "cab"),  # only the eye tray has a time to be back by
        ("needed-first", "10:30", "bca"),
        ("rolling", "10:30", "b"),
    ],
)
def test_trays_are_washed_in_order_of_their_need(in_loop, policy, due, order):
    advice = in_loop(f"a,09:00,hip, | b,09:10,Hip,{due} | c,09:20,eye,", policy=policy)
    assert loads(advice)[: len(order)] == [("W", 570 + 60 * n, x) for n, x in enumerate(order)]
    assert "does not know what is in the store" in advice.to_dict()["notes"][1]


@pytest.mark.parametrize("policy", ["needed-first", "rolling", "lookahead"])
def test_a_later_station_goes_by_its_own_machines_and_sizes(in_loop, policy):
    rows = "a,09:00,hip, | b,09:10,eye,10:15 | c,09:20,eye,10:15"
    advice = in_loop(rows, station="steam", busy={"S1": "09:50"}, policy=policy)
    first, (machine, start, last) = loads(advice)
    assert (first, machine, last) == (("S2", 570, "b", "c"), "S1", "a")
    assert start == 590 or policy == "lookahead"  # which may wait for company
    assert advice.plan[0].end == 615


@pytest.mark.parametrize("station", ["washers", "steam"])
def test_the_users_policy_sees_the_station_and_the_type(in_loop, station):
    seen = []

    def mine(view):
        seen.append((view.station, *(item.tray for item in view.queue)))
        return washplan.Decision(start={view.free[0]: view.queue})

    in_loop(
        "a,09:00,eye", "id,arrival,Sort", columns={"tray": "Sort"}, station=station, policy=mine
    )
    assert seen[0] == (station, "eye")


@pytest.mark.parametrize(
    ("rows", "station", "message"),
    [
        ("a,09:00,hip, | b,09:10,hipp,", "washers", "row 3: 'hipp' is no type.*Did you mean 'hip'"),
        ("a,09:00,hip, | b,09:10,,", "washers", "row 3: .*no size.*under 'tray'"),
        ("a,09:00,hip, | b,09:10,scope,", "steam", "row 3: 'scope' is no type of tray that comes"),
        ("a,09:00,hip,", "packing", "no station 'packing' with machines"),
    ],
)
def test_what_cannot_be_advised_on_is_refused(in_loop, rows, station, message):
    with pytest.raises(washplan.InputError, match=message):
        in_loop(rows, station=station)
