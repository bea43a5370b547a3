"""Small random scenarios that between them use every feature of the model.

`random_scenario(n)` is the same mapping on every machine and version of Python, since it uses only
`random.random`. Results are frozen on these scenarios, so add new ones and change none.

Each is valid, and can wash all of its sets: its first washer takes any set and has long hours,
which the first crew shares. The other washers and crews may be as awkward as the format allows.
"""

import random

SIMPLE_RULES = ("fifo", "first-fit", "edd", "next-arrival", "best-arrival")
LONG_HOURS = (
    "always",
    "always",
    "06:00-20:00",
    ["00:00-11:00", "12:00-22:00"],
    {"mon-fri": "07:00-19:00", "sat": "08:00-14:00"},
    "07:00-02:00",
)
ODD_HOURS = ("closed", "08:00-08:20", "22:00-05:00", {"sun": "always"}, {"tue": "09:00-13:00"})


class _Dice:
    def __init__(self, seed):
        self._random = random.Random(seed).random

    def chance(self, share):
        return self._random() < share

    def whole(self, low, high):
        return low + int(self._random() * (high - low + 1))

    def pick(self, *choices):
        return choices[self.whole(0, len(choices) - 1)]

    def some(self, share, **keys):
        return {key: value for key, value in keys.items() if self.chance(share)}

    def time(self, mean):
        """A constant half of the time, and otherwise any of the distributions."""
        if self.chance(0.5):
            return self.pick(mean, mean, mean + 0.1, mean + 0.25)
        return self.pick(
            {"uniform": [mean / 2, mean * 1.5]},
            {"integers": [max(1, mean - 3), mean + 3]},
            {"exponential": mean},
            {"triangular": [mean / 2, mean, mean * 1.5]},
            {"normal": {"mean": mean, "sd": mean / 4}},
            {"lognormal": {"mean": mean, "sd": mean / 2}},
            {"gamma": {"mean": mean, "sd": mean / 2}},
            {"choice": [mean / 2, mean, mean * 1.5]},
        )


def random_scenario(number):
    """The scenario with this number, as a mapping. It lists every built-in policy."""
    dice = _Dice(number)
    names = ("standard", "quick", "eye")[: dice.whole(1, 3)]
    programs = {name: _program(dice, name) for name in names}
    scenario = {
        "name": f"random {number}",
        "seed": number,
        "replications": dice.pick(1, 1, 1, 2),
        "run_length": dice.pick(720, 1000, 1440, 2400),
        "objective": dice.pick("flow_time", "makespan", "tardiness"),
        "programs": programs,
        "washers": [_washer(dice, at, names) for at in range(dice.whole(1, 3))],
        "arrivals": [_stream(dice, at, names) for at in range(dice.whole(1, 3))],
        "policies": _policies(dice),
        **dice.some(
            0.25,
            warmup=dice.pick(100, 540),
            demand=dice.pick(0.7, 1.4),
            backlog_at="12:00",
            prices={"water": 0.004, "energy": 0.25},
        ),
    }
    if dice.chance(0.55):
        scenario["staff"] = _staff(dice)
    if dice.chance(0.1):
        scenario["options"] = {"one more": {"washers.0.count": 3}}
    return scenario


def _program(dice, name):
    return {
        "duration": dice.time({"standard": 60, "quick": 25, "eye": 45}[name]),
        **({"family": "eye"} if name == "eye" else {}),
        **dice.some(0.3, fail_rate=dice.pick(0.05, 0.3), water=150, energy=8, cost=3),
    }


def _washer(dice, position, programs):
    awkward = position > 0
    start = dice.whole(0, 900)
    stops = [
        {"start": start, "end": start + dice.whole(5, 200)},
        {"start": start, "end": start + 45, "every": dice.pick(360, 1440)},
    ]
    if awkward:
        stops += [{"start": dice.pick(0, 600), "end": 610, "every": 620}, {"start": 0, "end": 1e5}]
        stops += [{"start": start, "end": start + 10, "every": 50}]
    faults = dice.pick(
        {"between": {"exponential": dice.pick(300, 1500)}},
        {"between": 420},
        {"at": [dice.whole(0, 700), dice.whole(480, 800)]},
    )
    washer = {
        "id": "ABC"[position],
        "count": dice.pick(1, 1, 2, 0 if awkward else 1),
        "capacity": dice.pick(0.25, 2, 4.5, 6, 12) if awkward else dice.pick(4, 6, 7.5),
        "hours": dice.pick(*(ODD_HOURS if awkward and dice.chance(0.4) else LONG_HOURS)),
        **dice.some(
            0.3,
            end_by_closing=True,
            test_cycle={"duration": 20, **dice.some(0.4, at="09:30", water=90, cost=2)},
            stops=[dice.pick(*stops)],
            breakdowns={**faults, "repair": dice.time(dice.pick(15, 90))},
            cost_per_day=40,
        ),
    }
    if awkward and dice.chance(0.5):
        changes = dice.some(0.4, duration=dice.time(35), fail_rate=0.2, water=60)
        washer["programs"] = {dice.pick(*programs): changes}
    return washer


