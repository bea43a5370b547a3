"""Tries other readings of the papers' experiments, where their printed figures are not reproduced.

    python benchmarks/paper_readings.py [NAME...]

Budgets are in steps of work, so the figures repeat. docs/papers/ interprets them.
"""

import sys
from itertools import product

import numpy as np

import washplan
from analysis.studies.papers import alfieri_2021, dupont_2002, ozturk_2017, yusriski_2026
from scenarios.instances.files import read_instances
from scheduling.budget import Budget
from scheduling.methods import find_method
from scheduling.model.scaling import scale
from scheduling.papers.equal_durations.split_job import split_instance
from scheduling.papers.path_model.graph import graph_of, preemptive_bound
from scheduling.papers.single_machine import branch_and_bound
from scheduling.papers.single_machine.longest_first import bflpt, fflpt
from scheduling.solving import solve_instance


def drawn(paper, settings, count):
    """So many instances of a row, as mappings."""
    return [washplan.generate(paper, seed=seed, **settings) for seed in range(1, count + 1)]


def solved(given, method, work):
    """The solution of an instance that is given as a mapping."""
    return solve_instance(read_instances(given)[0], method, Budget(work=work))


def with_sizes(given, low, high, generator):
    """The instance with its sizes drawn anew."""
    sizes = generator.integers(low, high + 1, len(given["jobs"])).tolist()
    return given | {
        "jobs": [job | {"size": x} for job, x in zip(given["jobs"], sizes, strict=True)]
    }


def standard_errors(printed, ours, theirs=10):
    """How far a printed mean of `theirs` instances lies above the mean of ours."""
    error = np.std(ours, ddof=1) * np.sqrt(1 / theirs + 1 / len(ours))
    return (printed - np.mean(ours)) / max(error, 1e-9)


def dupont(count=100):
    """The rows whose start gaps lie in the central 95% of those of 20 of our instances."""
    generator, agreed = np.random.default_rng(1), np.zeros((3, 2), int)
    for row in (row for table in dupont_2002.TABLES for row in table.rows):
        settings, gaps = row.settings, np.zeros((3, count))
        shape = scale(read_instances(drawn("dupont-2002", settings, 1)[0])[0]).problem
        for top, at in product((1, 0), range(count)):
            size = generator.integers(
                settings["min_size"], settings["max_size"] + top, settings["jobs"]
            )
            duration = generator.integers(80, 120 + top, (settings["jobs"], 1))
            problem = shape._replace(size=size, duration=duration)
            bound = branch_and_bound.solve(problem, Budget(work=2000)).bound
            orders = {0: slice(None)} if top else {1: slice(None), 2: np.argsort(-size)}
            for reading, order in orders.items():
                own = shape._replace(size=size[order], duration=duration[order])
                start = min(each(own, Budget()).value for each in (fflpt, bflpt))
                gaps[reading, at] = 100 * (start / bound - 1)
        samples = gaps[:, generator.integers(count, size=(2000, 20))]
        for column, (name, of) in enumerate(
            {"start gap %": np.mean, "worst start gap %": np.max}.items()
        ):
            low, high = np.quantile(of(samples, axis=2), (0.025, 0.975), axis=1)
            printed, rounding = row.published[name], (0.005, 0.05)[column]
            agreed[:, column] += (low - rounding <= printed) & (printed <= high + rounding)
    readings = ("as stated", "without the top size and duration", "and ties largest first")
    for name, (means, worst) in zip(readings, agreed, strict=True):
        print(f"{name}: {means} means and {worst} worst cases of 42")


def root_gaps(count=15):
    """Table 3 of 2017, over the larger of LB1 and the unrounded LB2."""
    proven, apart = [], 0
    for row in ozturk_2017.TABLES[2].rows:
        settings, gaps = row.settings, []
        for given in drawn("ozturk-2017", settings, count):
            release, duration = np.array([(x["release"], x["duration"]) for x in given["jobs"]]).T
            batches = np.sort(duration)[:: -settings["capacity"]].sum()
            bound = max((release + duration).max(), release.min() + batches / settings["machines"])
            best, quick = (
                solved(given, "ozturk-2017", 20_000),
                solved(given, "moving-interval", 20_000),
            )
            gaps.append([100 * (each.value / bound - 1) for each in (best, quick)])
            proven.append(best.status == "optimal")
        printed, (best, quick) = row.published["root gap %"], np.transpose(gaps)
        differs = abs(standard_errors(printed, best)) > 3 and abs(printed - best.mean()) > 0.5
        apart += differs
        if differs or (settings["jobs"], settings["capacity"]) == (30, 3):
            print(
                f"{settings}: printed {printed}, search {best.mean():.1f} "
                f"({standard_errors(printed, best):+.1f} s.e.), heuristic {quick.mean():.1f} "
                f"({standard_errors(printed, quick):+.1f} s.e.)"
            )
    print(f"{apart} of 54 cells differ; {np.mean(proven):.0%} proven")


