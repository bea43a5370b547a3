"""The functions behind `washplan generate` and `washplan reproduce`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analysis.experiments.cancellation import CancelEvent, cancelled_by
from analysis.files import OutputFolder
from scenarios.instances import generators
from washplan._progress import OnProgress, progress_reporter
from washplan._solving import checked_budget

if TYPE_CHECKING:
    import pandas as pd


def generate(paper: str, /, *, seed: int = 1, **settings: object) -> dict[str, Any]:
    """An instance drawn as in a paper, as a mapping that `solve` or `lots` takes.

    Each paper's page in the manual lists its settings.
    """
    return generators.generate(paper, settings, seed)


def reproduce(
    paper: str,
    *,
    time_limit: float = 1,
    tables: Sequence[str] = (),
    only: Mapping[str, object] | None = None,
    instances: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    out: str | Path | None = None,
    progress: bool | OnProgress = False,
    cancel: CancelEvent | None = None,
) -> "pd.DataFrame":
    """Repeat a paper's experiments on newly drawn instances.

    Args:
        paper: such as `ozturk-2017`.
        time_limit: the seconds that each solve may take.
        tables: their numbers in the paper; by default all.
        only: keep the rows with these settings, such as `{"jobs": "10,20"}`.
        instances: for each row; by default as many as the paper had.
        seed: of each row's first instance.
        jobs: worker processes; by default one for each core.
        out: a folder for PAPER.csv. Without one, nothing is written.
        progress: True shows a progress bar on standard error. A function is called with the amount
            done and the total.
        cancel: an object with `is_set()`, such as a `threading.Event`. Once it is set, the call
            soon raises `Cancelled`.

    Returns:
        A line for each `table` (with its `title`), `row` and `figure`: `ours`, its
        `standard_error`, the `published` value and the number of `instances`.
    """
    from analysis.experiments.export import copy_for_excel
    from analysis.studies.papers.reproduction import choose_tables, reproduce_tables

    checked_budget(time_limit, None, seed)
    names = [tables] if isinstance(tables, str) else list(map(str, tables))
    chosen = choose_tables(paper, names, only or {}, instances)
    folder = None if out is None else OutputFolder(Path(out), subject=paper)
    if folder is not None:
        folder.check([f"{paper}.csv"])
    with cancelled_by(cancel), progress_reporter("Solving", progress) as on_progress:
        figures = reproduce_tables(
            paper, chosen, time_limit=time_limit, seed=seed, jobs=jobs, on_progress=on_progress
        )
    if folder is not None:
        with folder.replaced() as scratch:
            figures.to_csv(scratch / f"{paper}.csv", index=False)
            copy_for_excel(scratch)
    return figures
