"""A look inside a workbook, for what python-calamine does not check or tell.

It lays a sheet out as a full rectangle, so one stray cell far away would fill the memory and end
the process. It reads a formula's error as an empty cell, which would pass for a missing value. And
it knows nothing of hidden rows, of formats that pad numbers, or of formulas never calculated.
"""

import io
import posixpath
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from scenarios.logs.tables.columns import UNCALCULATED
from scenarios.reading.limits import LARGEST_UNPACKED_MB, MOST_CELLS, MOST_COMPRESSION, check_limit
from scheduling.errors import InputError

SAVE_AS_XLSX = "Open it in a spreadsheet, and save it as xlsx or CSV"

_OTHER_FORMATS = {
    "xl/workbook.bin": "a binary workbook (xlsb)",
    "content.xml": "an OpenDocument file (ods)",
    "index/document.iwa": "a Numbers document",
}
_CHUNK = 2**22
_HARMLESS_BYTES = 20 * 10**6
_CHUNK_END = re.compile(rb"(?s).*</(?:\w+:)?c>")
# Without such a reference, a sheet is within 26 columns of 1.1 million rows, and so the limit.
_FAR_REFERENCE = re.compile(rb"""r=["'][A-Za-z](?:[A-Za-z]{1,8}\d|\d{8}|[2-9]\d{6}|1[1-9]\d{5})""")
_REFERENCE = rb"""r=["']([A-Za-z]{1,9})(\d{1,12})["']"""
_FILLED_CELL = re.compile(_REFERENCE + rb"[^<>/]*>(?!</)")
# Parsing a sheet takes long, and is needless without an error, a formula or a hidden row.
_WORTH_PARSING = [
    re.compile(pattern)
    for pattern in (rb'"e"', rb"'e'", rb"<f[\s/>]", rb":f[\s/>]", rb"""hidden\s*=\s*["'][1t]""")
]
_TRUE = ("1", "true")
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|([-:/ ()])|(0)|\[[^\]]*\]|[_*].|#|(.)')
_SHARED_STRINGS = re.compile(rb"""uniqueCount=["'](\d{1,30})""")


@dataclass
class SheetAnnotations:
    """What a sheet shows that calamine does not tell: errors, padded numbers and hidden rows.

    Rows and columns count from 0.
    """

    texts: dict[tuple[int, int], str] = field(default_factory=dict)  # in place of calamine's value
    stored: dict[str, str] = field(default_factory=dict)  # the number behind each padded text
    hidden_rows: set[int] = field(default_factory=set)

    def pad(self, cell: tuple[int, int], number: float, template: Sequence[str | None]) -> None:
        """Give a whole number the text that it shows. None in the template is a digit's place."""
        if number >= 0 and number.is_integer():
            places = template.count(None)
            digits = f"{int(number):0{places}}"
            pieces = iter([digits[: 1 - places], *digits[1 - places :]])
            text = "".join(next(pieces) if part is None else part for part in template).strip()
            self.texts[cell], self.stored[text] = text, str(int(number))


def _padding(number_format: str) -> list[str | None]:
    """The template of a format such as 00000 or "T-"000, and nothing for any other format."""
    template: list[str | None] = []
    for *literals, zero, other in _FORMAT_PART.findall(number_format.partition(";")[0]):
        if other:
            return []
        template.append(None if zero else "".join(literals))
    return template if template.count(None) > 1 else []


