"""Errors carry the key at fault, and every message names arguments as its reader writes them."""

import ast
import pickle
import re
from pathlib import Path

import pytest

import washplan
from analysis.experiments.workers import LocalWorkers
from scheduling.errors import argument, keeping_wording, worded
from tests.washplan.test_promises import offered
from washplan._flags import FlagWording

ROOT = Path(washplan.__file__).parents[1]
LIBRARY = [
    file
    for package in ("washplan", "analysis", "simulation", "scenarios", "scheduling")
    for file in (ROOT / package).rglob("*.py")
    if "_cli" not in file.relative_to(ROOT).parts and file != ROOT / "washplan" / "_flags.py"
]
# A flag, or two hyphens that an f-string goes on from.
FLAG = re.compile(r"(?<![\w-])--(?:[a-z][a-z-]*|\Z)")
EQUIPMENT = {"washers": 1, "capacity": 6, "cycle": 60, "size": 2}
RUN = "run log.csv --washers 1 --capacity 6 --cycle 60 --size 2 --policy fifo --jobs 1"
WARD = """\
programs: {standard: {duration: 60}}
washers: [{id: W, capacity: 6}]
arrivals: [{file: log.csv, size: 2}]
policies: [fifo]
"""


@pytest.fixture(scope="module")
def library():
    return [node for file in LIBRARY for node in ast.walk(ast.parse(file.read_bytes()))]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ward.yaml").write_text(WARD)
    Path("log.csv").write_text("arrival\n5\n")


def flags_in(nodes):
    texts = (node.value for node in nodes if isinstance(node, ast.Constant))
    return [flag for text in texts if isinstance(text, str) for flag in FLAG.findall(text)]


def refusal(function, *values, **arguments):
    with pytest.raises(washplan.InputError) as caught:
        function(*values, **arguments)
    return caught.value


def test_the_library_spells_no_flag(library):
    assert flags_in(library) == ["--out"]  # in the command that replays a policy's worst day


def test_a_spelled_flag_would_be_found():
    code = '''"Give --time-limit", f"from --{option}", "no '---' inside, and a--b"'''
    assert flags_in(ast.walk(ast.parse(code))) == ["--time-limit", "--"]


def test_every_argument_that_a_message_names_exists_and_has_its_flag(library):
    named = set()
    for node in library:
        match node:
            case ast.Call(ast.Name("argument" | "argument_place"), [ast.Constant(name), *_]):
                named.add(name)
            case ast.Call(ast.Name("setting"), keywords=keywords):
                named |= {each.arg for each in keywords if each.arg}
    real = {word.rpartition("=")[2] for _, words in offered() for word in words}
    named -= {"replication", "label"}  # of `Simulation`, which has no command
    named -= {"metrics", "table", "caption", "break_ties", "options", "agent"}  # only in Python
    assert "max_replications" in named
    assert [name for name in named if not {name, FlagWording().argument(name)} <= real] == []


