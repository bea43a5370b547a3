"""How a scenario differs from today's department, in a manager's words.

Today's department is the scenario with its overrides. For an option or a varied scenario:

    in_words(today, other)          "a fifth washer and 25% more surgery"
    as_advice(today, other)         "Add a third sink"
    same_department(today, other)   True if only names, spelling or policies differ
    path_in_words(today, path)      "People on the night shift", for a heading or an axis

The words come from the scenarios' `text`, so they do not depend on how a path was spelled. They
may hold the user's own names, and are plain text.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from analysis.experiments.fingerprint import Fingerprints
from analysis.report.kit.wording import clock_time, counted
from scenarios.format.arrivals import ForecastSection, SoakSection, default_stream_name
from scenarios.format.scenario import ScenarioFile
from scenarios.format.staff import StaffSection
from scenarios.model import Crew, NextClockTime, Rates, Scenario, Staff
from scenarios.model.calendars import ALWAYS, DAY, Hours, Rounds
from scenarios.reading.fields import Section
from scenarios.reading.validation import validate
from scenarios.reading.variations import spelled
from scenarios.reading.yaml_text import parse_yaml
from scheduling.errors import listed

TODAY = "today's department"

_Keys: TypeAlias = tuple[str, ...]  # a path, with each list entry under its name

# What each path is called, and its unit. * stands for an entry. Other paths keep their own keys.
_TERMS = {
    "run_length": ("run length", "min"),
    "warmup": ("warm-up", "min"),
    "replications": ("number of replications", ""),
    "seed": ("seed", ""),
    "objective": ("planning objective", ""),
    "demand": ("amount of surgery", "%"),
    "backlog_at": ("backlog time", "clock"),
    "prices.water": ("water price", ""),
    "prices.energy": ("energy price", ""),
    "programs.*.duration": ("cycle time", "min"),
    "programs.*.family": ("family", ""),
    "programs.*.fail_rate": ("failure rate", "%"),
    "programs.*.water": ("water use", "litres a cycle"),
    "programs.*.energy": ("energy use", "kWh a cycle"),
    "programs.*.cost": ("running cost", "a cycle"),
    "washers.*.count": ("washers", ""),
    "washers.*.capacity": ("washer capacity", ""),
    "washers.*.programs": ("programs", ""),
    "washers.*.hours": ("washer hours", ""),
    "washers.*.end_by_closing": ("cycles that end by closing time", ""),
    "washers.*.test_cycle": ("daily test cycle", ""),
    "washers.*.test_cycle.duration": ("test cycle", "min"),
    "washers.*.test_cycle.at": ("test cycle start", "clock"),
    "washers.*.test_cycle.water": ("water use", "litres a test cycle"),
    "washers.*.test_cycle.energy": ("energy use", "kWh a test cycle"),
    "washers.*.test_cycle.cost": ("running cost", "a test cycle"),
    "washers.*.stops": ("planned stops", ""),
    "washers.*.breakdowns": ("breakdowns", ""),
    "washers.*.breakdowns.between": ("time between breakdowns", "min"),
    "washers.*.breakdowns.at": ("breakdown times", ""),
    "washers.*.breakdowns.repair": ("repair time", "min"),
    "washers.*.cost_per_day": ("washer cost", "a day"),
    "arrivals.*.gap": ("time between arrivals", "min"),
    "arrivals.*.rate": ("arrival rate", "an hour"),
    "arrivals.*.times": ("arrival times", ""),
    "arrivals.*.file": ("log", ""),
    "arrivals.*.hours": ("arrival hours", ""),
    "arrivals.*.count": ("limit", "sets"),
    "arrivals.*.sets": ("delivery size", "sets"),
    "arrivals.*.size": ("set size", ""),
    "arrivals.*.program": ("program", ""),
    "arrivals.*.duration": ("washing time", "min"),
    "arrivals.*.due": ("deadline", "min"),
    "arrivals.*.weight": ("priority weight", ""),
    "arrivals.*.fast_track": ("the fast track", ""),
    "arrivals.*.collect": ("collection rounds", ""),
    "arrivals.*.transport": ("transport time", "min"),
    "arrivals.*.soak.min": ("minimum soak", "min"),
    "arrivals.*.soak.max": ("maximum soak", "min"),
    "arrivals.*.notice": ("notice period", "min"),
    "arrivals.*.forecast.error": ("forecast error", "min"),
    "arrivals.*.forecast.missed": ("share of unannounced sets", "%"),
    "arrivals.*.forecast.cancelled": ("share of cancellations", "%"),
    "staff.count": ("people", ""),
    "staff.hours": ("staff hours", ""),
    "staff.cost_per_hour": ("wage", "an hour"),
    "staff.shifts.*.count": ("people", ""),
    "staff.shifts.*.hours": ("working hours", ""),
    "staff.shifts.*.cost_per_hour": ("wage", "an hour"),
    "staff.sinks": ("sinks", ""),
    "staff.sink_cost_per_day": ("sink cost", "a day"),
    "staff.preclean": ("pre-cleaning time", "min"),
    "staff.load": ("loading time", "min"),
    "staff.unload": ("unloading time", "min"),
    "matters": ("least difference that matters", "min"),
    "policies.*.patience": ("patience", "min"),
    "policies.*.horizon": ("horizon", "min"),
}
# The lists whose entries have names, and how a change is tied to one of them.
_ENTRIES: dict[_Keys, str] = {
    ("programs",): "for the {} program",
    ("washers",): "in group {}",
    ("arrivals",): "for {}",
    ("staff", "shifts"): "on the {} shift",
    ("policies",): "under {}",
}
_SAME_AS_LEFT_OUT: dict[str, type[Section]] = {
    "staff": StaffSection,
    "soak": SoakSection,
    "forecast": ForecastSection,
}
_NO_CHANGE = ("name", "id", "label", "format", "options")
_NUMBERS = "no one two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth".split()  # noqa: SIM905


class Change(NamedTuple):
    """One difference between two scenarios, as a thing to have and as a thing to do."""

    noun: str  # "a third sink"
    action: str  # "add a third sink"


class _Setting(NamedTuple):
    value: Any  # as the schema reads it, so that 60 and "1 h" are equal
    written: object


_UNSET = _Setting(None, None)


def in_words(today: Scenario, other: Scenario) -> str:
    """All that differs, such as "a third sink and 25% more surgery", or else `TODAY`."""
    return listed([change.noun for change in changes(today, other)]) or TODAY


def as_advice(today: Scenario, other: Scenario) -> str:
    """What to do, such as "Add a third sink" or "Keep today's department", with no full stop."""
    advice = listed([change.action for change in changes(today, other)]) or f"keep {TODAY}"
    return capitalised(advice)


def capitalised(text: str) -> str:
    """The text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def same_department(one: Scenario, other: Scenario) -> bool:
    """Whether the two have the same equipment, staff, prices and work, whatever their policies."""
    return department_digest(one) == department_digest(other)


