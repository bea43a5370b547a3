import json
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
import yaml
from jsonschema import Draft202012Validator

from scenarios.distributions import BY_NAME
from scenarios.examples import example_text, list_examples
from scenarios.format.arrivals import StreamSection
from scenarios.format.scenario import ScenarioFile
from scenarios.loading import load_scenario
from scenarios.reading.json_schema import section_schema
from simulation.policies.registry import POLICIES
from tests.scenarios.small_scenario import LOOP
from washplan._schema import editor_comment, schema

SCHEMA = schema()
LEAST = """
run_length: 1 d
programs: {standard: {duration: 60}, eye: {duration: 75}}
washers: [{capacity: 6, %(washer)s}]
arrivals: [{%(source)s, %(stream)s}]
%(top)s
"""
EVERY_PART = """
name: A department with everything
run_length: 2 w
warmup: 1 d
replications: 10
seed: 7
objective: tardiness
programs:
  standard: {duration: 55, fail_rate: 0.03, water: 140, energy: 8, cost: 12}
  eye: {duration: 70, family: eye}
washers:
  - id: W
    count: 3
    capacity: 6
    programs: [standard, eye]
    hours: {mon-fri: 06:00-21:00}
    stops: [{start: 500, end: 560, every: 7 d}]
    breakdowns: {between: {exponential: 150 h}, repair: {lognormal: {mean: 2 h, sd: 1 h}}}
    cost_per_day: 35
arrivals:
  - name: theatres
    gap: {uniform: [0, 30]}
    hours: 08:00-17:00
    count: 200
    sets: 1
    size: {integers: [1, 36], scale: 1/6}
    program: standard
    duration: 50
    due: 4 h
    weight: 2
    notice: 20
    forecast: {error: {normal: {mean: 5, sd: 10}}, missed: 0.2, cancelled: 0.1}
  - {file: log.csv, columns: {arrival: Left theatre}, where: {Step: Intake}, dates: day-first}
policies:
  - first-fit
  - {name: full-load, fill: 0.7, patience: 20}
  - {name: rolling, objective: makespan, horizon: 90, label: short}
  - {name: "rules.py:mine", any_key: [1, 2]}
options:
  fourth-washer: {washers.0.count: 4}
  nights: {washers.*.hours: 06:00-24:00}
"""


def scenario(washer="", source="gap: 20", stream="", top=""):
    return LEAST % {"washer": washer, "source": source, "stream": stream, "top": top}


def faults(text):
    """As an editor sees the text: its values are typed, and its keys are all strings."""
    typed = json.loads(json.dumps(yaml.safe_load(text), default=str))
    return [fault.message for fault in Draft202012Validator(SCHEMA).iter_errors(typed)]


def test_it_is_a_valid_schema_in_plain_json():
    Draft202012Validator.check_schema(SCHEMA)
    assert json.loads(json.dumps(SCHEMA, allow_nan=False)) == SCHEMA


@pytest.mark.parametrize("text", [*map(example_text, list_examples()), EVERY_PART, LOOP])
def test_whole_scenarios_are_accepted(text):
    assert faults(text) == []


