"""Which step of a set's trip each label stands for: as the user says, or as the log shows."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

import numpy as np

from scenarios.logs.scans.order import SHORTEST_CYCLE, Coded, Codes, LabelOrder, Scans, crossed
from scenarios.logs.scans.words import KINDS, STERILISERS, Kind, Meaning, meaning_of, without_edge
from scenarios.logs.trips import ScannedStation
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError, argument_place, listed, setting, suggest

OUTSIDE, IGNORED = -1, -2
_EARLY = ("arrival", "decontamination", "sink")
_TAKEN_NAMES = ("arrival", "stored", "sink", "soak", "washers", "preclean")
_RARE = 0.25  # of the washers' scans; a rarer step that no word explains is no station
_LONGEST_COOLING = 120  # minutes
_MOST_LISTED = 40
_LONGEST_NAME = 20


@dataclass(frozen=True)
class Steps:
    """The stations, and the step and the machine of each scan.

    The arrival is step 0. Station k, from 0, starts at 2k + 1 and ends at 2k + 2, and the store
    comes last. Other scans are `OUTSIDE` the department or `IGNORED`.
    """

    stations: tuple[ScannedStation, ...]
    step: Codes
    machine: Coded
    assumptions: tuple[str, ...]
    is_guessed: bool = False  # whether any step was found by the scans' order alone


@dataclass(eq=False)
class _Stop:
    """The labels of a station, of the arrival or of the store. The last two have only `starts`."""

    subject: str  # empty until it is known
    kind: Kind | None
    starts: list[int]
    ends: list[int] = field(default_factory=list)
    name: str = ""
    by_words: bool = False

    @property
    def labels(self) -> list[int]:
        return self.starts + self.ends


def read_given(given: object) -> dict[str, list[str]]:
    """The labels of each step, from a mapping, or from a list of pairs or of `STEP=LABEL`."""
    pairs = list(given.items()) if isinstance(given, Mapping) else given
    steps: dict[str, list[str]] = {}
    for entry in pairs if isinstance(pairs, list | tuple) else [pairs]:
        pair = entry.partition("=")[::2] if isinstance(entry, str) else entry
        if not (isinstance(pair, list | tuple) and len(pair) == 2):
            raise InputError("this is not STEP=LABEL", _example(), argument_place("scans"))
        step, place = str(pair[0]).strip(), argument_place("scans", pair[0])
        station, _, edge = step.lower().rpartition(".")
        if step.lower() not in ("arrival", "stored") and not (station and edge in ("start", "end")):
            remedy = "Write arrival, stored, STATION.start or STATION.end, as in washers.start"
            raise InputError(f"there is no step {quoted(step)}", remedy, place)
        if station not in ("sink", "washers") and (
            station in (*_TAKEN_NAMES, "washer", "sinks") or "." in station
        ):
            remedy = "Write sink, washers, or another name without a dot for a later station"
            raise InputError(f"a station cannot be named {quoted(station)}", remedy, place)
        values = pair[1] if isinstance(pair[1], list | tuple) else [pair[1]]
        labels = [str(each).strip() for each in values if each is not None]
        if not (labels and all(labels)):
            raise InputError("no label is given", _example(), place)
        is_later = station not in ("", "sink", "washers")
        key = f"{step.rpartition('.')[0]}.{edge}" if is_later else step.lower()
        steps.setdefault(key, []).extend(labels)
    return steps


def _example() -> str:
    steps = dict.fromkeys(("arrival", "washers.start", "washers.end"), "LABEL")
    return f"Say which label is which step, as in {setting(scans=steps)}"


def not_understood(cause: str, labels: Coded, heading: str, place: str) -> InputError:
    """The error that lists a log's labels, with the options that would settle what they mean."""
    counts = labels.counts()
    commonest = [at for at in np.argsort(-counts, kind="stable") if counts[at]]
    names = [f"{quoted(labels.names[at])} ({counts[at]:,})" for at in commonest]
    return InputError(
        f"{cause}. Column {quoted(heading)} has the labels {listed(names, _MOST_LISTED)}",
        f"{_example()}. The other steps are sink.start, sink.end, stored, and the start and end "
        "of any later station, such as packing.start. If the labels are in another column, name "
        f"it with {setting(columns={'activity': 'HEADING'})}. If each row is one set, keep the "
        f"arrivals with {setting(where={heading: 'LABEL'})}",
        place,
        "scans",
    )


