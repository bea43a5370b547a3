"""The page Describe, used as a browser would use it."""

import io
from html.parser import HTMLParser

import pytest
from jinja2 import FileSystemBytecodeCache
from werkzeug.datastructures import MultiDict

import washplan
from scenarios.examples import FOLDER, example_text, list_examples
from scenarios.format.calibration import section_digests
from scenarios.loading import load_scenario
from tests.app.running import TOKEN, WARD
from washplan._app.describe.editor import data_of, text_of
from washplan._app.describe.forms import PARTS

LOOP = """\
run_length: 2 d
programs: {standard: {duration: 45}, eye: {duration: 50}}
washers:
  - {id: A, capacity: 6, programs: [standard, eye]}
  - {id: B, capacity: 6}
staff:
  preclean: {lognormal: {mean: 8, sd: 3}}
  shifts:
    - {name: day, count: 2, hours: {mon-fri: 07:00-15:00}, tasks: [preclean, packing, steam]}
stations:
  - {name: packing, time: 10}
  - name: steam
    programs: {wrapped: {duration: 55}}
    machines: {capacity: 8}   # one, written alone
    on_failure: packing
trays:
  hip: {stock: 9, program: eye, route: [packing, steam], at: {packing: {time: 20}}}
  spare: {stock: 2, route: packing}
cases:
  - {name: hips, rate: 0.2, needs: Hip x2, duration: 90, weight: 2}
policies: [first-fit]
options:
  more: {trays.hip.stock: 12, washers.1.count: 2}
"""


class Form(HTMLParser):
    """A page's fields as a browser would post them, and the text of each element by its id."""

    def __init__(self, client, response):
        super().__init__()
        assert response.status_code == 200
        self.client, self.html, self.address = client, response.text, response.request.path
        self.fields, self.texts, self.buttons, self.ids = MultiDict(), {}, [], []
        self._open, self._select = [], None
        self.feed(self.html)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.ids += [given["id"]] if "id" in given else []
        if tag == "input" and given.get("type") != "file":
            if given.get("type") != "checkbox" or "checked" in given:
                self.fields.add(given["name"], given["value"])
        elif tag == "select":
            self._select = given["name"]
        elif tag == "option" and "selected" in given:
            self.fields.add(self._select, given["value"])
        elif tag == "button":
            self.buttons.append(given["value"])
        if tag in ("p", "div", "textarea"):
            self._open.append(given.get("id"))
            self.texts[given.get("id")] = ""

    def handle_endtag(self, tag):
        if tag in ("p", "div", "textarea"):
            self._open.pop()

    def handle_data(self, data):
        for each in self._open:
            self.texts[each] += data

    def __getitem__(self, element):
        return " ".join(self.texts[element].split())

    def press(self, button, typed=()):
        fields = self.fields.copy()
        fields["text"] = self.texts["text"][1:].replace("\n", "\r\n")
        for name, value in dict(typed).items():
            assert name in fields
            fields.setlist(name, value if isinstance(value, list) else [value])
        fields["do"] = button
        return Form(self.client, self.client.post(self.address, data=fields, follow_redirects=True))


@pytest.fixture
def file(workspace):
    return workspace.folder / "ward.yaml"


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    return FileSystemBytecodeCache(tmp_path_factory.mktemp("templates"))


@pytest.fixture
def opened(app, file, compiled):
    app.jinja_env.bytecode_cache = compiled  # compiling is most of what a test would cost
    client = app.test_client()
    client.get(f"/static/app.js?token={TOKEN}").close()

    def open_part(content, part="machines"):
        if content is not None:
            file.write_bytes(content if isinstance(content, bytes) else content.encode())
        for table in FOLDER.glob("sterile-loop-*.csv"):
            (file.parent / table.name).write_bytes(table.read_bytes())
        return Form(client, client.get(f"/departments/ward.yaml?part={part}"))

    return open_part


def saved(file):
    washplan.load_scenario(file)
    return data_of(text_of(file.read_bytes()))


@pytest.mark.parametrize(
    "example",
    [
        pytest.param(x, marks=() if x in ("sterile-loop", "large-site") else pytest.mark.thorough)
        for x in list_examples()
    ],
)
def test_going_through_every_part_changes_nothing(opened, file, example):
    content = ("\ufeff" + example_text(example).replace("\n", "\r\n")).encode("utf-16-le")
    page = opened(content)
    for part in list(PARTS)[1:]:
        page = page.press(f"go {part}")
        assert page["state"] == "Everything is saved."
        assert len(set(page.ids)) == len(page.ids)
    assert page.press("save")["state"].startswith("Saved.")
    assert file.read_bytes() == content


