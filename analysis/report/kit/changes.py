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
from scenarios.format.staff import ShiftSection, StaffSection
from scenarios.model import (
    PRECLEAN,
    WASHERS_TASK,
    BatchSpec,
    Crew,
    DelaySpec,
    NextClockTime,
    Rates,
    Scenario,
    Staff,
    Washer,
)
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
    "washers.*.standby": ("standby use", ""),
    "washers.*.standby.energy": ("standby energy use", "kWh an hour"),
    "washers.*.standby.water": ("standby water use", "litres an hour"),
    "stations.*.time": ("task time", "min"),
    "stations.*.places": ("places", ""),
    "stations.*.send_back": ("share of sets sent back", "%"),
    "stations.*.cost_per_day": ("place cost", "a day"),
    "stations.*.delay": ("holding time", "min"),
    "stations.*.load": ("loading time", "min"),
    "stations.*.unload": ("unloading time", "min"),
    "stations.*.policy": ("policy", ""),
    "stations.*.on_failure": ("return point after a failed cycle", ""),
    "trays.*.stock": ("stock", ""),
    "trays.*.size": ("size", ""),
    "trays.*.program": ("program", ""),
    "trays.*.cost_per_day": ("tray cost", "a day"),
    "trays.*.route": ("route", ""),
    "trays.*.at": ("own values at the stations", ""),
    "trays.*.back_by": ("return deadline", "min"),
    "cases.*.gap": ("time between cases", "min"),
    "cases.*.rate": ("case rate", "an hour"),
    "cases.*.times": ("case times", ""),
    "cases.*.file": ("theatre list", ""),
    "cases.*.hours": ("theatre hours", ""),
    "cases.*.count": ("limit", "cases"),
    "cases.*.needs": ("trays", ""),
    "cases.*.duration": ("case length", "min"),
    "cases.*.overrun": ("overrun", "min"),
    "cases.*.cancel_after": ("longest wait for trays", "min"),
    "cases.*.called_off": ("share of cases called off", "%"),
    "arrivals.*.route": ("route", ""),
    "arrivals.*.at": ("own values at the stations", ""),
    "arrivals.*.back_by": ("return deadline", "min"),
    "arrivals.*.gap": ("time between arrivals", "min"),
    "day_variation": ("variation between days", "%"),
    "arrivals.*.rate": ("arrival rate", "an hour"),
    "arrivals.*.times": ("arrival times", ""),
    "arrivals.*.file": ("log", ""),
    "arrivals.*.hours": ("arrival hours", ""),
    "arrivals.*.count": ("limit", "sets"),
    "arrivals.*.sets": ("delivery size", "sets"),
    "arrivals.*.spacing": ("spacing in a delivery", "min"),
    "arrivals.*.types": ("mix of types", ""),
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
    "staff.shifts.*.start": ("start", "clock"),
    "staff.shifts.*.tasks": ("tasks", ""),
    "staff.shifts.*.breaks": ("breaks", ""),
    "staff.shifts.*.absence": ("absence rate", "%"),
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
    ("stations",): "at {}",
    ("stations", "*", "machines"): "in group {}",
    ("stations", "*", "programs"): "for the {} program",
    ("trays",): "for {} trays",
    ("cases",): "for {}",
}
# The lists that share the terms of another.
_LIKE = {"machines": "washers", "programs": "programs", "cases": "arrivals"}
_COUNTED = ("washers", "machines", "sinks", "places", "people")
_MOST_CHANGES_SPELLED_OUT = 10
_MOST_TYPES_SPELLED_OUT = 2
_AT_A_STERILISER = re.compile(
    r"\bmachine(?P<s>s?)(?P<fewer> fewer|) at (?:(?P<machine>sterili[sz]er|autoclave)s?"
    r"|(?P<method>steam|(?:hydrogen )?peroxide|plasma|ethylene oxide|formaldehyde))$",
    re.IGNORECASE,
)
_SAME_AS_LEFT_OUT: dict[str, type[Section]] = {
    "staff": StaffSection,
    "soak": SoakSection,
    "forecast": ForecastSection,
}
_NO_CHANGE = ("calibration", "name", "id", "label", "format", "options")
_NUMBERS = "no one two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth".split()  # noqa: SIM905
# For the argument `ignoring` of `changes`: the paths that leave the department as it is.
PRICES_AND_RUNS = (
    r"(.*\.)?(cost|(sink_)?cost_per_\w+|water|energy)|currency|matters|policies\.\*"
    r"|seed|replications|run_length|warmup"
)


