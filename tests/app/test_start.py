"""The page Start and the import of an export, with the jobs run in this process."""

import io
import json
import random
import time
from datetime import datetime, timedelta
from html import unescape
from html.parser import HTMLParser

import pytest
import xlsxwriter
import yaml
from werkzeug.datastructures import MultiDict

import washplan
from scheduling.confinement import confined
from scheduling.errors import InputError
from washplan._app.jobs import Work, error_record
from washplan._app.start.tasks import fit_department, read_upload

SIZES = "Type,size\nHip,2\n<b>Eye,0.5\n"
ENGLISH = ("Time", "Barcode", "Type", "Activity"), ("Received", "Washer in", "Washer out")


def visits(days=7):
    """A washer takes the sets of each hour on the next hour."""
    draw = random.Random(1)
    for day in range(days):
        for number in range(24):
            hour = datetime(2026, 3, 9 + day, 8 + number // 3)
            times = [hour + timedelta(minutes=x) for x in (draw.randrange(55), 60, 105)]
            yield f"S{number}", ("Hip", "<b>Eye")[number % 2], times


def scans(headings=ENGLISH[0], labels=ENGLISH[1], days=7, form="%Y-%m-%d %H:%M"):
    rows = sorted(
        (time, barcode, kind, label)
        for barcode, kind, times in visits(days)
        for time, label in zip(times, labels, strict=True)
    )
    lines = [headings, *((time.strftime(form), *others) for time, *others in rows)]
    return "".join(",".join(line) + "\n" for line in lines)


def sets():
    rows = (f"{x},{kind},{times[0]:%Y-%m-%d %H:%M}\n" for x, kind, times in visits())
    return "Set,Type,Received\n" + "".join(rows)


class Page(HTMLParser):
    """A page's text, and what its import form would send."""

    def __init__(self, client, response):
        super().__init__()
        assert response.status_code == 200
        self.client, self.html, self.text = client, response.text, unescape(response.text)
        self.fields, self.labels, self.invalid, self.action = MultiDict(), {}, [], ""
        self._select = self._label = None
        self.feed(self.html)

    def handle_starttag(self, tag, attributes):
        own = dict(attributes)
        if "aria-invalid" in own:
            self.invalid.append(own["name"])
        if tag == "form":
            self.action = own.get("action")
        elif tag == "label":
            self._label = own.get("for")
        elif tag == "select":
            self._select = own["name"]
            self.fields[self._select] = ""
        elif tag == "option" and "selected" in own:
            self.fields[self._select] = own["value"]
        elif tag == "input" and (own.get("type") in (None, "date") or "checked" in own):
            self.fields.add(own["name"], own["value"])

    def handle_data(self, text):
        if self._label:
            self.labels[text.strip()], self._label = self._label, None

    def send(self, changes=(), **more):
        """Send the form. A field may be named by its label."""
        data = self.fields.copy()
        for name, value in dict(changes, **more).items():
            data[self.labels.get(name, name)] = value
        return follow(self.client, self.client.post(self.action, data=data))

    def build(self, changes=(), **more):
        return self.send(changes, build="1", **more)


def follow(client, response):
    while response.status_code in (302, 303):
        while any(job.is_active for job in client.application.extensions["workspace"].jobs.all()):
            time.sleep(0.01)
        response = client.get(response.location)
    return Page(client, response)


def sent(name, content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content), name


@pytest.fixture
def upload(client, workspace, monkeypatch):
    tasks = {each.__name__: each for each in (read_upload, fit_department)}

    def run_here(job):
        out = workspace.jobs.folder_of(job.id)
        work = Work(workspace.folder, out, lambda *_: None, lambda _: None)
        ending = {"state": "failed", "error": error_record(InputError("It crashed"))}
        try:
            with confined(workspace.folder):
                outcome = json.loads(json.dumps(tasks[job.kind](work, **job.arguments)))
            ending = {"state": "done", "outcome": outcome}
        except InputError as error:
            ending["error"] = error_record(error)
        finally:
            workspace.jobs._end(job.id, job, **ending)

    monkeypatch.setattr(workspace.jobs, "_supervise", run_here)
    monkeypatch.chdir(workspace.folder)
    return lambda files: follow(
        client, client.post("/upload", data={"files": [sent(*each) for each in files.items()]})
    )


def last_seen(workspace):
    return next(x for x in workspace.jobs.all() if x.kind == "read_upload").outcome["seen"]


def test_an_export_with_its_sizes_becomes_a_department(upload, client, workspace):
    workspace.add("North-East.yaml", b"name: older\n")
    form = upload({"sizes.csv": SIZES, "export.csv": scans()})
    assert "9 Mar 2026 to 15 Mar 2026" in form.text
    assert "<b>Eye" not in form.html
    assert (last_seen(workspace)["sets"], last_seen(workspace)["sized"]) == (168, 168)
    assert form.fields[form.labels["Washer in"]] == "washers.start"
    assert (form.fields["scans.id"], form.fields["lookup"]) == ("Barcode", "sizes.csv")

    page = form.build(name="North/East", cycle="45")
    fit = workspace.jobs.all()[0]
    assert (fit.arguments["choices"]["columns"], fit.arguments["choices"]["scans"]) == ({}, {})
    assert fit.outcome["headline"] in page.text
    assert "North-East-2.yaml" in page.html
    assert workspace.read("North-East.yaml")[0] == b"name: older\n"
    assert str(workspace.folder) not in workspace.read("North-East-2.yaml")[0].decode()
    assert washplan.load_scenario("North-East-2.yaml").name == "North/East"
    assert client.get(f"/jobs/{fit.id}/files/model.html").status_code == 200
    assert follow(client, client.get(f"/import/{fit.id}")).fields["cycle"] == "45"

    standing = {True: "Matched its export", False: "Did not match", None: "Could not be checked"}
    assert standing[fit.outcome["agreed"]] in client.get("/").text

    workspace.jobs.remove(fit.arguments["preview"])
    assert "your choices are kept" in client.get(f"/import/{fit.id}").text
    assert follow(client, client.post(f"/import/{fit.id}")).fields["cycle"] == "45"


@pytest.mark.parametrize(
    ("record", "words"),
    [
        ("{agreed: true}", "Matched its export"),
        ("{agreed: true, digests: {washers: h0000000}}", "Matched, but edited since"),
        ("{agreed: false}", "Did not match its export"),
        ("{agreed: unknown}", "Could not be checked"),
        ("{agreed: [", "Has a fault"),
    ],
)
def test_the_list_says_whether_a_department_matched(client, workspace, record, words):
    workspace.add("a.yaml", f"calibration: {record}\n".encode())
    assert words in client.get("/").text


def test_sizes_that_came_first_are_offered_with_the_export(upload):
    assert "looks like a table of sizes" in upload({"sizes.csv": SIZES}).text
    assert upload({"export.csv": scans()}).fields["lookup"] == "sizes.csv"


def test_a_table_can_be_added_later_whatever_its_headings(upload, workspace):
    form = upload({"export.csv": scans()})
    assert form.build(table=sent("photo.png", "x")).invalid == ["table"]
    form = form.build(table=sent("paniers.csv", "Type;Paniers\nHip;2\n<b>Eye;0,5\n"))
    assert (form.fields["sizes"], last_seen(workspace)["sized"]) == ("table", 168)


def test_a_type_that_the_table_lacks_is_told_at_the_table(upload, workspace):
    form = upload({"export.csv": scans(), "sizes.csv": "Type,size\nHip,2\n"})
    assert form.invalid == ["lookup"]
    assert "'<b>Eye' is not in sizes.csv" in form.text
    assert form.fields[form.labels["Received"]] == "arrival"
    assert "Build the model" in form.send(size="1").text


def test_the_user_explains_a_file_that_cannot_be_made_out(upload, workspace):
    text = scans(("Mikor", "Mi", "Fajta", "Hol"), ("K", "K", "K"), days=1).splitlines()
    labels = iter("ABC" * 100)
    text[1:] = [f"{line[:-1]}{next(labels)},{line[:16]}" for line in text[1:]]
    form = upload({"kivitel.csv": "\n".join([f"{text[0]},Mentve", *text[1:]])})
    assert "Build the model" not in form.text
    assert "<th>Fajta</th>" in form.html

    assert form.send(kind="scans").invalid == ["scans.time", "scans.id", "scans.activity"]
    form = form.send(
        {"scans.time": "Mikor", "scans.id": "Mi", "scans.activity": "Hol"}, kind="scans"
    )
    assert last_seen(workspace)["labels"] == {"A": 24, "B": 24, "C": 24}
    assert form.send(A="arrival", B="", C="").invalid == ["label.0"]
    form = form.send(A="arrival", B="washers.start", C="packing.end")
    assert "Build the model" in form.text
    assert last_seen(workspace)["steps"] == {
        "A": "arrival",
        "B": "washers.start",
        "C": "packing.end",
    }


def test_ambiguous_dates_are_asked_for_and_the_rest_is_still_guessed(upload):
    form = upload({"export.csv": scans(days=3, form="%d/%m/%Y %H:%M")})
    assert form.invalid == ["dates"]
    assert form.fields["scans.activity"] == "Activity"
    assert "9 Mar 2026 to 11 Mar 2026" in form.send(dates="day-first").text
    clear = upload({"week.csv": scans(form="%d/%m/%Y %H:%M")})
    assert clear.send(dates="month-first").invalid == ["dates"]


def test_choosing_the_time_leaves_the_other_columns_to_be_found_or_cleared(upload, workspace):
    form = upload({"cases.csv": "In,Out,Size\n08:00,09:00,2\n08:30,09:40,1\n"})
    assert form.invalid == ["sets.arrival"]
    form = form.send({"sets.arrival": "Out"})
    assert (form.fields["sets.size"], last_seen(workspace)["sized"]) == ("Size", 2)
    form = form.send({"sets.size": ""}).send()
    assert (form.fields["sets.size"], last_seen(workspace)["sized"]) == ("", 0)


def test_a_row_for_each_set_needs_the_washers_and_takes_typed_sizes(upload, workspace):
    form = upload({"sets.csv": sets()})
    assert (form.fields["kind"], form.fields["sets.arrival"]) == ("sets", "Received")
    form = form.build(sizes="typed", lookup_by="Type")
    refused = form.build({"Hip": "2", "<b>Eye": "small"}, washers="1.5", cycle="45")
    assert set(refused.invalid) == {form.labels["<b>Eye"], "washers", "capacity"}
    assert refused.fields["cycle"] == "45"

    refused = refused.build({"<b>Eye": "0,5"}, washers="2", capacity="6", hours="mornings")
    assert refused.invalid == ["hours"]
    page = refused.build(hours="07:00-22:00")
    assert "What to do" in page.text
    assert yaml.safe_load(workspace.read("Our department.yaml")[0])["washers"][0]["count"] == 2
    assert "1.25 on average" in workspace.read("Our department.yaml")[0].decode()


def test_rows_are_chosen_by_sheet_value_and_period(upload, workspace):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        book.add_worksheet("Notes").write(0, 0, "Made by the tracking system")
        for name, days in (("March", 7), ("First day", 1)):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["Set", "Type", "Received"])
            for row, (barcode, kind, times) in enumerate(visits(days), 1):
                sheet.write_row(row, 0, [barcode, kind, times[0]])
    form = upload({"book.xlsx": stream.getvalue()})
    assert (form.fields["sheet"], last_seen(workspace)["sets"]) == ("March", 168)
    form = form.send({"where.1": "0"}, since="2026-03-14")
    assert last_seen(workspace)["sets"] == 24
    assert form.send(until="2026-03-10").invalid == ["until"]
    form.send(sheet="First day", since="")
    assert last_seen(workspace)["row_count"] == 24


