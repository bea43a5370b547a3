"""The command `fit`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from scenarios.terminal import shell_word
from washplan._cli.options import JsonFlag, PublishOption, log_options, with_options
from washplan._cli.output import json_rows, print_json, print_table, print_text


@with_options(log_options)
def fit(
    log: Annotated[Path, Argument(metavar="LOG", help="A CSV or xlsx file of scans, or of sets.")],
    out: Annotated[
        Path | None,
        Option(metavar="SCENARIO.yaml", help="The file to write.  [default: the log's name]"),
    ] = None,
    days: Annotated[
        int | None, Option(metavar="N", help="The days that a log without dates pools.")
    ] = None,
    since: Annotated[
        str | None, Option(metavar="DATE", help="The first day to use, as in 2026-04-20.")
    ] = None,
    until: Annotated[str | None, Option(metavar="DATE", help="The last day to use.")] = None,
    holdout: Annotated[
        str | None,
        Option(metavar="TIME", help="Keep this much of the log's end for the check, as in '4 w'."),
    ] = None,
    poisson: Annotated[
        bool, Option("--poisson", help="Write a table of rates, even for regular arrivals.")
    ] = False,
    scan: Annotated[
        list[str] | None,
        Option(
            metavar="STEP=LABEL",
            help="A scan's label for arrival, stored, STATION.start or STATION.end. "
            "May be repeated.  [default: worked out]",
        ),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the scenario if it exists.")] = False,
    publish: PublishOption = None,
    as_json: JsonFlag = False,
    **options: Any,
) -> None:
    """Turn a log into a scenario to edit.

    A page that compares the two goes beside it. What the log and the options leave open is
    assumed, and said to be.
    """
    from washplan._fitting import fit, page_beside  # slow to import

    out = out or Path(f"{log.stem}.yaml")
    options |= {"scans": scan} if scan else {}
    options |= {"days": days, "holdout": holdout, "poisson": poisson, "force": force}
    result = fit(log, out=out, since=since, until=until, publish=publish, progress=True, **options)
    if as_json:
        print_json(
            {
                "scenario": str(out),
                "page": str(page_beside(out)),
                "verdict": result.verdict,
                "calibration": result.calibration,
                "flaws": result.flaws,
                "summary": json_rows(result.summary),
                "assumptions": result.assumptions,
                "warnings": result.warnings,
            }
        )
        return
    overview = result._overview()
    print_text(f"\n{overview.title}", "bold")
    print_table(overview.headings, overview.rows)
    headline, _, reasons = result.verdict.partition("\n\n")
    has_failed = result.calibration["agreed"] is False
    print_text(f"\n{headline}", "bold red" if has_failed else "bold")
    print_text(f"\n{reasons}\n")
    print_text("Assumed:", "bold yellow")
    print_text("".join(f"- {sentence}\n" for sentence in result.assumptions), "yellow")
    step = f"washplan run {shell_word(str(out))}"
    if has_failed:
        step = "the model did not match, so see on that page where it differs."
    print_text(f"Wrote {out} and {page_beside(out)}. Next: {step}")
