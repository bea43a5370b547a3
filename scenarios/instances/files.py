"""Reads scheduling instances from JSON, JSON Lines or YAML, whatever the file is called."""

import json
import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

from scenarios.instances.schema import build_instance, check_counts
from scenarios.reading.documents import Node, from_python, located_in
from scenarios.reading.fields import read_number
from scenarios.reading.limits import LARGEST_INSTANCES_MB
from scenarios.reading.quantities import quoted
from scenarios.reading.text import read_text
from scenarios.reading.yaml_text import parse_yaml, without_paste_marks
from scheduling.errors import InputError, placed
from scheduling.model.instance import Instance

Built = TypeVar("Built")
_Builder: TypeAlias = Callable[[object, str], Built]  # from plain data and a default name

_STARTS_AS_JSON = re.compile(r'[\s\[]*\{\s*"')
_COMMENT_LINE = re.compile(r"^[ \t]*(?:#|//).*", re.MULTILINE)
_NOT_BLANK = re.compile(r"\S")


def read_instances(source: str | Path | Mapping[str, object]) -> list[Instance]:
    """Read every instance of a file, in order, or the one that a mapping states."""
    return read_with(build_instance, source)


class Reference(NamedTuple):
    """What a file says is known of an instance. NaN stands for what it does not say."""

    best: float = math.nan  # the value of some schedule
    bound: float = math.nan


def read_with_references(
    source: str | Path | Mapping[str, object],
) -> list[tuple[Instance, Reference]]:
    """As `read_instances`, each with its `reference`: a number, or a map that has `best`."""

    def number(written: object) -> float:
        with suppress(InputError):
            return float(read_number(written))
        return math.nan

    def build(data: object, name: str) -> tuple[Instance, Reference]:
        instance = build_instance(data, name)
        written = data.get("reference") if isinstance(data, Mapping) else None
        keys = written if isinstance(written, Mapping) else {"best": written}
        is_proven = str(keys.get("proven")).lower() in ("true", "yes")
        bound = keys.get("best" if is_proven else "bound")
        return instance, Reference(number(keys.get("best")), number(bound))

    return read_with(build, source)


def read_with(build: _Builder[Built], source: str | Path | Mapping[str, object]) -> list[Built]:
    """Read instances of any kind, each built by `build`, whose errors are given their line."""
    if isinstance(source, Mapping):
        return _from_documents(build, [from_python(source, "instance", by_path=True)], "instance")
    text, origin, stem = read_text(source, LARGEST_INSTANCES_MB), str(source), Path(source).stem
    with placed(origin):
        _check_counts_unparsed(text)
    text = _COMMENT_LINE.sub("", without_paste_marks(text))
    if _STARTS_AS_JSON.match(text):
        instances = _from_json(build, text, origin, stem)
    else:
        instances = _from_documents(build, _yaml_documents(text, origin), stem)
    if not instances:
        raise InputError("the file holds no instance", "Give 'machines' and 'jobs'", origin)
    return instances


def _check_counts_unparsed(text: str) -> None:
    """Parsing a huge instance takes long, so the keys that each job or machine has are counted."""
    if instances := text.count("jobs"):
        jobs = max(text.count("duration"), text.count("demand"))
        check_counts(text.count("capacity") // instances, jobs // instances)


def _yaml_documents(text: str, origin: str, first_line: int = 1) -> list[Node]:
    return parse_yaml(text, lambda line: f"{origin}, line {line + first_line - 1}")


def _from_documents(build: _Builder[Built], documents: list[Node], stem: str) -> list[Built]:
    entries = [entry for document in documents for entry in _entries(document)]
    instances = []
    for entry, name in zip(entries, _default_names(stem, len(entries)), strict=True):
        with located_in(entry):
            instances.append(build(entry.plain(), name))
    return instances


def _entries(document: Node) -> list[Node]:
    return document.value if isinstance(document.value, list) else [document]


def _default_names(stem: str, count: int) -> list[str]:
    return [stem] if count == 1 else [f"{stem}-{number}" for number in range(1, count + 1)]


def _from_json(build: _Builder[Built], text: str, origin: str, stem: str) -> list[Built]:
    """The json module is quick but keeps no lines, so only a faulty value is read again as YAML."""
    try:
        values = _json_values(text, origin)
    except json.JSONDecodeError as error:
        return _from_documents(build, _almost_json(text, origin, error), stem)
    entries = [
        (entry, position, span)
        for value, span in values
        for position, entry in enumerate(value if isinstance(value, list) else [value])
    ]
    instances = []
    for (entry, position, span), name in zip(
        entries, _default_names(stem, len(entries)), strict=True
    ):
        try:
            instances.append(build(entry, name))
        except InputError:
            with located_in(_with_lines(text, span, position, origin)):
                raise
    return instances


def _json_values(text: str, origin: str) -> list[tuple[object, slice]]:
    """The values that follow each other in `text`, with where each lies. Numbers stay text."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats, parse_int=str, parse_float=str)
    values, end = [], 0
    while found := _NOT_BLANK.search(text, end):
        start = found.start()
        try:
            value, end = decoder.raw_decode(text, start)
        except (InputError, RecursionError) as error:
            line = _line_at(text, start)
            _yaml_documents(text[start:], origin, line)  # meets the same fault, and knows its line
            raise InputError(str(error), place=f"{origin}, line {line}") from None
        values.append((value, slice(start, end)))
    return values


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    entries = dict(pairs)
    if len(entries) < len(pairs):
        raise InputError("a key is given twice", "Keep one")
    return entries


def _almost_json(text: str, origin: str, error: json.JSONDecodeError) -> list[Node]:
    """YAML forgives comments, bare words and a last comma. Other faults are told as JSON's."""
    with suppress(InputError):
        return _yaml_documents(text, origin)
    position = error.pos
    if not text[position:].strip() or text[position - 1 : position + 1] == "\n{":
        position = len(text[:position].rstrip())  # what came before was left open
    near = text[max(position - 20, text.rfind("\n", 0, position) + 1) : position + 20]
    raise InputError(
        f"this is not valid JSON near {quoted(near.strip())}",
        "Check the commas, quotes and brackets there",
        f"{origin}, line {_line_at(text, position)}",
    )


def _with_lines(text: str, span: slice, position: int, origin: str) -> Node:
    line = _line_at(text, span.start)
    try:
        return _entries(_yaml_documents(text[span], origin, line)[0])[position]
    except InputError:  # a little JSON is not YAML
        return Node(None, f"{origin}, line {line}")


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
