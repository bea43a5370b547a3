"""The app's folder: scenarios and tables at its top, and a subfolder for each answer."""

import hashlib
import os
import re
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import chain, count
from pathlib import Path
from typing import IO, Self

from analysis.files import check_writable, staged
from scenarios.reading.limits import LARGEST_SCENARIO_MB
from scenarios.reading.text import read_bytes
from scheduling.confinement import is_within
from scheduling.errors import InputError, listed
from washplan._app.jobs import Jobs

LARGEST_UPLOAD_MB = 100
LARGEST_DEPARTMENT_MB = 1  # of a scenario that is uploaded or edited
QUICKLY_READ = 300_000  # bytes of tables that a page may read while the user waits
SCENARIO_SUFFIXES = (".yaml", ".yml")
TABLE_SUFFIXES = (
    ".csv",
    ".tsv",
    ".tab",
    ".txt",
    ".json",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
)
REMOVED = "removed"  # the subfolder for the files that were put aside
_RESERVED_ON_WINDOWS = re.compile(r"(?i)con|prn|aux|nul|com\d|lpt\d")


class ChangedElsewhereError(InputError):
    """A file is no longer the version from which an edit began."""


class Workspace:
    """The files and the jobs of one folder. As a context, it stops the jobs at the end.

    Attributes:
        folder: the app's folder, with links resolved.
        jobs: the work that runs, or has run, in processes of its own.
        at_close: whatever else must end with the app.
    """

    def __init__(self, folder: Path) -> None:
        if folder.is_file():
            raise InputError("this is a file", "Name the folder that holds it", str(folder))
        check_writable(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder.resolve()
        self.jobs = Jobs(self.folder)
        self.at_close = ExitStack()
        self._writing = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self.at_close:
            self.jobs.close()

    def scenarios(self) -> list[str]:
        """The scenario files' names, the latest changed first."""
        return self._names(SCENARIO_SUFFIXES)

    def tables(self) -> list[str]:
        """The names of the logs and other tables, the latest changed first."""
        return self._names(TABLE_SUFFIXES)

    def path(self, name: str) -> Path:
        """The path of a scenario or a table that exists.

        Raises:
            FileNotFoundError: for any other name. The server answers that with its page 404.
        """
        if name not in self._names(SCENARIO_SUFFIXES + TABLE_SUFFIXES):
            raise FileNotFoundError(name)
        return self.folder / name

    def read(self, name: str) -> tuple[bytes, str]:
        """A scenario's content, and the version that `write` asks for."""
        content = read_bytes(self.path(name), LARGEST_SCENARIO_MB)
        return content, _version(content)

    def write(self, name: str, content: bytes, version: str) -> str:
        """Replace a scenario in one step, unless it has changed since `version`. Gives the new one.

        Raises:
            ChangedElsewhereError: if another tab or program has changed the file.
        """
        with self._writing:
            if self.read(name)[1] != version:
                raise ChangedElsewhereError(
                    "It was changed in another tab or program after you opened it",
                    "Look at those changes before you save yours",
                    name,
                )
            self._put(name, content)
        return _version(content)

    def add(self, name: str, content: bytes) -> str:
        """Keep a new scenario or table under a safe name like `name`, and give that name.

        No file is replaced. A table that is already there, with the same content, keeps its name.
        """
        with self._writing:
            for free in _names_like(name):
                path = self.folder / free
                if self._is_free(free) and _claim(path):
                    try:
                        self._put(free, content)
                    except BaseException:
                        path.unlink(missing_ok=True)
                        raise
                    break
                if free in self.tables() and path.read_bytes() == content:
                    break
        return free

    def free_name(self, name: str) -> str:
        """A safe name like `name` that no file has."""
        return next(filter(self._is_free, _names_like(name)))

    def removed(self) -> list[str]:
        """The names of the scenarios and tables that were put aside."""
        aside = self.folder / REMOVED
        return self._names(SCENARIO_SUFFIXES + TABLE_SUFFIXES, aside) if aside.is_dir() else []

    def remove(self, name: str) -> str:
        """Put a scenario or a table aside, and give the name that `restore` takes."""
        with self._writing:
            return self._move(self.path(name), self.folder / REMOVED)

    def restore(self, name: str) -> str:
        """Bring back a file that was put aside, and give its name."""
        with self._writing:
            if name not in self.removed():
                raise FileNotFoundError(name)
            return self._move(self.folder / REMOVED / name, self.folder)

    def _is_free(self, name: str) -> bool:
        """A removed file keeps its name, so that no other gets its answers or its floor screen."""
        return not any(os.path.lexists(self.folder / each / name) for each in ("", REMOVED))

    def _move(self, file: Path, into: Path) -> str:
        names = chain([file.name], _names_like(file.name))
        free = next(each for each in names if not os.path.lexists(into / each))
        try:
            if not is_within(into, self.folder):
                raise OSError(0, f"'{REMOVED}' leads out of the app's folder")
            into.mkdir(exist_ok=True)
            file.rename(into / free)
        except OSError as error:
            cause = f"It cannot be moved ({error.strerror})"
            raise InputError(cause, "Close it in other programs", file.name) from None
        return free

    def upload(self, name: str, stream: IO[bytes]) -> str:
        """Keep an uploaded table as `add` does, unless it is empty or over the limit."""
        if not name.lower().endswith(TABLE_SUFFIXES):
            raise InputError("This is not a table", "Choose a CSV, Excel or JSON file", name)
        content = stream.read(LARGEST_UPLOAD_MB * 10**6 + 1)
        if not content:
            raise InputError("The file is empty", "Export it again, and choose the new file", name)
        if len(content) > LARGEST_UPLOAD_MB * 10**6:
            raise too_large().at(name)
        return self.add(name, content)

    def _put(self, name: str, content: bytes) -> None:
        with staged(self.folder) as scratch, (scratch / name).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())

    def _names(self, suffixes: tuple[str, ...], folder: Path | None = None) -> list[str]:
        changed = {}
        for file in (folder or self.folder).glob("[!.]*"):
            is_wanted = file.suffix.lower() in suffixes and not file.name.startswith("~$")
            if is_wanted and file.is_file() and is_within(file, self.folder):
                with suppress(FileNotFoundError):  # it was removed meanwhile
                    changed[file.name] = file.stat().st_mtime
        return sorted(changed, key=changed.__getitem__, reverse=True)


def too_large() -> InputError:
    """The error for an upload over the limit."""
    return InputError(
        f"The upload is over the limit of {LARGEST_UPLOAD_MB} MB",
        "Export a shorter period, or fewer columns",
    )


def _claim(path: Path) -> bool:
    """Make an empty file if the name is free, so that no other process takes that name too."""
    if os.path.lexists(path):
        return False
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _version(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def _names_like(name: str) -> Iterator[str]:
    """Names that are safe on every system: `name` without its folders, then with numbers."""
    stem, dot, suffix = re.split(r"[/\\]", unicodedata.normalize("NFC", name))[-1].rpartition(".")
    suffix = f"{dot}{suffix}".lower()
    if suffix not in (known := SCENARIO_SUFFIXES + TABLE_SUFFIXES):
        remedy = f"Choose a file whose name ends in one of {listed(known, len(known))}"
        raise InputError("This is neither a table nor a scenario", remedy, name)
    stem = re.sub(r"[^\w ()-]+", "-", stem).strip(" -")[:50].strip() or "file"
    if _RESERVED_ON_WINDOWS.fullmatch(stem):
        stem += "-file"
    return (f"{stem}{f'-{number}' * (number > 1)}{suffix}" for number in count(1))
