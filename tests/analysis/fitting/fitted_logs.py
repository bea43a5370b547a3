"""Logs to fit, and a fit without its comparison, which takes most of the time."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.studies.fit.assumptions import FitNotes, read_given
from analysis.studies.fit.fitting import as_mapping, draft_scenario
from analysis.studies.fit.sample import take_sample
from scenarios.loading import load_scenario
from scenarios.logs.exports import read_export
from scenarios.model import Scenario
from simulation.workload import draw_workload

DAY = 1440
MONDAY = pd.Timestamp("2026-03-02")


class Draft(NamedTuple):
    written: dict
    scenario: Scenario
    patterns: str
    assumptions: str
    remarks: str

    def sets(self, days):
        return drawn(self.written, days, seed=99)


def drawn(scenario, days, seed=1):
    """The sets of one replication, as the columns of a log."""
    loaded = load_scenario({**scenario, "run_length": f"{days} d", "seed": seed})
    workload = draw_workload(loaded, 1)
    return pd.DataFrame(
        {
            "arrival": workload.sets.arrival,
            "size": workload.sets.units / workload.units_per_din,
            "program": np.array(list(loaded.programs))[workload.sets.program],
        }
    )


def at_random(days, a_day, start=480, end=1080, seed=1):
    """Poisson arrivals on some days, drawn without washplan."""
    generator = np.random.default_rng(seed)
    times = [day * DAY + generator.uniform(start, end, generator.poisson(a_day)) for day in days]
    return np.sort(np.concatenate(times))


def write_log(file, columns, clock="s"):
    """Times are minutes from a Monday, and are saved as dates that are rounded down to `clock`."""
    table = pd.DataFrame(columns)
    for name in table.columns.intersection(["arrival", "due", "start", "end"]):
        table[name] = (MONDAY + pd.to_timedelta(table[name], "min")).dt.round("ms").dt.floor(clock)
    table.to_csv(file, index=False, date_format="%Y-%m-%d %H:%M:%S")
    return file


def draft(file, poisson=False, **options):
    given, notes = read_given(options), FitNotes()
    sample = take_sample(read_export(file, options).log, given.values, notes)
    body, patterns = draft_scenario("log", sample, given, notes, poisson=poisson)
    written = as_mapping(body)
    texts = map(" ".join, (patterns, notes.assumptions, notes.remarks))
    return Draft(written, load_scenario(written), *texts)
