"""What washplan prints cannot control a terminal, and its commands suit every stock shell."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from scenarios.terminal import shell_command, shell_word
from tests.departments import department, run, sets_at

LABEL = "a\x1b]0;b\x07\x9b2Jc"
ESCAPES = re.compile("[\x07\x1b\x9b]")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("run ward.json --jobs 1", 0),
        ("sweep ward.json --vary washers.0.count=1,2 --jobs 1", 0),
        ("capacity ward.json --target mean_wait<=99 --jobs 1", 0),
        ("solve one.json --method fflpt --objective makespan", 0),
        ("run ward.json --policy unknown", 2),
    ],
)
def test_an_escape_sequence_in_a_label_stays_text(line, expected, command):
    policies = [{"name": "fifo", "label": LABEL}, "edd"]
    Path("ward.json").write_text(json.dumps(department(*sets_at((0, 1)), policies=policies)))
    jobs = [{"id": LABEL, "size": 1, "duration": 5}]
    Path("one.json").write_text(
        json.dumps({"machines": [{"id": "M", "capacity": 2}], "jobs": jobs})
    )
    status, out, err = command(line.replace("unknown", f"'x{LABEL}'"))
    assert (status, ESCAPES.findall(out + err)) == (expected, [])
    assert r"a\x1b]0;b" in out + err


def test_results_show_an_escape_sequence_as_text_and_keep_it_in_their_tables():
    results = run(*sets_at((0, 1)), policies=[{"name": "fifo", "label": LABEL}])
    assert not ESCAPES.search(repr(results))
    assert set(results.runs["policy"]) == {LABEL}


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_usual_words_get_the_quotes_that_every_shell_knows(platform, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    words = ["washplan", "--target", "p95_wait<=30", "demand=1,2", "St Mary's", r"logs\a.csv"]
    expected = 'washplan --target "p95_wait<=30" "demand=1,2" "St Mary\'s" "logs\\a.csv"'
    assert shell_command(words) == expected


def test_powershell_expands_nothing(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_word("$(cost) o'clock") == "'$(cost) o''clock'"


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("sh"), reason="needs sh")
def test_sh_reads_back_every_word():
    words = ["", "a b", "$HOME", "`id`", 'a"b', "it's", "a\\", "a\\\\b", "*", "~", "a;b", "é\n#!"]
    line = shell_command(["printf", r"%s\0", *words])
    printed = subprocess.run(["sh", "-c", line], capture_output=True, check=True).stdout
    assert printed.decode().split("\0")[:-1] == words