def test_scans_can_be_read_as_one_row_for_each_set(upload, workspace):
    form = upload({"export.csv": scans()}).build(kind="sets")
    assert (form.fields["kind"], last_seen(workspace)["sets"]) == ("sets", 3 * 168)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({}, "Choose a file first"),
        ({"a.csv": ""}, "The file is empty"),
        ({"a.exe": "x"}, "This is not a table"),
        ({"a.xlsx": b"PK\x03\x04 cut short"}, "needs your help"),
        ({"a.csv": "<html><table>"}, "web page"),
        ({"a.csv": "Set,Received\n"}, "It has no rows"),
        ({"a.csv": 'Set,Received\nA,"08:00\nB,09:00\n'}, "quotation mark"),
    ],
)
def test_an_unusable_file_is_explained(upload, files, words):
    page = upload(files)
    assert words in page.text
    assert "It crashed" not in page.text


def test_a_scenario_reads_the_table_that_came_with_it(client, workspace):
    workspace.add("day.csv", b"arrival\n07:00\n")
    text = "# mine\narrivals:\n  - file: logs/day.csv  # kept\n"
    for _ in range(2):
        files = [sent("mine.yaml", text), sent("day.csv", "arrival\n08:00\n")]
        assert "mine.yaml" in client.post("/upload", data={"files": files}).location
    assert workspace.scenarios() == ["mine.yaml"]
    assert workspace.read("mine.yaml")[0].decode() == text.replace("logs/day.csv", '"day-2.csv"')


