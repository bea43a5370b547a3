"""Finished work in SQLite databases, which keep memory flat and let a command resume.

Each process appends to a database of its own and only reads those of the others, so nobody waits
for a lock, and a killed process loses at most the entry that it was writing. A database's name
starts with a digest of its command, and only that command removes it, however many others have
used its entries.
"""

import hashlib
import logging
import os
import sqlite3
import threading
import time
import uuid
import weakref
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from urllib.parse import quote

from analysis.files import cache_folder
from scheduling.errors import InputError

_KEPT_FOR = 30 * 86_400  # seconds, after which unfinished work counts as abandoned
# SQLite does not notice damage within a value, so each row has a checksum.
_TABLE = "CREATE TABLE results (key BLOB, checksum INTEGER, content BLOB);"
# With a write-ahead log, a commit does not wait for the disk, yet a power cut corrupts nothing.
_LASTING = "PRAGMA synchronous = NORMAL; PRAGMA journal_mode = WAL;"
# A temporary database touches the disk only once it outgrows its cache, here of 32 MiB.
_TEMPORARY = "PRAGMA cache_size = -32768; PRAGMA journal_mode = MEMORY;"


class ResultStore:
    """The results of finished tasks, as bytes by key.

    Args:
        out: the command's output folder. The store starts from what earlier commands saved for
            it. Without one, nothing outlasts the store.
        command: any text that is the same whenever this command is given again.
    """

    def __init__(self, out: Path | None = None, command: str = "") -> None:
        self._rows: dict[bytes, tuple[sqlite3.Connection, int]] = {}
        self._lock = threading.Lock()  # joblib reads tasks from another thread
        self._prefix = _short_digest(command.encode()) + "-"
        self._name = f"{self._prefix}{uuid.uuid4().hex}.sqlite"
        self._databases: list[sqlite3.Connection] = []
        self._discarded: list[Path] = []
        weakref.finalize(self, _close, self._databases, self._discarded)
        self._folder: Path | None = None
        self._has_saved = False
        if out is not None:
            self._open_lasting(out)
        if self._folder is None:
            self._own = self._connect("")
            with self._errors_named():
                self._own.executescript(_TEMPORARY + _TABLE)

    @property
    def can_resume(self) -> bool:
        """Whether this command has saved anything, in this process or an earlier one."""
        return self._has_saved and self._folder is not None

    def __contains__(self, key: bytes) -> bool:
        return key in self._rows

    def __getitem__(self, key: bytes) -> bytes:
        database, row = self._rows[key]
        with self._lock, self._errors_named():
            found = database.execute("SELECT content FROM results WHERE rowid = ?", (row,))
            return bytes(found.fetchone()[0])

    def __setitem__(self, key: bytes, content: bytes) -> None:
        values = (key, _checksum(key, content), content)
        with self._lock, self._errors_named():
            row = self._own.execute("INSERT INTO results VALUES (?, ?, ?)", values).lastrowid
        assert row is not None
        self._rows[key], self._has_saved = (self._own, row), True

    def discard(self, *, earlier_too: bool = True) -> None:
        """Remove this command's databases, or without `earlier_too` only this process's.

        The entries stay readable as long as this object lives.
        """
        paths = self._paths(f"{self._prefix if earlier_too else self._name}*")
        _remove(paths)
        self._discarded += paths  # Windows can remove them only once they are closed

    def _open_lasting(self, out: Path) -> None:
        """Use the user's own cache, since entries are pickles, which nobody else must write."""
        root = cache_folder() / "unfinished"
        folder = root / _short_digest(bytes(out.resolve()))
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            _remove(filter(_is_abandoned, list(root.glob("*/*"))))
            folder.mkdir(exist_ok=True)
            earlier = sorted(folder.glob("*.sqlite"))
            self._own = self._connect(_uri(folder / self._name, "rwc"))
            self._own.executescript(_LASTING + _TABLE)
        except (OSError, sqlite3.Error) as error:
            logging.getLogger("washplan").warning(
                "%s cannot be written (%s), so this run could not resume. Set WASHPLAN_CACHE_DIR.",
                root,
                getattr(error, "strerror", error),
            )
            self._discarded += [folder / f"{self._name}{end}" for end in ("", "-wal", "-shm")]
            return
        self._folder = folder
        for path in earlier:
            self._index(path)
        for path in self._paths(f"{self._prefix}*"):
            with suppress(OSError):
                os.utime(path)  # so that it does not count as abandoned

    def _connect(self, uri: str) -> sqlite3.Connection:
        """Every statement commits at once."""
        database = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)
        self._databases.append(database)
        return database

    def _index(self, path: Path) -> None:
        """Note the sound rows of another process's database, as far as it can be read."""
        query = "SELECT key, checksum, content FROM results WHERE rowid = ?"
        with suppress(sqlite3.Error, ValueError, TypeError):  # damage can change a value's type
            database = self._connect(_uri(path, "ro"))
            database.execute("PRAGMA writable_schema = ON")  # so that a truncated file opens
            for row in count(1):
                if (found := database.execute(query, (row,)).fetchone()) is None:
                    return
                key, checksum, content = found
                if _checksum(key, content) == checksum:
                    self._rows[key] = (database, row)
                    self._has_saved |= path.name.startswith(self._prefix)

    def _paths(self, pattern: str) -> list[Path]:
        return [] if self._folder is None else sorted(self._folder.glob(pattern))

    @contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            setting = "WASHPLAN_CACHE_DIR" if self._folder else "TMPDIR (TMP on Windows)"
            raise InputError(
                f"cannot keep the finished runs ({error})",
                f"Free some disk space, or set {setting} to a larger disk",
                str(self._folder or "the folder for temporary files"),
            ) from None


def _uri(path: Path, mode: str) -> str:
    """Unlike `Path.as_uri`, it gives a network path of Windows in a form that SQLite takes."""
    return f"file:{quote(bytes(path), safe='')}?mode={mode}"


def _checksum(key: bytes, content: bytes) -> int:
    return zlib.crc32(content, zlib.crc32(key))


def _close(databases: Iterable[sqlite3.Connection], discarded: Iterable[Path]) -> None:
    for database in databases:
        database.close()
    _remove(discarded)


def _remove(paths: Iterable[Path]) -> None:
    """Remove files, and each folder that is then empty."""
    for path in paths:
        with suppress(OSError):
            path.unlink()
            path.parent.rmdir()


def _short_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _is_abandoned(file: Path) -> bool:
    with suppress(OSError):
        return file.stat().st_mtime < time.time() - _KEPT_FOR
    return False