def department_digest(scenario: Scenario) -> bytes:
    """A hash that is equal for the same department, however its parts are named and grouped."""
    washers = tuple(replace(each, id="", group="", number=0) for each in scenario.washers)
    staff = scenario.staff and _regrouped(scenario.staff)
    return Fingerprints().of_department(replace(scenario, washers=washers, staff=staff, options=()))


def _regrouped(staff: Staff) -> Staff:
    people = Counter[tuple[Any, float]]()
    for crew in staff.crews:
        people[crew.hours.periods, crew.cost_per_hour] += crew.count
    crews = tuple(
        Crew(count=count, hours=Hours(periods), cost_per_hour=wage)
        for (periods, wage), count in sorted(people.items())
    )
    on_duty = (
        sum(crew.count for crew in crews if crew.hours.next_open(start) == start)
        for start, _ in (period for crew in crews for period in crew.hours.periods)
    )
    return replace(staff, crews=crews, sinks=staff.sinks or max(on_duty, default=0))


def changes(today: Scenario, other: Scenario, policy: str | None = None) -> list[Change]:
    """Each way in which `other` differs from today's department.

    A change that every entry of a list shares is told once. With a policy's label, the only changes
    to the policies are those to that one's keys.
    """
    old, new = _settings(today.text), _settings(other.text)
    whole = [keys for keys in new | old if _is_whole(keys, old, new)]
    found: dict[str, dict[_Keys, Change]] = {}
    for keys in new | old:
        before, after = old.get(keys, _UNSET), new.get(keys, _UNSET)
        inside = any(keys[: len(each)] == each != keys for each in whole)
        of_another = keys[:1] == ("policies",) and (keys[1:2] != (policy,) or len(keys) < 3)
        if before.value != after.value and not inside and not (policy and of_another):
            change = _change(keys, old, new)
            found.setdefault(change.noun, {})[keys] = change
    told = []
    for noun, every in found.items():
        action, *others = {change.action for change in every.values()}
        whose = f" {_whose(list(every), new | old)}".rstrip()
        both = (noun, f"have {noun}" if others else action)
        told.append(Change(*(words.replace("\0", whose) for words in both)))
    return told