@pytest.mark.parametrize(
    ("function", "source", "arguments", "key"),
    [
        ("run", "ward.yaml", {"jobs": 0}, "jobs"),
        ("run", "ward.yaml", {"replications": 0}, "replications"),
        ("run", "ward.yaml", {"max_replications": 1}, "max_replications"),
        ("run", "ward.yaml", {"precision": "wait=1"}, "precision"),
        ("run", "ward.yaml", {"policies": ["fif"]}, "policies"),
        ("run", "ward.yaml", {"cycle": 60}, "cycle"),
        ("run", "ward.yaml", {"overrides": {"washers.0.capacity": -1}}, "washers.0.capacity"),
        ("run", "ward.yaml", {"overrides": {"washers.0": {"count": "x"}}}, "washers.0.count"),
        ("run", "ward.yaml", {"overrides": {"washers.7.count": 1}}, "washers.7.count"),
        ("run", "log.csv", {**EQUIPMENT, "cycle": "soon"}, "cycle"),
        ("run", "log.csv", {**EQUIPMENT, "dates": "sideways"}, "dates"),
        ("run", "log.csv", {"washers": 1}, "capacity"),
        ("sweep", "ward.yaml", {"vary": {"washers.0.count": "5..2"}}, "washers.0.count"),
        ("sweep", "ward.yaml", {"vary": {"washers.0.capacity": [-1]}}, "washers.0.capacity"),
        ("capacity", "ward.yaml", {"targets": "p95_wait"}, "targets"),
        ("stress", "ward.yaml", {"stressors": "demnd"}, "stressors"),
        ("advise", "ward.yaml", {"queue": "log.csv", "at": 0, "policy": "fif"}, "policy"),
        ("advise", "ward.yaml", {"queue": "log.csv", "at": 9, "busy": {"W": 1}}, "busy"),
        ("fit", "log.csv", {"washers": 0}, "washers"),
    ],
)
def test_an_error_has_the_key_at_fault(function, source, arguments, key, folder):
    error = refusal(getattr(washplan, function), source, **arguments)
    assert error.key == key
    assert "--" not in str(error)
    sent = pickle.loads(pickle.dumps(error))
    assert (sent.key, str(sent)) == (key, str(error))


def test_a_fault_in_a_file_or_its_log_has_a_dotted_path(folder):
    Path("bad.yaml").write_text(WARD.replace("capacity: 6", "capacity: much"))
    error = refusal(washplan.run, "bad.yaml")
    assert (error.key, error.place) == ("washers.0.capacity", "bad.yaml, line 2")
    Path("log.csv").write_text("arrival\n5\nsoon\n")
    error = refusal(washplan.run, "ward.yaml")
    assert (error.key, error.place) == ("arrivals.0.file", "log.csv, row 3")


def test_one_warning_is_worded_for_each_of_its_readers(folder, command, caplog):
    Path("log.csv").write_text("arrival,Qty\n5,3\n9,1\n")
    assert "add `columns: {sets: Qty}`" in command("run ward.yaml --jobs 1")[2]
    assert "add `--column sets=Qty`" in command("advise ward.yaml --queue log.csv --at 0")[2]
    washplan.advise("ward.yaml", queue="log.csv", at=0)
    assert "add `columns={'sets': 'Qty'}`" in caplog.text


def test_one_error_is_worded_for_each_of_its_readers(folder, command):
    Path("log.csv").write_text("arrival,id\n5,a\n,b\n")
    assert "with `--skip-untimed`" in command(RUN)[2]
    assert "with `skip_untimed: true`" in command("run ward.yaml")[2]
    assert "with `skip_untimed=True`" in refusal(washplan.run, "log.csv", **EQUIPMENT).remedy


def test_a_users_text_is_never_taken_for_an_argument(folder, command):
    Path("log.csv").write_text("In,`dates: day-first`\n8:00,9:00\n")
    assert "one of 'In', '`dates: day-first`'" in command(RUN)[2]
    Path("--log.yaml").write_text(WARD.replace("capacity: 6", "capacity: much"))
    assert "washers.0.capacity: " in refusal(washplan.run, "--log.yaml").cause


def test_a_heading_in_a_scenarios_advice_is_valid_yaml(folder):
    Path("log.csv").write_text('arrival,"Size, in DIN"\n5,3\n9,1\n')
    (warning,) = washplan.load_scenario("ward.yaml").warnings
    advice = re.search("`(.*)`", warning)[1]
    Path("ward.yaml").write_text(WARD.replace("size: 2", f"size: 2, {advice}"))
    assert list(washplan.run("ward.yaml", jobs=1).sets["size"]) == [3, 1]


def test_a_worker_process_words_messages_as_its_parent_does():
    with worded(FlagWording()):
        do = keeping_wording(argument)
    assert list(LocalWorkers(2).map(do, ["jobs", "targets"])) == ["--jobs", "--target"]
    assert argument("jobs") == "`jobs`"
