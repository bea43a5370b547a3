import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.reading.documents import from_python
from scenarios.reading.yaml_text import dump_yaml, parse_yaml
from tests.scenarios.small_scenario import refusal


def parse(text):
    return parse_yaml(text, lambda line: f"line {line}")[0].plain()


def test_values_stay_text():
    assert parse("[8:30, no, 010, 'null', null, ~]") == ["8:30", "no", "010", "null", None, None]


def test_a_comma_between_weekdays_needs_no_quotes():
    assert parse("{fri: 1, sat, sun: 2}") == {"fri": "1", "sat,sun": "2"}


def test_text_pasted_from_a_page_is_read():
    assert parse("```yaml\na:\n\xa0\xa0b:\xa0c\xa0d\n```\n") == {"a": {"b": "c\xa0d"}}


def test_merge_keys_yield_to_own_keys():
    assert parse("- &a {x: 1, y: 2}\n- {y: 3, <<: *a}")[1] == {"x": "1", "y": "3"}


def test_aliases_cannot_blow_up():
    lines = ["a0: &a0 [x, x]", *(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]" for n in range(1, 30))]
    assert "aliases repeat more than" in refusal(parse, "\n".join(lines)).cause


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("a: 1\nb: 2\na: 3", 3, "'a' is given twice"),
        ("a:\n\tb: 1", 2, "tabs"),
        ("a: [1, 2\nb: 3\nc: 4", 1, "brackets"),
        ("a: 1\nb:2\nc: 3", 2, "space after each colon"),
        ("a: 1\nb: {size: 1,5}", 2, "decimals with a point"),
        ("a: {size:1}", 1, "space after the colon"),
        ("a: &a [*a]", 1, "refers to nothing"),
        ("a: !!python/name:os.getcwd", 1, "tag"),
        ("a: 1\nb: \x07", 2, "U+0007"),
        ("[" * 5000, 1, "nested"),
    ],
    ids=range(10),
)
def test_faults_are_told_with_their_line(text, line, words):
    error = refusal(parse, text)
    assert error.place == f"line {line}"
    assert words in str(error)


words = st.text("a1 :-,#&*!?'\"[]{}~\n\t\xe9", min_size=1) | st.just("null")


@given(st.dictionaries(words, st.lists(st.none() | st.just("") | words) | words))
def test_what_is_dumped_reads_back_the_same(data):
    assert parse(dump_yaml(from_python(data, ""))) == data