def given_steps(scans: Scans, given: Mapping[str, Sequence[str]]) -> Steps | None:
    """The steps as the user names them, or None if the washers are not among them."""
    fixed = ("arrival", "sink", "washers", "stored")
    stops = {name: _Stop(name, KINDS.get(name), [], name=name) for name in fixed}
    owners: dict[int, str] = {}
    for step, labels in given.items():
        name = step.partition(".")[0]
        stop = stops.setdefault(folded(name), _Stop("", None, [], name=name))
        for label in (at for each in labels for at in _matching(scans.label, step, each)):
            if owners.setdefault(label, step) != step:
                cause = f"{quoted(scans.label.names[label])} is given for {owners[label]} too"
                both = setting(columns={"activity": ["HEADING", "OTHER"]})
                remedy = f"Give it once. If another column tells the two apart, add {both}"
                raise InputError(cause, remedy, argument_place("scans", step))
            if label not in stop.labels:
                (stop.ends if step.endswith(".end") else stop.starts).append(label)
    if not stops["washers"].labels:
        return None
    route = sorted((x for x in stops.values() if x.labels), key=lambda x: x.subject == "stored")
    every = np.arange(len(scans.label.names))
    order = LabelOrder(scans, np.isin(every, list(owners)), np.isin(every, route[0].labels))
    sentences = []
    for stop in route:
        if not stop.subject:
            stop.kind = _kind_of(stop, scans, order)
            sentences.append(f"{quoted(stop.name)} is taken for a {stop.kind} station.")
    return _steps(scans, route, [], order, sentences)


def _matching(labels: Coded, step: str, wanted: str) -> list[int]:
    """The label that is written so, or else those that it matches with `*` for any text."""
    names, pattern = list(map(folded, labels.names)), re.sub(r"([?\[])", r"[\1]", folded(wanted))
    if folded(wanted) in names:
        return [names.index(folded(wanted))]
    if found := [at for at, name in enumerate(names) if fnmatchcase(name, pattern)]:
        return found
    remedy = suggest(wanted[:100], [name[:100] for name in labels.names[:_MOST_LISTED]])
    raise InputError(
        f"no scan has the label {quoted(wanted)}", remedy, argument_place("scans", step)
    )


def _kind_of(stop: _Stop, scans: Scans, order: LabelOrder) -> Kind:
    for text in (stop.name, *(scans.label.names[label] for label in stop.labels)):
        if kind := KINDS.get(meaning_of(text).subject):
            return kind
    main = max(stop.starts or stop.ends, key=order.counts.__getitem__)
    if stop.starts and stop.ends:
        end = max(stop.ends, key=order.follows[main].__getitem__)
        if order.is_cycle(main, end) or order.is_task(main, end):
            return "batch" if order.is_cycle(main, end) else "manual"
    return "batch" if order.is_bunched(main) else "manual"


def found_steps(scans: Scans) -> Steps | None:
    """The steps as the labels' words and their order show them, or None if no washers show."""
    scans, meanings = _with_meanings(_with_second_scans(scans))
    outside = [at for at, each in enumerate(meanings) if each.subject == "outside"]
    wanted = np.array([each.subject not in ("outside", "incident") for each in meanings])
    may_begin = [x.subject in ("", "washers", *_EARLY) and x.edge != "end" for x in meanings]
    order = LabelOrder(scans, wanted, np.array(may_begin))
    meanings = _in_their_place(meanings, order)
    stops = _by_words(meanings, order)
    is_linked = (order.leads | order.leads.T).sum(axis=0)
    unknown = [at for at, each in enumerate(meanings) if not each.subject and is_linked[at]]
    stops += _by_order(sorted(unknown, key=order.depth.__getitem__), stops, meanings, order)
    stops.sort(key=lambda stop: _position(stop, order))
    if (washers := _washers_among(stops, order)) is None:
        return None
    washers.subject, washers.kind = "washers", "batch"
    stops = [each for each in stops if each is washers or _is_common(each, washers, order)]
    before = stops[: stops.index(washers)]
    early = [x for x in stops if x.subject in _EARLY or (not x.subject and x in before)]
    late = [x for x in stops if x is not washers and x not in early]
    route = [*_early_route(early, order), washers, *_late_route(late, order)]
    _give_names(route, scans, meanings)
    steps = _steps(scans, route, outside, order, list(_route_sentences(route, scans.label)))
    is_guessed = not all(each.by_words for each in route)
    return replace(_with_routes_apart(steps, scans), is_guessed=is_guessed)


