"""Draws varied departments, and exports their scans with flaws, as a tracking system would.

    department = draw_department(seed)             # a scenario, as a mapping
    results = simulate(department)
    export = export_scans(results, folder, seed=seed)
    washplan.fit(export.log, lookup=export.lookup)

As a command, it writes one department's scenario, log and lookup table:

    python benchmarks/departments.py FOLDER [--seed 1] [--weeks 8] [--dialect german]
"""

import argparse
import heapq
import math
import random
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml

import washplan

DAY = 1440
MONDAY = pd.Timestamp("2026-03-02")
BOTTLENECKS = ("sink", "washers", "packing", "steam", "none")
STEPS = (
    "arrival",
    *(f"{x}.{edge}" for x in ("sink", "washers", "packing", "steam") for edge in ("start", "end")),
    "stored",
)
_TYPES = ("Basic", "Hip", "Knee", "Spine", "Laparoscopy", "Eye", "Dental", "Vascular", "Drill")


def draw_department(seed: int, weeks: int = 8) -> dict[str, Any]:
    """A stable department, whose busiest station is `BOTTLENECKS[seed % 5]`.

    Its one policy is labelled `today`. Each type of set is a stream of that name.
    """
    rng = random.Random(seed)
    busy = {name: rng.uniform(0.35, 0.6) for name in BOTTLENECKS}
    busy[BOTTLENECKS[seed % len(BOTTLENECKS)]] = rng.uniform(0.75, 0.88)
    count = rng.choice([1, 2, 2, 3, 3, 4, 5, 6])
    daily = min(count * rng.uniform(24, 40), 170)
    is_always_open = rng.random() < 0.2
    days = "mon-sun" if is_always_open else rng.choice(["mon-fri", "mon-fri", "mon-sat", "mon-sun"])
    opens, closes = (0, 24) if is_always_open else (rng.choice([6, 7]), rng.choice([21, 22, 23]))
    minutes = 60 * (closes - opens)
    hours = {days: f"{opens:02}:00-{closes:02}:00"}

    sizes = {name: rng.choice([1, 1, 2, 2, 3]) for name in rng.sample(_TYPES, rng.randint(3, 8))}
    weights = {name: rng.uniform(1, 4) for name in sizes}
    shares = {name: weight / sum(weights.values()) for name, weight in weights.items()}
    volume = daily * sum(shares[name] * sizes[name] for name in sizes)

    def capacity(station: str, machines: int, cycle: int) -> int:
        return max(4, math.ceil(volume * cycle / (busy[station] * 0.85 * machines * minutes)))

    cycle, steam_cycle = rng.randint(35, 70), rng.randint(45, 80)
    washers = [{"id": "W", "count": count, "capacity": capacity("washers", count, cycle)}]
    if count > 1 and rng.random() < 0.3:
        washers[0]["count"] -= 1
        slower = {"standard": {"duration": cycle + rng.randint(8, 15)}}
        washers.append({"id": "Big", "capacity": washers[0]["capacity"] + 4, "programs": slower})
    sterilisers = rng.randint(1 + (count > 3), min(3, count + 1))

    def task(station: str, usual: float) -> tuple[int, dict[str, Any]]:
        """The people at a station, and the time of its task that keeps them as busy as drawn."""
        people = max(1, round(daily * usual / (busy[station] * minutes)))
        mean = round(busy[station] * people * minutes / daily, 1)
        return people, {"lognormal": {"mean": mean, "sd": round(mean * rng.uniform(0.25, 0.55), 1)}}

    cleaners, preclean = task("sink", rng.uniform(5, 10))
    packers, packing = task("packing", rng.uniform(10, 18))
    crews = {"dirty": (cleaners, ["preclean", "washers"]), "clean": (packers, ["packing", "steam"])}
    if rng.random() < 0.2:
        crews = {"all": (cleaners + packers, ["preclean", "washers", "packing", "steam"])}
    shifts = []
    for name, (people, tasks) in crews.items():
        change = rng.choice([14, 15])
        moved = int(people > 1 and rng.random() < 0.5)  # from the early shift to the late one
        for part, own, span in (
            ("early", people - moved, f"{opens:02}:00-{change}:00"),
            ("late", people + moved, f"{change}:00-{closes:02}:00"),
        ):
            shifts.append(
                {"name": f"{name} {part}", "count": own, "hours": {days: span}, "tasks": tasks}
            )

    stations: list[dict[str, Any]] = [
        {"name": "packing", "time": packing, "send_back": rng.choice([0, 0, 0.02])},
        {
            "name": "steam",
            "programs": {"wrapped": {"duration": steam_cycle, "fail_rate": rng.choice([0, 0.01])}},
            "machines": [
                {
                    "id": "S",
                    "count": sterilisers,
                    "capacity": capacity("steam", sterilisers, steam_cycle),
                    "hours": hours,
                }
            ],
        },
    ]
    if rng.random() < 0.8:
        stations.append({"name": "cooling", "delay": rng.choice([20, 30, 45, 60])})
    policy = rng.choice(
        [
            {"name": "first-fit"},
            *(
                {"name": "full-load", "fill": fill, "patience": rng.choice([15, 20, 30, 45, 60])}
                for fill in (0.6, 0.8, 0.9)
            ),
            {"name": "min-batch", "sets": rng.randint(2, 4), "patience": rng.choice([30, 60, 90])},
        ]
    )

    first, last = (7, 21) if is_always_open else (opens + 2, closes - rng.choice([3, 4, 5]))
    noon, night = (first + last) // 2, 0.25 * is_always_open
    profile = {(first, noon): rng.uniform(0.7, 1.3), (noon, last): 1.0}
    profile |= {(0, first): night, (last, 24): night} if night else {}
    total = sum((end - start) * level for (start, end), level in profile.items())
    bunch = rng.choice([1, 1, 3, 5])
    rounds = {"collect": rng.choice([20, 30, 60])} if bunch == 1 and rng.random() < 0.5 else {}
    arrivals = []
    for name, size in sizes.items():
        unit = daily * shares[name] / total / ((1 + bunch) / 2)
        rate = {f"{a:02}:00-{b:02}:00": round(unit * level, 4) for (a, b), level in profile.items()}
        sets = {"integers": [1, bunch]}
        arrivals.append({"name": name, "rate": {days: rate}, "sets": sets, "size": size, **rounds})
    return {
        "name": f"department {seed}",
        "run_length": f"{weeks} w",
        "seed": seed,
        "programs": {"standard": {"duration": cycle, "fail_rate": rng.choice([0, 0, 0.01])}},
        "washers": [{**each, "hours": hours} for each in washers],
        "staff": {"preclean": preclean, "shifts": shifts},
        "stations": stations,
        "arrivals": arrivals,
        "policies": [{**policy, "label": "today"}],
    }