class XlsInspector:
    """Inspects the sheets of a workbook in the old xls format."""

    def __init__(self, content: bytes) -> None:
        self._content = content

    def inspect(self, sheet: str) -> SheetAnnotations:
        """What the sheet shows beyond its values."""
        import xlrd  # only for this old format

        book = xlrd.open_workbook(
            file_contents=self._content,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
            logfile=io.StringIO(),
        )
        formats = {key: _padding(each.format_str or "") for key, each in book.format_map.items()}
        own, annotations = book.sheet_by_name(sheet), SheetAnnotations()
        annotations.hidden_rows = {row for row, about in own.rowinfo_map.items() if about.hidden}
        for row, cells in enumerate(own.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    annotations.texts[row, column] = xlrd.error_text_from_code.get(
                        cell.value, "#N/A"
                    )
                elif cell.ctype == xlrd.XL_CELL_NUMBER and (
                    template := formats.get(book.xf_list[cell.xf_index].format_key)
                ):
                    annotations.pad((row, column), float(cell.value), template)
        return annotations


class _SheetParser:
    """Collects the annotations of an xlsx sheet.

    A row or cell without a reference follows the last.
    """

    def __init__(self, templates: Mapping[str, Sequence[str | None]]) -> None:
        self._templates = templates  # by style
        self._annotations = SheetAnnotations()
        self._row = self._column = -1
        self._cell: Mapping[str, str] = {}
        self._value: str | None = None
        self._has_formula = self._in_value = False
        self._zeros: list[tuple[int, int]] = []  # formulas that are saved as 0
        self._calculated: set[int] = set()  # columns where a formula has another value

    def parse(self, chunks: Iterable[bytes], awaits_calculation: bool) -> SheetAnnotations:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        for chunk in chunks:
            parser.Parse(chunk)
        for row, column in self._zeros if awaits_calculation else ():
            if column not in self._calculated:
                self._annotations.texts[row, column] = UNCALCULATED
        return self._annotations

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        match tag.rpartition(":")[2]:
            case "c":
                self._cell, self._value, self._has_formula = attributes, None, False
                self._column += 1
                if reference := attributes.get("r"):
                    letters = reference.rstrip("0123456789")
                    self._column = _column_number(letters.encode()) - 1
                    self._row = int(reference[len(letters) :]) - 1
            case "v":
                self._value, self._in_value = "", True
            case "f":
                self._has_formula = True
            case "row":
                self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
                if attributes.get("hidden") in _TRUE:
                    self._annotations.hidden_rows.add(self._row)

    def _text(self, text: str) -> None:
        if self._in_value:
            self._value = f"{self._value}{text}"

    def _end(self, tag: str) -> None:
        self._in_value = False
        if tag != "c" and not tag.endswith(":c"):
            return
        cell, kind = (self._row, self._column), self._cell.get("t", "n")
        value = (self._value or "").strip()
        if kind == "e" and value:
            self._annotations.texts[cell] = value
        elif kind == "n" and value and (template := self._templates.get(self._cell.get("s", ""))):
            self._annotations.pad(cell, float(value), template)
        if not self._has_formula:
            return
        if not value and kind not in ("str", "inlineStr"):
            self._annotations.texts[cell] = UNCALCULATED
        elif value in ("0", "0.0") or (self._value is None and kind == "str"):
            self._zeros.append(cell)
        else:
            self._calculated.add(self._column)


class XlsxInspector:
    """Inspects the XML of an xlsx workbook, and refuses one that would fill the memory."""

    def __init__(self, content: bytes) -> None:
        self._archive = ZipFile(io.BytesIO(content))
        self._names = {name.lower().replace("\\", "/"): name for name in self._archive.namelist()}
        unpacked = sum(part.file_size for part in self._archive.infolist())
        remedy = "Save the sheet alone, as CSV"
        check_limit(unpacked / 10**6, LARGEST_UNPACKED_MB, "MB when unpacked", remedy)
        if unpacked > _HARMLESS_BYTES:
            what = "times the file's size when unpacked"
            check_limit(unpacked / len(content), MOST_COMPRESSION, what, remedy)
        for part, kind in _OTHER_FORMATS.items():
            if part in self._names:
                raise InputError(f"This is {kind}, which is not read", SAVE_AS_XLSX)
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

    def inspect(self, sheet: str) -> SheetAnnotations:
        """What the sheet shows beyond its values. A sheet that is too large is refused."""
        part, templates = self._sheets[sheet], self._templates()
        reaches_far, worth_parsing = False, bool(templates)
        for chunk in self._chunks(part):
            reaches_far = reaches_far or bool(_FAR_REFERENCE.search(chunk))
            worth_parsing = worth_parsing or any(sign.search(chunk) for sign in _WORTH_PARSING)
        if reaches_far:
            self._check_extent(part)
        if not worth_parsing:
            return SheetAnnotations()
        # A program that cannot calculate saves 0, and leaves it to the spreadsheet that opens it.
        settings = next(self._elements("xl/workbook.xml", "calcPr"), {"fullCalcOnLoad": "1"})
        awaits = settings.get("fullCalcOnLoad") in _TRUE or settings.get("calcCompleted") == "0"
        return _SheetParser(templates).parse(self._chunks(part), awaits)

    def _templates(self) -> dict[str, list[str | None]]:
        """Of the styles that pad a number, by the style's number."""
        if "xl/styles.xml" not in self._names:
            return {}
        formats = {
            each.get("numFmtId"): _padding(each.get("formatCode", ""))
            for each in self._elements("xl/styles.xml", "numFmts/{*}numFmt")
        }
        return {
            str(number): template
            for number, style in enumerate(self._elements("xl/styles.xml", "cellXfs/{*}xf"))
            if (template := formats.get(style.get("numFmtId")))
        }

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


@cache
def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number