def _with_second_scans(scans: Scans) -> Scans:
    """Give a label of its own to the second scan, where one label marks both a start and an end."""
    codes, names, gaps = scans.label.codes.copy(), list(scans.label.names), np.diff(scans.time)
    again = (np.diff(scans.barcode) == 0) & (np.diff(codes) == 0) & (gaps > 2) & (gaps < 240)
    # A scan at a machine may be a little late, and so fall between the two of the next station.
    across = gaps[1:] + gaps[:-1]
    again[1:] |= (
        (scans.barcode[2:] == scans.barcode[:-2])
        & (codes[2:] == codes[:-2])
        & (codes[2:] != codes[1:-1])
        & (np.minimum(gaps[1:], gaps[:-1]) <= 2)
        & (across > 2)
        & (across < 240)
    )
    seconds = np.bincount(codes[1:][again], minlength=len(names))
    # A second scan may be doubled. If a further one follows, the double was a new start.
    doubled = (np.diff(scans.barcode) == 0) & (np.diff(codes) == 0) & (gaps <= 2)
    goes_on = np.append(again[1:] & (codes[2:] == codes[1:-1]), False)
    again[1:] |= again[:-1] & (doubled & ~goes_on)[1:]
    for label in np.flatnonzero(seconds > np.maximum(scans.label.counts() / 3, 5)):
        if not meaning_of(names[label]).edge:
            codes[1:][again & (codes[1:] == label)] = len(names)
            names.append(names[label])
    return replace(scans, label=Coded(codes, names))


def _with_meanings(scans: Scans) -> tuple[Scans, list[Meaning]]:
    """What each label says. The place fills in, and a label at unlike places becomes several."""
    codes, names, counts = scans.label.codes.copy(), list(scans.label.names), scans.label.counts()
    meanings, places = list(map(meaning_of, names)), list(map(meaning_of, scans.place.names))
    at_places = crossed(codes, scans.place.codes, len(names), len(places))
    for label, own in enumerate(list(meanings)):
        if own.subject == "incident" and counts[label] > _RARE * counts.max():
            meanings[label] = own = Meaning()
        if own.subject not in ("", "sterilisers", "decontamination"):
            continue
        subjects: dict[str, list[int]] = {}
        for place in np.flatnonzero(at_places[label]).tolist():
            subject = places[place].subject
            if subject and (own.subject != "sterilisers" or subject in STERILISERS):
                subjects.setdefault(subject, []).append(place)
        totals = {subject: at_places[label, at].sum() for subject, at in subjects.items()}
        found = [
            x for x in sorted(totals, key=totals.__getitem__) if totals[x] > counts[label] / 100
        ]
        if found and found != ["outside"] and totals[found[-1]] >= counts[label] / 5:
            if found[-1] != "low-temperature" or totals[found[-1]] > 0.9 * counts[label]:
                meanings[label] = own._replace(subject=found.pop())
        elif found != ["low-temperature"]:
            continue
        for subject in found:
            codes[(codes == label) & np.isin(scans.place.codes, subjects[subject])] = len(names)
            names.append(names[label])
            meanings.append(own._replace(subject=subject))
    return replace(scans, label=Coded(codes, names)), meanings


