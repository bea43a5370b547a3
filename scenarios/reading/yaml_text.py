"""YAML to documents and back.

Values stay text, as YAML's own guesses turn `8:30` into 510, `no` into False and `010` into 8.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import yaml

from scenarios.reading.documents import Node, as_text, check_extent, from_python
from scenarios.reading.limits import DEEPEST_NESTING, MOST_ALIASED_VALUES, MOST_VALUES
from scenarios.reading.quantities import quoted
from scheduling.errors import InputError

_NULLS = ("null", "Null", "NULL", "~")
_LETTERS_A_VALUE = 50
_MERGE_KEY = "<<"
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "seq", "map")
}
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# Text pasted from a web page or a document brings these with it.
_ODD_SPACES = re.compile("(?:^|(?<=[-:, ]))[\u00a0\u2007\u202f]+", re.MULTILINE)
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
Loader = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader


def parse_yaml(
    text: str, place_of_line: Callable[[int], str], most_entries: int = MOST_VALUES
) -> list[Node]:
    """The documents in `text` that are not empty. Lines count from 1.

    A list under a top-level key is refused as soon as it passes `most_entries`.
    """
    # Parsing that many values would take a minute, and each of these marks stands for one or more.
    check_extent(0, max(text.count(","), text.count(": ") + text.count("- ")), place_of_line(1))
    if odd := _UNPRINTABLE.search(text):
        raise InputError(
            f"there is an invisible character, U+{ord(odd[0]):04X}",
            "Type the line again",
            place_of_line(text.count("\n", 0, odd.start()) + 1),
        )
    text = without_paste_marks(text)
    try:
        return _Builder(yaml.parse(text, Loader), place_of_line, most_entries).documents()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text.split("\n"), place_of_line) from None


def read_value(written: object, place: str) -> Node:
    """One value as a node. Text is read as YAML, and a node keeps its own place."""
    if isinstance(written, Node):
        return written
    if not isinstance(written, str):
        return from_python(written, place)
    documents = parse_yaml(written, lambda _: place)
    if len(documents) != 1:
        raise InputError("one value is needed", "Write PATH=VALUE; null removes a key", place)
    return documents[0]


def without_paste_marks(text: str) -> str:
    """The same lines, with no code fence around them and with plain spaces as their layout."""
    return _ODD_SPACES.sub(lambda spaces: " " * len(spaces[0]), _CODE_FENCE.sub("", text))


def dump_yaml(document: Node) -> str:
    """Text that `parse_yaml` reads as the same values."""
    text: str = yaml.serialize(
        _yaml_node(document), Dumper=yaml.BaseDumper, allow_unicode=True, width=100
    )
    return text


def _yaml_node(node: Node) -> yaml.Node:
    value = node.value
    if isinstance(value, dict):
        pairs = [(_yaml_scalar(key), _yaml_node(child)) for key, child in value.items()]
        return yaml.MappingNode("tag:yaml.org,2002:map", pairs, flow_style=False)
    if isinstance(value, list):
        items = [_yaml_node(child) for child in value]
        flat = all(isinstance(item, yaml.ScalarNode) for item in items)
        return yaml.SequenceNode("tag:yaml.org,2002:seq", items, flow_style=flat)
    return _yaml_scalar(value)


def _yaml_scalar(value: object) -> yaml.Node:
    text = "null" if value is None else "" if value == "" else as_text(value)
    special = value in (*_NULLS, "")
    return yaml.ScalarNode("tag:yaml.org,2002:str", text, style='"' if special else None)


class _Builder:
    """Builds nodes from the parser's events, and stops at the limits before memory is spent."""

    def __init__(
        self, events: Iterator[Any], place_of_line: Callable[[int], str], most_entries: int
    ) -> None:
        self._most_entries = most_entries
        self._events = events
        self._place_of_line = place_of_line
        self._anchors: dict[str, tuple[Node, int, int]] = {}  # with its values and its height
        self._values = 0
        self._aliased_values = 0
        self._deepest = 0

    def documents(self) -> list[Node]:
        roots = (
            self._node(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent)
        )
        return [root for root in roots if root.value != ""]

    def _node(self, event: Any, depth: int) -> Node:
        place = self._place_of_line(event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), depth, place)
        if event.tag not in _PLAIN_TAGS:
            raise InputError(
                f"the tag {quoted(event.tag)} is not supported",
                "Remove it, or put text that starts with ! in quotes",
                place,
            )
        values_before, deepest_before = self._values, self._deepest
        self._values, self._deepest = values_before + 1, depth
        check_extent(depth, self._values, place)
        node = Node(self._value(event, depth), place)
        if isinstance(node.value, str):  # or aliases of one long text could fill the memory
            self._values += len(node.value) // _LETTERS_A_VALUE
        if event.anchor:
            self._anchors[event.anchor] = node, self._values - values_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _value(self, event: Any, depth: int) -> object:
        if isinstance(event, yaml.ScalarEvent):
            return None if not event.style and event.value in _NULLS else event.value
        if isinstance(event, yaml.SequenceStartEvent):
            return self._sequence(depth + 1)
        return self._mapping(depth + 1, in_braces=event.flow_style)

    def _sequence(self, depth: int) -> list[Node]:
        items = []
        for event in self._until_end():
            items.append(self._node(event, depth))
            if depth == 2 and len(items) > self._most_entries:
                cause = f"the list has more than {self._most_entries:,} entries, which is the limit"
                raise InputError(cause, "Give fewer", items[-1].place)
        return items

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, anchor: str, depth: int, place: str) -> Node:
        if anchor not in self._anchors:
            raise InputError(
                f"'*{anchor}' refers to nothing above it",
                f"Mark a value with '&{anchor}' first, or put the text in quotes",
                place,
            )
        node, values, height = self._anchors[anchor]
        self._values += values
        self._aliased_values += values
        self._deepest = max(self._deepest, depth + height)
        check_extent(depth + height, self._values, place)
        if self._aliased_values > MOST_ALIASED_VALUES:
            raise InputError(
                f"aliases repeat more than {MOST_ALIASED_VALUES:,} values, which is the limit",
                "Use fewer aliases",
                place,
            )
        return replace(node, place=place)

    def _mapping(self, depth: int, in_braces: bool) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        for key, node in self._entries(depth, in_braces):
            if key in entries:
                raise InputError(
                    f"the key {quoted(key)} is given twice",
                    "Keep one; if a new list entry starts here, put '- ' before it",
                    node.place,
                )
            entries[key] = node
        return _merge(entries.pop(_MERGE_KEY), entries) if _MERGE_KEY in entries else entries

    def _entries(self, depth: int, in_braces: bool) -> Iterator[tuple[str, Node]]:
        words: list[str] = []  # the comma of {sat,sun: ...} ends an entry in YAML, but not here
        for key_event in self._until_end():
            key = self._node(key_event, depth)
            if not isinstance(key.value, str) or not key.value:
                raise InputError("a key is not a name", "Write 'key: value'", key.place)
            event = next(self._events)
            value = self._node(event, depth).value
            words.append(key.value)
            if not (in_braces and value == "" and event.end_mark.index == key_event.end_mark.index):
                yield ",".join(words), Node(value, key.place)
                words = []
            elif not key.value.replace("-", "").isalpha():
                break
        if words:
            raise InputError(
                f"{quoted(words[-1])} stands in braces without a value",
                "Write 'key: value' with a space after the colon, and decimals with a point",
                key.place,
            )


