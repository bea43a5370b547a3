"""A look at the XML inside an xlsx file, for what python-calamine does not check or tell.

It lays a sheet out as a full rectangle, so one stray cell far away would fill the memory and end
the process. And it reads a formula's error as an empty cell, which would pass for a missing value.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from scenarios.limits import (
    LARGEST_UNPACKED_MB,
    MOST_CELLS,
    MOST_COMPRESSION,
    check_limit,
)
from scheduling.errors import InputError

SAVE_AS_XLSX = "Open it in a spreadsheet, and save it as xlsx or CSV"

_CHUNK = 2**22
_HARMLESS_BYTES = 20 * 10**6
_CHUNK_END = re.compile(rb"(?s).*</(?:\w+:)?c>")
# Without such a reference, a sheet is within 26 columns of 1.1 million rows, and so the limit.
_FAR_REFERENCE = re.compile(rb"""r=["'][A-Za-z](?:[A-Za-z]{1,8}\d|\d{8}|[2-9]\d{6}|1[1-9]\d{5})""")
_REFERENCE = rb"""r=["']([A-Za-z]{1,9})(\d{1,12})["']"""
_FILLED_CELL = re.compile(_REFERENCE + rb"[^<>/]*>(?!</)")
_FAULTY_CELL = re.compile(
    _REFERENCE + rb'(?:[^<>/]*t="e"[^<>/]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]+)'
    rb'|(?![^<>]*t="str")[^<>/]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>|</c>))'
)
_SHARED_STRINGS = re.compile(rb"""uniqueCount=["'](\d{1,30})""")


class WorkbookParts:
    def __init__(self, content: bytes) -> None:
        self._archive = ZipFile(io.BytesIO(content))
        self._names = {name.lower().replace("\\", "/"): name for name in self._archive.namelist()}
        unpacked = sum(part.file_size for part in self._archive.infolist())
        remedy = "Save the sheet alone, as CSV"
        check_limit(unpacked / 10**6, LARGEST_UNPACKED_MB, "MB when unpacked", remedy)
        if unpacked > _HARMLESS_BYTES:
            what = "times the file's size when unpacked"
            check_limit(unpacked / len(content), MOST_COMPRESSION, what, remedy)
        if "xl/workbook.xml" not in self._names:
            raise InputError(
                "This is a zip archive or a document, but not an xlsx workbook",
                f"Unpack it if it holds the log. Otherwise: {SAVE_AS_XLSX.lower()}",
            )
        self._sheets = self._sheet_parts()
        for name in self._names.keys() - self._sheets.values():
            for chunk in self._chunks(name):  # reading a part proves its stated size
                for count in _SHARED_STRINGS.findall(chunk):
                    check_limit(int(count), MOST_CELLS, "different texts", remedy)

    def inspect(self, sheet: str) -> dict[tuple[int, int], str]:
        """Refuse a sheet that is too large. Returns its failed formulas, by row and column."""
        part, faults, reaches_far = self._sheets[sheet], {}, False
        for chunk in self._chunks(part):
            reaches_far = reaches_far or bool(_FAR_REFERENCE.search(chunk))
            if b't="e"' in chunk or b"<f" in chunk:
                for letters, row, error in _FAULTY_CELL.findall(chunk):
                    text = error.decode(errors="replace") or "#formula not calculated"
                    faults[int(row) - 1, _column_number(letters) - 1] = text
        if reaches_far:
            self._check_extent(part)
        return faults

    def _check_extent(self, part: str) -> None:
        height, last_column = 0, b""
        for chunk in self._chunks(part):
            if found := _FILLED_CELL.findall(chunk):
                columns, rows = map(set, zip(*found, strict=True))
                height = max(height, *map(int, rows))
                last_column = max(last_column, *columns, key=_column_number)
                check_limit(
                    height * _column_number(last_column),
                    MOST_CELLS,
                    f"cells, from A1 to {last_column.decode()}{height}",
                    "Delete any stray cells far from the table, or save it as CSV",
                )

    def _sheet_parts(self) -> dict[str, str]:
        links = self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        targets = {link["Id"]: posixpath.join("/xl", link["Target"]) for link in links}
        return {
            sheet["name"]: posixpath.normpath(targets[sheet["id"]]).lstrip("/").lower()
            for sheet in self._elements("xl/workbook.xml", "sheet")
        }

    def _elements(self, part: str, tag: str) -> Iterator[dict[str, str]]:
        """The attributes of each such element, without their namespaces."""
        root = ElementTree.fromstring(self._archive.read(self._names[part]))
        for element in root.iterfind(f".//{{*}}{tag}"):
            yield {key.rpartition("}")[2]: value for key, value in element.items()}

    def _chunks(self, part: str) -> Iterator[bytes]:
        """The part's text, cut where a cell ends."""
        rest = b""
        with self._archive.open(self._names[part]) as stream:
            while block := stream.read(_CHUNK):
                whole = _CHUNK_END.match(block)
                end = whole.end() if whole else len(block)
                yield rest + block[:end]
                rest = block[end:]
        yield rest


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number