def _in_their_place(meanings: Sequence[Meaning], order: LabelOrder) -> list[Meaning]:
    """Without the subjects that lie on the wrong side of the washers, as a second receipt does."""
    washers = [at for at, each in enumerate(meanings) if each.subject == "washers"]
    after, before = order.reaches[washers].sum(axis=0), order.reaches[:, washers].sum(axis=1)
    return [
        Meaning(edge=each.edge)
        if each.subject != "washers" and (after[at] if each.subject in _EARLY else before[at])
        else each
        for at, each in enumerate(meanings)
    ]


def _by_words(meanings: Sequence[Meaning], order: LabelOrder) -> list[_Stop]:
    groups: dict[str, list[int]] = {}
    for label, each in enumerate(meanings):
        if each.subject not in ("", "outside", "incident") and order.counts[label]:
            groups.setdefault(each.subject, []).append(label)
    if dirty := groups.pop("decontamination", []):
        first = _firsts(dirty, order)
        is_task = {meanings[label].edge for label in dirty} == {"start", "end"}
        if "arrival" not in groups and (not is_task or "sink" in groups):
            groups["arrival"], dirty = first, [label for label in dirty if label not in first]
        if dirty:
            groups.setdefault("sink", dirty)
    if len({meanings[label].edge for label in groups.get("sterilisers", ())}) == 1:
        for subject in STERILISERS[:2]:  # such as `Steam load`, and then `Steriliser unload`
            if order.leads[np.ix_(groups.get(subject, []), groups["sterilisers"])].any():
                groups["sterilisers"] += groups.pop(subject)
    return [
        _Stop(subject, KINDS[subject], *_edges(own, KINDS[subject], meanings, order), by_words=True)
        if subject in KINDS
        else _Stop(subject, None, _firsts(own, order), by_words=True)
        for subject, own in groups.items()
    ]


def _firsts(labels: Sequence[int], order: LabelOrder) -> list[int]:
    return [each for each in labels if not order.leads[list(labels), each].any()]


def _edges(
    labels: list[int], kind: Kind, meanings: Sequence[Meaning], order: LabelOrder
) -> tuple[list[int], list[int]]:
    """A station's labels of starts and of ends. Of several in a row, the outermost count."""
    starts = [each for each in labels if meanings[each].edge == "start"]
    ends = [each for each in labels if meanings[each].edge == "end"]
    if not (starts and ends):
        firsts, least = _firsts(labels, order), SHORTEST_CYCLE * (kind == "batch")
        later = [x for x in labels if x not in firsts]
        if later := [x for x in later if min(order.gap(first, x) for first in firsts) >= least]:
            starts, ends = firsts, later
        else:
            starts = [each for each in labels if each not in ends]
    return _firsts(starts, order), [each for each in ends if not order.leads[each, ends].any()]


def _by_order(
    unknown: list[int], known: Sequence[_Stop], meanings: Sequence[Meaning], order: LabelOrder
) -> list[_Stop]:
    """The stops of the labels that no word explains. Some may complete a `known` station."""
    tests = {"batch": order.is_cycle, "manual": order.is_task}
    free = dict.fromkeys(unknown)
    for stop in known:
        if (test := tests.get(stop.kind or "")) and not (stop.starts and stop.ends):
            pairs = [(each, order.successor(each)) for each in stop.starts or free]
            for start, end in pairs:
                if end is not None and (end in free or end in stop.ends) and test(start, end):
                    if start in free and end in stop.ends:
                        stop.starts.append(start)
                        del free[start]
                    elif start in stop.starts and end in free:
                        stop.ends.append(end)
                        del free[end]
    found: list[_Stop] = []
    kind: Kind
    for kind in ("batch", "manual"):
        ends: set[int] = set()  # several machines' starts may share one
        for start in list(free):
            end = order.successor(start)
            if start in free and end is not None and (end in free or end in ends):
                is_said = (meanings[start].edge, meanings[end].edge) == ("start", "end")
                if tests[kind](start, end) or (is_said and kind == "manual"):
                    found.append(_Stop("", kind, [start], [end]))
                    ends.add(end)
                    del free[start]
                    free.pop(end, None)
    found += [_Stop("", None, [label]) for label in free]
    stops: list[_Stop] = []
    for stop in sorted(found, key=lambda each: -order.counts[each.starts[0]]):
        if twin := next((x for x in stops if _are_alternatives(x, stop, order)), None):
            twin.starts += stop.starts
            twin.ends += [each for each in stop.ends if each not in twin.ends]
        else:
            stops.append(stop)
    return stops