def test_a_changed_value_changes_only_itself_and_the_diagram_follows(opened, file):
    page = opened(WARD).press("check", {"washers-0-count": "3"})
    assert "3 washers of capacity 6" in page["flow"]
    assert file.read_bytes() == WARD
    assert "/departments/ward.yaml/ask" in page.press("go run").press("save").html
    assert file.read_bytes() == WARD.replace(b"count: 2", b"count: 3")


@pytest.mark.parametrize(
    ("part", "typed", "path", "value"),
    [
        ("demand", {"demand": "25"}, "demand", "1.25"),
        ("run", {"run_length": "14"}, "run_length", "14 d"),
        ("prices", {"prices-water": "4"}, "prices", {"water": "0.004"}),
        ("prices", {"washers-1-cost_per_day": "9000"}, "washers.1.cost_per_day", "9000/365"),
        ("machines", {"programs-0-fail_rate": "2"}, "programs.standard.fail_rate", "2%"),
        ("machines", {"washers-0-programs": ["eye", ""]}, "washers.0.programs", ["eye"]),
        ("stations", {"stations-1-machines-0-count": "2"}, "stations.1.machines.count", "2"),
        ("staff", {"staff-preclean.mean": "9 min"}, "staff.preclean.lognormal.mean", "9"),
        ("staff", {"staff-preclean.kind": "uniform"}, "staff.preclean.uniform", ["4", "12"]),
        (
            "staff",
            {"staff-shifts-0-hours": "Mon-Thu 22:00-06:00; Sat, Sun 7-11.30, 13:00-15:00"},
            "staff.shifts.0.hours",
            {"mon-thu": "22:00-06:00", "sat, sun": ["07:00-11:30", "13:00-15:00"]},
        ),
        (
            "demand",
            {"cases-0-rate.c0": ["Mon-Fri"], "cases-0-rate.c1": ["8-12"]},
            "cases.0.rate",
            {"mon-fri": {"08:00-12:00": "0.2"}},
        ),
        ("demand", {"cases-0-needs.c1": ["3", ""]}, "cases.0.needs", {"Hip": "3"}),
        ("run", {"policies-0-rule": "full-load"}, "policies", ["full-load"]),
    ],
)
def test_a_field_is_written_in_the_files_units(opened, file, part, typed, path, value):
    page = opened(LOOP, part).press("save", typed)
    assert page["state"].startswith("Saved.")
    found = saved(file)
    assert found["cases"][0]["weight"] == "2"  # which no form shows
    for key in path.split("."):
        found = found[int(key) if isinstance(found, list) else key]
    assert found == value
    if part == "prices" or "demand" in typed:
        assert all(page.fields[name] == text for name, text in typed.items())


@pytest.mark.parametrize(
    ("part", "name", "text", "at", "words"),
    [
        ("machines", "washers-0-capacity", "six", "", "'six' is not a number."),
        ("machines", "washers-0-count", "two", "", "Write a whole one, such as 3."),
        ("machines", "washers-1-capacity", "", "", "This is needed."),
        ("machines", "programs-0-fail_rate", "150", "", "from 0 to 100"),
        (
            "machines",
            "washers-0-breakdowns-repair.value",
            "2 h",
            "washers-0-breakdowns-between",
            "needed",
        ),
        ("stations", "stations-1-machines-0-capacity", "0", "", "Give more than 0."),
        ("stations", "stations-0-name", "steam", "", "already called 'steam'"),
        ("staff", "staff-shifts-0-hours", "Mon-Fri <b>", "", "Write days and times"),
        ("demand", "cases-0-soak-min", "soon", "", "'soon' is not a time"),
        ("prices", "trays-0-cost_per_day", "1,200", "", "Write 1200 or 1.2"),
        ("run", "warmup", "3", "", "lengthen 'Period to simulate'"),
    ],
)
def test_an_error_is_at_its_field_and_nothing_is_lost(opened, file, part, name, text, at, words):
    page = opened(LOOP, part).press("save", {name: text})
    assert words in page[f"{at or name}-error"]
    assert page.fields[name] == text
    assert file.read_text() == LOOP


def errors_of(page):
    return {
        name: page[name] for name in page.texts if (name or "").endswith("-error") and page[name]
    }


