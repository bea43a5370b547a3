"""The page Describe: a scenario's file as forms, beside a diagram of its flow.

The server keeps nothing between requests. The page carries the file as it was opened and the draft
with the edits so far, and each post applies the fields of the part that it showed to that draft.
It also carries whatever a field of another part refused, until that is mended.
"""

import base64
import difflib
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import BadRequest

from scenarios.model import Scenario
from scenarios.reading.quantities import folded
from scheduling.confinement import is_within
from scheduling.errors import InputError, listed
from washplan._app.describe import checking, pictures
from washplan._app.describe.binding import Box, Input, as_written, bound, everything
from washplan._app.describe.controls import Spot, decimal
from washplan._app.describe.draft import (
    Draft,
    assumed_in_words,
    assumed_values,
    combined,
    parsed,
    tables_named,
)
from washplan._app.describe.editor import text_of, value_at, with_text
from washplan._app.describe.faults import faults_of
from washplan._app.describe.forms import PARTS
from washplan._app.describe.layout import Entries
from washplan._app.pages import headings_of, workspace
from washplan._app.workspace import (
    LARGEST_DEPARTMENT_MB,
    QUICKLY_READ,
    SCENARIO_SUFFIXES,
    ChangedElsewhereError,
)

blueprint = Blueprint("describe", __name__)

_LARGEST_FILE = LARGEST_DEPARTMENT_MB * 10**6  # bytes; the page carries it three times
_MOST_PROCEDURES = 100


@blueprint.get("/departments/<department>")
def index(department: str) -> ResponseReturnValue:
    content, version = workspace().read(department)
    if len(content) > _LARGEST_FILE:
        raise InputError(
            "This file is over 1 MB, which is too large for the forms",
            "Change it in a text editor, and keep long lists of sets in a table",
            department,
        )
    page = _Page(department, request.args.get("part", ""), content, content, version)
    return page.shown(is_saved="saved" in request.args)


# Not `department`, which must exist: edits to a file that has been deleted can be saved as a copy.
@blueprint.post("/departments/<name>")
def change(name: str) -> ResponseReturnValue:
    if not name.lower().endswith(SCENARIO_SUFFIXES):
        raise FileNotFoundError(name)
    form = request.form
    base, content = _unpacked(form["base"]), _unpacked(form["draft"])
    page = _Page(name, form.get("part", ""), base, content, form["version"])
    action, target, detail, *_ = *form.get("do", "").split(), "", "", ""
    page.take_what_was_typed()
    refused = page.draft.refused
    if action == "remove":  # what was typed in an entry that goes does not matter
        for each in [each for each in refused if each.startswith(f"{target}-")]:
            del refused[each], page.draft.typed[each]
    if page.text_error or (refused and action != "go"):
        is_stopped = action not in ("check", "show")
        return page.shown(is_stopped, must_check=action != "show")
    try:
        if action in ("save", "copy", "replace"):
            return page.saved(action, target)
        page.act(action, target, detail)
    except InputError as error:
        page.error = error
    return page.shown(must_check=action == "check")


@dataclass
class _Conflict:
    """The file as somebody else has saved it. Its version is empty if it is gone."""

    version: str
    fields: list[checking.Difference]
    lines: list[str]
    can_combine: bool


