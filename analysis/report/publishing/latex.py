"""Tables as LaTeX, for the package booktabs."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.metrics.registry import METRICS
from analysis.report.answer.overview import Overview
from analysis.report.kit.wording import heading
from scenarios.model import Floats
from scenarios.terminal import printable
from scheduling.errors import InputError, argument_place, suggest

_ESCAPES = str.maketrans(
    {
        **{each: "\\" + each for each in "&%$#_{}"},
        **{each: "{" + each + "}" for each in "[]*"},  # after \\, these would be its arguments
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': "''",
        "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
        "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
        "\N{MINUS SIGN}": "$-$",
        "\N{MULTIPLICATION SIGN}": r"$\times$",
        "\N{EN DASH}": r"\textendash{}",
    }
)
_NOTHING, _DAGGER = r"\textendash{}", r"$^\dagger$"
_OVERLOADED = "Overloaded: the queue grows without end, so the figures depend on the run's length."
_MOST_LINES_ON_A_PAGE = 40
_MOST_DECIMALS = 9
_MOST_EXACT = 4
_PAGE = 340  # points; the text of the class article is 345 wide
_NARROWEST_PARAGRAPH = 5  # ems
_EMS = {  # the widths of Computer Modern's characters, rounded up, apart from the usual 0.5
    character: width
    for characters, width in (
        (" fj", 0.34),
        (".,;[]il!'|", 0.28),
        (":()rstI", 0.4),
        ("cez", 0.45),
        ("bdhknpquvxyS", 0.56),
        ("wABCDEFGHKLNOPQRTUVXYZ+=<>&", 0.78),
        ("m%#M", 0.9),
        ("W", 1.03),
    )
    for character in characters
}
_P_VALUES = {"p_value": "p", "p_adjusted": "p (Holm)"}
_SMALLEST_P = 0.001


class Column(NamedTuple):
    """One column of a table, in LaTeX."""

    heading: str
    cells: list[str]
    is_text: bool = False


class Printed(NamedTuple):
    """A table whose cells and notes are LaTeX."""

    columns: Sequence[Column]
    notes: Sequence[str] = ()
    groups: Sequence[str] = ()  # for each row, the name of the rows that it belongs with

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(each.cells for each in self.columns), strict=True))


class _Setting(NamedTuple):
    """A way to set a table."""

    commands: str
    em: float  # points
    gap: float  # points for each column
    narrowest: float  # ems, to which text may be wrapped
    stacks: bool = False  # an interval goes under its estimate, and every heading on two lines


_SMALL = r"\footnotesize\setlength{\tabcolsep}{3pt}"
_SETTINGS = (  # the first that fits is taken
    _Setting("", 10, 12, math.inf),
    _Setting(_SMALL, 8.5, 6, 12),
    _Setting(_SMALL, 8.5, 6, _NARROWEST_PARAGRAPH, stacks=True),
    _Setting(r"\scriptsize\setlength{\tabcolsep}{2pt}", 8, 4, _NARROWEST_PARAGRAPH, stacks=True),
)


class _Layout(NamedTuple):
    """A table's columns as they are set, with the width of each in ems."""

    setting: _Setting
    columns: Sequence[Column]
    widths: Sequence[float]

    @property
    def fits(self) -> bool:
        return sum(self.setting.em * each + self.setting.gap for each in self.widths) <= _PAGE

    @property
    def alignments(self) -> list[str]:
        return [
            "r" if not column.is_text else "l" if width >= _width(column) else f"p{{{width:.1f}em}}"
            for column, width in zip(self.columns, self.widths, strict=True)
        ]

    @property
    def lines(self) -> int:
        """About how many the rows take."""
        heights = (
            [max(len(_parts(x)), math.ceil(_length(x) / max(width, 1))) for x in column.cells]
            for column, width in zip(self.columns, self.widths, strict=True)
        )
        return sum(map(max, zip(*heights, strict=True)))


def escaped(text: object) -> str:
    """Text that LaTeX prints as it is, on one line."""
    plain = re.sub("-(?=-)", "-\0", printable(" ".join(str(text).split())))
    return plain.translate(_ESCAPES).replace("\0", "{}")  # -- would be a dash