def _merge(sources: Node, own: dict[str, Node]) -> dict[str, Node]:
    """A map's own keys win, and then those of the first source."""
    merged: dict[str, Node] = {}
    for source in sources.value if isinstance(sources.value, list) else [sources]:
        if not isinstance(source.value, dict):
            raise InputError("'<<' has no keys to copy", "Give it a map's alias", sources.place)
        merged |= {key: node for key, node in source.value.items() if key not in merged}
    return merged | own


def _syntax_error(
    error: yaml.MarkedYAMLError, lines: list[str], place_of_line: Callable[[int], str]
) -> InputError:
    context, mark = error.context or "", error.problem_mark
    remedy = "Check the indentation and the space after each colon; quote text that holds ': '"
    if "flow" in context or "quoted" in context:
        remedy = "Check that its brackets and quotes are closed, and that commas part the entries"
    if "flow" in context or "quoted" in context or "simple key" in context:
        mark = error.context_mark or mark  # where the unfinished part began
    index = min(mark.line if mark else 0, len(lines) - 1)
    if "nesting" in (error.problem or ""):  # the parser looks ahead, and may meet its own limit
        check_extent(DEEPEST_NESTING + 1, 0, place_of_line(index + 1))
    if "\t" in lines[index]:
        remedy = "Replace its tabs with spaces"
    return InputError(
        f"{quoted(lines[index].strip())} is not valid YAML", remedy, place_of_line(index + 1)
    )
