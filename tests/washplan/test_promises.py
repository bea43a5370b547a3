"""What a release offered keeps working, and nothing becomes public by accident.

`promised.txt` has a line for each function, class and command, with its parameters, attributes or
options. Add to it on purpose, and never take a word out.
"""

import ast
import inspect
import re
import textwrap
import typing
from pathlib import Path

from typer.main import get_command

import washplan
from washplan._cli.app import app

PROMISED = Path(__file__).with_name("promised.txt")
DOCS = Path(__file__).parents[2] / "docs"
# The fields of a named tuple cannot start with an underscore. These are the simulator's own.
INTERNAL = {"Set": {"announcement", "number", "on_arrival", "rank", "stream", "units"}}


def offered():
    for name in washplan.__all__:
        value = getattr(washplan, name)
        yield name, attributes(value) if inspect.isclass(value) else list(parameters(value))
    for name, command in get_command(app).commands.items():
        flags = [flag for each in command.params for flag in each.opts if flag.startswith("-")]
        yield f"washplan {name}", flags


def pairs(members_by_name):
    return {(name, member) for name, members in members_by_name for member in ("", *members)}


def attributes(kind):
    """Its methods, properties and fields, and whatever its methods set on `self`."""
    names = set()
    for base in kind.__mro__:
        if base.__module__ not in ("builtins", "typing"):
            names |= {*vars(base), *inspect.get_annotations(base), *set_on_self(base)}
    names -= INTERNAL.get(kind.__name__, set())
    return sorted(name for name in names if not name.startswith("_"))


def set_on_self(kind):
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind)))):
        match node:
            case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                yield node.attr


def parameters(function):
    """A positional one with its place, and any that `**options` stands for."""
    for place, each in enumerate(inspect.signature(function).parameters.values(), 1):
        if typing.get_origin(each.annotation) is typing.Unpack:
            yield from sorted(typing.get_args(each.annotation)[0].__optional_keys__)
        else:
            yield each.name if each.kind == each.KEYWORD_ONLY else f"{place}={each.name}"


def test_the_interface_is_what_was_promised():
    lines = (line.split(":") for line in PROMISED.read_text(encoding="utf-8").splitlines())
    promised, now = pairs((name, words.split()) for name, words in lines), pairs(offered())
    assert sorted(promised - now) == [], "these were released, and must keep working"
    assert sorted(now - promised) == [], "these would become promises"


def test_attributes_that_a_constructor_sets_are_seen():
    class Sample:
        field: int

        def __init__(self, other):
            self.alone = self._hidden = other.elsewhere = 1
            self.first, self.second = 1, 2

    assert attributes(Sample) == ["alone", "field", "first", "second"]


def test_what_is_promised_of_scenarios_policies_and_errors_is_in_the_python_reference():
    words = set(re.findall(r"`(\w+)", (DOCS / "python.md").read_text(encoding="utf-8")))
    for name in ("Scenario", "Policy", "View", "Washer", "Set", "Decision", "InputError"):
        assert set(attributes(getattr(washplan, name))) - words <= {"at"}, name
