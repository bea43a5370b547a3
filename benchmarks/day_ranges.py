"""How many real days fall within the 90% ranges of `washplan day`, where the model is right.

A real day is a replication of `washplan.run` on another seed, measured here from its tables. With a
queue, the run starts a day earlier, and the forecast gets only what was in the department at one
time of that run. Each forecast has 19 runs, whose least and greatest bound 90% of days, and a seed
of its own. Ranges include their ends, so figures that often tie are covered more often.

    python benchmarks/day_ranges.py [--days 200] [--start NAME] [--seed N] [--jobs N]
"""

import argparse
import logging
import tempfile
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import washplan

_MONDAY, _DAY = pd.Timestamp("2026-03-02"), 1440
_REAL_SEED = 2_000_003
_DAYS_OF_A_FORECAST = 5  # without a queue, so many real days share one
# Each department's packers, rule and stock of each tray, and the rooms of its list.
DEPARTMENTS = {
    "short of trays": (2, "first-fit", 4, 3),
    "short of packers": (1, {"name": "full-load", "fill": 0.7, "patience": 30}, 7, 4),
    "needed first": (2, "needed-first", 5, 3),
}
_WITH_TIMES = "with real times"  # as "during the list", which then has the starts and ends so far
STARTS = {
    "empty": None,
    "the evening before": 17 * 60,
    "during the list": _DAY + 11 * 60,
    _WITH_TIMES: _DAY + 11 * 60,
}


def department(packers: int, policy: object, stock: int, file: Path) -> dict[str, Any]:
    def varying(mean: float) -> dict[str, object]:
        return {"lognormal": {"mean": mean, "sd": mean / 3}}

    shifts = [
        {"count": 2, "hours": "07:00-21:00", "tasks": ["preclean", "washers"]},
        {"count": packers, "hours": "07:00-21:00", "tasks": ["packing", "steam"]},
    ]
    steam = {"wrapped": {"duration": 55, "fail_rate": "2%"}}
    overrun = {"normal": {"mean": 5, "sd": 15}}
    return {
        "programs": {"standard": {"duration": {"uniform": [45, 55]}}},
        "washers": [{"id": "W", "count": 2, "capacity": 6}],
        "staff": {"preclean": varying(9), "shifts": shifts},
        "stations": [
            {"name": "packing", "time": varying(17), "send_back": "2%"},
            {"name": "steam", "programs": steam, "machines": [{"id": "S", "capacity": 10}]},
            {"name": "cooling", "delay": 30},
        ],
        "trays": {"hip": {"stock": stock, "size": 2}, "basic": {"stock": 2 * stock}},
        "cases": [
            {"file": str(file), "overrun": overrun, "transport": varying(10), "notice": "2 d"}
        ],
        "policies": [policy],
    }


def theatre_list(rooms: int, days: range, rng: np.random.Generator) -> pd.DataFrame:
    rows = []
    for day in days:
        for room in range(rooms):
            time = day * _DAY + 8 * 60
            while time % _DAY < 15 * 60:
                duration = int(rng.choice([60, 90, 120]))
                needs = rng.choice(["hip; basic", "basic", "basic x2"], p=[0.5, 0.3, 0.2])
                rows.append((f"C{len(rows)}", _dated(time), f"room {room}", duration, needs))
                time += duration + 20
    return pd.DataFrame(rows, columns=["id", "scheduled", "room", "duration", "needs"])


def _dated(minutes: float) -> str:
    return (_MONDAY + pd.Timedelta(seconds=int(minutes * 60))).isoformat(" ")


def queue_at(time: float, visits: pd.DataFrame) -> pd.DataFrame:
    """What a walk through the department would find."""
    here = visits[(visits["arrival"] <= time) & (visits["end"] > time)]
    rows = [
        {
            "id": each.id,
            "tray": each.id.split("/")[1],
            "station": each.station,
            "machine": each.machine if each.start <= time else None,
            "since": _dated(each.arrival),
            "started": _dated(each.start) if each.start <= time else None,
        }
        for each in here.rename(columns={"set": "id"}).itertuples()
    ]
    return pd.DataFrame(rows, columns=["id", "tray", "station", "machine", "since", "started"])