def _are_alternatives(one: _Stop, other: _Stop, order: LabelOrder) -> bool:
    """Whether a set goes to either at the same point of its way, as to one of two machines."""
    both = one.starts + other.starts
    if one.kind != other.kind or order.reaches[np.ix_(both, both)].any():
        return False
    if order.follows[np.ix_(both, both)].sum() > _RARE * _count(other, order):
        return False
    return bool(order.depth[other.starts[0]] in order.depth[one.starts])


def _position(stop: _Stop, order: LabelOrder) -> tuple[float, int]:
    labels = stop.starts or stop.ends
    counts = order.counts[labels]
    return float(order.depth[labels[counts.argmax()]]), -int(counts.sum())


def _count(stop: _Stop, order: LabelOrder) -> int:
    return int(max(order.counts[stop.starts].sum(), order.counts[stop.ends].sum()))


def _is_common(stop: _Stop, washers: _Stop, order: LabelOrder) -> bool:
    least = 0.005 if stop.kind == "batch" else 0.05 if stop.subject else _RARE
    return _count(stop, order) >= least * _count(washers, order)


def _washers_among(stops: Sequence[_Stop], order: LabelOrder) -> _Stop | None:
    """The stop that is named so, or else the first that looks like machines."""
    if named := [each for each in stops if each.subject == "washers"]:
        return named[0]
    most = max((_count(each, order) for each in stops), default=0)
    choices = []
    for stop in stops:
        if stop.subject and stop.subject not in _EARLY:
            break
        if not stop.subject and _count(stop, order) >= _RARE * most:
            choices.append(stop)
    singles = [x for x in choices if not x.kind and x is not stops[0]]
    bunched = [x for x in singles if order.is_bunched(x.starts[0])]
    # Where every step has a place, only several of them hint at machines.
    least = 1 + bool(stops and order.places(stops[0].labels[0]))
    several = [x for x in singles if len(x.starts) > 1 or order.places(x.starts[0]) >= least]
    # Two labels at the very end may as well be a steriliser's load and the store.
    cycles = [x for x in choices if x.kind == "batch"]
    sure = [x for x in choices if x in cycles or (x in bunched and x in several)]
    if sure and (sure[0] is not stops[-1] or not bunched):
        return sure[0]
    return next(iter(bunched or (several if len(stops) == 2 else ())), None)


def _early_route(stops: list[_Stop], order: LabelOrder) -> list[_Stop]:
    """The arrival and the sink, among the stops before the washers."""
    named = {each.subject: each for each in stops}
    arrival, sink = named.get("arrival"), named.get("sink")
    if not sink:
        for stop in stops[stops.index(arrival) + 1 if arrival else 0 :]:
            is_paced = not stop.kind and stop is not stops[0] and order.is_served(stop.starts[0])
            if stop.kind == "manual" or (is_paced and not (sink and sink.kind)):
                sink = stop
        if sink and not sink.kind and sink is not stops[-1]:
            sink = None
    if not arrival:
        earlier = stops[: stops.index(sink)] if sink else stops
        arrival = next((x for x in reversed(earlier) if not x.kind and not x.subject), None)
    if arrival:
        arrival.subject = "arrival"
    if sink:
        sink.subject, sink.kind = "sink", "manual"
    return [each for each in (arrival, sink) if each]


