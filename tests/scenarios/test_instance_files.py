import json
from fractions import Fraction

import pytest
import yaml

from scenarios.instances.files import read_instances
from scheduling.model.instance import Instance, Job, Machine
from tests.scenarios.small_scenario import refusal, saved

TEXT = """\
{"machines": [{"id": 1, "capacity": 6, "stops": [[100, 160.5]]}],
 "jobs": [
  {"id": 1.10, "size": "1/6", "duration": 60, "due": null},
  {"id": "b", "size": 2.1, "duration": {"1": 30}, "family": "no"}],
 "reference": {"value": NaN}}
"""
DATA = json.loads(TEXT.replace("1.10", '"1.10"').replace("NaN", "1"))


def expected(name):
    machine = Machine(id="1", capacity=6, stops=((100, Fraction(321, 2)),))
    first = Job(id="1.10", size=Fraction(1, 6), duration=60)
    second = Job(id="b", size=Fraction(21, 10), duration={"1": 30}, family="no")
    return Instance(name=name, machines=[machine], jobs=[first, second])


@pytest.mark.parametrize("text", [TEXT, yaml.safe_dump(DATA), TEXT.replace("null}", "null,}")])
def test_one_instance_is_read_exactly(tmp_path, text):
    assert read_instances(saved(tmp_path, text, "day.txt")) == [expected("day")]


@pytest.mark.parametrize(
    "text",
    [
        f"// two days\n{json.dumps(DATA)}\n\n{json.dumps(DATA)}\n",
        json.dumps([DATA, DATA], indent="\t"),
        yaml.safe_dump([DATA, DATA]),
        yaml.safe_dump_all([DATA, DATA]),
    ],
    ids=["json lines", "json list", "yaml list", "yaml documents"],
)
def test_several_instances_are_numbered(tmp_path, text):
    assert read_instances(saved(tmp_path, text, "day.json")) == [
        expected("day-1"),
        expected("day-2"),
    ]


def test_a_mapping():
    assert read_instances(DATA) == [expected("instance")]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("2.1", "7", 4, "job 'b' has size 7"),
        ("2.1", "-1", 4, "the size of job 'b' is -1"),
        ("2.1", "NaN", 4, "in job 'b', nan is not a finite number"),
        ("2.1", "true", 4, "'true' is not a number"),
        ("2.1", '2, "size": 3', 4, "'size' is given twice"),
        ('"family"', '"famly"', 4, "Did you mean 'family'?"),
        ('"b"', '"1.10"', 4, "two jobs have the id '1.10'"),
        ('{"1": 30}', '{"2": 30}', 4, "not a machine"),
        ('"duration": 60, ', "", 3, "'duration' is missing"),
        ("[[100, 160.5]]", "[100, 160]", 1, "in machine '1', '100' is given as a period"),
        ("60, ", "60 ", 3, "not valid JSON"),
        ("NaN}}", "NaN}", 5, "not valid JSON"),
        ("2.1", "[" * 5000, 4, "nested"),
    ],
    ids=range(13),
)
@pytest.mark.parametrize("lines_before", [0, 5])
def test_faults_are_told_with_their_line(tmp_path, old, new, line, words, lines_before):
    path = saved(tmp_path, (TEXT if lines_before else "") + TEXT.replace(old, new))
    error = refusal(read_instances, path)
    assert error.place == f"{path}, line {line + lines_before}"
    assert words in str(error)


@pytest.mark.parametrize("text", ["", "[]", "# nothing"])
def test_a_file_without_an_instance_is_refused(tmp_path, text):
    assert "no instance" in refusal(read_instances, saved(tmp_path, text)).cause