def path_in_words(scenario: Scenario, path: str) -> str:
    """What a dotted path sets, such as "Cycle time for the eye program", or else the path."""
    settings = _settings(scenario.text)
    keys = tuple(step.strip() for step in path.replace("[", ".").replace("]", "").split("."))
    home, name, rest = _split(keys)
    names = _entry_names(home, settings)
    if name.isdecimal() and int(name) < len(names):
        name = names[int(name)]
    if home and not rest:
        return path
    keys = (*home, name, *rest) if home else keys
    term, unit = _term(keys)
    whose = "" if name == "*" else _whose([keys], {**settings, keys: _UNSET})
    known = _pattern(keys) in _TERMS or home == ("policies",) or _is_override(keys)
    unit = " (min)" * (unit == "min") + " (1 is as written)" * (keys == ("demand",))
    return capitalised(f"{term} {whose}".strip()) + unit if known else path


@lru_cache(maxsize=64)
def _settings(text: str) -> dict[_Keys, _Setting]:
    """Every value of a scenario, defaults included. A section that is present has the value ()."""
    written, file = read_text(text)
    settings = dict(_flattened((), file, written))
    for group in _entry_names(("washers",), settings):
        if settings["washers", group, "programs"].value == sorted(file.programs):
            settings["washers", group, "programs"] = _UNSET
    return settings


def _flattened(keys: _Keys, value: Any, written: Any) -> Iterator[tuple[_Keys, _Setting]]:
    given = written if isinstance(written, Mapping) else {}
    if value is None and keys[-1] in _SAME_AS_LEFT_OUT:
        value = _SAME_AS_LEFT_OUT[keys[-1]].model_validate({})
    if keys in _ENTRIES:
        for name, entry, its_text in _entries(keys, value, written):
            yield from _flattened((*keys, name), entry, its_text)
    elif keys[:1] == ("policies",) and isinstance(value, Section):
        for key, setting in dict(value)["settings"].items():
            yield (*keys, key), _Setting(spelled(setting), setting)
        yield keys, _Setting((), written)
    elif keys[-1:] == ("programs",) and value:  # those that a washer runs, and what differs
        yield keys, _Setting(sorted(value), sorted(value))
        for name, own in value.items():
            for key, child in own:
                yield (*keys, name, key), _Setting(child, (given.get(name) or {}).get(key))
    elif isinstance(value, Section):
        yield keys, _Setting((), written)
        for key, child in value:
            if key not in _NO_CHANGE:
                yield from _flattened((*keys, key), child, given.get(key))
    else:
        yield keys, _Setting(value, written)


def _entries(keys: _Keys, entries: Any, written: Any) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(entries, Mapping):
        yield from ((name, entry, written.get(name)) for name, entry in entries.items())
        return
    texts, taken = written if isinstance(written, list) else [written] * len(entries), set()
    for position, (entry, text) in enumerate(zip(entries, texts, strict=True)):
        own = (getattr(entry, key, None) for key in ("label", "name", "id"))
        default = {"arrivals": default_stream_name(position), "staff": _ordinal(position + 1)}
        name = next(filter(None, own), default.get(keys[0], str(position + 1)))
        name = f"{name} ({position + 1})" if name in taken else name
        taken.add(name)
        yield name, entry, text


