"""Reads a log once, however many variants of a scenario name it."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

from scenarios.documents import from_python, located_in
from scenarios.documents.text import read_bytes
from scenarios.documents.validation import validate
from scenarios.limits import LARGEST_LOG_MB
from scenarios.logs.arrivals import Log, parse_log
from scenarios.logs.keys import LogKeys
from scenarios.logs.lookups import read_lookup
from scenarios.logs.tables.files import TableFile

_MOST_LOGS_KEPT = 64
_MOST_ROWS_KEPT = 3_000_000  # but the last two entries, which may be one log, are always kept

_kept: dict[str, Log] = {}  # the least recently used comes first


def read_log(path: str | os.PathLike[str], **keys: object) -> Log:
    """Read a log that no scenario names, with the keys that a stream would give it."""
    document = from_python({"file": Path(path), **keys}, os.fspath(path))
    with located_in(document):
        checked = validate(document.plain(), LogKeys)
    return load_log(checked, Path())


def load_log(keys: LogKeys, folder: Path, *, guess: bool = False) -> Log:
    """Read a stream's log. `guess` lets headings and cells tell the columns that are not named."""
    assert keys.file is not None
    log_file = _opened(folder / keys.file, keys)
    tables = [_opened(folder / each.file, keys) if each.file else None for each in keys.lookup]
    files = [
        (each.path, hashlib.sha256(each.content).digest()) for each in (log_file, *tables) if each
    ]
    name = _name(files, keys, guess)
    if (log := _kept.pop(name, None)) is None:
        lookups = list(map(read_lookup, keys.lookup, tables))
        log = parse_log(log_file, keys, lookups, guess)
    _keep(name, log)
    if guess:  # the scenario that states the guesses is loaded next
        stated = _name(files, _with_guesses(keys, log), guess=False)
        _keep(stated, replace(log, guesses=(), guessed_keys={}))
    return log


def _opened(path: Path, keys: LogKeys) -> TableFile:
    return TableFile(str(path), read_bytes(path, LARGEST_LOG_MB), keys.encoding)


def _name(files: object, keys: LogKeys, guess: bool) -> str:
    """It holds the files' contents, so a changed file is never served from what is kept."""
    return repr((files, [getattr(keys, key) for key in LogKeys.model_fields], guess))


def _with_guesses(keys: LogKeys, log: Log) -> LogKeys:
    guessed = dict(log.guessed_keys)
    if "columns" in guessed:
        guessed["columns"] = {**dict(keys.columns or ()), **guessed["columns"]}
    stated = validate({"file": keys.file, **guessed}, LogKeys)
    return keys.model_copy(update={key: getattr(stated, key) for key in guessed})


def _keep(name: str, log: Log) -> None:
    _kept[name] = log
    while len(_kept) > _MOST_LOGS_KEPT or (
        len(_kept) > 2 and sum(len(each.rows) for each in _kept.values()) > _MOST_ROWS_KEPT
    ):
        del _kept[next(iter(_kept))]