def _late_route(stops: list[_Stop], order: LabelOrder) -> list[_Stop]:
    """The later stations and the store, among the stops after the washers."""
    stored = next((each for each in stops if each.subject == "stored"), None)
    if stored:
        at = stops.index(stored)
        stops = stops[:at] + [each for each in stops[at + 1 :] if each.subject]
    elif stops and not stops[-1].kind:
        cycles = [at for at, each in enumerate(stops) if each.kind == "batch"]
        at = max(at for at, each in enumerate([None, *stops]) if not each or each.kind)
        while cycles and at + 1 < len(stops):
            if order.gap(stops[at].starts[0], stops[at + 1].starts[0]) > _LONGEST_COOLING:
                break
            at += 1
        at = at if cycles else len(stops) - 1
        stored, stops = stops[at], stops[:at]
        stored.subject = "stored"
    route: list[_Stop] = []
    has_machines = any(each.kind == "batch" for each in stops)
    for stop in stops:
        if not stop.kind and not any(each.kind == "batch" for each in route):
            if not order.is_bunched(stop.starts[0]) or has_machines:
                stop.kind = "manual"
            else:
                stop.kind = "batch" if stop is stops[-1] else "manual"
        if stop.kind:
            route.append(stop)
    return [*route, stored] if stored else route


def _give_names(route: Sequence[_Stop], scans: Scans, meanings: Sequence[Meaning]) -> None:
    """Name each later station by the word that its places share, or else by its labels' word.

    People's work is named after the task and not the bench, unless the place has the usual name.
    """
    taken = list(_TAKEN_NAMES)
    for stop in route:
        if stop.subject in _TAKEN_NAMES:
            stop.name = stop.subject
            continue
        at = np.unique(scans.place.codes[np.isin(scans.label.codes, stop.starts or stop.ends)])
        word = _shared_word([scans.place.names[each] for each in at if each >= 0])
        usual = stop.subject or ("sterilisers" if stop.kind == "batch" else "packing")
        is_own = stop.subject and meaning_of(word).subject == stop.subject
        own = meanings[stop.labels[0]].word
        own = own if stop.subject and meaning_of(own).subject == stop.subject else ""
        if not is_own or (stop.kind == "manual" and own and word != stop.subject):
            word = own
        stop.name = _unused(word if 1 < len(word) <= _LONGEST_NAME else usual, taken)


def _shared_word(places: Sequence[str]) -> str:
    """The telling word that names such as `Steam 1` and `Steam 2` share, or else empty text."""
    words = {meaning_of(place).word for place in places}
    return words.pop() if len(words) == 1 else ""


def _unused(name: str, taken: list[str]) -> str:
    choices = (name, *(f"{name}-{number}" for number in range(2, len(taken) + 3)))
    taken.append(next(each for each in choices if each not in taken))
    return taken[-1]


def _texts(labels: Sequence[int], coded: Coded) -> tuple[str, ...]:
    return tuple(dict.fromkeys(coded.names[each] for each in labels))


def _route_sentences(route: Sequence[_Stop], labels: Coded) -> Iterator[str]:
    for by_words, basis in ((True, "their words"), (False, "their order and timing alone")):
        parts = []
        for stop in (each for each in route if each.by_words == by_words):
            if stop.ends and set(texts := _texts(stop.starts, labels)) == set(
                _texts(stop.ends, labels)
            ):
                names = listed(list(map(quoted, texts)), 8)
                parts.append(f"{names} for {stop.name}.start, and a second time for its end")
                continue
            for edge, own in ((".start", stop.starts), (".end", stop.ends)):
                if own:
                    names = listed(list(map(quoted, _texts(own, labels))), 8)
                    parts.append(f"{names} for {stop.name}{edge if stop.kind else ''}")
        if parts:
            yield (
                f"By {basis}, the labels are taken as follows: {'; '.join(parts)}. "
                f"To read them otherwise, give each step as {setting(scans={'STEP': 'LABEL'})}."
            )


def _steps(
    scans: Scans, route: Sequence[_Stop], outside: list[int], order: LabelOrder, told: list[str]
) -> Steps:
    labels, counts = scans.label, scans.label.counts()
    numbers = np.full(len(labels.names), IGNORED)
    numbers[outside] = OUTSIDE
    stations: list[ScannedStation] = []
    machine = scans.place
    for stop in route:
        numbers[stop.starts] = 0 if stop.subject == "arrival" else 2 * len(stations) + 1
        numbers[stop.ends] = 2 * len(stations) + 2
        if stop.kind:
            own = _texts(stop.starts, labels), _texts(stop.ends, labels)
            stations.append(ScannedStation(stop.name, stop.kind, *own))
        if stop.kind == "batch":
            machine = _with_machines(stop, labels, machine, order)
    for number, what in ((OUTSIDE, "outside the department"), (IGNORED, "of no station")):
        if own_labels := [at for at in np.flatnonzero(numbers == number).tolist() if counts[at]]:
            names = [f"{quoted(labels.names[at])} ({counts[at]:,})" for at in own_labels]
            told.append(f"These scans are taken to be {what}, and left out: {listed(names, 12)}.")
    return Steps(tuple(stations), numbers[labels.codes], machine, tuple(told))