def _split(keys: _Keys) -> tuple[_Keys, str, _Keys]:
    """The list, the entry's name and the keys inside it. Outside any entry, the first is empty."""
    for home in _ENTRIES:
        if keys[: len(home)] == home and len(keys) > len(home):
            return home, keys[len(home)], keys[len(home) + 1 :]
    return (), "", keys


def _pattern(keys: _Keys) -> str:
    home, _, rest = _split(keys)
    return ".".join((*home, "*", *rest) if home else keys)


def _term(keys: _Keys) -> tuple[str, str]:
    if _is_override(keys):
        term, unit = _term(keys[2:])
        return f"{keys[3]} {term}", unit
    return _TERMS.get(_pattern(keys), (" ".join(_split(keys)[2]).replace("_", " "), ""))


def _is_override(keys: _Keys) -> bool:
    """Whether it is what a program does differently on one group of washers."""
    return len(keys) == 5 and (keys[0], keys[2]) == ("washers", "programs")


def _entry_names(home: _Keys, settings: Mapping[_Keys, _Setting]) -> list[str]:
    return [keys[-1] for keys in settings if home and keys and keys[:-1] == home]


def _whose(every: list[_Keys], settings: Mapping[_Keys, _Setting]) -> str:
    home = _split(every[0])[0]
    names, known = [_split(keys)[1] for keys in every], _entry_names(home, settings)
    if not home or (names == known and home[0] not in ("staff", "policies")):
        return "in each group" if len(names) > 1 and every[0][-1] == "count" else ""
    if home[0] == "staff" and len(names) > 1:
        return "on every shift" if names == known else f"on each of the {listed(names)} shifts"
    return _ENTRIES[home].format(listed(names))


def _is_whole(keys: _Keys, old: Mapping[_Keys, _Setting], new: Mapping[_Keys, _Setting]) -> bool:
    """Whether a whole section comes or goes."""
    return {type(each.get(keys, _UNSET).value) for each in (old, new)} == {tuple, type(None)}


def _change(keys: _Keys, old: Mapping[_Keys, _Setting], new: Mapping[_Keys, _Setting]) -> Change:
    """Word one change, with a null character where the entries that it concerns may be named."""
    before, after = old.get(keys, _UNSET), new.get(keys, _UNSET)
    home, _, rest = _split(keys)
    term, unit = _term(keys)
    if home and not rest:
        return _of_entry(keys, old if after is _UNSET else new, added=after is not _UNSET)
    if term in ("washers", "sinks", "people") and None not in (before.value, after.value):
        alone = term == "sinks" or len(_entry_names(home, {**old, **new})) == 1
        return _of_count(term, before.value, after.value, by_rank=alone and term != "people")
    if term == "sinks":
        noun = "a sink for each person" if after.value is None else counted(after.value, "sink")
        return Change(noun, f"have {noun}")
    if keys == ("demand",) and before.value:
        share = after.value / before.value - 1
        noun = f"{abs(100 * share):.4g}% {'more' if share > 0 else 'less'} surgery"
        return Change(noun, f"plan for {noun}")
    if after.value is None and (home == ("policies",) or "programs" in rest):
        return Change(f"the usual {term}\0", f"use the usual {term}\0")
    if after.value is None or after.value is False or after.value == []:
        return Change(f"no {term.removeprefix('the ')}\0", f"have no {term.removeprefix('the ')}\0")
    if after.value is True or after.value == ():
        noun = f"a {term}" if keys[-1] == "test_cycle" else term
        details = f" ({_as_written(after)})" * (after.value == ())
        return Change(f"{noun}\0{details}", f"have {noun}\0{details}")
    value, previous = _value(after, unit), "" if before.value is None else _value(before, unit)
    if value == previous:
        value, previous = _as_written(after), ""
    if isinstance(after.value, Rounds):
        return Change(f"{term} {value}\0", f"collect {value}\0")
    if term.endswith("s") and not term.startswith(("time", "share", "number")):
        noun = f"{term} {value}\0" if isinstance(after.value, Hours) else f"{term} ({value})\0"
        return Change(noun, f"change the {term}\0 to {value}")
    noun = f"{'an' if term[0] in 'aeiou' else 'a'} {term} of {value}\0"
    since = f" from {previous}" if previous else ""
    return Change(noun, f"change the {term}\0{since} to {value}")