class _Page:
    """One showing of the page, with the draft as this request leaves it."""

    def __init__(self, name: str, part: str, base: bytes, content: bytes, version: str) -> None:
        self.name, self.base, self.version = name, base, version
        self.part = part if part in PARTS else next(iter(PARTS))
        self.path = workspace().folder / name
        self.spot = Spot(None, (), parsed(base), workspace().tables(), headings=cache(headings_of))
        self.draft = Draft(content, self.spot, partial(checking.loads, path=self.path))
        self.focus = self.news = self.text_error = self.typed_text = ""
        self.error: InputError | None = None
        self.conflict: _Conflict | None = None

    def take_what_was_typed(self) -> None:
        """Apply the fields and the text, either or both of which may have been edited."""
        draft, before = self.draft, self.draft.content
        if draft.data is not None:
            held = (part for part in PARTS if part in request.form.getlist("held"))
            for part in dict.fromkeys((self.part, *held)):
                draft.fill_in(part, request.form)
        text = re.sub(r"\r\n?", "\n", request.form.get("text", text_of(before)))
        if (as_text := with_text(before, text)) == before:
            return
        both = as_text if draft.content == before else combined(before, draft.content, as_text)
        if both is None or len(both) > _LARGEST_FILE:
            self.typed_text = text
            self.text_error = (
                "The text is over 1 MB. Shorten it."
                if both
                else "You changed the fields and the text, and the two cannot be put together. "
                "Mend the text, or apply it again to use it in place of the fields' changes."
            )
        else:
            draft.content = both

    def act(self, action: str, target: str, detail: str) -> None:
        """Do what a button asks for, other than saving."""
        draft = self.draft
        if action == "go" and target in PARTS:
            self.part, self.focus = target, detail or f"part-{target}"
        elif action == "upload":
            self._upload()
        elif action == "combine":
            theirs, version = workspace().read(self.name)
            if both := combined(self.base, draft.content, theirs):
                self.base, self.version, draft.content = theirs, version, both
                self.news = "Both sets of changes are in the forms. Look them over, and save."
            else:
                self.conflict = self._conflict()
        elif draft.data is not None and (box := draft.form(self.part).find(target)):
            self._change_entries(action, box, detail)

    def _change_entries(self, action: str, box: Box, choice: str) -> None:
        declared, stem = box.declared, box.id.rpartition("-")[0]
        if action == "add" and declared and choice in map(str, range(len(declared.new))):
            if box.kind == "list" or box.is_absent:
                position = self.draft.add(box, int(choice))
                self.focus = f"{stem}-{position}" if box.kind == "list" else box.id
                self.news = "Added, with example values. Put in your own."
        elif action == "remove" and box.can_go:
            self.news = self.draft.remove(box)
            self.focus = f"{stem}-list" if box.kind == "entry" else box.id
        elif action == "unpack" and box.can_be_written_out:
            self.draft.write_out(box, *_procedures(box.spot))
            self.focus = box.id
            self.news = "Its rows are part of the department, and the file is not read any more."
        elif action == "up" and isinstance(declared, Entries) and box.position:
            self.draft.move_up(box)
            self.focus, self.news = f"{stem}-{box.position - 1}", "Moved up."

    def _upload(self) -> None:
        file = request.files.get("table")
        if not (file and file.filename):
            raise InputError("No table was chosen", "Choose a CSV file or a workbook")
        name = workspace().upload(file.filename, file.stream)
        self.spot = replace(self.spot, tables=workspace().tables())
        self.news = (
            f"Added the table {name}. Choose it under 'Table', where the work comes 'From a table'."
        )

    def saved(self, action: str, version: str) -> ResponseReturnValue:
        """Save the draft if it is right, and go to the saved file. Otherwise show why not."""
        name, content = self.name, self.draft.content
        if not checking.loads(content, self.path):
            return self.shown(is_stopped=True, must_check=True)
        if action == "copy":
            wanted = request.form.get("copy", "").strip() or f"{self.path.stem} copy"
            name = workspace().add(re.sub(r"(?i)(\.ya?ml)?$", ".yaml", wanted, count=1), content)
        elif content != self.base or action == "replace" or name not in workspace().scenarios():
            try:
                workspace().write(name, content, version if action == "replace" else self.version)
            except (ChangedElsewhereError, FileNotFoundError):
                if (theirs := self._theirs()) is None or theirs[0] != content:
                    self.conflict = self._conflict()
                    return self.shown()
            except OSError as error:
                remedy = "Close it in other programs, or save your changes as a copy"
                raise InputError(f"The file cannot be written ({error.strerror})", remedy) from None
        return redirect(url_for(".index", department=name, part=self.part, saved=1), 303)

    def _theirs(self) -> tuple[bytes, str] | None:
        with suppress(FileNotFoundError):
            return workspace().read(self.name)
        return None

    def _conflict(self) -> _Conflict:
        if (found := self._theirs()) is None:
            return _Conflict("", [], [], False)
        (theirs, version), mine = found, self.draft.content
        lines = difflib.unified_diff(text_of(theirs).split("\n"), text_of(mine).split("\n"), n=0)
        # Only values are combined, so it would lose a comment that was typed into the text.
        old, own = (set(re.findall(r"#(?! ?ASSUMED).*", text_of(x))) for x in (self.base, mine))
        return _Conflict(
            version,
            checking.differences(theirs, mine),
            [line for line in list(lines)[2:] if not line.startswith("@@")],
            own <= old and combined(self.base, mine, theirs) is not None,
        )

    def _held(self, spot: Spot) -> Iterator[tuple[str, str]]:
        """The names and values that post again what the fields of other parts refused."""
        for part, each in everything(spot):
            typed = self.draft.typed.get(each.id)
            if typed and part != self.part and isinstance(each, Input):
                yield "held", part
                for widget in each.widgets:
                    yield from ((each.name_of(widget), x) for x in typed.get(widget.name, ()))

    def shown(
        self, is_stopped: bool = False, must_check: bool = False, is_saved: bool = False
    ) -> str:
        """The page. `is_stopped` says that a fault kept a button from doing its work."""
        draft = self.draft
        spot = replace(self.spot, data=draft.data)
        is_checked = must_check or _size_of_tables(spot.data, self.path.parent) < QUICKLY_READ
        scenario: Scenario | None = None
        error = None
        try:
            if is_checked:
                scenario = checking.checked(checking.opened(draft.content, self.path))
        except InputError as first:
            error = first
        faults = faults_of(draft, error, self.path, spot)
        spot = replace(spot, scenario=scenario)
        if is_stopped:
            parts = [each.part for each in faults if each.part]
            self.part = self.part if self.part in parts else next(iter(parts), self.part)
            self.focus = "faults" if faults[1:] else (faults and faults[0].id) or "text"
        form = None if spot.data is None else bound(self.part, spot)
        for each in form.inputs() if form else ():
            if typed := draft.typed.get(each.id):
                each.widgets = [
                    replace(x, values=typed.get(x.name, x.values)) for x in each.widgets
                ]
        assumed = assumed_in_words(draft.content) | assumed_values(draft.content) if form else {}
        is_changed = draft.content != self.base or bool(draft.refused or self.text_error)
        return render_template(
            "describe/index.html",
            department=self.name,
            page=self,
            parts=PARTS,
            form=form,
            faults=faults,
            errors={each.id: each.text for each in faults if each.part == self.part},
            held=list(self._held(spot)) if form and draft.typed else [],
            assumed={
                each.id: assumed[path]
                for each in (form.inputs() if form and assumed else ())
                if (path := as_written(spot.data, each.path)) in assumed
            },
            flow=form and pictures.flow(spot),
            coverage=list(pictures.coverage(spot)) if form and self.part == "staff" else [],
            calibration=scenario and scenario.calibration,
            assumptions=checking.assumptions_of(scenario),
            edited=listed(checking.edited_since_the_check(scenario), 8),
            warnings=checking.warnings_of(scenario, spot, self.path.parent) if scenario else [],
            text=self.typed_text or text_of(draft.content),
            packed={"base": _packed(self.base), "draft": _packed(draft.content)},
            is_changed=is_changed,
            is_checked=is_checked,
            is_stopped=is_stopped,
            is_saved=is_saved,
        )