def as_latex(
    table: Printed, caution: str, warnings: Sequence[str], caption: str | None, label: str | None
) -> str:
    """A floating table, or a longtable if it has too many rows for a page."""
    chosen = _layout(table.columns)
    alignments = chosen.alignments
    headings, *rows = _lines(table._replace(columns=chosen.columns), alignments)
    head, layout = [r"\toprule", headings, r"\midrule"], "".join(alignments)
    title = rf"\caption{{{escaped(caption)}}}" * bool(caption) + rf"\label{{{label}}}" * bool(label)
    notes = " ".join(filter(None, [*table.notes, escaped(caution)]))
    note = [rf"\par\smallskip{{\footnotesize {notes}\par}}"] * bool(notes)
    size = [chosen.setting.commands] * bool(chosen.setting.commands)
    is_long = chosen.lines + len(set(table.groups)) > _MOST_LINES_ON_A_PAGE
    comments = [rf"Needs \usepackage{{booktabs{',longtable' * is_long}}}.", *warnings]
    comments += ["This is wider than an article's page. Choose fewer columns or metrics."] * (
        not chosen.fits
    )
    lines = [f"% {printable(' '.join(each.split()))}" for each in comments]
    if is_long:
        first = [title + r" \\", *head, r"\endfirsthead"] if caption else []
        lines += [r"\begingroup", *size, rf"\begin{{longtable}}{{{layout}}}", *first, *head]
        lines += [r"\endhead", *rows, r"\bottomrule", r"\end{longtable}", *note, r"\endgroup"]
    else:
        lines += [r"\begin{table}", r"\centering", *[title] * bool(caption), *size]
        lines += [rf"\begin{{tabular}}{{{layout}}}", *head, *rows, r"\bottomrule", r"\end{tabular}"]
        lines += [*note, r"\end{table}"]
    return "\n".join([*lines, ""])


def _parts(cell: str) -> list[str]:
    """The lines of a cell that `_stacked` made, or else the cell."""
    return re.sub(r"\\begin\{tabular\}\[.\]\S*?\}\}|\\end\{tabular\}", "", cell).split("\\\\")


def _length(cell: str) -> float:
    """The width in ems of a cell's longest line."""
    lines = (re.sub(r"\\[a-z]+|\$-\$", "+", x.replace("\\,", ",")) for x in _parts(cell))
    return max(sum(_EMS.get(x, 0.5) for x in re.sub(r"[\\{}$^]", "", line)) for line in lines)


def _width(column: Column) -> float:
    return max(map(_length, [column.heading, *column.cells]))


def _layout(columns: Sequence[Column]) -> _Layout:
    """The roomiest setting that fits a page, in which the widest text is set in paragraphs."""
    for setting in _SETTINGS:
        shown = list(map(_narrowed, columns)) if setting.stacks else columns
        least = [_least_width(each, setting.narrowest) for each in shown]
        layout = _Layout(setting, shown, widths := list(map(_width, shown)))
        while not layout.fits and (spare := [at for at, x in enumerate(widths) if x > least[at]]):
            at = max(spare, key=widths.__getitem__)
            widths[at] = max(least[at], widths[at] - 0.5)
        if layout.fits:
            break
    return layout


def _least_width(column: Column, narrowest: float) -> float:
    """A word that is wider than its paragraph would run into the next column."""
    if not column.is_text:
        return _width(column)
    words = " ".join([column.heading, *column.cells]).split()
    return max([narrowest, *(_length(word) + 0.2 for word in words)])


def _narrowed(column: Column) -> Column:
    """A column of figures with its heading on two lines, and each interval under its estimate."""
    if column.is_text:
        return column
    pairs = (cell.partition(" [") for cell in column.cells)
    cells = [_stacked(mean, f"{{[{ends}}}", "t") if ends else mean for mean, _, ends in pairs]
    is_stacked = len(_parts(column.heading)) > 1
    return Column(column.heading if is_stacked else _on_two_lines(column.heading), cells)


def _stacked(first: str, second: str, anchor: str) -> str:
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}r@{{}}}}{first}\\{second}\end{{tabular}}"


def _on_two_lines(heading: str) -> str:
    """Broken near its middle, at a space or after a dot of a path."""
    if not (breaks := [found.end() for found in re.finditer(r" |\.(?=[a-z])", heading)]):
        return heading
    at = min(breaks, key=lambda each: abs(each - 1 - len(heading) / 2))
    return _stacked(heading[:at].rstrip(), heading[at:], "b")


