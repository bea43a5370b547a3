"""Changes values in a scenario's file, and leaves the rest of it as it is.

The text is spliced at the parser's marks. Each splice is read back with the scenarios' own reader,
and is kept only if exactly the intended value has changed.
"""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import lru_cache, partial
from typing import Any, NamedTuple

import yaml

from scenarios.reading.documents import Keys
from scenarios.reading.text import decoded
from scenarios.reading.yaml_text import Loader, parse_yaml, without_paste_marks
from scheduling.errors import InputError

EARLIER = object()  # as a change, it swaps a list's entry with the one before it

_MERGE = "<<"
_NULLS = ("null", "Null", "NULL", "~")
_WIDTH = 100
_PLAIN = re.compile(r"-?\w(?:[\w ./%()*+-]|:(?=\w))*(?<! )|<<")
_LINE_END = re.compile(r"\r\r\n|\r\n|\r|\n")
_PROPERTIES = re.compile(r"(?:[&!]\S*[ \t]+)*")
_BEFORE_A_SIGN = re.compile(r"(?:\s|#.*|[&!]\S*)*")
_COMMENT = re.compile(r"[ \t]+(#.*)")


def edited(content: bytes, changes: Mapping[Keys, object]) -> bytes:
    """The file with the value at each path changed, one after another.

    A value is text, or a list or a dict of values, of which only what differs is written. None
    removes the value, and the position after a list's last adds an entry. Position 0 also leads
    into a list of one that is written as its entry alone. What shares a changed value through an
    alias or a merge key keeps the old one.

    Raises:
        InputError: if the file does not parse, or the change cannot be made without harm.
    """
    text = text_of(content)
    for path, value in changes.items():
        text = _changed(text, path, value)
    return with_text(content, text)


def text_of(content: bytes) -> str:
    """A file's text, with line feeds. Whatever is not text in a damaged file is marked."""
    try:
        return decoded(content, ["cp1252"])[0]
    except InputError:
        text = _LINE_END.sub("\n", content.decode(errors="replace"))
        return re.sub(r"[\x00-\x08\x0b-\x1f]", "\ufffd", text)


def with_text(content: bytes, text: str) -> bytes:
    """The file with another text, in its own line ends and, if that can hold it, its encoding."""
    if text == (before := text_of(content)):
        return content
    with suppress(InputError, UnicodeError):
        encoding = decoded(content, ["cp1252"])[1]
        whole = content.decode(encoding)
        ends = _LINE_END.findall(whole) or ["\n"]
        *lines, last = text.split("\n")
        new_ends = [Counter(ends).most_common(1)[0][0]] * len(lines)
        if len(set(ends)) > 1:
            matcher = SequenceMatcher(None, before.split("\n")[:-1], lines)
            for _, start, end, new_start, new_end in matcher.get_opcodes():
                if end - start == new_end - new_start:
                    new_ends[new_start:new_end] = ends[start:end]
        body = "".join(line + end for line, end in zip(lines, new_ends, strict=True)) + last
        mark = "\ufeff" * whole.startswith("\ufeff")
        padding = whole[len(whole.rstrip("\x1a\x00")) :]
        for each in (encoding, "utf-8"):
            with suppress(UnicodeError):
                if text_of(result := f"{mark}{body}{padding}".encode(each)) == text:
                    return result
    return text.encode(errors="replace")


@lru_cache(maxsize=8)
def data_of(text: str) -> Any:
    """A scenario's values as plain data, which the caller must not change."""
    documents = parse_yaml(text, lambda line: f"line {line}")
    if len(documents) != 1 or not isinstance(documents[0].value, dict):
        raise InputError("this text does not describe one department", "Correct it")
    return documents[0].plain()


def value_at(data: Any, path: Keys) -> Any:
    """The value at a path, or None. A list of one may be written as its entry alone."""
    for key in path:
        if isinstance(key, int):
            data = next(iter(entries_of(data)[key:]), None)
        else:
            data = data.get(key) if isinstance(data, dict) else None
    return data