def test_several_errors_show_at_once_and_each_as_it_would_alone(opened, file):
    typed = {"washers-0-capacity": "0", "washers-1-count": "many", "programs-0-fail_rate": "150"}
    start, alone = opened(LOOP), {}
    for name, text in typed.items():
        alone |= errors_of(start.press("save", {name: text}))
    page = start.press("save", typed)
    assert set(alone) == {f"{name}-error" for name in typed}
    assert errors_of(page) == alone
    assert page["faults"].startswith("There are 3 errors to mend before you can save.")
    assert file.read_text() == LOOP


def test_what_a_field_refused_is_kept_while_another_part_is_shown(opened, file):
    page = opened(LOOP).press("go staff", {"programs-0-fail_rate": "150"})
    page = page.press("save", {"staff-shifts-0-hours": "whenever"})
    assert "There are 2 errors" in page["faults"]
    page = page.press("save", {"staff-shifts-0-hours": "Mon-Fri 08:00-16:00"})
    assert page.fields["programs-0-fail_rate"] == "150"
    assert file.read_text() == LOOP
    page.press("save", {"programs-0-fail_rate": "15"})
    assert saved(file)["staff"]["shifts"][0]["hours"] == {"mon-fri": "08:00-16:00"}


def test_saving_leads_to_a_fault_in_another_part(opened):
    page = opened(LOOP).press("go trays", {"washers-1-count": "many"})
    assert "Machines › Washer group B › How many" in page["state"]  # noqa: RUF001
    page = page.press("save", {"trays-0-stock": "11"})
    assert "not a number" in page["washers-1-count-error"]
    assert page.press("go trays").fields["trays-0-stock"] == "11"


def test_everything_can_be_added_and_removed_again(opened, file):
    page = opened(WARD).press("add washers-list 0").press("add programs-list 0")
    page = page.press("add washers-0-stops-list 0").press("go stations")
    for kind in range(3):
        page = page.press(f"add stations-list {kind}")
    page = page.press("go staff").press("add staff 0").press("add staff-shifts-list 0")
    page = page.press("go demand").press("add arrivals-list 0").press("add cases-list 0")
    page = page.press("go run").press("add policies-list 0").press("save")
    data = saved(file)
    assert [each["name"] for each in data["stations"]] == ["packing", "steam", "cooling"]
    assert [len(data[key]) for key in ("washers", "arrivals", "cases", "trays")] == [2, 2, 1, 1]
    for part, boxes in {
        "run": "policies-2",
        "demand": "cases-0 arrivals-1",
        "trays": "trays-0",
        "staff": "staff",
        "stations": "stations-0 stations-0 stations-0",
        "machines": "washers-0-stops-0 programs-1 washers-1",
    }.items():
        page = page.press(f"go {part}")
        for box in boxes.split():
            assert f"remove {box}" in page.buttons
            page = page.press(f"remove {box}")
    page.press("save")
    assert file.read_bytes().rstrip() == WARD.rstrip()


def test_a_team_becomes_the_first_shift(opened, file):
    page = opened(WARD + b"staff: {count: 3, hours: 07:00-15:00, preclean: 4}\n", "staff")
    assert "07:00-15:00: 3" in page.html
    page.press("add staff-shifts-list 0").press("save")
    assert saved(file)["staff"]["shifts"][0] == {
        "name": "team",
        "count": "3",
        "hours": "07:00-15:00",
    }


def test_the_usual_rules_are_written_out_when_one_changes(opened, file):
    page = opened(WARD.partition(b"policies")[0], "run")
    page.press("remove policies-3", {"policies-2-rule.fill": "90"}).press("up policies-2").press(
        "save"
    )
    assert saved(file)["policies"] == ["first-fit", {"name": "full-load", "fill": "90%"}, "fifo"]


def test_a_new_name_is_followed_through(opened, file):
    name = '=1+1 <b>"é", v2.0'
    page = opened(LOOP, "stations").press("go trays", {"stations-0-name": name})
    assert '<b>"é' not in page.html
    page = page.press("go machines", {"trays-0-name": "hip 2.0", "trays-0-stock": "8"})
    page.press("save", {"programs-1-name": "eyes"})
    data = saved(file)
    assert data["trays"] == {
        "hip 2.0": {
            "stock": "8",
            "program": "eyes",
            "route": [name, "steam"],
            "at": {name: {"time": "20"}},
        },
        "spare": {"stock": "2", "route": name},
    }
    assert data["staff"]["shifts"][0]["tasks"] == ["preclean", name, "steam"]
    assert data["stations"][1]["on_failure"] == name
    assert data["washers"][0]["programs"] == ["standard", "eyes"]
    assert data["cases"][0]["needs"] == {"hip 2.0": "2"}
    assert "trays.hip 2.0.stock" in data["options"]["more"]