def _stream(dice, position, programs):
    first = dice.pick(0, 420, 480)
    times = [first + dice.pick(10, 10, 7.3) * dice.whole(0, 23) for _ in range(dice.whole(1, 8))]
    source = dice.pick(
        {"times": times},
        {"gap": dice.time(dice.pick(8, 30, 90)), "count": dice.whole(2, 12)},
        {"gap": 0, "count": dice.pick(3, 6, 36)},
        {"rate": dice.pick(1, 2), "hours": "07:00-12:00"},
        {"rate": {"08:00-10:00": 3, "09:00-15:00": 0.5}},
    )
    stream = {
        "name": f"s{position}",
        **source,
        "size": dice.pick(
            1,
            4,
            {"integers": [1, 4]},
            {"integers": [1, 24], "scale": "1/6"},
            {"choice": {"0.5": 2, "2.1": 1, "1.9": 1}},
            {"uniform": [0.3, 4]},
        ),
        "program": dice.pick(*programs, {"choice": dict.fromkeys(programs, 1)}),
        **dice.some(0.15, sets=dice.pick(2, {"integers": [0, 3]}), fast_track=True),
        **dice.some(0.15, duration=dice.pick(30, {"uniform": [20, 70]}, {"integers": [15, 60]})),
        **dice.some(
            0.3,
            due=dice.pick(90, {"uniform": [30, 300]}, "next 13:00"),
            weight=dice.pick(0, 2, {"uniform": [0.5, 3]}),
            collect=dice.pick(40, ["10:00", "14:30"]),
            transport=dice.time(10),
            soak=dice.pick({"min": 20}, {"max": 45}, {"min": 15, "max": 90}),
        ),
    }
    if dice.chance(0.5):
        stream["notice"] = dice.pick(15, 60, 240)
        error = dice.pick({"normal": {"mean": 5, "sd": 15}}, {"uniform": [-20, 20]})
        if forecast := dice.some(0.35, error=error, missed=0.2, cancelled=0.2):
            stream["forecast"] = forecast
    return stream


def _staff(dice):
    crews = [{"count": dice.whole(1, 2), "hours": dice.pick(*LONG_HOURS)}]
    if dice.chance(0.5):
        crews.append({"count": dice.whole(0, 2), "hours": dice.pick(*LONG_HOURS, *ODD_HOURS)})
    staff = {
        **({"shifts": crews} if len(crews) > 1 else crews[0]),
        **dice.some(0.7, preclean=dice.time(8), load=dice.time(4), unload=dice.time(3)),
        **dice.some(0.4, cost_per_hour=30),
    }
    if dice.chance(0.4):
        staff |= {"sinks": dice.whole(1, 2), "sink_cost_per_day": 15}
    return staff


def _policies(dice):
    replanning = dice.some(
        0.4,
        method=dice.pick("local-search", "branch-and-bound"),
        objective=dice.pick("flow_time", "makespan", "tardiness"),
        horizon=dice.pick(0, 30),
        exact_up_to=4,
    )
    return [
        *SIMPLE_RULES,
        {"name": "full-load", **dice.some(0.5, fill=dice.pick(0.5, 1), patience=dice.pick(0, 90))},
        {"name": "min-batch", **dice.some(0.5, sets=3, patience=120)},
        {"name": "soak", **dice.some(0.5, soak=40)},
        {"name": "rolling", "work": 400, "label": "rolling"},
        {"name": "rolling", "work": 400, "label": "replanning", "replan": dice.pick(7, 45)}
        | replanning,
        {"name": "lookahead", "work": 400},
        {"name": "hindsight", "work": 300},
    ]
