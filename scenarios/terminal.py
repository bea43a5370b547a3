"""Text for a terminal: messages that cannot control it, and commands to type into it."""

import re
import shlex
import sys
from collections.abc import Iterable

# Control characters other than the tab and the line feed, and those that reorder a line.
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_PLAIN_WORD = re.compile(r"[\w+=:./-]+")
_SPECIAL_TO_POWERSHELL = re.compile("[$`\u201c-\u201e]")  # even between double quotes
_SPECIAL_TO_SH = re.compile(r'[$`"!]|\\(\\|\n|$)')  # likewise


def printable(text: str) -> str:
    r"""The text with its control characters spelled out, as in `\x1b`."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def shell_command(words: Iterable[str]) -> str:
    """A command line that sh, PowerShell and cmd all read as these words."""
    return " ".join(map(shell_word, words))


def shell_word(word: str) -> str:
    """The word, in double quotes if it needs any, since cmd knows no others.

    A few characters, such as `$`, cannot be quoted alike for every shell. A word that has one is
    quoted for this machine's: sh, or PowerShell on Windows.
    """
    if _PLAIN_WORD.fullmatch(word):
        return word
    if sys.platform != "win32":
        is_special = _SPECIAL_TO_SH.search(word) or _SPECIAL_TO_POWERSHELL.search(word)
        return shlex.quote(word) if is_special else f'"{word}"'
    if _SPECIAL_TO_POWERSHELL.search(word):
        return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
    return '"' + word.replace('"', '""') + '"'