def list_at(time: float, cases: pd.DataFrame, real: pd.DataFrame) -> pd.DataFrame:
    """The list with the real starts and ends up to that time."""
    real = real.set_index("case").loc[cases["id"]]
    columns = {"started": real["start"], "ended": real["end"]}
    return cases.assign(
        **{name: [_dated(x) if x < time else None for x in own] for name, own in columns.items()}
    )


def measured(visits: pd.DataFrame, cases: pd.DataFrame, since: float) -> dict[str, float]:
    """Of the second day. `since` is when the forecast starts."""
    stays = visits.groupby("set").agg(arrival=("arrival", "min"), stored=("end", "max"))
    hours = np.arange(max(_DAY + 7 * 60, since), _DAY + 21 * 60, 60)
    arrival, stored = (stays[[key]].to_numpy().clip(hours, hours + 60) for key in stays)
    present = (stored - arrival).sum(axis=0) / 60
    return {
        "clears": stays["stored"].max() - _DAY,
        "peak_sets": max(present),
        "busiest_hour": hours[np.argmax(np.round(present, 9))] - _DAY,
        "case_delay": cases["delay"].sum(),
    }


def trials(
    name: str, start: str, days: int, folder: Path, jobs: int | None, seed: int
) -> Iterator[dict]:
    """For each real day, whether each figure was within its range."""
    packers, policy, stock, rooms = DEPARTMENTS[name]
    at, file, queue = STARTS[start], folder / "list.csv", folder / "queue.csv"
    rng = np.random.default_rng([list(DEPARTMENTS).index(name), list(STARTS.values()).index(at)])
    cases = theatre_list(rooms, range(0 if at else 1, 2), rng)
    cases.to_csv(file, index=False)
    scenario = washplan.load_scenario(department(packers, policy, stock, file))
    real = washplan.run(scenario, seed=seed, replications=days, jobs=jobs)
    for day in range(days):
        visits, held = (
            table[table["replication"] == day + 1].copy() for table in (real.visits, real.cases)
        )
        state = {"schedule": file}
        if start == _WITH_TIMES:
            state["schedule"] = folder / "real.csv"
            list_at(at, cases, held).to_csv(state["schedule"], index=False)
        if at:
            queue_at(at, visits).to_csv(queue, index=False)
            state |= {"queue": queue, "at": _dated(at)}
            held["delay"] = held["start"].clip(lower=at) - (held["start"] - held["delay"]).clip(at)
        else:
            visits[["arrival", "start", "end"]] += _DAY
        if at or day % _DAYS_OF_A_FORECAST == 0:
            ranges = washplan.day(
                scenario,
                date="2026-03-03",
                replications=19,
                seed=day,
                priorities=False,
                jobs=1,
                **state,
            ).summary.set_index("measure")
        yield {"department": name, "start": start} | {
            measure: ranges.loc[measure, "low"] - 1e-4
            <= value
            <= ranges.loc[measure, "high"] + 1e-4
            for measure, value in measured(visits, held, at or 0).items()
        }


def coverage(
    days: int, jobs: int | None = 1, starts: Iterable[str] = STARTS, seed: int = _REAL_SEED
) -> pd.DataFrame:
    """A row for each real day, of which each department and start has `days`."""
    logging.getLogger("washplan").setLevel(logging.ERROR)
    tables = []
    with tempfile.TemporaryDirectory() as folder:
        for name, start in product(DEPARTMENTS, starts):
            tables.append(pd.DataFrame(trials(name, start, days, Path(folder), jobs, seed)))
            within = tables[-1].sum(numeric_only=True).to_dict()
            print(f"{name}, {start}: of {days} days, {within}", flush=True)
    return pd.concat(tables)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--days", type=int, default=200, help="for each department and start")
    parser.add_argument("--start", action="append", choices=STARTS, help="by default all")
    parser.add_argument("--seed", type=int, default=_REAL_SEED, help="of the real days")
    parser.add_argument("--jobs", type=int, default=1)
    given = parser.parse_args()
    rows = coverage(given.days, given.jobs, given.start or STARTS, given.seed)
    for key in ("start", "department"):
        print(rows.groupby(key, sort=False).mean(numeric_only=True).round(3), end="\n\n")
    print(f"All {len(rows)} days:\n{rows.mean(numeric_only=True).round(3).to_string()}")


if __name__ == "__main__":
    main()