def simulate(department: dict[str, Any]) -> washplan.Results:
    """One run of a department, to be exported."""
    return washplan.run(department, replications=1, jobs=1)


class Dialect(NamedTuple):
    """How one tracking system writes its export."""

    headings: dict[str, str]  # by role, in the order of the columns
    labels: str  # of the `STEPS`, parted by bars; {} stands for the machine's number
    machines: tuple[str, str]  # what a washer and a steriliser are called
    time: str  # the format; that of the date alone, if there is a column `clock`
    separator: str = ","


def _headings(roles: str, headings: str) -> dict[str, str]:
    return dict(zip(roles.split(), headings.split("|"), strict=True))


DIALECTS = {
    "american": Dialect(
        _headings("time id type label place user", "Scanned|Barcode|Set Name|Event|Location|Tech"),
        "Soiled Receipt|Manual Clean Start|Manual Clean Done|Washer In|Washer Out|Prep & Pack Start"
        "|Prep & Pack Done|Sterilizer In|Sterilizer Out|Put Away",
        ("WD", "Autoclave"),
        "%m/%d/%Y %I:%M:%S %p",
    ),
    "british": Dialect(
        _headings("id type time clock label user", "Tray ID|Tray Type|Date|Time|Stage|Operator"),
        "Received|Pre-wash start|Pre-wash end|Load Washer {}|Unload Washer {}|Packing started"
        "|Packing finished|Load Steriliser {}|Unload Steriliser {}|Into store",
        ("", ""),
        "%d/%m/%Y",
    ),
    "german": Dialect(
        _headings("user time label place id type", "Benutzer|Zeitpunkt|Schritt|Gerät|Sieb-Nr|Sieb"),
        "Annahme|Vorreinigung Beginn|Vorreinigung Ende|RDG beladen|RDG entladen|Packen Beginn"
        "|Packen Ende|Steri beladen|Steri entladen|Einlagerung",
        ("RDG", "Dampf"),
        "%d.%m.%Y %H:%M:%S",
        ";",
    ),
    "french": Dialect(
        _headings(
            "id type label time place user", "Code-barres|Boîte|Étape|Horodatage|Poste|Agent"
        ),
        "Réception|Début prélavage|Fin prélavage|Chargement laveur|Déchargement laveur"
        "|Début conditionnement|Fin conditionnement|Chargement autoclave|Déchargement autoclave"
        "|Stockage",
        ("LD", "Autoclave"),
        "%d/%m/%Y %H:%M",
        ";",
    ),
    "codes": Dialect(
        _headings("time label id place user type", "TS|EVT|OBJ|RES|PNR|ART"),
        "K7|B2|B9|X4|A1|M3|C8|Z5|D6|F0",
        ("R1", "R2"),
        "%Y-%m-%dT%H:%M:%S",
        "\t",
    ),
}