def _of_count(term: str, before: int, after: int, *, by_rank: bool) -> Change:
    change = abs(after - before)
    noun = term if change > 1 else {"people": "person"}.get(term, term.removesuffix("s"))
    if after < before:
        fewer = f"{_number(change)} {noun} fewer\0"
        return Change(fewer, f"do with {fewer}")
    more = f"{_number(change)} more {noun}\0"
    if by_rank and change == 1 and 1 < after <= len(_ORDINALS):
        more = f"{'an' if after == 8 else 'a'} {_ordinal(after)} {noun}"
    return Change(more, f"add {more}")


def _of_entry(keys: _Keys, settings: Mapping[_Keys, _Setting], *, added: bool) -> Change:
    home, name, _ = _split(keys)
    kind = {"programs": "program", "arrivals": "stream", "staff": "shift", "policies": "policy"}
    noun = f"{name} {kind[home[0]]}" if home[0] in kind else f"washers of group {name}"
    if not added:
        return Change(f"no {noun}", f"do without the {noun}")
    count = settings.get((*keys, "count"), _UNSET).value
    if home == ("washers",):
        washers = "a new washer" if count == 1 else f"{_number(count)} new washers"
        noun = f"{washers} of capacity {_value(settings[(*keys, 'capacity')], '')}"
    elif home[0] == "staff":
        noun = f"a new {name} shift of {_number(count)} {'person' if count == 1 else 'people'}"
    else:
        noun = f"a new {noun}"
    return Change(noun, f"add {noun}")


def _value(setting: _Setting, unit: str) -> str:
    value = setting.value
    if isinstance(value, int | float | Fraction):
        return _quantity(float(value), unit)
    if isinstance(value, Hours):
        return "round the clock" if value == ALWAYS else _as_written(setting)
    if isinstance(value, NextClockTime):
        return f"the next {clock_time(value.minute_of_day)}"
    if isinstance(value, Rounds):
        if value.period == DAY:
            return f"at {listed(list(map(clock_time, value.times)))}"
        return f"every {_quantity(value.period, 'min')}"
    if isinstance(value, Rates) and isinstance(setting.written, Mapping):
        weekly = sum(rate * (b - a) for when, rate in value.per_hour for a, b in when.periods) / 60
        return f"{weekly:,.0f} a week"
    if hasattr(value, "draw"):
        return _quantity(value.mean, unit) + " on average" * bool(value.lowest != value.highest)
    text = _as_written(setting)
    return f"{text} {unit}".strip() if text.replace(".", "").isdecimal() else text


def _quantity(value: float, unit: str) -> str:
    if unit == "clock":
        return clock_time(value)
    if unit == "%":
        return f"{100 * value:.4g}%"
    if unit == "min":
        for size, name in ((DAY, "days"), (60, "h")):
            if value >= 2 * size and value % (size / 2) == 0:
                value, unit = value / size, name
                break
    digits = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{digits} {unit}".strip()


def _as_written(setting: _Setting) -> str:
    text = re.sub(r"[][{}]|:(?= )", "", spelled(setting.written)).strip()
    return text if len(text) <= 60 else f"{text[:57]}..."


def _number(count: int) -> str:
    return _NUMBERS[count] if count < len(_NUMBERS) else f"{count:,}"


def _ordinal(count: int) -> str:
    return _ORDINALS[count - 1] if count <= len(_ORDINALS) else f"number {count}"


def read_text(text: str) -> tuple[dict[str, Any], ScenarioFile]:
    """A scenario's text as plain keys, and as the checked sections of its file.

    They hold what the `Scenario` itself does not, such as how washers are grouped.
    """
    plain: Any = parse_yaml(text, str)[0].plain()
    return plain, validate(plain, ScenarioFile)
