"""Writes output files safely: all or none of them, and never over a file of the user's.

A file is washplan's own, and so may be replaced or removed, while it is exactly as washplan wrote
it. A folder of results lists its files' digests in a manifest, and a page that stands alone carries
its own digest.
"""

import hashlib
import logging
import os
import re
import shutil
import signal
import threading
import uuid
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import platformdirs
import psutil

from scheduling.errors import InputError, argument

_SCRATCH = re.compile(r"\.writing-(?:(\d{1,9})-)?\w+")  # with the id of the process that writes
_SCRATCH_FILE = re.compile(r".+\.(csv|html?|xlsx|ya?ml|jsonl?|tex|svg|sha256|\d+)")

REPORT = "report.html"
BOARD = "board.html"
WORKBOOK = "results.xlsx"
INSTANCES = "epochs.jsonl"
RESULTS = "results"

_OPENING = 100_000  # bytes, within which a page says what it is
_PAGE = b'<p class="brand">washplan'
_DIGEST_OF_A_PAGE = re.compile(rb"<!-- sha256 (\w{64}) -->")
_UNLISTED_RESULTS = {  # how each file starts, by its name
    r"(summary|differences)\.csv": rb"scenario,policy,metric,",
    r"(runs|sets|batches|streams|washers)\.csv": rb"scenario,policy,replication,",
    r"(sweep|capacity)\.csv": rb"scenario,.*option,policy,",
    r"(breaking_points|levels|worst_days)\.csv": rb"(\w+,)*policy,",
    r"worst.*\.yaml": rb"(#.*\n)*#     washplan[ .]run",
}
_UNLISTED_FIGURES = b"table,title,row,figure,"
_WRITTEN_TOGETHER = 300  # seconds; a file that is newer than its report by more has been edited


def cache_folder() -> Path:
    """The user's own folder for what washplan keeps between commands."""
    return Path(os.environ.get("WASHPLAN_CACHE_DIR") or platformdirs.user_cache_dir("washplan"))


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot take files, without creating it."""
    with _write_errors_named(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        _new_scratch(nearest).rmdir()


def _move_in(scratch: Path) -> None:
    """Move the files of a scratch folder into the folder that holds it."""
    for file in sorted(scratch.iterdir()):
        file.replace(scratch.parent / file.name)


@contextmanager
def staged(folder: Path, commit: Callable[[Path], None] = _move_in) -> Iterator[Path]:
    """A scratch folder, whose files all move into `folder` if the block succeeds.

    `commit` does the moving, and Ctrl-C cannot cut it short.
    """
    with _write_errors_named(folder):
        folder.mkdir(parents=True, exist_ok=True)
        _remove_abandoned_scratch(folder)
        scratch = _new_scratch(folder)
        try:
            yield scratch
            for file in scratch.iterdir():
                if (folder / file.name).exists():
                    # Fail before the first move if one is a folder, or is open in a spreadsheet.
                    (folder / file.name).open("ab").close()
            with interrupts_ignored():
                commit(scratch)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _write_errors_named(folder: Path) -> Iterator[None]:
    """Turn an OSError in the block into an InputError that names the folder."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write there ({error.strerror or error})",
            "Choose a folder that you may write to, and close any of its files that are open",
            str(folder),
        ) from error


def _new_scratch(folder: Path) -> Path:
    """Make an empty folder inside `folder`, in one attempt and with the usual permissions.

    On Windows, `tempfile` retries for hours where it may not write, and the files of its folders
    can be read only by their owner, even after they are moved.
    """
    scratch = folder / f".writing-{os.getpid()}-{uuid.uuid4().hex[:8]}"
    scratch.mkdir()
    return scratch


def _remove_abandoned_scratch(folder: Path) -> None:
    """Remove what killed commands left, but no folder that is in use or holds anything else."""
    for scratch in folder.glob(".writing-*"):
        named = _SCRATCH.fullmatch(scratch.name)
        if not named or (named[1] and psutil.pid_exists(int(named[1]))):
            continue
        with suppress(OSError):
            if all(f.is_file() and _SCRATCH_FILE.fullmatch(f.name) for f in scratch.iterdir()):
                shutil.rmtree(scratch)