def _procedures(lookup: Spot) -> tuple[str, dict[str, Any]]:
    """The heading that a lookup's file goes by, and its rows as a scenario writes them."""
    from scenarios.logs.keys import (
        LogKeys,
        Lookup,  # slow to import
    )
    from scenarios.logs.lookups import read_lookup
    from scenarios.logs.reading import opened
    from scenarios.reading.validation import validate

    keys = validate(lookup.value, Lookup)
    if not keys.file or keys.file not in lookup.tables:
        raise InputError("The table is not in the app's folder", "Add it, and choose it")
    encoding = value_at(lookup.data, (*lookup.path[:2], "encoding"))
    log = validate({"file": keys.file, "encoding": encoding}, LogKeys)
    trays = {folded(name): name for name in lookup.data.get("trays") or ()}
    table = read_lookup(keys, opened(workspace().path(keys.file), log), list(trays.values()))
    rows: dict[str, Any] = {}
    for name in {folded(each): each for each in table.values}.values():
        entry, row = table.entries[folded(name)], rows.setdefault(name, {})
        if "needs" in entry:
            needs = Counter[str]()
            for tray, count in entry["needs"].items():
                needs[trays.get(folded(tray), tray)] += count
            row["needs"] = {tray: str(count) for tray, count in needs.items()}
        if "duration" in entry:
            row["duration"] = decimal(entry["duration"])
    if len(rows) > _MOST_PROCEDURES:
        cause = f"The table has {len(rows):,} procedures, and the forms take {_MOST_PROCEDURES}"
        raise InputError(cause, "Download it, edit it, and add it again")
    return table.by, rows


def _size_of_tables(data: Any, folder: Path) -> int:
    size = 0
    for name in tables_named(data):
        with suppress(OSError):
            size += (folder / name).stat().st_size if is_within(folder / name, folder) else 0
    return size


def _packed(content: bytes) -> str:
    return base64.urlsafe_b64encode(zlib.compress(content)).decode()


def _unpacked(text: str) -> bytes:
    with suppress(ValueError, zlib.error):
        reader = zlib.decompressobj()
        content = reader.decompress(base64.urlsafe_b64decode(text), 2 * _LARGEST_FILE)
        if reader.eof:
            return content
    raise BadRequest
