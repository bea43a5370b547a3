"""The error for bad input, and how any message refers to an argument.

A message never spells an argument itself. It calls `argument`, `setting`, `command` or
`argument_place`, which ask the `Wording` in force, as a translated program asks its locale. So a
Python caller reads `size=2`, the command line's user reads a flag, and a scenario's author reads a
key. A finished message is plain text that nothing parses, so it can quote any text of the user's.
"""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from functools import partial
from typing import Self, TypeVar

Task = TypeVar("Task")
Done = TypeVar("Done")


class Place(str):
    """The text that says where a value was given, with the value's key.

    Attributes:
        key: the name of an argument, or a dotted path in a scenario or an instance.
        argument: the argument through which the value came, if it did not come from a file.
        entry: which entry of that argument it is, if the argument has several.
    """

    key: str
    argument: str
    entry: str

    def __new__(cls, text: str, key: str = "", argument: str = "", entry: str = "") -> Self:
        place = super().__new__(cls, text)
        place.key, place.argument, place.entry = key, argument, entry
        return place

    @classmethod
    def of(cls, place: str) -> "Place":
        """The place itself, or for plain text a place without a key."""
        return place if isinstance(place, Place) else cls(place)


class InputError(ValueError):
    """Bad input, told as where it is, what is wrong and what to do about it.

    Attributes:
        cause: what is wrong.
        remedy: what to do about it.
        place: where it is, such as a file and its line.
        key: the argument at fault, such as `max_replications`, or the dotted path of the value in
            the scenario, such as `washers.0.count`. It is empty if no single one is at fault.
    """

    def __init__(self, cause: str, remedy: str = "", place: str = "", key: str = "") -> None:
        super().__init__(cause, remedy, place)
        self.cause = cause
        self.remedy = remedy
        self.place = place
        self.key = key or Place.of(place).key

    def __str__(self) -> str:
        sentences = " ".join(_with_stop(text) for text in (self.cause, self.remedy) if text)
        return f"{self.place}: {sentences}" if self.place else sentences

    def at(self, place: str) -> "InputError":
        """The same error at `place`, unless it already knows where it is."""
        error = copy.copy(self)
        InputError.__init__(
            error, self.cause, self.remedy, self.place or place, self.key or Place.of(place).key
        )
        return error


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Give `place` to any InputError in the block that has none, and likewise its key."""
    try:
        yield
    except InputError as error:
        raise error.at(place) from None


def suggest(word: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    by_lower_case = {name.lower(): name for name in names}
    if nearest := get_close_matches(word.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Use one of: {', '.join(names)}."


def listed(names: Sequence[str], most: int = 5) -> str:
    """Names within a sentence, such as "a, b and c" or "a, b and 7 more"."""
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))


def _with_stop(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


class Wording:
    """How messages spell the public functions and their arguments: here, as Python does.

    Another front end overrides the methods, and calls the library inside `worded`.
    """

    def argument(self, name: str) -> str:
        """An argument, within a sentence."""
        return f"`{name}`"

    def setting(self, values: Mapping[str, object]) -> str:
        """What the user would write to give these values to these arguments."""
        return "`" + ", ".join(f"{name}={value!r}" for name, value in values.items()) + "`"

    def command(self, name: str, *values: str) -> str:
        """A call of a public function with these positional arguments, within a sentence."""
        return f"`washplan.{name}({', '.join(map(repr, values))})`"

    def place(self, name: str, entry: str) -> str:
        """An argument, or one entry of it, at the head of an error."""
        return f"{name} {entry!r}" if entry else name


_PYTHON = Wording()
_wording: ContextVar[Wording] = ContextVar("wording", default=_PYTHON)


def current_wording() -> Wording:
    """The wording in force, which is Python's outside any `worded` block."""
    return _wording.get()


@contextmanager
def worded(wording: Wording) -> Iterator[None]:
    """Put `wording` in force for the messages that are composed in the block."""
    token = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(token)


def keeping_wording(do: Callable[[Task], Done]) -> Callable[[Task], Done]:
    """`do` with the wording that is in force here, for a call in another process."""
    return partial(_call_worded, current_wording(), do)


def _call_worded(wording: Wording, do: Callable[[Task], Done], task: Task) -> Done:
    with worded(wording):
        return do(task)


def argument(name: str) -> str:
    """What the reader calls the argument whose name in Python is `name`."""
    return current_wording().argument(name)


def setting(**values: object) -> str:
    """What the reader would write to give these arguments, as in `setting(size=2)`."""
    return current_wording().setting(values)


def command(name: str, *values: str) -> str:
    """How the reader would call the public function `name` with these positional arguments."""
    return current_wording().command(name, *values)


def argument_place(name: str, entry: object = "", *, key: str = "") -> Place:
    """The place of an argument, or of one entry of it. Its key is `name` unless one is given."""
    return Place(current_wording().place(name, str(entry)), key or name, name, str(entry))