def _lines(table: Printed, alignments: Sequence[str]) -> Iterator[str]:
    """The headings, and then the rows, each group under a line with its name."""
    previous = ""
    rows = [[each.heading for each in table.columns], *table.rows]
    for row, group in zip_longest(rows, ["", *table.groups], fillvalue=""):
        if group != previous:
            yield (
                r"\addlinespace" * bool(previous)
                + rf"\multicolumn{{{len(row)}}}{{l}}{{\emph{{{group}}}}} \\"
            )
        previous = group
        # In the last column, \raggedright would change what ends the row.
        ragged = [r"\raggedright " * each.startswith("p") for each in alignments[:-1]]
        yield " & ".join(map("".join, zip([*ragged, ""], row, strict=True))) + r" \\"


def _heading(text: str, *, is_text: bool = False) -> str:
    """A long heading over numbers takes two lines."""
    is_short = is_text or len(text) <= 12 or " " not in text
    return escaped(text) if is_short else _on_two_lines(escaped(text))


def printed_overview(overview: Overview) -> Printed:
    """The table that a command prints."""
    columns = []
    for at, text in enumerate(overview.headings):
        words, is_text = " ".join(text.split()), at < overview.left
        cells = [escaped(row[at]) for row in overview.rows]
        cells = cells if is_text else list(map(_as_figures, cells))
        columns.append(Column(_heading(words, is_text=is_text), cells, is_text))
    return Printed(columns, [escaped(overview.title) + "."])


def _as_figures(cell: str) -> str:
    """An overview's cell with true minus signs, and its interval as the other tables have it."""
    cell = re.sub(r" \((-?\d\S*) to (-?\d\S*)\)$", r" [\1, \2]", cell)
    return re.sub(r"(?<![\w-])-(?=\d)", "$-$", cell)


def printed(
    table: pd.DataFrame,
    metrics: Sequence[str] | None,
    usual: Sequence[str],
    columns: Sequence[str] | None,
    varied: Sequence[str],
    interval: str,
) -> Printed:
    """A table of results, with each estimate and its interval in one cell.

    Args:
        metrics: those that were asked for, whether each is a column or has rows under `metric`.
        usual: the metrics to show if none were asked for. With none, all are shown.
        columns: those that were asked for. By default, all that say something.
        varied: columns that stand for `scenario`.
        interval: what the intervals are, for the note.
    """
    table = table.reset_index(drop=not any(table.index.names))
    table.columns = pd.Index(map(str, table.columns))
    if table.columns.has_duplicates:
        cause = f"two columns are named {table.columns[table.columns.duplicated()][0]!r}"
        raise InputError(cause, "Rename one of them", argument_place("table"))
    table = _with_metrics(table, metrics, usual if columns is None or "metric" in table else ())
    if "overloaded" in table:
        table = table.assign(overloaded=table["overloaded"].eq(True))
    _check_known(columns or (), list(table.columns), "column")
    if columns is not None:
        return _with_columns(table, list(columns), interval)
    names = _telling(table := _with_changes(table), varied)
    if "metric" in names and names[-1:] == ["mean"] and "baseline" not in names:
        across = _with_columns(*_metrics_across(table, names), interval)
        if _layout(across.columns).fits:
            return across
    if {"baseline", "baseline_scenario"} <= {*names} and "scenario" in table:
        elsewhere = table["baseline_scenario"] != table["scenario"]
        if len(others := table.loc[elsewhere, "baseline_scenario"].unique()) == 1:
            names.remove("baseline_scenario")
            table = table.assign(
                baseline=table["baseline"].astype(str) + np.where(elsewhere, "*", "")
            )
            found = _with_columns(table, names, interval)
            note = f"*In the scenario {others[0]}. Any other baseline is in the row's own scenario."
            return found._replace(notes=[*found.notes, escaped(note)])
    return _with_columns(table, names, interval)


def _with_changes(table: pd.DataFrame) -> pd.DataFrame:
    """A table of effects with each row's change, or two, in place of the six columns for them."""
    first = ["factor", "reference", "level"]
    second = [f"other_{name}" for name in first]
    if not {*first, *second} <= {*table}:
        return table
    changes = [
        " \N{MULTIPLICATION SIGN} ".join(
            "{}: {} to {}".format(*each) for each in (row[:3], row[3:]) if pd.notna(each[0])
        )
        for row in table[[*first, *second]].to_numpy().tolist()
    ]
    return table.assign(factor=changes).drop(columns=[*first[1:], *second])


