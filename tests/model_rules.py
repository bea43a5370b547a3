"""The rules of docs/model.md, checked from a scenario's mapping and its result tables alone.

It imports nothing from the product, and reads only the spellings that `random_scenarios` writes.
"""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise
from types import SimpleNamespace

import numpy as np

DAY, WEEK = 1440, 10080
EPS = 1e-6
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
NEVER_WAIT = ("fifo", "first-fit", "edd")


class BrokenRuleError(AssertionError):
    pass


def require(holds, rule, *details):
    if not holds:
        raise BrokenRuleError(f"{rule}: {details}")


def near(one, other):
    return math.isclose(one, other, rel_tol=1e-9, abs_tol=EPS)


def clock(text):
    hours, minutes = text.split(":")
    return 60 * int(hours) + int(minutes)


def open_minutes(hours):
    """For each minute of the week, whether it is within the hours."""
    week = np.zeros(WEEK, bool)
    for days, ranges in (hours if isinstance(hours, dict) else {"mon-sun": hours}).items():
        for day in range(DAYS.index(days[:3]), DAYS.index(days[-3:]) + 1):
            for text in ranges if isinstance(ranges, list) else [ranges]:
                if text != "closed":
                    start, end = (0, DAY) if text == "always" else map(clock, text.split("-"))
                    week[(day * DAY + np.arange(start, end + DAY * (end <= start))) % WEEK] = True
    return week


def is_open(week, time):
    return week[int(time + EPS) % WEEK]


def limits(value):
    """The least and the most that a distribution can draw."""
    if not isinstance(value, dict):
        return value, value
    scale = float(Fraction(value.get("scale", 1)))
    for form in ("uniform", "integers", "triangular", "choice"):
        if form in value:
            values = [float(each) * scale for each in value[form]]
            return min(values), max(values)
    return 0, math.inf


def mean(value):
    """Of a time. Those that are written with limits are symmetric; a normal one is a hair more."""
    if not isinstance(value, dict):
        return value
    [parameters] = value.values()
    if isinstance(parameters, list):
        return sum(limits(value)) / 2
    return parameters["mean"] if isinstance(parameters, dict) else parameters


def washers_of(scenario):
    found = {}
    for entry in scenario["washers"]:
        own = entry.get("programs") or {name: {} for name in scenario["programs"]}
        programs = {name: scenario["programs"][name] | changes for name, changes in own.items()}
        for number in range(1, entry["count"] + 1):
            name = entry["id"] + (str(number) if entry["count"] > 1 else "")
            found[name] = entry | {"programs": programs, "week": open_minutes(entry["hours"])}
    return found