@pytest.mark.parametrize(
    "parts",
    [
        {"washer": "programs: eye", "stream": "program: eye"},
        {"washer": "programs: {standard: {duration: 45}, eye: null}"},
        {"washer": "stops: {start: 8:30, end: 09:30}"},
        {"washer": "breakdowns: {at: 30, repair: 1 h 30 min}"},
        {"washer": "hours: [07:00-12:00, 1 pm to 6 pm], id: 007, count: '2'"},
        {"washer": "hours: {Monday to Thurs: always, 'sat,sun': closed, fr: [07:00-12:00]}"},
        {"washer": "hours: null, count: null, breakdowns: null"},
        {"washer": "hours: {mon-fri: always, sat,sun: 08:00-12:00}"},
        {"washer": "test_cycle: {duration: 30, at: 6:30}, end_by_closing: yes"},
        {"stream": "collect: [10:00, 14:00], transport: {uniform: [5, 15]}, soak: {max: 4 h}"},
        {"stream": "collect: 40, fast_track: true", "top": "backlog_at: 07:00\ndemand: 120%"},
        {"top": "staff: {shifts: {count: 2, hours: 07:00-15:00}, preclean: {exponential: 5}}"},
        {"top": "policies: [fifo, recorded, {name: hindsight, work: 100}]"},
        {"source": "times: 5"},
        {"source": "times: [0, 8:30, 1.5 h]"},
        {"source": "rate: 1/2"},
        {"source": "rate: {08:00-12:00: 6, 12:00-18:00: 2.5}"},
        {"source": "rate: {mon-fri: {08:00-12:00: 6}, sat: 1}"},
        {"source": "gap: {exponential: {mean: 20}, uniform: null}"},
        {"stream": "size: {choice: {1: 3, 1/2: 25%}}, sets: {choice: [1, 2]}, weight: ½"},
        {"stream": "program: {choice: {standard: 9, eye: 1}}, due: next 07:00"},
        {"stream": "program: {standard: 90%, eye: 10%}, name: no"},
        {"stream": "program: [standard, eye], due: {triangular: [1, 2, 4], scale: 1 h}"},
        {"top": "policies: [hindsight, {name: rolling, replan: 15 min, work: 1e3}]"},
    ],
    ids=str,
)
def test_short_forms_are_accepted_as_washplan_accepts_them(parts, tmp_path):
    (file := tmp_path / "short.yaml").write_text(scenario(**parts), encoding="utf-8")
    load_scenario(file)
    assert faults(scenario(**parts)) == []


@pytest.mark.parametrize(
    "parts",
    [
        {"top": "replication: 5"},
        {"top": "objective: flowtime"},
        {"top": "policies: [first-fitt]"},
        {"top": "policies: [{name: full-load, fil: 0.5}]"},
        {"top": "policies: [{name: fifo, fill: 0.5}]"},
        {"top": "policies: [{name: rolling, objective: cmax}]"},
        {"top": "policies: [{fill: 0.5}]"},
        {"washer": "cout: 2"},
        {"washer": "count: many"},
        {"washer": "hours: {mon-fir: 07:00-22:00}"},
        {"washer": "programs: {eye: {duraton: 45}}"},
        {"washer": "stops: {start: 1, end: 2, evry: 1 d}"},
        {"source": "gap: {unifrom: [0, 40]}"},
        {"source": "gap: {uniform: [0, 20, 40]}"},
        {"source": "gap: {gamma: {mean: 20, std: 5}}"},
        {"source": "rate: {weekdays: 6}"},
        {"stream": "forecast: {mised: 0.1}"},
    ],
    ids=str,
)
def test_misspellings_are_rejected(parts):
    assert faults(scenario()) == []
    assert faults(scenario(**parts))


def undescribed(form):
    """The keys, at any depth, for which an editor would have nothing to show."""
    if isinstance(form, list):
        return [key for each in form for key in undescribed(each)]
    if not isinstance(form, dict):
        return []
    own = [key for key, each in form.get("properties", {}).items() if not each.get("description")]
    return own + undescribed([each for key, each in form.items() if key != "if"])


def test_every_key_distribution_and_policy_is_offered_with_its_description():
    assert SCHEMA["properties"].keys() == ScenarioFile.model_fields.keys()
    assert undescribed(SCHEMA) == []
    text = json.dumps(SCHEMA)
    summaries = [kind.summary for kind in (*BY_NAME.values(), *POLICIES.values())]
    assert [words for words in summaries if json.dumps(words) not in text] == []


def test_a_new_key_appears_by_itself():
    class Extended(StreamSection):
        colour: str = "red"

    assert section_schema(Extended)["properties"]["colour"]["default"] == "red"
    assert undescribed(section_schema(Extended)) == ["colour"]


def test_the_comment_for_editors_points_at_the_schema(tmp_path, monkeypatch):
    monkeypatch.setenv("WASHPLAN_CACHE_DIR", str(tmp_path / "a cache"))
    address = urlparse(editor_comment().partition("$schema=")[2].strip())
    assert address.scheme == "file"
    assert json.loads(Path(url2pathname(address.path)).read_text()) == SCHEMA


def test_there_is_no_comment_without_a_cache(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("WASHPLAN_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert editor_comment() == ""


def test_the_command_prints_it(command):
    status, out, _ = command("schema")
    assert (status, json.loads(out)) == (0, SCHEMA)