class Change(NamedTuple):
    """One difference between two scenarios, as a thing to have and as a thing to do."""

    noun: str  # "a third sink"
    action: str  # "add a third sink"


class _Setting(NamedTuple):
    value: Any  # as the schema reads it, so that 60 and "1 h" are equal
    written: object


_UNSET = _Setting(None, None)
_Settings: TypeAlias = Mapping[_Keys, _Setting]
_Covering: TypeAlias = tuple[Change, list[_Keys]]  # a change, and the settings that it tells of


def in_words(today: Scenario, other: Scenario) -> str:
    """All that differs, such as "a third sink and 25% more surgery", or else `TODAY`."""
    return _joined([change.noun for change in changes(today, other)]) or TODAY


def as_advice(today: Scenario, other: Scenario) -> str:
    """What to do, such as "Add a third sink" or "Keep today's department", with no full stop."""
    advice = _joined([change.action for change in changes(today, other)]) or f"keep {TODAY}"
    return capitalised(advice)


def _joined(phrases: list[str]) -> str:
    """Changes in a sentence. A bare "and 3 more" would read as more of the last thing named."""
    if len(phrases) > _MOST_CHANGES_SPELLED_OUT:
        shown = phrases[: _MOST_CHANGES_SPELLED_OUT - 1]
        phrases = [*shown, f"{len(phrases) - len(shown)} other changes"]
    return listed(phrases, len(phrases))


def capitalised(text: str) -> str:
    """The text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def naming_sterilisers(text: str) -> str:
    """The text with "steam sterilisers" for a closing "machines at steam", and likewise others."""

    def named(found: re.Match[str]) -> str:
        machine = found["machine"] or f"{found['method']} steriliser"
        return machine.lower() + found["s"] + found["fewer"]

    return _AT_A_STERILISER.sub(named, text)


def same_department(one: Scenario, other: Scenario) -> bool:
    """Whether the two have the same equipment, staff, prices and work, whatever their policies."""
    return department_digest(one) == department_digest(other)


def department_digest(scenario: Scenario) -> bytes:
    """A hash that is equal for the same department, however its parts are named and grouped."""
    stations = tuple(
        replace(each, machines=_unnamed(each.machines)) if isinstance(each, BatchSpec) else each
        for each in scenario.stations
    )
    tasks = {PRECLEAN, WASHERS_TASK, *(s.name for s in stations if not isinstance(s, DelaySpec))}
    plain = replace(
        scenario,
        washers=_unnamed(scenario.washers),
        stations=stations,
        trays=tuple(sorted(scenario.trays, key=lambda tray: tray.name)),
        staff=scenario.staff and _regrouped(scenario.staff, frozenset(tasks)),
        options=(),
    )
    return Fingerprints().of_department(plain)


def _unnamed(machines: tuple[Washer, ...]) -> tuple[Washer, ...]:
    return tuple(replace(each, id="", group="", number=0) for each in machines)


def _regrouped(staff: Staff, every_task: frozenset[str]) -> Staff:
    people = Counter[Crew]()
    for crew in staff.crews:
        tasks = frozenset(filter(crew.does, every_task))
        people[replace(crew, count=0, name="", tasks=tasks)] += crew.count
    alike = sorted(people, key=Fingerprints().of)
    crews = tuple(replace(crew, count=people[crew]) for crew in alike)
    on_duty = (
        sum(c.count for c in crews if c.does(PRECLEAN) and c.hours.next_open(start) == start)
        for start, _ in (period for crew in crews for period in crew.hours.periods)
    )
    return replace(staff, crews=crews, sinks=staff.sinks or max(on_duty, default=0))


def only_adds(today: Scenario, other: Scenario, policy: str) -> bool:
    """Whether `other` differs from today's department, and only by having more."""
    actions = [change.action for change in changes(today, other, policy)]
    return bool(actions) and all(each.startswith(("add ", "buy ")) for each in actions)