def test_an_example_is_opened_with_its_tables_and_copied(client, workspace):
    home = client.get("/").text
    assert all(f'action="/examples/{name}"' in home for name in washplan.examples())
    assert "sterile-loop.yaml" in client.post("/examples/sterile-loop").location
    assert "Give the copy a name" in client.post("/departments/sterile-loop.yaml/copy").text
    client.post("/departments/sterile-loop.yaml/copy", data={"name": "Next year"})
    assert washplan.load_scenario(workspace.path("Next year.yaml")).name == "Next year"


def test_what_is_removed_can_be_put_back(client, workspace):
    def press(address):
        return follow(client, client.post(address)).text

    content = b"arrivals: [{file: log.csv}]\n"
    workspace.add("log.csv", b"arrival\n5\n")
    workspace.add("ours.yaml", content)
    assert "read by the department 'ours'" in press("/files/log.csv/remove")
    assert "Undo" in press("/files/ours.yaml/remove")
    assert "Removed files (2)" in press("/files/log.csv/remove")
    assert "ours.yaml" not in workspace.scenarios()
    assert workspace.add("ours.yaml", b"name: another\n") == "ours-2.yaml"
    assert workspace.add("log.csv", b"arrival\n6\n") == "log-2.csv"
    assert "Removed files" not in press("/removed/ours.yaml/restore")
    assert workspace.read("ours.yaml")[0] == content
    assert workspace.path("log.csv").read_bytes() == b"arrival\n5\n"
    assert client.post("/removed/ours.yaml/restore").status_code == 404
