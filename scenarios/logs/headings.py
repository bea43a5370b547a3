"""What the words of a heading say about its column."""

import re

from scenarios.quantities import folded

DATE_WORDS = frozenset({"date", "day", "datum", "fecha", "data", "dato", "jour"})
TIME_WORDS = frozenset(
    {"time", "clock", "zeit", "uhrzeit", "heure", "hora", "ora", "tijd", "tid", "klo", "godzina"}
)
_STAMP_WORDS = frozenset({"timestamp", "datetime"})
_BEGINNING = re.compile(
    r"\b(?:in|from|start\w*|begin\w*|incision|von|schnitt|d[eé]but|entr[eéa]\w*|ini[czí]io)\b"
)
_DURATION = re.compile(r"\b(?:duration|length|elapsed|delay|los|dur[eé]e|duraci[oó]n|durata)|dauer")
_FILLER = re.compile(
    r"[(\[].*|\b(?:date|time|datetime|timestamp|at|of|in|min|mins|minutes?|no|utc)\b"
    r"|^(?:set|tray|kit) (?=id|size)"
)
_UNIT = re.compile(r".*?(?:[(\[](?:in )?(\w+)[)\]]| (\w+s|min|sec|hour|hr|h|s))")
_UNITS = {
    "seconds": "s sec secs seconds",
    "minutes": "min mins minutes",
    "hours": "h hr hrs hour hours",
    "days": "d days",
}


def stem(heading: str) -> str:
    """What is left without a unit and words such as "time": `ArrivalTime (min)` is `arrival`."""
    return " ".join(_FILLER.sub(" ", _spaced(heading)).split())


def names_date(heading: str) -> bool:
    return not (DATE_WORDS | _STAMP_WORDS).isdisjoint(_spaced(heading).split())


def names_time(heading: str) -> bool:
    return not TIME_WORDS.isdisjoint(_spaced(heading).split())


def names_beginning(heading: str) -> bool:
    return _BEGINNING.search(_spaced(heading)) is not None


def names_duration(heading: str) -> bool:
    return _DURATION.search(_spaced(heading)) is not None


def unit_of(heading: str) -> str | None:
    """The unit of time at its end, as in `Arrival (h)` and `arrival_seconds`."""
    last = _UNIT.fullmatch(_spaced(heading))
    word = last and (last[1] or last[2])
    return next((unit for unit, words in _UNITS.items() if word in words.split()), None)


def _spaced(heading: str) -> str:
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[-./#:]", " ", heading))