def _with_machines(stop: _Stop, labels: Coded, places: Coded, order: LabelOrder) -> Coded:
    """The places, with the machines that a station's labels name, as `Load Washer 2` does."""
    codes, names = places.codes.copy(), list(places.names)
    main = stop.starts or stop.ends
    known = np.unique(codes[np.isin(labels.codes, main)])
    mates = {end: max(main, key=order.follows[:, end].__getitem__) for end in stop.ends}
    are_numbered = all(re.search(r"\d|\b[A-Z]\b", labels.names[each]) for each in main)
    if (known >= 0).sum() < len(main) > 1 and (are_numbered or len(stop.ends) == len(main)):
        texts = {each: without_edge(labels.names[each]) for each in main}
        if len(set(texts.values()) - {""}) < len(main):
            texts = {each: labels.names[each] for each in main}
        codes[np.isin(labels.codes, stop.labels)] = -1
        if stop.starts and len(stop.ends) > 1:
            texts |= {end: texts[start] for end, start in mates.items()}
        for label, text in texts.items():
            if text not in names:
                names.append(text)
            codes[labels.codes == label] = names.index(text)
    elif (known >= 0).any():  # an end may be scanned at a place that is no machine
        codes[np.isin(labels.codes, stop.ends) & ~np.isin(codes, known)] = -1
    return Coded(codes, names)


def _with_routes_apart(steps: Steps, scans: Scans) -> Steps:
    """Make several stations of a later one whose machines take wholly different types."""
    stations, step, told = list(steps.stations), steps.step, list(steps.assumptions)
    machine, types = steps.machine, scans.type
    for at, station in reversed(list(enumerate(stations))):
        if station.kind != "batch" or station.name == "washers":
            continue
        here = (step == 2 * at + 1) | (step == 2 * at + 2)
        met = crossed(types.codes[here], machine.codes[here], len(types.names), len(machine.names))
        if len(groups := _machine_groups(met)) < 2:
            continue
        by_machine = np.zeros(len(machine.names) + 1, np.intp)
        for number, group in enumerate(groups):
            by_machine[group] = number
        by_type = np.append(by_machine[met.argmax(axis=1)], 0)
        part = np.where(machine.codes >= 0, by_machine[machine.codes], by_type[types.codes])
        step = step + 2 * np.where(here, part, (step > 2 * at + 2) * (len(groups) - 1))
        taken = [*_TAKEN_NAMES, *(each.name for each in stations)]
        for number, group in enumerate(groups[1:], 1):
            own = [machine.names[each] for each in group]
            name = _unused(_shared_word(own) or station.name, taken)
            stations.insert(at + number, station._replace(name=name))
            told.append(
                f"No other machine of {quoted(station.name)} takes the types of "
                f"{listed(list(map(quoted, own)))}, so they are given the station {quoted(name)}."
            )
    return Steps(tuple(stations), step, machine, tuple(told))


def _machine_groups(met: Codes) -> list[Codes]:
    """The groups of machines that share no type, busiest first, from the scans of each pair."""
    used = (met > 0) & (
        (met >= 0.02 * met.sum(axis=1, keepdims=True)) | (met == met.max(axis=0, initial=0))
    )
    linked = used.T @ used
    for _ in range(len(linked).bit_length()):
        linked = linked @ linked
    groups = [np.flatnonzero(each) for each in np.unique(linked, axis=0) if each.any()]
    groups.sort(key=lambda group: -met[:, group].sum())
    return groups if all(met[:, group].sum() >= 20 for group in groups) else []