def misses(count=15):
    """The rows of 2017 whose printed mean miss exceeds the worst miss of k = 1 alone."""
    above = 0
    for row in (row for table in ozturk_2017.TABLES[:2] for row in table.rows):
        worst = max(  # over a lower bound, which can only overstate a miss
            100 * (solved(x, "moving-interval", 1).value / solved(x, "ozturk-2017", 5000).bound - 1)
            for x in drawn("ozturk-2017", row.settings, count)
        )
        if (printed := row.published["heuristic miss %"]) > worst + 0.5:
            above += 1
            print(f"{row.settings}: printed mean {printed}, worst of k = 1 {worst:.1f}")
    print(f"{above} of 48 rows")


def split_job(count=20):
    """Table 3 of 2012 over 10, 15 and 20 jobs, with other ranges of sizes."""
    generator, proven = np.random.default_rng(1), []
    for (low, high), machines in product([(1, 36), (10, 30)], range(1, 5)):
        gaps = []
        for jobs in 10, 15, 20:
            for each in drawn("ozturk-2012", {"jobs": jobs, "machines": machines}, count):
                given = with_sizes(each, low, high, generator)
                best = solved(given, "auto", 200_000)
                gaps.append(
                    100 * float(best.value / split_instance(read_instances(given)[0]).bound - 1)
                )
                proven.append(best.status == "optimal")
        error = np.std(gaps, ddof=1) / np.sqrt(len(gaps))
        print(f"sizes {low}-{high}, {machines} machines: {np.mean(gaps):.1f} +- {error:.1f}")
    print(f"{np.mean(proven):.0%} proven")


def alfieri(count=30):
    """A local search's schedule over PR, against the range that the paper leaves the optimum."""
    generator = np.random.default_rng(1)
    rows = (row for table in alfieri_2021.TABLES[1:3] for row in table.rows)
    for row in (x for x in rows if x.settings["jobs"] <= 40):
        low, high = map(int, row.settings["sizes"].split("-"))
        least = row.published["bound / PR"]
        most, found = least * (1 + row.published["gap %"] / 100), []
        for top in high, high - 1:
            ratios = []
            for each in drawn("alfieri-2021", row.settings, count):
                problem = scale(read_instances(with_sizes(each, low, top, generator))[0]).problem
                graph = graph_of(problem)
                plan = find_method("local-search").solve(problem, Budget(work=20_000))
                ratios.append(plan.value / graph.flow_time(preemptive_bound(graph)))
            off = standard_errors(np.clip(np.mean(ratios), least, most), ratios)
            found.append(f"sizes to {top}: {np.mean(ratios):.2f} ({off:+.1f} s.e.)")
        print(f"{row.settings}: printed {least:.2f} to {most:.2f};", "; ".join(found))


def yusriski(count=30):
    """Table 9 on light instances, with other setups, or an optimum kept to fewer machines."""

    def with_setups(given, change):
        return given | {"jobs": [job | {"setup": change(job)} for job in given["jobs"]]}

    def on_its_machines(given):
        used = {(lot.job, lot.machine) for lot in washplan.lots(given, method="proposed").lots}
        return with_setups(  # a setup that is longer than every due date bars a machine
            given,
            lambda job: [
                setup if (job["id"], machine) in used else 100
                for machine, setup in zip(given["machines"], job["setup"], strict=True)
            ],
        )

    readings = {
        "as generated": lambda given: given,
        "only the machines that proposed uses": on_its_machines,
        "setups of 1 or 2": lambda x: with_setups(
            x, lambda job: [(s + 1) // 2 for s in job["setup"]]
        ),
        "one setup for each job": lambda x: with_setups(
            x, lambda job: job["setup"][:1] * len(job["setup"])
        ),
    }
    for row in yusriski_2026.TABLES[0].rows[:10:3]:
        for name, change in readings.items():
            values = []
            for given in drawn("yusriski-2026", row.settings, count):
                if washplan.lots(given, method="proposed").value is None:
                    continue
                best, quick = (
                    washplan.lots(change(given), method=x) for x in ("exact", "proposed")
                )
                if name.startswith("only"):
                    quick = washplan.lots(given, method="proposed")
                if quick.value and best.status == "optimal":
                    values.append((100 * float(best.value / quick.value), float(best.value)))
            efficiency, optimum = np.transpose(values)
            error = efficiency.std(ddof=1) / np.sqrt(len(values))
            print(
                f"{row.settings['machines']} machines, {name}: {efficiency.mean():.1f} +- "
                f"{error:.1f} over {len(values)}, mean optimum {optimum.mean():.0f}"
            )


STUDIES = {
    each.__name__.replace("_", "-"): each
    for each in (dupont, root_gaps, misses, split_job, alfieri, yusriski)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(STUDIES):
        sys.exit(f"There is no {min(unknown)}. Choose from {', '.join(STUDIES)}.")
    for chosen in sys.argv[1:] or STUDIES:
        print(f"\n{chosen}: {STUDIES[chosen].__doc__}")
        STUDIES[chosen]()