class Flaws(NamedTuple):
    """What is wrong with an export."""

    missed: float = 0.03  # the share of scans
    doubled: float = 0.02
    jitter: float = 1.0  # the minutes by which a scan at a machine may be off
    holidays: int = 1  # days whose arrivals are left out
    reuse: bool = True  # whether barcodes come round again


@dataclass(frozen=True)
class Export:
    """An export's files, and the truth behind them."""

    log: Path
    lookup: Path
    dialect: str
    trips: int
    barcodes: int
    missed: int
    doubled: int
    holidays: tuple[int, ...]  # days from 0


def export_scans(
    results: washplan.Results,
    folder: Path,
    *,
    seed: int = 0,
    dialect: str | None = None,
    flaws: Flaws = Flaws(),  # noqa: B008
    steps: Collection[str] | None = None,
    without: Collection[str] = (),
) -> Export:
    """Write the scans of one run to `scans.csv` in a folder, and its sizes to `sizes.csv`.

    The seed chooses the dialect if none is given. `steps` are those of `STEPS` that are scanned:
    by default all, but for the end at the sink in every other export. `without` names the columns
    to leave out, of `user`, `place` and `type`.
    """
    rng = np.random.default_rng(seed)
    dialect = dialect or list(DIALECTS)[rng.integers(len(DIALECTS))]
    if steps is None:
        steps = [step for step in STEPS if step != "sink.end" or seed % 2]
    sets = results.sets.set_index("set").sort_values("arrival")
    days = np.unique(sets["arrival"] // DAY).astype(int)[1:-1]
    holidays = sorted(rng.choice(days, min(flaws.holidays, len(days)), replace=False).tolist())
    sets = sets[~(sets["arrival"] // DAY).isin(holidays)]
    sets = sets.assign(id=_barcodes(sets, rng, flaws.reuse), type=sets["stream"].astype(str))
    scans = _true_scans(sets, results.visits[results.visits["set"].isin(sets.index)])
    scans = scans[scans["step"].isin(steps)].join(sets[["id", "type"]], on="set")

    at_machine = scans["machine"] > 0
    scans["time"] += at_machine * rng.uniform(-flaws.jitter, flaws.jitter, len(scans))
    kept = scans[rng.random(len(scans)) >= flaws.missed]
    again = kept[rng.random(len(kept)) < flaws.doubled]
    again = again.assign(time=again["time"] + rng.uniform(2, 20, len(again)) / 60)
    rows = pd.concat([kept, again]).sort_values("time", kind="stable")

    style, folder = DIALECTS[dialect], Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    headings = {role: name for role, name in style.headings.items() if role not in without}
    table = _spelled(rows, style)[list(headings)].rename(columns=headings)
    table.to_csv(folder / "scans.csv", sep=style.separator, index=False)
    by = "id" if "type" in without else "type"
    sizes = sets[[by, "size"]].drop_duplicates(by).rename(columns=headings)
    sizes.to_csv(folder / "sizes.csv", sep=style.separator, index=False)
    return Export(
        log=folder / "scans.csv",
        lookup=folder / "sizes.csv",
        dialect=dialect,
        trips=kept["set"].nunique(),
        barcodes=kept["id"].nunique(),
        missed=len(scans) - len(kept),
        doubled=len(again),
        holidays=tuple(holidays),
    )


def _barcodes(sets: pd.DataFrame, rng: np.random.Generator, reuse: bool) -> list[str]:
    """Each trip's barcode: one of its type that has been stored for some hours, or a new one."""
    stores: dict[str, list[tuple[float, int]]] = {}
    barcodes = []
    for kind, arrival, stored in zip(sets["stream"], sets["arrival"], sets["stored"], strict=True):
        store = stores.setdefault(kind, [])
        is_free = reuse and store and store[0][0] <= arrival
        number = heapq.heappop(store)[1] if is_free else len(store) + 1
        heapq.heappush(store, (np.nan_to_num(stored, nan=np.inf) + rng.uniform(180, 900), number))
        barcodes.append(f"{kind.upper()}-{number:03}")
    return barcodes


def _true_scans(sets: pd.DataFrame, visits: pd.DataFrame) -> pd.DataFrame:
    """Every scan of a perfect log: its `set`, `step`, `time`, `machine` from 1, and `user`."""
    parts = [pd.DataFrame({"set": sets.index, "step": "arrival", "time": sets["arrival"].array})]
    for station in ("sink", "washers", "packing", "steam"):
        own = visits[visits["station"] == station].dropna(subset="end").sort_values("start")
        is_manual = station in ("sink", "packing")
        who = (
            {"user": _users(own, station)}
            if is_manual
            else {"machine": pd.factorize(own["machine"], sort=True)[0] + 1}
        )
        parts += [
            pd.DataFrame({"set": own["set"], "step": f"{station}.{edge}", "time": own[edge], **who})
            for edge in ("start", "end")
        ]
    parts.append(pd.DataFrame({"set": sets.index, "step": "stored", "time": sets["stored"].array}))
    scans = pd.concat(parts, ignore_index=True).dropna(subset="time")
    return scans.fillna({"user": "", "machine": 0}).astype({"machine": int})


def _users(visits: pd.DataFrame, station: str) -> list[str]:
    """Who did each task: of the people who are present, the one who has just become free.

    The results do not say who did what, so somebody new is seen only when all the others are busy,
    and somebody who has been idle for two hours has gone home.
    """
    free: list[float] = []
    users = []
    for start, end in zip(visits["start"], visits["end"], strict=True):
        idle = [at for at, since in enumerate(free) if since <= start + 1e-6]
        present = [at for at in idle if start - free[at] < 120]
        at = max(present, key=free.__getitem__) if present else idle[0] if idle else len(free)
        free[at : at + 1] = [end]
        users.append(f"user-{station[0]}{at + 1:02}")
    return users


def _spelled(rows: pd.DataFrame, style: Dialect) -> pd.DataFrame:
    labels = dict(zip(STEPS, style.labels.split("|"), strict=True))
    pairs = list(zip(rows["step"], rows["machine"], strict=True))
    times = MONDAY + pd.to_timedelta((rows["time"] * 60).round(), unit="s")
    return rows.assign(
        label=[labels[step].format(machine) for step, machine in pairs],
        place=[
            f"{style.machines[step.startswith('steam')]} {machine}" if machine else ""
            for step, machine in pairs
        ],
        time=times.dt.strftime(style.time),
        clock=times.dt.strftime("%H:%M:%S") if "clock" in style.headings else "",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--weeks", type=int, default=8)
    parser.add_argument("--dialect", choices=list(DIALECTS))
    given = parser.parse_args()
    department = draw_department(given.seed, given.weeks)
    export = export_scans(
        simulate(department), given.folder, seed=given.seed, dialect=given.dialect
    )
    text = yaml.safe_dump(department, sort_keys=False)
    (given.folder / "department.yaml").write_text(text, encoding="utf-8")
    print(export)


if __name__ == "__main__":
    main()
