"""Tables as LaTeX, charts as SVG with their data, and the citation."""

import re
import shutil
import subprocess
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

import washplan
from analysis.metrics.intervals import Estimate
from analysis.report.kit import charts, figures
from analysis.report.publishing.latex import escaped
from analysis.report.publishing.series import chart_data
from analysis.report.publishing.svg import as_svg
from washplan._cli.app import app

ROOT = Path(__file__).parents[2]
ODD = r"_R&D $5$ <b>50%</b> \input{x}"
DEPARTMENT = {
    "run_length": "10 h",
    "programs": {"standard": {"duration": 60}},
    "washers": [{"id": "W", "count": 3, "capacity": 6}],
    "arrivals": [{"gap": {"uniform": [0, 40]}, "size": {"integers": [1, 6]}}],
    "policies": ["fifo", {"name": "full-load", "label": ODD}],
    "replications": 4,
}


@pytest.fixture(scope="module")
def results():
    return washplan.run(DEPARTMENT, jobs=1, compare="all", confidence=0.9)


def texts(svg):
    found = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(each.itertext()) for each in found]


def rows(latex):
    body = latex.split("\\midrule\n")[-1].split("\\bottomrule")[0]
    lines = body.replace("\\raggedright ", "").splitlines()
    return [line.removesuffix(r" \\").split(" & ") for line in lines if "&" in line]


def test_the_summary_has_each_estimate_with_its_interval(results):
    latex = results.latex(metrics=["mean_wait", "fill"], caption="50% more", label="tab:a")
    assert r"\caption{50\% more}\label{tab:a}" in latex
    assert r"90\% confidence intervals" in latex
    (name, wait, fill), (odd, _, _) = rows(latex)
    assert (name, odd) == ("fifo", escaped(ODD))
    summary = results.summary.set_index(["policy", "metric"])[["mean", "low", "high"]]
    for cell, metric, scale in (wait, "mean_wait", 1), (fill, "fill", 100):
        exact = summary.loc["fifo", metric].to_numpy() * scale
        shown = list(map(float, re.findall(r"[\d.]+", cell)))
        assert shown == pytest.approx(exact, abs=(exact[2] - exact[1]) / 20)


def test_differences_have_their_baseline_and_corrected_tests(results):
    latex = results.latex("differences", metrics="batches")
    assert r"Baseline & Difference & $p$ & $p$ (Holm) \\" in latex
    assert rows(latex)[0][:3] == ["Cycles", escaped(ODD), "fifo"]


@pytest.mark.parametrize(
    ("estimate", "cell"),
    [
        ((12.3456, 11.1, 13.61), "12.3 [11.1, 13.6]"),
        ((12345.6, 12000.2, 12700.9), r"12\,346 [12\,000, 12\,701]"),
        ((-0.012345, -0.0151, -0.0092), "$-$0.0123 [$-$0.0151, $-$0.0092]"),
        ((20.2, 0.004, 40.4), "20 [0.004, 40]"),
        ((1 / 3, np.nan, np.nan), "0.333"),
        ((0.85, 0.85, 0.85), "0.85"),
        ((np.nan, np.nan, np.nan), r"\textendash{}"),
    ],
)
def test_an_estimate_is_rounded_to_its_interval(results, estimate, cell):
    table = pd.DataFrame([("a", *estimate)], columns=["name", "gain", "gain_low", "gain_high"])
    assert rows(results.latex(table, columns=["name", "gain"])) == [["a", cell]]


def test_text_cannot_act_as_latex():
    assert escaped("[1] a_b & 5% --\n\\x{y}") == (
        r"{[}1{]} a\_b \& 5\% -{}- \textbackslash{}x\{y\}"
    )


def test_an_overloaded_policy_is_marked_and_has_no_interval(results):
    table = results.summary.query("metric == 'mean_wait'").assign(overloaded=[True, False])
    latex = results.latex(table)
    (name, wait), (_, other) = rows(latex)
    assert (name, "[" in wait, "[" in other) == (r"fifo$^\dagger$", False, True)
    assert "Overloaded: " in latex


def test_a_wide_table_names_each_metric_once_and_wraps_its_text(results):
    table = pd.concat([results.differences] * 2).assign(baseline="many words " * 12)
    latex = results.latex(table, metrics=["batches", "fill"])
    assert re.findall(r"\\emph\{(.*?)\}", latex) == ["Cycles", r"Fill (\%)"]
    assert re.search(r"\{tabular\}\{(p\{[\d.]+em\}){2}rrr\}", latex)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_usual_tables_fit_the_page_of_an_article(tmp_path):
    day = DEPARTMENT | {"run_length": "4 h", "policies": ["fifo", "full-load"]}
    vary = {"washers.0.count": [3, 4], "demand": [1, 1.3]}
    swept = washplan.sweep(day, vary, compare="all", jobs=1)
    tables = {x: swept.latex(x) for x in ("summary", "differences", "effects", "overview", "sweep")}
    many = ["mean_wait", "p95_wait", "max_wait", "mean_flow_time", "batches", "utilisation"]
    tables["many"] = swept.latex(metrics=many)
    assert "In the scenario washers.0.count=3, demand=1." in tables["differences"]
    assert r"demand: 1 to 1.3 $\times$ policy: fifo to full-load" in tables["effects"]
    start = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "all.tex").write_text("\n".join([start, *tables.values(), r"\end{document}"]))
    words = ["pdflatex", "-interaction=nonstopmode", "all.tex"]
    log = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log
    assert "too large" not in log


def test_a_table_that_cannot_fit_says_so(results):
    assert "% This is wider than" in results.latex(pd.DataFrame([range(1000, 1030)]))
    assert "% This is wider than" not in results.latex()


