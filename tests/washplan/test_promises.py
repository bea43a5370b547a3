"""What a release offered keeps working, and nothing becomes public by accident.

`promised.txt` has a line for each function, class and command, with its parameters, attributes or
options. Add to it on purpose, and never take a word out.
"""

import dataclasses
import inspect
import typing
from pathlib import Path

from typer.main import get_command

import washplan
from washplan._cli.app import app

PROMISED = Path(__file__).with_name("promised.txt")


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
    names = {name for base in kind.__mro__ if base.__module__ != "builtins" for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in names if not name.startswith("_"))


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