def changes(
    today: Scenario, other: Scenario, policy: str | None = None, *, ignoring: str = ""
) -> list[Change]:
    """Each way in which `other` differs from today's department.

    A change that every entry of a list shares is told once. With a policy's label, the only changes
    to the policies are those to that one's keys. `ignoring` is a regular expression for the paths
    to leave out, which have * for a list's entry.
    """
    old, new = _settings(today.text), _settings(other.text)
    whole = [keys for keys in new | old if _is_whole(keys, old, new)]
    found: dict[tuple[str, _Keys], dict[_Keys, Change]] = {}
    purchases, moves = _purchases(old, new), _moves(old, new) if today.has_loop else []
    moves += _later_or_earlier(old, new)
    ignored = {keys for keys in new | old if ignoring and re.fullmatch(ignoring, _pattern(keys))}
    ignored |= {
        k for k in whole if (new if k in new else old).get((*k, "count"), _UNSET).value == 0
    }
    purchases, moves = ([x for x in each if x[1][0] not in ignored] for each in (purchases, moves))
    covered = ignored | {keys for _, every in (*purchases, *moves) for keys in every}
    for keys in (each for each in new | old if each not in covered):
        before, after = old.get(keys, _UNSET), new.get(keys, _UNSET)
        inside = any(keys[: len(each)] == each != keys for each in whole)
        of_another = keys[:1] == ("policies",) and (keys[1:2] != (policy,) or len(keys) < 3)
        if before.value != after.value and not inside and not (policy and of_another):
            change = _change(keys, old, new)
            found.setdefault((change.noun, _kind(_split(keys)[0])), {})[keys] = change
    told = []
    for (noun, _), every in found.items():
        action, *others = {change.action for change in every.values()}
        whose = f" {_whose(list(every), new | old)}".rstrip()
        both = (noun, f"have {noun}" if others else action)
        told.append(Change(*(naming_sterilisers(x.replace("\0", whose)) for x in both)))
    return [*(change for change, _ in purchases), *told, *(change for change, _ in moves)]


def _differing(pattern: str, old: _Settings, new: _Settings) -> list[_Keys]:
    """The settings of that pattern which both scenarios have, with other values."""
    shared = (keys for keys in new if keys in old and _pattern(keys) == pattern)
    return [keys for keys in shared if old[keys].value != new[keys].value]


def _purchases(old: _Settings, new: _Settings) -> list[_Covering]:
    """All the stocks that rise as one change, and all that fall as another."""
    steps = {k: new[k].value - old[k].value for k in _differing("trays.*.stock", old, new)}
    found = []
    if more := {keys: step for keys, step in steps.items() if step > 0}:
        change = Change(_trays(more, "{} more {}"), f"buy {_trays(more, '{} {}')}")
        found.append((change, list(more)))
    if fewer := {keys: -step for keys, step in steps.items() if step < 0}:
        noun = _trays(fewer, "{} {} fewer")
        found.append((Change(noun, f"do with {noun}"), list(fewer)))
    return found


def _trays(counts: Mapping[_Keys, int], form: str) -> str:
    if len(counts) > _MOST_TYPES_SPELLED_OUT:
        types = ", ".join(f"{count:,} {keys[1]}" for keys, count in counts.items())
        return f"{form.format(f'{sum(counts.values()):,}', 'trays')} ({types})"
    return listed([form.format(f"{n:,}", f"{k[1]} tray{'s' * (n > 1)}") for k, n in counts.items()])


def _moves(old: _Settings, new: _Settings) -> list[_Covering]:
    """People whom one shift loses, and another with the same tasks and a different start gains."""
    steps = {k: new[k].value - old[k].value for k in _differing("staff.shifts.*.count", old, new)}
    found = []
    for gain in [keys for keys, step in steps.items() if step > 0]:
        for loss in [keys for keys, step in steps.items() if step == -steps[gain]]:
            (start, tasks), (before, theirs) = _duty(gain, new), _duty(loss, old)
            if tasks == theirs and start is not None and start != before:
                people, time = _people(steps[gain], tasks), clock_time(start)
                whence = f" from the {loss[2]} shift"
                others = (k for k in old if _pattern(k) == _pattern(loss) and k not in (gain, loss))
                is_plain = all(_duty(keys, old)[1] != tasks for keys in others)
                rest = f"{whence * (not is_plain)} to {time}"
                found.append(
                    (Change(f"{people} moved{rest}", f"move {people}{rest}"), [gain, loss])
                )
                del steps[loss]
                break
    return found


