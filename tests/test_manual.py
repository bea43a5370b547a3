"""The manual's Python examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest
from typer.main import get_command

import washplan
from washplan._cli.app import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAPER = ROOT / "docs" / "tutorials" / "small-paper.md"
TUTORIALS = sorted({*PAPER.parent.glob("*.md")} - {PAPER})
FENCED = r"^```{}\n(.*?)^```"
# Tutorials whose studies are long run with these options, and at full size under `-m thorough`.
SHORTER = {
    "fifth-washer.md": {
        "capacity": '--set "run_length=2 d" --replications 3 --max-replications 4',
        "sweep": '--set "run_length=2 d" --replications 2',
    },
    "stress-test.md": {"stress": "--effort 0.1 --replications 3"},
}
FILE = re.compile(r"# ([\w-]+\.(?:py|yaml|csv))\n")


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    found = re.findall(FENCED.format(language), text_of(page), re.S | re.M)
    return [block for block in found if not FILE.match(block)]


def test_the_small_paper_is_done_with_public_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (script,) = blocks(PAPER, "python")
    assert set(re.findall(r"^(?:from|import) (\S+)", script, re.M)) == {"pathlib", "washplan"}
    assert set(re.findall(r"washplan\.(\w+)", script)) <= set(washplan.__all__)
    assert "._" not in script
    exec(script, names := {})
    tests = names["tests"]
    assert len(tests) == 4 * 3  # every pair of policies, in every department
    assert (tests["p_adjusted"] >= tests["p_value"]).all()
    assert (tests["p_adjusted"] > tests["p_value"]).any()
    table, figure = (text_of(tmp_path / "paper" / f"waits.{end}") for end in ("tex", "svg"))
    assert (table.count("reserve"), "reserve" in figure, "<svg" in figure) == (8, True, True)
    assert len(text_of(tmp_path / "paper" / "waits.csv").splitlines()) == 1 + 3 * 2


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") and p != PAPER], ids=lambda p: p.name
)
def test_python_examples_run_and_print(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for code in blocks(page, "python"):
        exec(code, {})
        assert capsys.readouterr().out


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, marks=[pytest.mark.thorough] * (p.name in SHORTER)) for p in TUTORIALS],
    ids=lambda page: page.name,
)
def test_a_tutorials_commands_work_and_print_what_it_shows(page, tmp_path, command):
    for shown, printed in follow(page, tmp_path, command, {}):
        assert shown in printed


@pytest.mark.parametrize("name", SHORTER)
def test_a_long_tutorials_commands_work_on_shorter_runs(name, tmp_path, command):
    for _, printed in follow(PAPER.with_name(name), tmp_path, command, SHORTER[name]):
        assert printed


def follow(page, folder, command, options):
    """Run a tutorial, and yield each excerpt that it shows with the output that it is from.

    A block that starts with `# FILE` is that file, and a `text` block is part of the output.
    """
    printed, commands = "", 0
    for language, block in re.findall(FENCED.format(r"(\w+)"), text_of(page), re.S | re.M):
        if file := FILE.match(block):
            (folder / file[1]).write_text(block, encoding="utf-8")
        elif language == "sh":
            printed = ""
            for line in re.findall(r"^washplan (.*)", block.replace("\\\n", " "), re.M):
                more = options.get(line.split()[0], "")
                status, out, err = command(f"{line.partition(' #')[0]} {more}")
                assert status == 0, err
                printed, commands = printed + err + out, commands + 1
        elif language == "text":
            for excerpt in block.split("..."):
                yield " ".join(excerpt.split()), " ".join(printed.split())
    assert commands


def test_the_example_instance_is_solved(tmp_path):
    (tmp_path / "morning.yaml").write_text(blocks(ROOT / "docs" / "solving.md", "yaml")[0])
    assert washplan.solve(tmp_path / "morning.yaml").status == "optimal"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / (file or page.name)
        assert target.exists()
        assert not heading or heading in anchors(target), f"{file}#{heading}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_paths_in_the_repository_exist(page):
    folders = "washplan|analysis|simulation|scenarios|scheduling|tests|benchmarks"
    paths = re.findall(rf"[` ]((?:{folders})/[\w/]*(?:\.py)?)[` \n]", text_of(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_public_name_is_in_the_python_reference():
    text = text_of(ROOT / "docs" / "python.md")
    assert [name for name in washplan.__all__ if not re.search(rf"`{name}[`(]", text)] == []


def test_every_command_and_option_is_in_the_manual():
    text = "\n".join(map(text_of, PAGES))
    for name, command in get_command(app).commands.items():
        assert f"washplan {name}" in text_of(ROOT / "docs" / "commands.md")
        flags = [flag for each in command.params for flag in each.opts if flag.startswith("--")]
        assert [flag for flag in flags if not re.search(rf"{flag}(?![\w-])", text)] == []