def test_a_long_table_breaks_across_pages(results):
    latex = results.latex(results.summary)
    assert r"\begin{longtable}" in latex
    assert len(rows(latex)) == len(results.summary)


def test_a_chart_has_its_text_as_text_and_its_data(results):
    svg = results.svg("wait_spread")
    assert {ODD, "fifo", "Wait (min)"} <= set(texts(svg))
    assert svg == results.svg("wait_spread")
    data = results.chart_data("mean_wait")
    waits = results.summary.query("metric == 'mean_wait'")
    assert data["y"].tolist() == ["fifo", ODD]
    assert data[["x", "x_low", "x_high"]].to_numpy() == pytest.approx(
        waits[["mean", "low", "high"]].to_numpy()
    )


def test_a_gantt_charts_data_are_cycles_that_were_run(results):
    cycles = set(zip(results.batches["washer"], results.batches["start"], strict=True))
    bars = results.chart_data("gantt").query("series == 'done'")
    assert len(bars) > 5
    assert set(zip(bars["y"], bars["x_low"], strict=True)) <= cycles
    assert (bars["x_high"] - bars["x_low"]).to_numpy() == pytest.approx(60)


def test_a_heat_map_is_drawn_without_an_image(results):
    assert "<image" not in (svg := results.svg("queue_by_weekday"))
    assert "Sets waiting" in texts(svg)
    assert len(results.chart_data("queue_by_weekday")) == 24


def test_limits_and_overload_are_in_the_chart_and_its_data():
    points = [charts.Point("few", Estimate(9, 8, 10), True), charts.Point("a<b", Estimate(2, 1, 4))]
    chart = charts.line_chart([charts.Line("fifo", points)], "X", "Y", limits={"target": 3})
    assert {"target", "open: overloaded", "a<b", "Beware"} <= set(
        texts(as_svg(chart, "c", "Beware"))
    )
    data = chart_data(chart).astype(object).fillna("")
    assert data[["series", "x", "y", "y_high"]].to_numpy().tolist() == [
        ["fifo", "few", 9, ""],
        ["fifo", "a<b", 2, 4],
        ["target", "", 3, ""],
    ]


def test_a_point_off_the_scale_does_not_take_the_value_of_the_axiss_end():
    y_axis = figures.axis(tickvals=[0, 7], ticktext=["0", figures.OFF_THE_SCALE])
    chart = figures.figure([{"x": [1, 2], "y": [7, 5]}], figures.axis(), y_axis)
    assert chart_data(chart)["y"].fillna(-1).tolist() == [-1, 5]


@pytest.mark.parametrize(
    ("call", "key"),
    [
        (lambda r: r.latex("sumary"), "table"),
        (lambda r: r.latex(metrics=["wait"]), "metrics"),
        (lambda r: r.latex(columns=["x"]), "columns"),
        (lambda r: r.latex(caption="a", label="a}b"), "label"),
        (lambda r: r.svg("wait"), "chart"),
    ],
)
def test_what_there_is_not_is_refused(results, call, key):
    with pytest.raises(washplan.InputError) as refusal:
        call(results)
    assert refusal.value.key == key
    assert refusal.value.remedy


def test_a_command_publishes_beside_its_results_and_spares_an_edited_file(tmp_path):
    (file := tmp_path / "d.yaml").write_text(yaml.safe_dump(DEPARTMENT))
    words = ["capacity", file, "--vary", "washers.0.count=3,4", "--target", "mean_wait<=90"]
    words = list(map(str, [*words, "--jobs", 1, "--out", tmp_path, "--publish", tmp_path]))
    assert CliRunner().invoke(app, words).exit_code == 0
    assert r"washers.0.\\count\end{tabular} & Policy" in (tmp_path / "summary.tex").read_text()
    assert "target" in texts((tmp_path / "chart-mean_wait-by-department.svg").read_text("utf-8"))
    assert len(pd.read_csv(tmp_path / "chart-mean_wait-by-department.csv")) > 4
    (tmp_path / "capacity.tex").write_text("mine")
    assert CliRunner().invoke(app, words).exit_code != 0
    assert (tmp_path / "capacity.tex").read_text() == "mine"


@pytest.mark.thorough
@pytest.mark.parametrize("study", ["run", "sweep", "stress", "fit", "day"])
def test_every_study_publishes_all_its_charts(study, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("arrival,size\n" + "".join(f"{480 + 7 * n},{n % 3 + 1}\n" for n in range(60)))
    quick = {"jobs": 1, "policies": ["fifo"], "publish": tmp_path}
    found = {
        "run": lambda: washplan.run("sterile-loop", replications=2, **quick),
        "sweep": lambda: washplan.sweep(DEPARTMENT, {"demand": [1, 3]}, **quick),
        "stress": lambda: washplan.stress(
            DEPARTMENT, stressors=["demand", "adversary"], effort=0.1, **quick
        ),
        "fit": lambda: washplan.fit(log, publish=tmp_path),
        "day": lambda: washplan.day(
            DEPARTMENT, schedule=log, replications=5, jobs=1, publish=tmp_path
        ),
    }[study]()
    drawn = sorted(tmp_path.glob("*.svg"))
    assert len(drawn) == len(found.charts)
    for file in drawn:
        assert texts(file.read_text("utf-8"))
        assert len(pd.read_csv(file.with_suffix(".csv")))
    assert rows((tmp_path / "summary.tex").read_text("utf-8"))


def test_the_citation_follows_the_package():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert {"cff-version", "message", "title", "authors"} <= citation.keys()
    for ours, theirs in ("version", "version"), ("title", "name"), ("license", "license"):
        assert citation[ours] == project[theirs]