def test_a_removal_is_followed_through(opened, file):
    page = opened(LOOP).press("remove washers-0").press("go stations").press("remove stations-0")
    assert "taken out of the routes" in page["state"]
    page.press("save")
    data = saved(file)
    assert data["options"]["more"] == {"trays.hip.stock": "12", "washers.0.count": "2"}
    assert [each["route"] for each in data["trays"].values()] == [["steam"], []]


@pytest.mark.parametrize(
    ("content", "part", "box", "words"),
    [
        (LOOP, "machines", "washers-1", "the alternative 'more'"),
        (LOOP, "machines", "programs-1", "the washer group 'A' uses it"),
        (LOOP.partition("options")[0], "trays", "trays-0", "the stream 'hips' uses it"),
        (example_text("sterile-loop"), "trays", "trays-2", "sterile-loop-trays.csv"),
    ],
    ids=["option", "program", "tray", "table"],
)
def test_a_removal_that_would_break_something_is_refused(opened, content, part, box, words):
    page = opened(content, part).press(f"remove {box}")
    assert words in page["alerts"]
    assert page["state"] == "Everything is saved."


def test_tables_are_summarised_and_keep_their_trays_names(opened):
    page = opened(example_text("sterile-loop"), "demand")
    rows = len((FOLDER / "sterile-loop-cases.csv").read_text().splitlines()) - 1
    assert f"It lists {rows} cases on 10 days, in 7 rooms" in page["cases-0-file-hint"]
    assert "camera: packing → peroxide → store" in page["flow"]
    page = page.press("go trays").press("save", {"trays-2-name": "hips"})
    assert "cannot be renamed" in page["trays-2-name-error"]


def test_looking_at_another_source_loses_nothing(opened, file):
    page = opened(example_text("large-site"), "demand").press("show", {"arrivals-0-source": "gap"})
    page.press("save", {"arrivals-0-source": "rate"})
    assert saved(file) == data_of(example_text("large-site"))


def test_an_assumed_value_is_marked_and_an_edit_ends_the_check(opened, file):
    text = WARD.decode().replace("{id: W, count: 2, capacity: 6}", "capacity: 6  # ASSUMED")
    digests = ", ".join(f"{key}: {x}" for key, x in section_digests(data_of(text)).items())
    page = opened(f"{text}calibration: {{agreed: true, digests: {{{digests}}}}}\n")
    assert page["washers-0-capacity-hint"].startswith("Assumed")
    page = page.press("go prices").press("go machines", {"washers-0-cost_per_day": "5000"})
    assert "Matched your log" in page["notices"]
    page = page.press("save", {"washers-0-capacity": "8"})
    assert "no longer applies, because the washers changed" in page["notices"]
    assert "Assumed" not in page["washers-0-capacity-hint"]
    assert "capacity: 8  # ASSUMED (since edited)\n" in file.read_text()


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\x00\x01\xff",
        b"- a\n",
        WARD + b"a: [\n",
        WARD + b"washerz: 2\n",
        b"washers: 5\nstaff: x\n"
        b"trays: [a]\nstations: [b, {name: [c], machines: d}]\n"
        b"arrivals: [{rate: [1], gap: {x: 1}}]\n",
    ],
)
def test_a_broken_file_opens_and_can_be_mended(opened, file, content):
    for part in PARTS:
        page = opened(content, part)
        assert page["state"].startswith("To mend")
    page.press("save")
    assert file.read_bytes() == content
    page.press("save", {"text": WARD.decode()})
    assert file.read_bytes() == WARD


def test_what_a_fit_assumed_in_its_opening_comment_is_marked_too(opened):
    said = "# ASSUMED:\n# - Every set has size 1.\n# - At 'packing' there is room for everybody.\n"
    page = opened(said + LOOP.replace("stock: 2", "stock: 2, size: 1"), "stations")
    assert page["stations-0-places-hint"].startswith("Assumed")
    assert "Assumed" not in page.press("show", {"stations-0-places": "2"})["stations-0-places-hint"]
    assert page.press("go trays")["trays-1-size-hint"].startswith("Assumed")


def test_the_text_and_the_fields_are_both_taken(opened, file):
    text = WARD.decode().replace("rate: 4", "rate: 5") + "# mine\n"
    opened(WARD).press("save", {"washers-0-count": "3", "text": text})
    assert file.read_text() == text.replace("count: 2", "count: 3")