def entries_of(value: Any) -> list[Any]:
    """A list's entries, however it is written."""
    return value if isinstance(value, list) else [] if value in (None, "") else [value]


def values_in(data: Any, path: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """Every value below `data`, with its path. The record of a fit's check is left out."""
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            if (*path, key) != ("calibration",):
                yield (*path, key), value
                yield from values_in(value, (*path, key))


class Comment(NamedTuple):
    """A comment on a value, and where in the text it ends."""

    text: str
    end: int


def comments_in(text: str) -> dict[Keys, Comment]:
    """The comment that follows each value, or else the one on the line above it."""
    found = {}

    def visit(span: _Span, path: Keys) -> None:
        for position, child in enumerate(span.children):
            keys = (*path, child.key if span.kind == "map" else position)
            start = _line_start(text, child.lead)
            above = text[_line_start(text, max(start - 1, 0)) : start].strip()
            if after := _COMMENT.match(text, child.key_end + 1 if child.is_block else child.end):
                found[keys] = Comment(after[1], after.end())
            elif span.is_block and above.startswith("#"):
                found[keys] = Comment(above, start - 1)
            visit(child, keys)

    visit(_Layout(text).root, ())
    return found


@dataclass(eq=False)
class _Span:
    """Where a value is written. `lead` is where its key or its dash starts."""

    kind: str
    start: int
    end: int
    is_block: bool = False
    scalar: str | None = None
    target: "_Span | None" = None  # of an alias
    parent: "_Span | None" = None
    children: list["_Span"] = field(default_factory=list)
    key: str = ""
    lead: int = 0
    key_end: int = 0

    def child(self, key: str | int) -> "_Span | None":
        if isinstance(key, int):
            return self.children[key]
        return next((each for each in self.children if each.key == key), None)

    def written(self) -> Any:
        """Its value, with aliases spelled out and merge keys kept."""
        if self.target:
            return self.target.written()
        if self.kind == "map":
            return {each.key: each.written() for each in self.children}
        return [each.written() for each in self.children] if self.kind == "list" else self.scalar

    def givers(self, key: str) -> Iterator["_Span"]:
        """The entries that give a map this key, also through merges, and the aliases on the way."""
        if self.target and any(self.target.givers(key)):
            yield self
        for each in self.children:
            if self.kind == "list" or each.key == _MERGE:
                yield from each.givers(key)
            elif each.key == key:
                yield _Span("entry", each.lead, each.end, target=each)


class _Layout:
    """The spans of a text that the scenarios' reader accepts."""

    def __init__(self, text: str) -> None:
        lines = (without_paste_marks(line).ljust(len(line)) for line in text.split("\n"))
        self._text = "\n".join(lines)
        self._events: Iterator[Any] = yaml.parse(self._text, Loader)
        self._anchors: dict[str, _Span] = {}
        self.aliases: list[_Span] = []
        roots = (self._span(each) for each in self._events if isinstance(each, yaml.NodeEvent))
        self.root = next(each for each in roots if each.kind == "map")

    def _span(self, event: Any) -> _Span:
        span = _Span("scalar", event.start_mark.index, event.end_mark.index)
        if isinstance(event, yaml.AliasEvent):
            span.kind, span.target = "alias", self._anchors[str(event.anchor)]
            self.aliases.append(span)
            return span
        if isinstance(event, yaml.ScalarEvent):
            span.scalar = None if not event.style and event.value in _NULLS else event.value
            span.end = span.start + len(self._text[span.start : span.end].rstrip())
        else:
            span.kind = "map" if isinstance(event, yaml.MappingStartEvent) else "list"
            span.is_block = not event.flow_style
            self._fill(span)
        if event.anchor:
            self._anchors[event.anchor] = span
        return span

    def _fill(self, span: _Span) -> None:
        words: list[_Span] = []  # {sat,sun: ...} has one key
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            child = self._span(event)
            if span.kind == "map":
                words.append(child)
                child = self._span(next(self._events))
                if not span.is_block and child.scalar == "" and child.end == words[-1].end:
                    continue
                child.key = ",".join(each.written() for each in words)
                child.lead, child.key_end, words = words[0].start, words[-1].end, []
            elif span.is_block:
                after = span.children[-1].end if span.children else span.start
                child.lead = child.key_end = _past(_BEFORE_A_SIGN, self._text, after)
            else:
                child.lead = child.start
            child.parent = span
            span.children.append(child)
        closing: Any = event.end_mark
        span.end = span.children[-1].end if span.is_block else closing.index


def _changed(text: str, path: Keys, value: Any) -> str:
    keys: Keys = ()
    old: Any = data_of(text)
    for depth, key in enumerate(path):
        is_last = depth == len(path) - 1
        if isinstance(key, int) and not isinstance(old, list) and entries_of(old):
            if key == 0 and is_last and value is None:
                return _assigned(text, keys, old, [])
            if key == 0:
                continue
            text = _spliced(text, keys, old := [old], _as_list)
        kind = list if isinstance(key, int) else dict
        if not isinstance(old, kind) or key not in (range(len(old)) if kind is list else old):
            if value is None:
                return text
            for inner in reversed(path[depth + 1 :]):
                value = [value] if isinstance(inner, int) else {inner: value}
            if isinstance(old, kind):
                return _added(text, keys, key, value)
            return _assigned(text, keys, old, [value] if kind is list else {key: value})
        if is_last and value is None:
            return _removed(text, keys, key)
        if is_last and value is EARLIER and isinstance(key, int):
            swapped = [*old[: key - 1], old[key], old[key - 1], *old[key + 1 :]]
            return _spliced(text, keys, swapped, partial(_swap, key))
        keys, old = (*keys, key), value_at(old, (key,))
    return _assigned(text, keys, old, value)


def _assigned(text: str, keys: Keys, old: Any, new: Any) -> str:
    """The text with `new` for `old`, by the smallest steps."""
    if old == new:
        return text
    if not (old and new and type(old) is type(new) and isinstance(old, dict | list)):
        return _spliced(text, keys, new, partial(_replace, new))
    if isinstance(old, dict):
        for before, after in zip(list(old), new, strict=False):
            if before not in new and after not in old:
                old = {after if key == before else key: each for key, each in old.items()}
                text = _spliced(text, keys, old, partial(_rename, before, after), before)
        for key, each in new.items():
            is_new = key not in old
            text = (
                _added(text, keys, key, each)
                if is_new
                else _assigned(text, (*keys, key), old[key], each)
            )
        for key in [key for key in old if key not in new]:
            text = _removed(text, keys, key)
        return text
    steps = [("replace", 0, len(old), 0, len(new))]
    if len(old) != len(new):
        steps[:] = SequenceMatcher(None, list(map(repr, old)), list(map(repr, new))).get_opcodes()
    for _, start, end, new_start, new_end in reversed(steps):
        for at, each in enumerate(new[new_start:new_end], start):
            is_new = at >= end
            text = (
                _added(text, keys, at, each)
                if is_new
                else _assigned(text, (*keys, at), old[at], each)
            )
        for at in reversed(range(start + new_end - new_start, end)):
            text = _removed(text, keys, at)
    return text


def _added(text: str, keys: Keys, key: str | int, value: Any) -> str:
    old = value_at(data_of(text), keys)
    new = [*old[:key], value, *old[key:]] if isinstance(key, int) else {**old, key: value}
    return _spliced(text, keys, new, partial(_insert, key, value))


def _removed(text: str, keys: Keys, key: str | int) -> str:
    new = value_at(data_of(text), keys).copy()
    del new[key]
    return _spliced(text, keys, new, partial(_remove, key), key if isinstance(key, str) else "")


def _with(data: Any, keys: Keys, value: Any) -> Any:
    if not keys:
        return value
    copy = data.copy()
    copy[keys[0]] = _with(data[keys[0]], keys[1:], value)
    return copy


def _spliced(
    text: str, keys: Keys, value: Any, splice: Callable[[str, _Span], str], merged_key: str = ""
) -> str:
    """The text in which `splice` has made the value under `keys` into `value`, and nothing else.

    `merged_key` is one that the splice changes even where it comes through a merge key.
    """
    wanted = _with(data_of(text), keys, value)
    while True:
        layout = _Layout(text)
        way = [layout.root]
        for depth, key in enumerate(keys):
            if way[-1].target:
                break
            if (child := way[-1].child(key)) is None:  # it is merged in, and a map's own key wins
                insert = partial(_insert, key, value_at(wanted, keys[: depth + 1]))
                return _spliced(text, keys[:depth], value_at(wanted, keys[:depth]), insert)
            way.append(child)
        span = way[-1]
        shared = (
            [span] if span.target else [x for x in span.givers(merged_key) if x.kind == "alias"]
        )
        if not shared:
            if _reads_as(result := splice(text, span), wanted):
                return result
            start = _shared_length(text, result)
            end = len(text) - _shared_length(text[start:][::-1], result[start:][::-1])
            shared = [
                each
                for each in layout.aliases
                if (source := each.target)
                if source in way or (source.start <= end and start <= source.end)
            ]
        if not shared:
            break
        for alias in sorted(shared, key=lambda each: -each.start):
            text = text[: alias.start] + _inline(alias.written()) + text[alias.end :]
    has_comments = "#" in text[span.start : span.end]
    if not has_comments and _reads_as(result := _replace(value, text, span), wanted):
        return result
    raise InputError(
        "the form cannot change this, because of how the file is written here",
        "Make the change under 'Edit as text'",
    )


def _shared_length(one: str, other: str) -> int:
    unequal = (at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(unequal, min(len(one), len(other)))


def _reads_as(text: str, wanted: Any) -> bool:
    try:
        return bool(data_of(text) == wanted)
    except InputError:
        return False


def _replace(value: Any, text: str, span: _Span) -> str:
    parent, new = span.parent, _inline(value)
    if span.is_block and parent and parent.kind == "map":
        colon = text.index(":", span.key_end) + 1
        comment = _COMMENT.search(text, colon, _line_end(text, colon))
        text = _without_lines(text, span.children[0].lead, span.end)
        return (
            f"{text[:colon]} {new}{comment[0] if comment else ''}{text[_line_end(text, colon) :]}"
        )
    start, end = span.start, span.end
    if span.kind == "scalar" and text[start:end].startswith("&"):
        start = min(_past(_PROPERTIES, text, start), end)
    if (quote := text[start:end][:1]) in ("'", '"') and new == value:
        new = quote + new + quote
    if start == end:
        new = f" {new}"
    elif text.startswith("   ", end) and (comment := _COMMENT.match(text, end)):
        # A column of comments stays one.
        new, end = f"{new}  ".ljust(min(comment.start(1) - start, _WIDTH)), comment.start(1)
    return text[:start] + new + text[end:]


def _rename(old: str, new: str, text: str, span: _Span) -> str:
    for entry in _entries_with(old, span):
        text = text[: entry.lead] + _inline(new) + text[entry.key_end :]
    return text


def _entries_with(key: str | int, span: _Span) -> list[_Span]:
    """The entries with this key or position, the last first."""
    if isinstance(key, int):
        return [span.children[key]]
    return [each.target for each in span.givers(key) if each.target][::-1]


def _insert(key: str | int, value: Any, text: str, span: _Span) -> str:
    following = span.children[key] if key in range(len(span.children)) else None  # type: ignore[index]
    head = "-" if isinstance(key, int) else f"{_inline(key)}:"
    if span.is_block:
        first = span.children[0].lead
        lines = _block(head, value, first - _line_start(text, first))
        if following:
            at = _line_start(text, following.lead)
            return text[:at] + "".join(f"{line}\n" for line in lines) + text[at:]
        gap = [""] * (span.parent is None and len(lines) > 1)
        at = _line_end(text, span.end)
        return text[:at] + "".join(f"\n{line}" for line in [*gap, *lines]) + text[at:]
    new = _inline(value) if isinstance(key, int) else f"{head} {_inline(value)}"
    if following:
        return f"{text[: following.lead]}{new}, {text[following.lead :]}"
    at, comma = (span.children[-1].end, ", ") if span.children else (span.end - 1, "")
    return text[:at] + comma + new + text[at:]


def _remove(key: str | int, text: str, span: _Span) -> str:
    for entry in _entries_with(key, span):
        text = _without(entry, text)
    return text


def _without(entry: _Span, text: str) -> str:
    parent = entry.parent
    assert parent is not None
    siblings, start, end = parent.children, entry.lead, entry.end
    position = siblings.index(entry)
    begins_its_line = not text[_line_start(text, start) : start].strip()
    if parent.is_block:
        if len(siblings) == 1:
            return _replace({} if parent.kind == "map" else [], text, parent)
        if begins_its_line:
            return _without_lines(text, start, end)
        end = _line_end(text, end)  # it follows a dash, which the next key takes over
        return text[:start] + re.sub(r"\A\s+(?=[^\s#])", "", text[end:])
    if text[(comma := _past(_BEFORE_A_SIGN, text, end))] == ",":
        rest = text[end:comma] + re.sub(r"\A +(?=[^ #])", "", text[comma + 1 :])
    else:
        rest = text[end:]
        if position and "#" not in text[siblings[position - 1].end : start]:
            start, begins_its_line = siblings[position - 1].end, False
    if begins_its_line and rest.startswith("\n"):
        start = _line_start(text, start) - 1
    return text[:start] + rest


def _swap(position: int, text: str, span: _Span) -> str:
    (a, b), (c, d) = (
        (each.lead, _line_end(text, each.end) if span.is_block else each.end)
        for each in span.children[position - 1 : position + 1]
    )
    return text[:a] + text[c:d] + text[b:c] + text[a:b] + text[d:]


def _as_list(text: str, span: _Span) -> str:
    if not span.is_block:
        return f"{text[: span.start]}[{text[span.start : span.end]}]{text[span.end :]}"
    start = span.children[0].lead
    entry = re.sub(r"\n(?=.)", "\n  ", text[start : span.end])
    return f"{text[:start]}- {entry}{text[span.end :]}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(k)}: {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if value is None or (_PLAIN.fullmatch(value) and value not in _NULLS):
        return value or "null"
    quoted = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in quoted)


def _block(head: str, value: Any, indent: int) -> list[str]:
    """The lines of one entry of a block, after its dash or its key."""
    start = " " * indent + head
    line = f"{start} {_inline(value)}"
    is_long_map = isinstance(value, dict) and value and len(line) > _WIDTH
    if not is_long_map and not _lists_maps(value):
        return [line]
    entries = (
        [(f"{_inline(key)}:", each) for key, each in value.items()]
        if isinstance(value, dict)
        else [("-", each) for each in value]
    )
    first, *rest = [line for inner, each in entries for line in _block(inner, each, indent + 2)]
    return [f"{start} {first.lstrip()}", *rest] if head == "-" else [start, first, *rest]


def _lists_maps(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_lists_maps, value.values()))
    return isinstance(value, list) and any(isinstance(each, dict) for each in value)


def _without_lines(text: str, start: int, end: int) -> str:
    start, end = _line_start(text, start), _line_end(text, end)
    return text[: start - 1] + text[end:] if start else text[end + 1 :]


def _past(pattern: re.Pattern[str], text: str, start: int) -> int:
    return match.end() if (match := pattern.match(text, start)) else start


def _line_start(text: str, at: int) -> int:
    return text.rfind("\n", 0, at) + 1


def _line_end(text: str, at: int) -> int:
    return end if (end := text.find("\n", at)) >= 0 else len(text)
