"""A table's header: which row it is, and what the words of a heading say of its column."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from scenarios.reading.frames import row_place
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError, suggest

ROWS_SEARCHED = 100
NO_HEADER_REMEDY = "Add a first row that names the columns"
TIME_LIKE = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d")  # part of a clock time or a date
_ROWS_BELOW = 3  # a report's header may have further lines before its first data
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


@dataclass(frozen=True, kw_only=True)
class Header:
    """The row of a table that names its columns."""

    place: str  # the file, and its sheet if it has several
    separator: str
    row: int  # from 1; 0 when a lone column has no heading
    cells: Sequence[str]

    @property
    def headings(self) -> dict[int, str]:
        """The headings by position, without the empty ones."""
        return {at: " ".join(cell.split()) for at, cell in enumerate(self.cells) if cell.strip()}

    def positions(self, heading: str) -> list[int]:
        """The positions of the columns with a heading, in any letter case."""
        wanted = folded(heading)
        return [at for at, cell in enumerate(self.cells) if wanted and folded(cell) == wanted]

    def find(self, heading: str) -> int | None:
        """The position of the one column with a heading, or None. Two such are refused."""
        found = self.positions(heading)
        if len(found) > 1:
            raise self.refusal(
                f"Columns {found[0] + 1} and {found[1] + 1} are both named {quoted(heading)}",
                "Rename one of them",
            )
        return found[0] if found else None

    def require(self, heading: str) -> int:
        """The position of the one column with a heading, which must be there."""
        if (position := self.find(heading)) is None:
            raise self.lacks(heading, suggest(heading[:100], self.headings.values()))
        return position

    def lacks(self, heading: str, remedy: str) -> InputError:
        """The error for a missing column."""
        cause = f"There is no column {quoted(heading)}"
        if not any(map(_is_name, self.cells)):
            return InputError(cause, NO_HEADER_REMEDY, self.place)
        return self.refusal(cause, remedy)

    def refusal(self, cause: str, remedy: str) -> InputError:
        """An error that points at the header's row."""
        return InputError(cause, remedy, row_place(self.place, max(self.row, 1)))


def find_header(
    openings: Mapping[str, Sequence[Sequence[str]]], wanted: Sequence[str], place: str
) -> Header:
    """Find the header among the first rows, as each separator splits them.

    The header has the most wanted headings, and then the most names. That passes over titles,
    even one such as `Sorted by, arrival`. Ties go to the earliest row and the most cells.
    A lone column of numbers or times gets the first wanted heading.
    """
    filled = {
        separator: [(row, cells) for row, cells in enumerate(rows, 1) if "".join(cells).strip()]
        for separator, rows in openings.items()
    }
    if not any(filled.values()):
        raise InputError("The table is empty, and has no header", NO_HEADER_REMEDY, place)
    names = set(map(folded, wanted))
    candidates = [
        (
            _header_score(cells, [each for _, each in rows[at : at + _ROWS_BELOW]], names),
            -row,
            separator,
            cells,
        )
        for separator, rows in filled.items()
        for at, (row, cells) in enumerate(rows, 1)
    ]
    (found, _, _), row, separator, cells = max(
        candidates, key=lambda each: (*each[:2], len(each[3]))
    )
    if not found and all(_is_bare([cells for _, cells in rows]) for rows in filled.values()):
        return Header(place=place, separator=next(iter(openings)), row=0, cells=wanted[:1])
    return Header(place=place, separator=separator, row=-row, cells=cells)


def _header_score(
    cells: Sequence[str], below: Sequence[Sequence[str]], wanted: Collection[str]
) -> tuple[int, bool, int]:
    found = len({folded(cell) for cell in cells if cell}.intersection(wanted))
    names = sum(map(_is_name, cells))
    # With no heading to go by, a title is told from a header by what lies under it.
    heads_data = not any(TIME_LIKE.search(cell) for cell in cells if not _is_name(cell)) and any(
        len(row) >= names > 1 and any(cell.strip()[:1].isdigit() for cell in row) for row in below
    )
    return found, heads_data and not found, names


def _is_bare(rows: Sequence[Sequence[str]]) -> bool:
    """Whether each row is one value. A comma in every row may as well part two columns."""
    return bool(rows) and rows[0][0][:1].isdigit() and min(map(len, rows)) == 1


def _is_name(cell: str) -> bool:
    return cell.strip()[:1].isalpha()


def stem(heading: str) -> str:
    """What is left without a unit and words such as "time": `ArrivalTime (min)` is `arrival`."""
    return " ".join(_FILLER.sub(" ", _spaced(heading)).split())


def names_date(heading: str) -> bool:
    """Whether a heading has a word for a date."""
    return not (DATE_WORDS | _STAMP_WORDS).isdisjoint(_spaced(heading).split())


def names_time(heading: str) -> bool:
    """Whether a heading has a word for a time of day."""
    return not TIME_WORDS.isdisjoint(_spaced(heading).split())


def names_beginning(heading: str) -> bool:
    """Whether a heading has a word for the start of something."""
    return _BEGINNING.search(_spaced(heading)) is not None


def names_duration(heading: str) -> bool:
    """Whether a heading has a word for a length of time."""
    return _DURATION.search(_spaced(heading)) is not None


def unit_of(heading: str) -> str | None:
    """The unit of time at its end, as in `Arrival (h)` and `arrival_seconds`."""
    last = _UNIT.fullmatch(_spaced(heading))
    word = last and (last[1] or last[2])
    return next((unit for unit, words in _UNITS.items() if word in words.split()), None)


def _spaced(heading: str) -> str:
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[-./#:]", " ", heading))