class OutputFolder:
    """A folder in which a command replaces and removes only its own earlier files.

    Args:
        inputs: the files that the command reads. They stay, even if washplan wrote them.
        subject: `RESULTS`, or a paper's name. Each subject has a manifest of its own, so
            several can share a folder.
    """

    def __init__(self, path: Path, inputs: Collection[Path] = (), subject: str = RESULTS) -> None:
        self._path, self._inputs, self._subject = path, inputs, subject
        self._manifest = path / f".washplan-{subject}.sha256"

    def check(self, names: Collection[str]) -> None:
        """Refuse, before any work is done, if files of these names could not be written."""
        check_writable(self._path)
        with _write_errors_named(self._path):
            self._refuse_others(names, {*self._listed(), *self._unlisted()})

    @contextmanager
    def replaced(self) -> Iterator[Path]:
        """A scratch folder, whose files take the place of the earlier ones if the block ends."""
        with staged(self._path, self._commit) as scratch:
            yield scratch

    def _commit(self, scratch: Path) -> None:
        new = {file.name: _digest(file) for file in scratch.iterdir()}
        old, unlisted = self._listed(), self._unlisted()
        self._refuse_others(new, {*old, *unlisted})
        self._set_aside([name for name in unlisted if not self._is_input(name)])
        # Both are listed meanwhile, so that a crash leaves no file that passes for the user's.
        self._write_manifest([*old.items(), *new.items()], scratch)
        _move_in(scratch)
        stale = {name: digest for name, digest in old.items() if name not in new}
        kept = [(name, digest) for name, digest in stale.items() if not self._removed(name)]
        self._write_manifest([*kept, *new.items()], scratch)

    def _refuse_others(self, names: Collection[str], own: Collection[str]) -> None:
        for name in names:
            refuse_input(
                self._path / name, self._inputs, f"Give another folder with {argument('out')}"
            )
        others = [n for n in sorted(names) if n not in own and os.path.lexists(self._path / n)]
        if others:
            too = f" (as would {', '.join(others[1:])})" if others[1:] else ""
            raise InputError(
                "washplan did not write this file, or it has been changed since, and it would be "
                f"replaced{too}",
                f"Give another folder with {argument('out')}, or move or rename what you want "
                "to keep",
                str(self._path / others[0]),
            )

    def _is_input(self, name: str) -> bool:
        return _is_among(self._path / name, self._inputs)

    def _removed(self, name: str) -> bool:
        if self._is_input(name):
            return False
        try:
            (self._path / name).unlink(missing_ok=True)
        except OSError as error:
            logging.getLogger("washplan").warning(
                "%s is from an earlier run, and could not be removed (%s).",
                self._path / name,
                error.strerror,
            )
            return False
        return True

    def _entries(self) -> set[tuple[str, str]]:
        """The manifest's names and digests. Its format is that of the program sha256sum."""
        try:
            text = self._manifest.read_text(encoding="utf-8", errors="replace")
        except FileNotFoundError:
            return set()
        return {
            (name, digest) for digest, name in re.findall(r"(?m)^(\w{64})  ([^/\\:\n]+)$", text)
        }

    def _write_manifest(self, entries: Iterable[tuple[str, str]], scratch: Path) -> None:
        lines = (f"{digest}  {name}\n" for name, digest in sorted(set(entries)))
        (draft := scratch / self._manifest.name).write_bytes("".join(lines).encode())
        draft.replace(self._manifest)

    def _listed(self) -> dict[str, str]:
        """The digests, by name, of the files that are as the manifest says."""
        return {
            name: digest
            for name, digest in self._entries()
            if (file := self._path / name).is_file() and _digest(file) == digest
        }

    def _unlisted(self) -> list[str]:
        """The files that look like washplan's, in a folder that has no manifest.

        Version 0.1.0 writes none, and a copy of a folder may lack it.
        """
        if self._entries():
            return []
        if self._subject != RESULTS:
            name = f"{self._subject}.csv"
            return [name] if _opening(self._path / name).startswith(_UNLISTED_FIGURES) else []
        if _PAGE not in _opening(report := self._path / REPORT):
            return []
        latest = report.stat().st_mtime + _WRITTEN_TOGETHER
        files = filter(_looks_like_results, sorted(self._path.iterdir()))
        return [*(file.name for file in files if file.stat().st_mtime <= latest), REPORT]

    def _set_aside(self, names: Collection[str]) -> None:
        """Keep unlisted files in a subfolder, since nothing proves that nobody edited them."""
        if not names:
            return
        folders = (self._path / f".earlier-results{f'-{n}' * (n > 1)}" for n in count(1))
        aside = next(folder for folder in folders if not os.path.lexists(folder))
        aside.mkdir()
        for name in names:
            (self._path / name).rename(aside / name)
        logging.getLogger("washplan").info(
            "The earlier results are kept in %s, in case you edited them. You may delete it.", aside
        )


def refuse_input(file: Path, inputs: Iterable[Path], remedy: str) -> None:
    """Refuse to write a file that the command reads, by whichever name or link."""
    if _is_among(file, inputs):
        raise InputError(
            "this file is an input, and the output would replace it", remedy, str(file)
        )


def with_digest(page: str) -> bytes:
    """A page's bytes, ending in a comment by which `is_own_page` can tell an edit."""
    content = page.encode(errors="replace")
    return content + f"<!-- sha256 {hashlib.sha256(content).hexdigest()} -->".encode()


def is_own_page(file: Path, mark: str) -> bool:
    """Whether washplan wrote this page, with `mark` near its start, and it shows no edit."""
    if _PAGE not in (opening := _opening(file)) or mark.encode() not in opening:
        return False
    content = file.read_bytes()
    if stated := _DIGEST_OF_A_PAGE.search(content):
        return hashlib.sha256(content.replace(stated[0], b"")).hexdigest() == stated[1].decode()
    return content.rstrip().endswith(b"</html>")  # version 0.1.0 states no digest


def _looks_like_results(file: Path) -> bool:
    if file.name == WORKBOOK:
        with suppress(OSError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(file) as book:
            # A spreadsheet program that saves it adds a table of shared strings.
            untouched = "xl/sharedStrings.xml" not in book.namelist()
            return untouched and b'<sheet name="verdict"' in book.read("xl/workbook.xml")
    return any(
        re.fullmatch(name, file.name) and re.match(start, _opening(file))
        for name, start in _UNLISTED_RESULTS.items()
    )


def _is_among(file: Path, others: Iterable[Path]) -> bool:
    for other in others:
        with suppress(OSError):
            if file.samefile(other):
                return True
    return False


def _opening(file: Path) -> bytes:
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as content:
                return content.read(_OPENING)
    return b""


def _digest(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


@contextmanager
def interrupts_ignored() -> Iterator[None]:
    """Ignore Ctrl-C during a short block that must not be cut."""
    if threading.current_thread() is not threading.main_thread():
        yield  # only the main thread is ever interrupted
        return
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