def barred(washer, since, until):
    """The planned stops, tests and binding closed minutes, near a period."""
    week = washer["week"]
    for stop in washer.get("stops", []):
        every = stop.get("every")
        turns = (
            range(max(0, int((since - stop["end"]) // every)), int(until // every) + 1)
            if every
            else [0]
        )
        for turn in turns:
            yield stop["start"] + turn * (every or 0), stop["end"] + turn * (every or 0)
    if test := washer.get("test_cycle"):
        for midnight in range(int(since // DAY) * DAY, int(until) + 1, DAY):
            minutes = np.arange(midnight, midnight + DAY)
            today = week[minutes % WEEK]
            opens = minutes[today & ~week[(minutes - 1) % WEEK]]
            if today.any():
                at = midnight + clock(test["at"]) if "at" in test else None
                if at is None and (len(opens) or today.all()):
                    at = opens[0] if len(opens) else midnight
                if at is not None:
                    yield at, at + test["duration"]
    if washer.get("end_by_closing"):
        minutes = np.arange(int(since), int(until) + 1)
        for minute in minutes[~week[minutes % WEEK]][:1]:
            yield minute, minute + 1


def is_clear(washer, start, end):
    periods = barred(washer, start + EPS, end)
    return all(end <= since + EPS or until <= start + EPS for since, until in periods)


def rows_by_run(table):
    runs = defaultdict(list)
    for row in table.to_dict("records"):
        runs[row["scenario"], row["policy"], row["replication"]].append(SimpleNamespace(**row))
    return runs


def check_results(scenario, tables):
    """`tables` has the DataFrames `runs`, `sets`, `batches`, `streams` and `washers`."""
    names = ("runs", "sets", "batches", "streams", "washers")
    runs, sets, batches, streams, washers = (rows_by_run(getattr(tables, name)) for name in names)
    variants = {scenario["name"]: scenario}
    for name, changes in scenario.get("options", {}).items():
        first, *others = scenario["washers"]
        variants[name] = scenario | {
            "washers": [first | {"count": changes["washers.0.count"]}, *others]
        }
    require({key[0] for key in runs} == set(variants), "every option is run")
    arrivals = {}
    for key, [metrics] in runs.items():
        written = variants[key[0]]
        run = _Run(written, key[1], sets[key], batches[key], metrics)
        try:
            run.check(streams[key], washers[key])
            drawn = [(s.set, s.arrival, s.size, s.program, s.weight, s.used) for s in sets[key]]
            require(arrivals.setdefault(key[2], drawn) == drawn, "all policies meet the same sets")
            for best in runs.get((key[0], "hindsight", key[2]), ()):
                require(not metrics.objective < best.hindsight_bound - EPS, "none beats the bound")
                require(not metrics.objective < best.objective - EPS, "none beats hindsight")
        except BrokenRuleError as error:
            raise BrokenRuleError(f"{key}: {error}") from None


class _Run:
    def __init__(self, scenario, policy, sets, batches, metrics):
        self.scenario, self.policy, self.metrics = scenario, policy, metrics
        self.sets, self.batches = sets, batches
        self.washers = washers_of(scenario)
        self.streams = {stream["name"]: stream for stream in scenario["arrivals"]}
        self.staff = staff = scenario.get("staff", {})
        self.preclean, self.load, self.unload = (
            limits(staff.get(task, 0)) for task in ("preclean", "load", "unload")
        )
        self.on_duty = sum(
            crew.get("count", 1) * open_minutes(crew.get("hours", "always"))
            for crew in staff.get("shifts", [staff])
        )
        self.members = defaultdict(list)
        for item in sets:
            self.members[item.batch].append(item)

    def check(self, stream_rows, washer_rows):
        for item in self.sets:
            self.check_set(item)
        require(set(self.members) <= {b.batch for b in self.batches}, "a set's batch is listed")
        for batch in self.batches:
            self.check_batch(batch)
        self.check_turns()
        self.check_sinks()
        if self.policy in NEVER_WAIT:
            self.check_no_idling()
        self.check_metrics(stream_rows, washer_rows)

    def ready_at_the_earliest(self, item):
        soak = self.streams[item.stream].get("soak", {}).get("min", 0)
        return max(item.arrival + self.preclean[0], item.used + soak)

    def check_set(self, item):
        stream = self.streams[item.stream]
        require(not math.isnan(item.start), "every set is washed", item)
        require(0 <= item.used < self.scenario["run_length"], "sets are used in the run", item)
        low, high = limits(stream["size"])
        require(low - EPS <= item.size <= high + EPS, "a size is one of its stream's", item)
        leaves, rounds = item.used, stream.get("collect")
        if isinstance(rounds, list):
            times = (item.used // DAY * DAY + day + clock(at) for day in (0, DAY) for at in rounds)
            leaves = min(time for time in times if time >= item.used - EPS)
        elif rounds:
            leaves = math.ceil(item.used / rounds - EPS / rounds) * rounds
        low, high = limits(stream.get("transport", 0))
        require(low - EPS <= item.arrival - leaves <= high + EPS, "round and transport", item)
        earliest = self.ready_at_the_earliest(item) + self.load[0]
        require(item.start >= earliest - EPS, "a set is cleaned, soaked and loaded first", item)

    def needs(self, item, washer):
        """The washing time as it is written, for a set on a washer."""
        own = self.streams[item.stream].get("duration")
        return own or washer["programs"][item.program]["duration"]

    def check_batch(self, batch):
        washer, sets = self.washers[batch.washer], self.members.get(batch.batch, [])
        require(0 < batch.load <= washer["capacity"] + 1e-9, "a load fits its washer", batch)
        require(batch.start < batch.end, "a cycle takes time", batch)
        require(is_open(washer["week"], batch.start), "a cycle starts within hours", batch)
        require(
            is_clear(washer, batch.start, batch.start + 3 * EPS), "none starts in a stop", batch
        )
        if self.load[0] == self.load[1] > 0:
            began = batch.start - self.load[0]
            require(is_open(self.on_duty, began), "loading begins within a shift", batch)
            require(is_open(washer["week"], began), "loading begins within hours", batch)
        faults = washer.get("breakdowns", {})
        for at in faults.get("at", []):
            repaired = at + limits(faults["repair"])[0]
            apart = batch.end <= at + EPS or batch.start >= repaired - EPS
            require(apart, "a broken washer does not run", batch)
        if batch.outcome == "aborted":
            require(faults and batch.end in faults.get("at", [batch.end]), "faults abort", batch)
        elif batch.outcome == "failed":
            may_fail = any(each.get("fail_rate") for each in washer["programs"].values())
            require(may_fail, "only a program with a rate fails", batch)
        if batch.outcome != "done":
            require(not sets, "only a successful cycle washes sets", batch)
            return
        require(len(sets) == batch.sets, "a batch counts its sets", batch)
        require(near(sum(s.size for s in sets), batch.load), "a load is its sets' sizes", batch)
        place = (batch.washer, batch.start, batch.end)
        require(all((s.washer, s.start, s.end) == place for s in sets), "sets share it", batch)
        require(all(s.program in washer["programs"] for s in sets), "it runs the program", batch)
        families = {self.scenario["programs"][s.program].get("family") for s in sets}
        require(len(families) == 1, "a batch is of one family", batch)
        low, high = map(max, zip(*(limits(self.needs(s, washer)) for s in sets), strict=True))
        require(low - EPS <= batch.end - batch.start <= high + EPS, "its longest set's time", batch)
        # A set's own time is known, and so is kept clear; a program's goes by its mean.
        own = ["duration" in self.streams[s.stream] for s in sets]
        planned = batch.end - batch.start if all(own) else 0
        for item, is_own in zip(sets, own, strict=True):
            needs = self.needs(item, washer)
            planned = max(planned, limits(needs)[0] if is_own else mean(needs))
        require(is_clear(washer, batch.start, batch.start + planned), "none meets a stop", batch)

    def check_turns(self):
        for name in self.washers:
            own = sorted((b for b in self.batches if b.washer == name), key=lambda b: b.start)
            for before, after in pairwise(own):
                unloads = before.end
                while self.unload[1] and not is_open(self.on_duty, unloads):
                    unloads = math.floor(unloads + EPS) + 1
                free = unloads + self.unload[0] + self.load[0]
                require(after.start >= free - EPS, "a washer takes one load at a time", after)
        if self.load[0] == self.load[1] > 0:
            starts = np.array([batch.start for batch in self.batches])
            crews = self.staff.get("shifts", [self.staff])
            for start in starts:
                at_once = ((start <= starts) & (starts < start + self.load[0] - EPS)).sum()
                require(at_once <= sum(c["count"] for c in crews), "a load takes a person", start)

    def check_sinks(self):
        """The sets that arrive and start within any period were all pre-cleaned within it."""
        if not self.preclean[0]:
            return
        people = sum(crew["count"] for crew in self.staff.get("shifts", [self.staff]))
        at_once = min(people, self.staff.get("sinks", people))
        for since in {item.arrival for item in self.sets}:
            starts = sorted(item.start for item in self.sets if item.arrival >= since)
            for count, start in enumerate(starts, 1):
                least = math.ceil(count / at_once) * self.preclean[0]
                require(start - since >= least - EPS, "a set takes a sink and a person", start)

    def check_no_idling(self):
        """Where the tables show all that could hold a set up, it starts as soon as it can."""
        if self.preclean[1] or self.load[1] or self.unload[1]:
            return
        redone = [batch for batch in self.batches if batch.outcome != "done"]
        for name, washer in self.washers.items():
            own = [batch for batch in self.batches if batch.washer == name]
            for item in self.sets if "breakdowns" not in washer else ():
                if item.program not in washer["programs"] or item.size > washer["capacity"]:
                    continue
                needs, ready = self.needs(item, washer), self.ready_at_the_earliest(item)
                own_time = "duration" in self.streams[item.stream]
                length = limits(needs)[1] if own_time else mean(needs) + 0.01
                for time in [ready, *(batch.end for batch in own if batch.end > ready)]:
                    busy = any(b.start - EPS <= time < b.end - EPS for b in own + redone)
                    if time < item.start - EPS and not busy and is_open(washer["week"], time):
                        could = is_clear(washer, time, time + length)
                        require(not could, "no washer idles beside a set", name, time, item)

    def check_metrics(self, stream_rows, washer_rows):
        metrics, warmup = self.metrics, self.scenario.get("warmup", 0)
        counted = [item for item in self.sets if item.arrival >= warmup]
        cycles = [batch for batch in self.batches if batch.start >= warmup]
        require((metrics.sets, metrics.unwashed) == (len(counted), 0), "sets are counted")
        require(metrics.batches == len(cycles), "cycles are counted")
        for row in stream_rows:
            require(row.sets == sum(s.stream == row.stream for s in counted), "by stream", row)
        for row in washer_rows:
            require(row.batches == sum(b.washer == row.washer for b in cycles), "by washer", row)
        for name in ("utilisation", "fill", "capacity_utilisation", "staff_utilisation"):
            require(not abs(getattr(metrics, name) - 0.5) > 0.5 + EPS, "a share", name)
        if not counted:
            return
        arrival, start, end, due, used, weight = (
            np.array([getattr(item, column) for item in counted], float)
            for column in ("arrival", "start", "end", "due", "used", "weight")
        )
        soak = [self.streams[s.stream].get("soak", {}).get("max", math.inf) for s in counted]
        late = np.nan_to_num(np.maximum(end - due, 0))
        expected = {
            "mean_wait": (start - arrival).mean(),
            "max_wait": (start - arrival).max(),
            "p95_wait": np.percentile(start - arrival, 95),
            "mean_flow_time": (end - arrival).mean(),
            "mean_turnaround": (end - used).mean(),
            "mean_tardiness": late.mean(),
            "late_share": (late > EPS).mean(),
            "over_soak_share": (start - used > np.array(soak) + EPS).mean(),
        }
        if self.scenario["objective"] == "makespan":
            expected["objective"] = max(batch.end for batch in self.batches)
        elif weight.sum():
            cost = late if self.scenario["objective"] == "tardiness" else end - arrival
            expected["objective"] = weight @ cost / weight.sum()
        for name, value in expected.items():
            require(near(getattr(metrics, name), value), "a metric follows from the sets", name)
        causes = [value for name, value in vars(metrics).items() if name.startswith("wait_")]
        require(min(causes) >= 0 and near(sum(causes), metrics.mean_wait), "causes add up", causes)
        if self.policy in NEVER_WAIT:
            require(metrics.wait_held < EPS, "a rule that never waits holds nothing")
