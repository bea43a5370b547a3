"""Finished work on disk: it keeps memory flat, and lets a command resume.

Each process appends to a file of its own and reads those of the others, so nothing is locked, and
a crash can tear only the last entry of a file.
"""

import hashlib
import logging
import os
import shutil
import struct
import tempfile
import threading
import time
import uuid
import weakref
import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO

from analysis.files import cache_folder
from scheduling.errors import InputError

_HEADER = struct.Struct("<32sQI")  # key, length, checksum
_IN_MEMORY = 32 * 2**20  # bytes; a small experiment without a folder never touches the disk
_KEPT_FOR = 30 * 86_400  # seconds, after which unfinished work counts as abandoned


class Journal:
    """Bytes by a key of 32 bytes. With `out`, it starts from what an earlier command left."""

    def __init__(self, out: Path | None = None) -> None:
        self._entries: dict[bytes, tuple[IO[bytes], int, int]] = {}
        self._lock = threading.Lock()  # joblib reads tasks from another thread
        self._folder = None if out is None else _usable_folder(out)
        self._files: list[IO[bytes]] = []
        weakref.finalize(self, _close, self._files)
        if self._folder is None:
            self._files.append(tempfile.SpooledTemporaryFile(_IN_MEMORY))  # noqa: SIM115
            return
        for earlier in sorted(self._folder.iterdir()):
            with suppress(OSError):
                self._files.append(earlier.open("rb"))
                self._index(self._files[-1])
        self._files.append((self._folder / uuid.uuid4().hex).open("x+b", buffering=0))

    @property
    def can_resume(self) -> bool:
        return self._folder is not None and bool(self._entries)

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
        """Leave nothing to resume. The entries stay readable for as long as this object lives."""
        if (folder := self._folder) is None:
            return
        if os.name == "nt":  # it cannot remove a file that is open
            weakref.finalize(self, _close, self._files, folder)
        else:
            shutil.rmtree(folder, ignore_errors=True)

    def _index(self, file: IO[bytes]) -> None:
        size = os.fstat(file.fileno()).st_size
        while len(header := file.read(_HEADER.size)) == _HEADER.size:
            key, length, checksum = _HEADER.unpack(header)
            offset = file.tell()
            if length > size - offset or zlib.crc32(key + file.read(length)) != checksum:
                return
            self._entries[key] = (file, offset, length)


def _close(files: list[IO[bytes]], folder: Path | None = None) -> None:
    for file in files:
        file.close()
    if folder is not None:
        shutil.rmtree(folder, ignore_errors=True)


def _usable_folder(out: Path) -> Path | None:
    """In the user's own cache: entries are pickles, which nobody else must be able to write."""
    root = cache_folder() / "unfinished"
    folder = root / hashlib.sha256(bytes(out.resolve())).hexdigest()[:16]
    try:
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        _remove_abandoned(root)
        folder.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        logging.getLogger("washplan").warning(
            "%s cannot be written (%s), so this run could not resume. Set WASHPLAN_CACHE_DIR.",
            root,
            error.strerror,
        )
        return None
    return folder


def _remove_abandoned(root: Path) -> None:
    for folder in root.iterdir():
        with suppress(OSError):
            touched = max(each.stat().st_mtime for each in (folder, *folder.iterdir()))
            if touched < time.time() - _KEPT_FOR:
                shutil.rmtree(folder)