def test_two_tabs_do_not_overwrite_each_other(opened, file):
    first, second = opened(WARD), opened(None)
    first.press("save", {"washers-0-capacity": "8"})
    second = second.press("save", {"washers-0-count": "3"})
    assert file.read_bytes() == WARD.replace(b"capacity: 6", b"capacity: 8")
    assert "How many23" in second["alerts"]
    assert second.fields["washers-0-count"] == "3"
    second.press("combine").press("save")
    assert saved(file)["washers"] == [{"id": "W", "count": "3", "capacity": "8"}]


def test_changes_to_one_value_are_replaced_only_as_they_were_seen(opened, file):
    page = opened(WARD)
    file.write_bytes(WARD.replace(b"count: 2", b"count: 4"))
    page = page.press("save", {"washers-0-count": "3"})
    assert "combine" not in page.buttons
    file.write_bytes(WARD.replace(b"count: 2", b"count: 5"))
    for count in ("5", "3"):
        page = page.press(next(each for each in page.buttons if each.startswith("replace")))
        assert saved(file)["washers"][0]["count"] == count


def test_edits_to_a_deleted_file_can_be_saved_as_a_copy(opened, file):
    page = opened(WARD)
    file.unlink()
    page = page.press("save", {"washers-0-count": "3"})
    assert "moved or deleted" in page["alerts"]
    assert page.press("copy", {"copy": "../plan b"}).address == "/departments/plan b.yaml"
    assert saved(file.with_name("plan b.yaml"))["washers"][0]["count"] == "3"


@pytest.mark.parametrize(
    ("part", "field", "typed", "written"),
    [
        ("machines", "washers-0-capacity", "7,5", "capacity: 7.5"),
        ("machines", "programs-0-duration.value", "1,25 Std", "duration: 1.25 h"),
        ("machines", "programs-0-fail_rate", "0,125 %", "fail_rate: 0.125%"),
        ("machines", "programs-0-family", "1,5", '"1,5"'),
        ("machines", "washers-0-hours", "Mo-Do 6-22 Uhr", "mo-thu: 06:00-22:00"),
        ("machines", "washers-0-hours", "lun au ven 6h à 21h30", "mon-fri: 06:00-21:30"),
        ("prices", "washers-0-cost_per_day", "3.650,00 €", "cost_per_day: 10}"),
        ("prices", "washers-0-cost_per_day", "EUR 7 300", "cost_per_day: 20}"),
    ],
)
def test_numbers_and_hours_may_be_written_as_on_the_continent(
    opened, file, part, field, typed, written
):
    assert "Saved" in opened(WARD, part).press("save", {field: typed})["state"]
    assert written in file.read_text()


@pytest.mark.parametrize("typed", ["12.000", "12,000", "12.345"])
def test_a_price_that_countries_read_differently_is_asked_for_again(opened, file, typed):
    page = opened(WARD, "prices").press("save", {"washers-0-cost_per_day": typed})
    assert "can be read in two ways" in page["washers-0-cost_per_day-error"]
    assert file.read_bytes() == WARD


def test_the_trays_of_each_procedure_can_be_edited_in_the_page(opened, file):
    def needs():
        return list(load_scenario(file).streams[0].cases.listed.needs)

    page = opened(example_text("sterile-loop"), "demand")
    before = needs()
    page = page.press("unpack cases-0-lookup-0").press("save")
    assert "sterile-loop-trays.csv" not in file.read_text()
    assert "\n        Cystoscopy: {needs: {minor: 1, cysto: 1, camera: 1}}\n" in file.read_text()
    assert needs() == before
    page = page.press("go trays", {"cases-0-lookup-0-table-0-needs.c1": ["1", "3", "1", ""]})
    page.press("save", {"trays-2-name": "Hüft-TEP"})
    assert [x.get("Hüft-TEP") for x in needs()] == [x.get("hip") and 3 for x in before]


def test_a_list_with_its_own_headings_is_added_and_read(opened, file):
    rows = "Plan\r\n\r\nWo;Ab;Bis;Körbe\r\nOP 1;08:00;09:00;hip x2\r\nOP 2;08:30;09:10;spare\r\n"
    page = opened(LOOP, "demand")
    page.fields["table"] = io.BytesIO(rows.encode("cp1252")), "Plan.csv"
    page = page.press("upload").press("show", {"cases-0-source": "file"})
    page = page.press("save", {"cases-0-file": "Plan.csv"})
    assert "Choose it under 'Columns of the table'" in page["cases-0-file-error"]
    assert '<option value="Körbe"' in page.html
    page.press("save", {"cases-0-columns-scheduled": "Ab", "cases-0-columns-needs": "Körbe"})
    listed = load_scenario(file).streams[0].cases.listed
    assert list(listed.needs) == [{"hip": 2}, {"spare": 1}]