def _with_columns(table: pd.DataFrame, names: list[str], interval: str) -> Printed:
    """These columns of a table, with the notes that they need."""
    flagged = table["overloaded"].tolist() if "overloaded" in table else [False] * len(table)
    shown = [_column(table, name, np.array(flagged, bool)) for name in names]
    if not shown:
        raise InputError("the table has no columns", "Give some", argument_place("table"))
    marked = shown[names.index("policy") if "policy" in names else 0].cells
    marked[:] = [cell + _DAGGER * flag for cell, flag in zip(marked, flagged, strict=True)]
    has_intervals = any(not x.is_text and "[" in cell for x in shown for cell in x.cells)
    notes = [escaped(f"In brackets: {interval}.")] * has_intervals
    notes += ["Each difference is from its baseline, paired by replication."] * (
        "baseline" in table
    )
    notes += [_DAGGER + _OVERLOADED] * any(flagged)
    if names[0] == "metric" and len(names) > 2 and table["metric"].duplicated().any():
        return Printed(shown[1:], notes, shown[0].cells)
    return Printed(shown, notes)


def _check_known(asked: Sequence[str], known: Sequence[str], kind: str) -> None:
    for name in asked:
        if name not in known:
            remedy = suggest(str(name), known) if known else "Leave it out"
            raise InputError(
                f"the table has no {kind} {name!r}", remedy, argument_place(f"{kind}s")
            )


def _with_metrics(
    table: pd.DataFrame, asked: Sequence[str] | None, usual: Sequence[str]
) -> pd.DataFrame:
    """The table without the other metrics, and with these in their order."""
    is_long = "metric" in table
    own = (
        list(map(str, table["metric"].unique()))
        if is_long
        else [x for x in table.columns if x in METRICS]
    )
    _check_known(asked or (), own if is_long else list(table.columns), "metric")
    wanted = list(dict.fromkeys(asked or [name for name in usual if name in own]))
    if not wanted or (not asked and len(own) <= len(usual)):
        return table
    if is_long:
        return pd.concat([table[table["metric"] == name] for name in wanted], ignore_index=True)
    others = {name + end for name in own if name not in wanted for end in ("", "_low", "_high")}
    return table[[name for name in table if name not in others]]


def _ends(table: pd.DataFrame, name: str) -> list[str]:
    """The columns of an estimate's interval, if it has one."""
    prefixes = [f"{name}_", *[""] * (name in ("mean", "median", "model", "effect", "estimate"))]
    pairs = ([f"{prefix}low", f"{prefix}high"] for prefix in prefixes)
    return next((pair for pair in pairs if set(pair) <= set(table)), [])


def _telling(table: pd.DataFrame, varied: Sequence[str]) -> list[str]:
    """The columns worth printing: first what the rows are of, and then the figures."""
    hidden = {"overloaded", *["p_value", "kind"] * ("factor" in table)}
    hidden |= {end for name in table.columns for end in _ends(table, name)}
    hidden |= {name for name in table.columns if table[name].isna().all() and len(table)}
    hidden |= {x for x in ("cost", "cost_per_year") if x in table and not table[x].any()}
    factors = [name for name in varied if name in table]
    pair = {"scenario", "baseline_scenario"}
    if pair <= {*table} and table["baseline_scenario"].equals(table["scenario"]):
        hidden.add("baseline_scenario")
    if "scenario" in table:
        count = table["scenario"].nunique()
        is_alone = count == 1 and "baseline_scenario" in hidden | ({"baseline_scenario"} - {*table})
        if is_alone or (factors and len(table[factors].astype(str).drop_duplicates()) == count):
            hidden.add("scenario")
        else:
            hidden |= set(factors)
    first = [name for name in ("metric", *factors) if name in table]
    return [name for name in dict.fromkeys([*first, *table]) if name not in hidden]