def _later_or_earlier(old: _Settings, new: _Settings) -> list[_Covering]:
    """The shifts that keep their length, and start at another time."""
    found = []
    for keys in _differing("staff.shifts.*.hours", old, new):
        before, after, breaks = old[keys].value, new[keys].value, (*keys[:-1], "breaks")
        step = (after.usual_start or 0) - (before.usual_start or 0)
        if step and before.later(step) == after:
            time, shift = clock_time(after.usual_start), f"the {keys[2]} shift"
            ours, theirs = old[breaks].value, new[breaks].value
            covered = [keys, *[breaks] * bool(ours and ours.later(step) == theirs)]
            found.append((Change(f"{shift} from {time}", f"move {shift} to {time}"), covered))
    return found


def _duty(keys: _Keys, settings: _Settings) -> tuple[float | None, frozenset[str]]:
    """When the shift of a setting starts, and its tasks if they are named."""
    hours, tasks = (settings[(*keys[:-1], key)].value for key in ("hours", "tasks"))
    return hours.usual_start, frozenset(tasks or ())


def _people(count: int, tasks: frozenset[str]) -> str:
    packs = any(task.lower() in ("pack", "packing") for task in tasks) and PRECLEAN not in tasks
    one, several = ("packer", "packers") if packs else ("person", "people")
    return f"{_number(count)} {one if count == 1 else several}"


def named_paths(scenario: Scenario, path: str) -> dict[str, Any]:
    """Each setting that a dotted path leads to, by a path without `*`, with its value.

    A shift's `start` has the minute at which it starts. Empty if the path leads to nothing.
    """
    settings, found = _settings(scenario.text), {}
    todo: list[tuple[_Keys, _Keys]] = [((), ())]  # the keys so far, and how a path spells them
    for step in _steps(path):
        reached = []
        for keys, steps in todo:
            names = _entry_names(keys, settings) if _kind(keys) in _ENTRIES else []
            if step == "*":
                by_name = keys[-1:] in (("trays",), ("programs",), ("stations",))
                reached += [
                    (
                        (*keys, name),
                        (*steps, name if by_name else _spelling(at, keys, name, settings)),
                    )
                    for at, name in enumerate(names)
                ]
            else:
                reached.append(((*keys, _named(step, names)), (*steps, step)))
        todo = reached
    for keys, steps in todo:
        if _pattern(keys) == "staff.shifts.*.start" and keys in settings:
            found[".".join(steps)] = _duty(keys, settings)[0]
        elif keys in settings:
            found[".".join(steps)] = settings[keys].value
    return found


def _spelling(position: int, home: _Keys, name: str, settings: _Settings) -> str:
    """How a path names a list's entry: by its own name if it has one, or else by position."""
    written = settings[(*home, name)].written
    own = [written.get(key) for key in ("name", "id")] if isinstance(written, Mapping) else []
    return name if name in own and "." not in name else str(position)


def _steps(path: str) -> _Keys:
    return tuple(step.strip() for step in path.replace("[", ".").replace("]", "").split("."))


def _named(step: str, names: list[str]) -> str:
    return names[int(step)] if step.isdecimal() and int(step) < len(names) else step


def path_in_words(scenario: Scenario, path: str) -> str:
    """What a dotted path sets, such as "Cycle time for the eye program", or else the path."""
    settings = _settings(scenario.text)
    keys: _Keys = ()
    for step in _steps(path):
        keys += (_named(step, _entry_names(keys, settings) if _kind(keys) in _ENTRIES else []),)
    home, name, rest = _split(keys)
    if home and not rest:
        return path
    if _pattern(keys) == "trays.*.stock":
        return "Trays of each type" if name == "*" else capitalised(f"{name} trays")
    term, unit = _term(keys)
    whose = "" if name == "*" else _whose([keys], {**settings, keys: _UNSET})
    known = _known_term(keys) or home == ("policies",) or _is_override(keys)
    unit = " (min)" * (unit == "min") + " (1 is as written)" * (keys == ("demand",))
    return capitalised(naming_sterilisers(f"{term} {whose}".strip())) + unit if known else path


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
    if isinstance(value, ShiftSection):
        value = value.moved()
    if _kind(keys) in _ENTRIES:
        for name, entry, its_text in _entries(keys, value or (), written):
            yield from _flattened((*keys, name), entry, its_text)
    elif _pattern(keys) == "stations.*.policy":
        yield keys, _Setting(value and spelled(written), written)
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
    for depth in reversed(range(len(keys))):
        if _kind(keys[:depth]) in _ENTRIES:
            return keys[:depth], keys[depth], keys[depth + 1 :]
    return (), "", keys


