from fractions import Fraction

import pytest

from scenarios.reading.quantities import parse_clock_time, parse_minutes, parse_number, parse_share
from tests.scenarios.small_scenario import refusal


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("010", 10),
        ("2.1", Fraction(21, 10)),
        (" 1 / 6 ", Fraction(1, 6)),
        ("0.16666666666666666", Fraction(1, 6)),
        ("1 1/2", Fraction(3, 2)),
        ("1\u00bd", Fraction(3, 2)),
        ("\u22122", -2),
        ("1E3", 1000),
    ],
)
def test_numbers_are_exact(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("90", 90),
        ("90 s", 1.5),
        ("1.5h", 90),
        ("2 Days", 2880),
        ("1 h 30 min", 90),
        ("8:30", 510),
        ("08:30:15", 510.25),
        ("26:00", 1560),
        ("12:15 AM", 15),
        ("2 pm", 840),
        ("-1 h", -60),
    ],
)
def test_times(text, minutes):
    assert parse_minutes(text) == minutes


def test_shares():
    assert parse_share("80 %") == parse_share("0.8") == Fraction(4, 5)


@pytest.mark.parametrize(
    ("parse", "text", "words"),
    [
        (parse_number, "nan", "not a number"),
        (parse_number, "1,5", "decimals with a point"),
        (parse_number, "1 000", "not a number"),
        (parse_number, "1/0", "divides by 0"),
        (parse_number, "1e999999999", "too large"),
        (parse_number, "9" * 5000, "not a number"),
        (parse_minutes, "8:75", "on the clock"),
        (parse_minutes, "1 h 30", "not a time"),
        (parse_minutes, "3 mn", "Did you mean 'min'"),
        (parse_clock_time, "24:01", "time of day"),
        (parse_clock_time, "7", "time of day"),
    ],
)
def test_refusals(parse, text, words):
    assert words in str(refusal(parse, text))