def _metrics_across(table: pd.DataFrame, names: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """A column for each metric, in place of rows. Very many stay rows, or they would not fit."""
    keys, metrics = names[1:-1], list(table["metric"].unique())
    if not keys or len(metrics) > 6 or table[names[:-1]].astype(str).duplicated().any():
        return table, names
    rows: dict[tuple[str, ...], dict[Any, Any]] = {}
    for record in table.to_dict("records"):
        row = rows.setdefault(tuple(str(record[key]) for key in keys), dict(record))
        for own, suffix in ("mean", ""), ("low", "_low"), ("high", "_high"):
            row[f"\n{record['metric']}{suffix}"] = record.get(own, math.nan)
    # The line break keeps a metric apart from a varied key of the same name.
    return pd.DataFrame(rows.values()), [*keys, *(f"\n{name}" for name in metrics)]


def _title(name: str) -> str:
    if name not in METRICS:
        return name if "." in name else name[:1].upper() + name[1:].replace("_", " ")
    return heading(name) + " (%)" * (METRICS[name].unit == "share")


def _column(table: pd.DataFrame, key: str, overloaded: Any) -> Column:
    values, name = table[key], key.strip()
    if name in _P_VALUES:
        return Column(_P_VALUES[name].replace("p", "$p$"), list(map(_p_value, values)))
    ends, title = _ends(table, key), _title(name)
    if not pd.api.types.is_numeric_dtype(values) or pd.api.types.is_bool_dtype(values):
        cells = [_text(_title(str(x)) if name == "metric" else x) for x in values]
        for at, (low, high) in enumerate(table[ends].to_numpy().tolist() if ends else ()):
            cells[at] += f" [{_text(low)}, {_text(high)}]" * bool(pd.notna(low) and low != high)
        return Column(_heading(title, is_text=True), cells, True)
    figures = np.full((len(table), 3), np.nan)
    figures[:, : 1 + len(ends)] = table[[key, *ends]].to_numpy(np.float64, na_value=np.nan)
    figures[overloaded, 1:] = np.nan
    # Where a row says what it measures, each such measure has its own scale.
    by = next((each for each in ("metric", "measure") if each in table), None)
    is_by_row = by and key == name and (ends or name in ("log", "mean"))
    kinds = table[by].to_numpy(str) if is_by_row else np.full(len(table), name)
    cells = [""] * len(table)
    for kind in set(kinds):
        rows = np.flatnonzero(kinds == kind)
        is_share = kind in METRICS and METRICS[kind].unit == "share" and by != "measure"
        own = figures[rows] * (100 if is_share else 1)
        decimals = _decimals(own, 0 if is_by_row else _MOST_EXACT)
        for at, row in zip(rows.tolist(), own, strict=True):
            cells[at] = _estimate(row, decimals)
    if name == "mean":
        title = "Difference" if "baseline" in table else "Effect" if "factor" in table else title
    return Column(_heading(title), cells)


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return _NOTHING if pd.isna(value) is True else escaped(value)


def _p_value(value: float) -> str:
    if pd.isna(value):
        return _NOTHING
    return f"$<${_SMALLEST_P}" if value < _SMALLEST_P else f"{value:.3f}"


def _decimals(figures: Floats, most_exact: int) -> int:
    """Enough for two digits of the usual half-width, or else for three of the usual value.

    Values that are exact with up to `most_exact` decimals, as settings are, keep just those.
    """
    values = np.abs(figures[:, 0][np.isfinite(figures[:, 0])])
    ends = figures[np.isfinite(figures).all(axis=1), 1:]
    halves = np.diff(ends).ravel() / 2
    if (halves := halves[halves > 10.0**-_MOST_DECIMALS]).size:
        return max(0, 1 - math.floor(math.log10(np.quantile(halves, 0.25))))
    for decimals in range(most_exact + 1):
        if np.allclose(values, values.round(decimals), rtol=1e-12, atol=10.0**-_MOST_DECIMALS):
            return decimals
    return max(0, 2 - math.floor(math.log10(np.median(values[values > 0]))))


def _estimate(figures: Floats, decimals: int) -> str:
    mean, low, high = figures.tolist()
    if not high > low + 10.0**-_MOST_DECIMALS:
        return _number(mean, decimals)
    while decimals < _MOST_DECIMALS and round(low, decimals) == round(high, decimals):
        decimals += 1
    return f"{_number(mean, decimals)} [{_number(low, decimals)}, {_number(high, decimals)}]"


def _number(value: float, decimals: int) -> str:
    """Never 0 for what is not, since an interval that ends at 0 says something else."""
    if math.isnan(value):
        return _NOTHING
    size = abs(value) * (abs(value) > 10.0**-_MOST_DECIMALS)
    while size and not round(size, decimals):
        decimals += 1
    digits = r"$\infty$" if math.isinf(size) else f"{size:,.{decimals}f}".replace(",", r"\,")
    return "$-$" * (value < 0 < size) + digits
