"""The editor that changes values in a scenario's file and leaves the rest alone."""

import copy
import difflib
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.examples import example_text, list_examples
from scheduling.errors import InputError
from washplan._app.describe.editor import EARLIER, comments_in, data_of, edited, text_of

AWKWARD = """\
---
# Départ: a file with every way of writing.
run_length: 1 d   # a day
name: "St. Mary's"
note: |
  two
  lines
empty:
programs: &all
  standard: &usual {duration: 08:30, cost: 1/6}
  eye:
    <<: *usual
    family: no      # not a switch
  quick: {<<: [*usual, {water: 5}], duration: 30}
washers:
- &first
  id: W
  # between the keys
  hours: {mon-fri: 07:00-22:00, sat,sun: 08:00-12:00}
  capacity: &room 6
- *first
-   id: 'X'
    capacity: *room
    stops: [
      {start: 1, end: 2},   # the first
      {start: 3, end: 4}
    ]
stations: {name: packing, programs: *all}
arrivals:
  name: alone
  rate:             # an hour
    08:00-12:00: 4
  route: []
"""
TEXTS = [AWKWARD, *map(example_text, list_examples())]
WORDS = st.sampled_from(
    [
        "5",
        "08:30",
        "1/6",
        "no",
        "null",
        "~",
        "a, b",
        "a: b",
        "#1",
        "é",
        "*x",
        "- y",
        " z ",
        "",
        "80%",
    ]
) | st.text(max_size=6)
KEYS = WORDS.filter(lambda key: key and key != "<<")
VALUES = st.recursive(
    WORDS, lambda x: st.lists(x, max_size=3) | st.dictionaries(KEYS, x, max_size=3), max_leaves=5
)


def paths(data, path=()):
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield (*path, key)
            yield from paths(data[key], (*path, key))


def holder(data, path):
    for key in path[:-1]:
        data = data[key]
    return data


def changed(text, changes):
    return edited(text.encode(), changes).decode()


def new_lines(before, after):
    lines = difflib.ndiff(before.splitlines(), after.splitlines())
    return [line[2:] for line in lines if line.startswith("+ ")]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.just(AWKWARD) | st.sampled_from(TEXTS), st.data())
def test_exactly_the_intended_values_change(text, draws):
    wanted = copy.deepcopy(data_of(text))
    for _ in range(2):
        path = draws.draw(st.sampled_from(list(paths(wanted))))
        parent, kind = holder(wanted, path), draws.draw(st.sampled_from(["set", "add", "remove"]))
        value = None if kind == "remove" else draws.draw(VALUES)
        if kind == "remove":
            del parent[path[-1]]
        elif kind == "add" and isinstance(parent, list):
            path = (*path[:-1], len(parent))
            parent.append(copy.deepcopy(value))
        else:
            path = (*path[:-1], draws.draw(KEYS)) if kind == "add" else path
            parent[path[-1]] = copy.deepcopy(value)
        text = changed(text, {path: value})
        assert data_of(text) == wanted


@pytest.mark.parametrize("text", TEXTS, ids=["awkward", *list_examples()])
def test_a_value_changes_its_own_line_and_keeps_every_comment(text):
    data = data_of(text)
    assert changed(text, {(key,): value for key, value in data.items()}) == text
    single = [path for path in paths(data) if isinstance(holder(data, path)[path[-1]], str)]
    for path in single[:: 1 if text is AWKWARD else 12]:
        after = changed(text, {path: "77"})
        assert holder(data_of(after), path)[path[-1]] == "77"
        assert re.findall("#.*", after) == re.findall("#.*", text)
        if "&" not in text:
            pairs = zip(text.split("\n"), after.split("\n"), strict=True)
            assert sum(old != new for old, new in pairs) == 1


def test_an_entry_that_shared_a_value_keeps_it():
    text = example_text("large-site")
    after = changed(text, {("washers", 0, "breakdowns", "between", "exponential"): "9 h"})
    assert new_lines(text, after) == [
        "      between: {exponential: 9 h}",
        "    breakdowns: {between: {exponential: 200 h}, repair: {lognormal: {mean: 3 h, sd: 1 h}}}",  # noqa: E501
    ]


def test_a_merged_value_is_overridden_and_the_merge_stays():
    text = "a: &a {x: 1, y: 2}\nb:\n  <<: *a\n"
    assert changed(text, {("b", "x"): "3"}) == f"{text}  x: 3\n"
    assert changed(text, {("b", "x"): None}) == "a: &a {x: 1, y: 2}\nb:\n  <<: {y: 2}\n"


@pytest.mark.parametrize(
    ("text", "after"),
    [
        ("w: {id: A}  # one\n", "w: [{id: B}, {id: C}]  # one\n"),
        ("w:\n  id: A  # one\n  n: 2\n", "w:\n  - id: B  # one\n    n: 2\n  - {id: C}\n"),
    ],
)
def test_a_list_of_one_written_alone_can_grow(text, after):
    assert changed(text, {("w", 0, "id"): "B", ("w", 1): {"id": "C"}}) == after


def test_comments_move_with_their_entries_and_stay_with_a_renamed_key():
    text = "s:\n  - a  # first\n  - b  # second\nt:\n  hip: 1  # own\n  knee: 2"
    after = changed(text, {("s", 1): EARLIER, ("t",): {"a.b, c": "1", "knee": "2"}})
    assert after == 's:\n  - b  # second\n  - a  # first\nt:\n  "a.b, c": 1  # own\n  knee: 2'


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        ("", "utf-8"),
        ("\ufeff", "utf-8"),
        ("\ufeff", "utf-16-le"),
        ("", "utf-16-be"),
        ("", "cp1252"),
    ],
)
def test_the_encoding_and_the_line_ends_stay(mark, encoding, end):
    def saved(text):
        return (mark + text.replace("\n", end)).encode(encoding)

    after = edited(saved(AWKWARD), {("run_length",): "2 d", ("currency",): "€"})
    assert after == saved(AWKWARD.replace("1 d ", "2 d ") + 'currency: "€"\n')


def test_mixed_line_ends_stay_and_a_letter_that_the_encoding_lacks_is_not_lost():
    assert edited(b"a: 1\r\nb: 2\nc: 3\r\n", {("b",): "5"}) == b"a: 1\r\nb: 5\nc: 3\r\n"
    assert text_of(edited("a: é\r\n".encode("cp1252"), {("b",): "Łódź"})) == "a: é\nb: Łódź\n"


def test_pasted_text_and_wide_characters_do_not_shift_the_marks():
    text = "```yaml\n# 😀 é\na:\n\u00a0\u00a0b: 1\n```\n"
    assert changed(text, {("a", "b"): "2"}) == text.replace("1", "2")


def test_a_value_keeps_its_quotes():
    assert changed("a: ['1', \"2\"]\n", {("a",): ["3", "4"]}) == "a: ['3', \"4\"]\n"


def test_a_file_that_does_not_parse_is_refused():
    with pytest.raises(InputError, match="not valid YAML"):
        edited(b"a: [1\n", {("a",): "2"})


def test_a_comment_belongs_to_the_value_before_it_or_below_it():
    comments = comments_in("a: 1  # own\n# above\nb: {c: 2}\nd:  # of a block\n  e: 3\n")
    assert {path: each.text for path, each in comments.items()} == {
        ("a",): "# own",
        ("b",): "# above",
        ("d",): "# of a block",
    }
