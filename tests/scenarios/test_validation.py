from typing import Literal

import pytest
from pydantic import Field

from scenarios.loading import load_scenario
from scenarios.reading.fields import PositiveMinutes, Section, Share
from scenarios.reading.validation import read_settings
from tests.scenarios.small_scenario import TEXT, refusal, saved


class Settings(Section):
    fill: Share = 0.5
    replan: Literal["event"] | PositiveMinutes = "event"
    method: Literal["auto", "exact"] = "auto"
    tries: int = Field(1, ge=1)
    eager: bool = False


def settings(tmp_path, *lines):
    text = f"{TEXT}policies:\n  - name: mine\n" + "".join(f"    {line}\n" for line in lines)
    return read_settings(load_scenario(saved(tmp_path, text)).policies[0], Settings)


def test_settings_are_converted(tmp_path):
    read = settings(tmp_path, "fill: 80%", "replan: 1 h", "eager: yes")
    assert (read.fill, read.replan, read.eager, read.tries) == (0.8, 60, True, 1)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fil: 1", "Did you mean 'fill'?"),
        ("fill: 80", "policies.mine.fill: '80' is not between 0 and 1"),
        ("replan: -3", "'-3' is too small. Give more than 0, or 'event'"),
        ("method: exakt", "Did you mean 'exact'?"),
        ("tries: 0", "Give 1 or more"),
        ("eager: maybe", "Give true or false"),
    ],
)
def test_a_bad_setting_is_told_with_its_line(tmp_path, line, words):
    error = refusal(settings, tmp_path, "label: mine", line)
    assert error.place.endswith("ward.yaml, line 16")
    assert words in str(error)
