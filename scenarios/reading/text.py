"""The text of a user's file, whichever program saved it."""

import codecs
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from pathlib import Path

from scenarios.reading.frames import FRAME_NAME, held_table
from scheduling.confinement import check_readable
from scheduling.errors import InputError, placed

ZIP_SIGNATURE = b"PK\x03\x04"
_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # an xls file, or any workbook with a password
WORKBOOK_SIGNATURES = (ZIP_SIGNATURE, _OFFICE_SIGNATURE)

_SAVE_AS_TEXT = "Save it as UTF-8 text; in a spreadsheet, choose CSV UTF-8"
_ENCODING_BY_MARK = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_KIND_BY_SIGNATURE = {
    ZIP_SIGNATURE: "a workbook or a zip archive",
    _OFFICE_SIGNATURE: "a workbook or an Office document",
    b"\x1f\x8b": "a compressed file",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a rich-text document",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1a]")
_SAMPLE_LENGTH = 4096
_FILES_READ: ContextVar[set[Path]] = ContextVar("files_read")


@contextmanager
def files_read() -> Iterator[set[Path]]:
    """A set that gathers every file that the block reads, so that no output replaces one."""
    files: set[Path] = set()
    token = _FILES_READ.set(files)
    try:
        yield files
    finally:
        _FILES_READ.reset(token)


def read_text(path: str | os.PathLike[str], largest_mb: int) -> str:
    """Read the text of a file or a pipe, in Unicode or Windows-1252."""
    with placed(str(path)):
        return decoded(read_bytes(Path(path), largest_mb), ["cp1252"])[0]


def read_bytes(path: Path, largest_mb: int) -> bytes:
    """Read a file or a pipe, and refuse one that is larger than the limit."""
    if held := held_table(path):
        return held.content
    _FILES_READ.get(set()).add(path.absolute())
    with placed(str(path)):
        check_readable(path)
        return _read_within(path, largest_mb)


def _read_within(path: Path, largest_mb: int) -> bytes:
    limit = largest_mb * 10**6
    try:
        if path.is_dir():
            raise IsADirectoryError
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                content = file.read(limit + 1)  # a pipe does not tell its size
            if len(content) <= limit:
                return content
    except IsADirectoryError:
        raise InputError("This is a folder", "Name a file in it") from None
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError("There is no such file", _remedy_for_missing(path)) from None
    except OSError as error:
        raise InputError(
            f"The file cannot be read ({error.strerror})",
            "Check its permissions, and close it in other programs",
        ) from None
    raise InputError(f"The file is over the limit of {largest_mb} MB", "Use a part of it")


def _remedy_for_missing(path: Path) -> str:
    if FRAME_NAME.fullmatch(path.name):
        return "The name stood for a DataFrame. Give that again, or save it and name its file"
    try:
        neighbours = {file.name.lower(): file for file in sorted(path.parent.iterdir())}
    except (OSError, ValueError):
        return f"Check the folder '{path.parent}'"
    if nearest := get_close_matches(path.name.lower(), neighbours, n=1, cutoff=0.7):
        return f"Did you mean '{neighbours[nearest[0]]}'?"
    return "Check its name and folder"


def decoded(content: bytes, code_pages: Sequence[str]) -> tuple[str, str]:
    """Text whose lines end in a line feed, and its encoding: Unicode, or else a code page."""
    for signature, kind in _KIND_BY_SIGNATURE.items():
        if content.startswith(signature):
            raise InputError(f"This is {kind}, not plain text", _SAVE_AS_TEXT)
    for encoding in _likely_encodings(content, code_pages):
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        text = text.lstrip("\ufeff").rstrip("\x1a\x00")  # old programs mark or pad the end
        if not _CONTROL_CHARACTER.search(text, endpos=_SAMPLE_LENGTH) and "\x00" not in text:
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), encoding
    raise InputError(
        "This is binary data, or text that is damaged or not in UTF-8, UTF-16 or Windows-1252",
        _SAVE_AS_TEXT,
    )


def _likely_encodings(content: bytes, code_pages: Sequence[str]) -> list[str]:
    for mark, encoding in _ENCODING_BY_MARK.items():
        if content.startswith(mark):
            return [encoding]
    # In UTF-16, one of the two bytes of every digit, separator and Latin letter is zero.
    sample = content[:_SAMPLE_LENGTH]
    even_zeros, odd_zeros = sample[::2].count(0), sample[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(sample) / 10:
        return ["utf-16-be" if even_zeros > odd_zeros else "utf-16-le"]
    return ["utf-8", *code_pages]