def _kind(home: _Keys) -> _Keys:
    """A list's key in `_ENTRIES`, which leaves out the name of the station that it belongs to."""
    return (home[0], "*", home[2]) if len(home) == 3 else home


def _pattern(keys: _Keys) -> str:
    home, _, rest = _split(keys)
    return ".".join((*_kind(home), "*", *rest) if home else keys)


def _term(keys: _Keys) -> tuple[str, str]:
    if _is_override(keys):
        term, unit = _term(keys[2:])
        return f"{keys[3]} {term}", unit
    return _known_term(keys) or (" ".join(_split(keys)[2]).replace("_", " "), "")


def _known_term(keys: _Keys) -> tuple[str, str] | None:
    home, _, rest = _split(keys)
    if _pattern(keys) in _TERMS or not home or home[-1] not in _LIKE:
        return _TERMS.get(_pattern(keys))
    like = _TERMS.get(".".join((_LIKE[home[-1]], "*", *rest)))
    return like and (like[0].replace("washer", "machine"), like[1])


def _is_override(keys: _Keys) -> bool:
    """Whether it is what a program does differently on one group of washers."""
    return len(keys) == 5 and (keys[0], keys[2]) == ("washers", "programs")


def _entry_names(home: _Keys, settings: Mapping[_Keys, _Setting]) -> list[str]:
    return [keys[-1] for keys in settings if home and keys and keys[:-1] == home]


def _whose(every: list[_Keys], settings: Mapping[_Keys, _Setting]) -> str:
    home = _split(every[0])[0]
    names, known = [_split(keys)[1] for keys in every], _entry_names(home, settings)
    if len(home) == 3:
        stations = list(dict.fromkeys(keys[1] for keys in every))
        which = _ENTRIES[_kind(home)].format(listed(list(dict.fromkeys(names))))
        return f"{which} " * (len(known) > 1) + f"at {listed(stations)}"
    if not home or (names == known and home[0] not in ("staff", "policies", "stations")):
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
    if term in _COUNTED and None not in (before.value, after.value):
        alone = term in ("sinks", "places") or len(_entry_names(home, {**old, **new})) == 1
        return _of_count(term, before.value, after.value, by_rank=alone and term != "people")
    if term == "sinks":
        noun = "a sink for each person" if after.value is None else counted(after.value, "sink")
        return Change(noun, f"have {noun}")
    if term == "places":
        noun = "no limit on places" if after.value is None else counted(after.value, "place")
        return Change(f"{noun}\0", f"have {noun}\0")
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
        more += "\0" * (term in ("machines", "places"))
    return Change(more, f"add {more}")


def _of_entry(keys: _Keys, settings: Mapping[_Keys, _Setting], *, added: bool) -> Change:
    home, name, _ = _split(keys)
    kind = {"programs": "program", "arrivals": "stream", "shifts": "shift", "policies": "policy"}
    kind |= {"stations": "station", "trays": "type of tray", "cases": "stream of cases"}
    where = f" at {home[1]}" if len(home) == 3 else ""
    noun = f"{name} {kind[home[-1]]}" if home[-1] in kind else f"{home[-1]} of group {name}"
    noun += where
    if not added:
        return Change(f"no {noun}", f"do without the {noun}")
    count = settings.get((*keys, "count"), _UNSET).value
    if home[-1] not in kind:
        machines = f"a new {home[-1][:-1]}" if count == 1 else f"{_number(count)} new {home[-1]}"
        noun = f"{machines} of capacity {_value(settings[(*keys, 'capacity')], '')}{where}"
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
