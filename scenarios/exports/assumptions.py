"""Everything that the scenario for a log takes for granted, in sentences."""

from collections.abc import Iterator
from dataclasses import replace

from scenarios.documents import Node, as_text
from scenarios.exports.flag_wording import with_flags
from scenarios.exports.reading import Export
from scenarios.exports.scenario import is_given, without_size
from scenarios.model import Listed, Scenario
from scenarios.quantities import quoted


def explained(scenario: Scenario, document: Node, export: Export) -> Scenario:
    """The log's scenario with all that it assumes, and with warnings that name flags."""
    assumptions = (*_assumptions_of(scenario, document), *export.assumptions)
    warnings = tuple(map(with_flags, scenario.warnings))
    return replace(scenario, assumptions=assumptions, warnings=warnings)


def _assumptions_of(scenario: Scenario, document: Node) -> Iterator[str]:
    """What the scenario holds that its log does not say, once overrides have had their turn."""
    stream, washers = scenario.streams[0], scenario.washers
    listed, streams = stream.source, document.child("arrivals")
    written = streams.child(0) if streams else None
    if not (isinstance(listed, Listed) and written):
        return
    if (size := written.child("size")) and (count := len(without_size(listed))):
        subject = "Every set" if count == len(listed.arrival) else f"Each of {count:,} unsized rows"
        yield f"{subject} is given size {_spelled(size)}, as the log has none for it."
    if listed.sets is None and not is_given(written, "sets"):
        yield "Each row is one set."
    yield _fleet(scenario)
    if all(washer.hours.always for washer in washers):
        yield "The washers are always open: a cycle may start at any hour of any day."
    elif (groups := document.child("washers")) and isinstance(groups.value, list):
        for hours in filter(None, (group.child("hours") for group in groups.value)):
            yield f"Cycles may start only at these hours: {_spelled(hours)}."
    programs = scenario.programs.values()
    if len(programs) > 1 and len({each.family for each in programs}) == 1:
        names = ", ".join(quoted(each.name) for each in programs)
        yield f"Sets of different programs may share a batch: {names}."
    if not any(each.breakdowns or each.stops for each in washers) and not any(
        each.fail_rate for each in programs
    ):
        yield "No washer stops or breaks down, and no cycle fails."
    if scenario.staff is None:
        yield "Pre-cleaning, loading and unloading take no time."
    if not stream.notice:
        yield "Policies learn of a set only when it arrives."


def _fleet(scenario: Scenario) -> str:
    washers = scenario.washers
    capacities = {float(each.capacity) for each in washers}
    cycles = {program.duration.mean for each in washers for program in each.programs.values()}
    capacity, cycle = (" or ".join(f"{x:g}" for x in sorted(of)) for of in (capacities, cycles))
    subject = "There is 1 washer" if len(washers) == 1 else f"There are {len(washers)} washers"
    return f"{subject} of capacity {capacity}, and a cycle lasts {cycle} min."


def _spelled(node: Node) -> str:
    if isinstance(node.value, dict):
        return "; ".join(f"{key} {_spelled(child)}" for key, child in node.value.items())
    if isinstance(node.value, list):
        return ", ".join(map(_spelled, node.value))
    return "nothing" if node.value in (None, "") else as_text(node.value)
