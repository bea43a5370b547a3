"""Finished work on disk: it keeps memory flat, and lets a command resume.

Each process appends to a file of its own and reads those of the others, so nothing is locked, and
a crash can tear only the last entry of a file. A file's name starts with a digest of its command,
and only that command removes it, however many others have used its entries.
"""

import hashlib
import logging
import os
import struct
import tempfile
import threading
import time
import uuid
import weakref
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

from analysis.files import cache_folder
from scheduling.errors import InputError

_HEADER = struct.Struct("<32sQI")  # key, length, checksum
_IN_MEMORY = 32 * 2**20  # bytes; a small experiment without a folder never touches the disk
_KEPT_FOR = 30 * 86_400  # seconds, after which unfinished work counts as abandoned


class Journal:
    """Bytes by a key of 32 bytes.

    With `out`, it starts from what earlier commands left for that folder. `command` is any text
    that is the same whenever this command is given again.
    """

    def __init__(self, out: Path | None = None, command: str = "") -> None:
        self._entries: dict[bytes, tuple[IO[bytes], int, int]] = {}
        self._lock = threading.Lock()  # joblib reads tasks from another thread
        self._prefix = _short_digest(command.encode()) + "-"
        self._files: list[IO[bytes]] = []
        weakref.finalize(self, _close, self._files)
        own = None if out is None else _new_file(out, self._prefix)
        self._folder = None if own is None else Path(own.name).parent
        for earlier in self._paths(""):
            with suppress(OSError):
                self._files.append(earlier.open("rb"))
                self._index(self._files[-1])
                if earlier.name.startswith(self._prefix):
                    os.utime(earlier)  # so that it does not count as abandoned
        self._files.append(own or tempfile.SpooledTemporaryFile(_IN_MEMORY))  # noqa: SIM115

    @property
    def can_resume(self) -> bool:
        """Whether this command has saved anything, now or earlier."""
        with suppress(OSError):
            return any(path.stat().st_size for path in self._paths(self._prefix))
        return False

    def __contains__(self, key: bytes) -> bool:
        return key in self._entries

    def __getitem__(self, key: bytes) -> bytes:
        file, offset, length = self._entries[key]
        with self._lock:
            file.seek(offset)
            return file.read(length)

    def __setitem__(self, key: bytes, content: bytes) -> None:
        file = self._files[-1]
        entry = memoryview(_HEADER.pack(key, len(content), zlib.crc32(key + content)) + content)
        with self._lock:
            offset = file.seek(0, os.SEEK_END) + _HEADER.size
            try:
                while entry:
                    entry = entry[file.write(entry) :]
            except OSError as error:
                raise InputError(
                    f"cannot keep the finished runs ({error.strerror})",
                    "Free some disk space, or set WASHPLAN_CACHE_DIR to a larger disk",
                    str(self._folder or tempfile.gettempdir()),
                ) from None
        self._entries[key] = (file, offset, len(content))

    def discard(self) -> None:
        """Remove this command's files. The entries stay readable as long as this object lives."""
        paths = self._paths(self._prefix)
        _remove(paths)
        if os.name == "nt":  # it cannot remove a file that is open
            weakref.finalize(self, _close, self._files, paths)

    def _paths(self, prefix: str) -> list[Path]:
        return [] if self._folder is None else sorted(self._folder.glob(f"{prefix}*"))

    def _index(self, file: IO[bytes]) -> None:
        size = os.fstat(file.fileno()).st_size
        while len(header := file.read(_HEADER.size)) == _HEADER.size:
            key, length, checksum = _HEADER.unpack(header)
            offset = file.tell()
            if length > size - offset or zlib.crc32(key + file.read(length)) != checksum:
                return
            self._entries[key] = (file, offset, length)


def _close(files: list[IO[bytes]], to_remove: Iterable[Path] = ()) -> None:
    for file in files:
        file.close()
    _remove(to_remove)


def _remove(paths: Iterable[Path]) -> None:
    """Remove files, and each folder that is then empty."""
    for path in paths:
        with suppress(OSError):
            path.unlink()
            path.parent.rmdir()


def _short_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _new_file(out: Path, prefix: str) -> IO[bytes] | None:
    """A file in the user's own cache: entries are pickles, which nobody else must write."""
    root = cache_folder() / "unfinished"
    folder = root / _short_digest(bytes(out.resolve()))
    try:
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        _remove(filter(_is_abandoned, list(root.glob("*/*"))))
        folder.mkdir(exist_ok=True)
        return (folder / f"{prefix}{uuid.uuid4().hex}").open("x+b", buffering=0)
    except OSError as error:
        logging.getLogger("washplan").warning(
            "%s cannot be written (%s), so this run could not resume. Set WASHPLAN_CACHE_DIR.",
            root,
            error.strerror,
        )
        return None


def _is_abandoned(file: Path) -> bool:
    with suppress(OSError):
        return file.stat().st_mtime < time.time() - _KEPT_FOR
    return False
