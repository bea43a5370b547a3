"""A floor screen's events in SQLite, and the state that they add up to.

The table `events` is only ever appended to. Each event lists the entries of the state that it
changed, with their values before and after. The table `state` has the latest values and is written
in the same transaction, so no request replays the past, and any event can be undone in one way.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from scheduling.errors import InputError

FORMAT = 1
_SCHEMA = (
    """CREATE TABLE events (
        number INTEGER PRIMARY KEY, time TEXT NOT NULL, action TEXT NOT NULL,
        request TEXT NOT NULL UNIQUE, message TEXT NOT NULL, changes TEXT NOT NULL,
        undoes INTEGER UNIQUE)""",
    "CREATE TABLE state (kind TEXT, name TEXT, value TEXT, PRIMARY KEY (kind, name)) WITHOUT ROWID",
    f"PRAGMA user_version = {FORMAT}",
)
_EVENTS_AT_ONCE = 2000  # so that reading the history never keeps a scan waiting


class UnavailableError(InputError):
    """Nothing can be recorded at present, but the same request may succeed later."""


class Change(NamedTuple):
    """One entry of the state, before and after an event. None stands for no entry."""

    kind: str
    name: str
    before: Any
    after: Any


class Transaction:
    """The state at one instant, and the changes that are to become the next event.

    Attributes:
        revision: the number of the latest event.
    """

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._sql = connection.execute
        self._changes: list[Change] = []
        self.revision: int = self._sql("SELECT max(number) FROM events").fetchone()[0] or 0

    def get(self, kind: str, name: str = "") -> Any:
        """An entry of the state, or None."""
        found = self._sql("SELECT value FROM state WHERE kind = ? AND name = ?", (kind, name))
        return next((json.loads(value) for (value,) in found), None)

    def all(self, kind: str) -> dict[str, Any]:
        """Every entry of one kind, by name."""
        found = self._sql("SELECT name, value FROM state WHERE kind = ?", (kind,))
        return {name: json.loads(value) for name, value in found}

    def put(self, kind: str, name: str, value: Any) -> None:
        """Change an entry as part of the next event. None removes it."""
        if (before := self.get(kind, name)) != value:
            self._changes.append(Change(kind, name, before, value))
            self.keep(kind, name, value)

    def keep(self, kind: str, name: str, value: Any) -> None:
        """Change an entry that belongs to no event, so that no undoing changes it back."""
        if value is None:
            self._sql("DELETE FROM state WHERE kind = ? AND name = ?", (kind, name))
        else:
            self._sql("REPLACE INTO state VALUES (?, ?, ?)", (kind, name, json.dumps(value)))

    def answer_to(self, request: str) -> str | None:
        """The message of the event that this request made, if it has come before."""
        found = self._sql("SELECT message FROM events WHERE request = ?", (request,))
        return next((str(message) for (message,) in found), None)

    def append(
        self, time: datetime, action: str, request: str, message: str, undoes: int | None = None
    ) -> None:
        """Make an event of the changes so far."""
        self.revision += 1
        changes = json.dumps(self._changes, separators=(",", ":"))
        row = self.revision, time.isoformat(), action, request, message, changes, undoes
        self._sql("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        self._changes = []

    def reverse(self, number: int) -> None:
        """Put back what an event changed. Every later event must have been undone."""
        (changes,) = self._sql("SELECT changes FROM events WHERE number = ?", (number,)).fetchone()
        for kind, name, before, _ in reversed(json.loads(changes)):
            self.put(kind, name, before)

    def standing(self, action: str, first: int, last: int, revision: int) -> list[str]:
        """The changes of those events of a range that had not been undone by `revision`."""
        found = self._sql(
            """SELECT changes FROM events AS own WHERE number BETWEEN ? AND ? AND action = ?
            AND NOT EXISTS (SELECT 1 FROM events WHERE undoes = own.number AND number <= ?)
            ORDER BY number""",
            (first, min(last, revision), action, revision),
        )
        return [changes for (changes,) in found]


class Journal:
    """One floor screen's file. It is made by the first transaction that writes."""

    def __init__(self, path: Path) -> None:
        self._path = path

    @contextmanager
    def transaction(self, *, writes: bool = False) -> Iterator[Transaction]:
        """What the block writes is on the disk when it ends, unless it raises."""
        try:
            with closing(self._connect(writes)) as connection:
                yield Transaction(connection)
                connection.execute("COMMIT")
        except (sqlite3.DatabaseError, OSError) as error:
            raise UnavailableError(
                f"the floor screen's records cannot be used ({error})",
                "Check that the folder may be changed, that the disk has room, and that no other "
                "program holds the file. If it is damaged, put back a copy, or move it away",
                self._place,
            ) from error

    def history(self, action: str, revision: int) -> Iterator[list[Change]]:
        """The changes of each event of one action that stood at `revision`, oldest first."""
        for first in range(1, revision + 1, _EVENTS_AT_ONCE):
            with self.transaction() as state:
                found = state.standing(action, first, first + _EVENTS_AT_ONCE - 1, revision)
            for changes in found:
                yield list(map(Change._make, json.loads(changes)))

    @property
    def _place(self) -> str:
        return f"{self._path.parent.name}/{self._path.name}"

    def _connect(self, writes: bool, blank: bool = False) -> sqlite3.Connection:
        """A connection within a transaction. A reader finds a `blank` one in place of no file."""
        if writes:
            self._path.parent.mkdir(exist_ok=True)
        blank = blank or not (writes or self._path.exists())
        connection = sqlite3.connect(":memory:" if blank else self._path, isolation_level=None)
        try:
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
            version = connection.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT:
                cause = "a later version of washplan wrote these records"
                raise UnavailableError(cause, "Upgrade washplan", self._place)
            if not version and not (writes or blank):  # its first event never came about
                connection.close()
                return self._connect(writes, blank=True)
            for statement in () if version else _SCHEMA:
                connection.execute(statement)
        except BaseException:
            connection.close()
            raise
        return connection
