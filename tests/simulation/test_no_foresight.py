"""Two workloads that agree up to a time get the same decisions up to it."""

from dataclasses import replace

import numpy as np
import pytest

from scenarios.loading import load_scenario
from simulation.engine import simulate
from simulation.policies.registry import POLICIES, make_policy
from simulation.records import SOAK
from simulation.workload import draw_workload
from simulation.workload.columns import joined
from tests.departments import RANDOM_SETS, department

FORECAST = {"error": {"normal": {"mean": 5, "sd": 15}}, "missed": 0.2, "cancelled": 0.2}
BREAKS = {"between": {"exponential": 400}, "repair": {"exponential": 60}}


def cycles_until(cut, scenario, workload):
    policy = make_policy(scenario.policies[0], scenario)
    records = simulate(scenario, workload, policy, "test")
    early = records.cycles.start <= cut
    columns = (records.cycles.start, records.cycles.washer, records.cycles.units)
    return [column[early].tolist() for column in columns], records.cycles.start.tolist()


def with_another_future(workload, other, cut):
    """Keep what is known at `cut`. Announced sets that are still to come do so at other times."""

    def mixed(ours, theirs):
        known = ours.rows(np.minimum(ours.arrival, ours.announced) <= cut)
        known = known._replace(arrival=known.arrival + 7 * (known.arrival > cut))
        sets = joined([known, theirs.rows(np.minimum(theirs.arrival, theirs.announced) > cut)])
        return sets.rows(np.argsort(sets.arrival, kind="stable"))

    outages = tuple(
        [(start, end if end <= cut else end + 45) for start, end in own if start <= cut]
        for own in workload.outages
    )
    sets, cancelled = mixed(workload.sets, other.sets), mixed(workload.cancelled, other.cancelled)
    return replace(workload, sets=sets, cancelled=cancelled, outages=outages)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("cut", [150, 400])
def test_drawn_futures_stay_hidden(policy, cut):
    stream = RANDOM_SETS | {"notice": 40, "forecast": FORECAST}
    washer = {"count": 2, "breakdowns": BREAKS}
    scenario = load_scenario(department(stream, washer=washer, run_length=600, policies=[policy]))
    real = draw_workload(scenario, 1)
    other = with_another_future(real, draw_workload(scenario, 2), cut)
    (early, every), (other_early, other_every) = (
        cycles_until(cut, scenario, workload) for workload in (real, other)
    )
    assert early == other_early
    assert early[0]
    assert every != other_every


@pytest.mark.parametrize("policy", ["best-arrival", "rolling", "lookahead"])
def test_the_time_that_a_set_will_take_at_the_sink_stays_hidden(policy):
    stream = RANDOM_SETS | {"collect": 40, "transport": 5, "soak": {"min": 15}, "notice": 20}
    staff = {"count": 2, "preclean": {"uniform": [2, 30]}, "load": 3, "unload": 2}
    keys = {"washer": {"count": 3}, "staff": staff, "run_length": 600, "policies": [policy]}
    scenario = load_scenario(department(stream, **keys))
    real = draw_workload(scenario, 1)
    records = simulate(scenario, real, make_policy(scenario.policies[0], scenario), "test")
    for cut in records.cycles.start[2:8]:
        slower = real.sets.preclean + 9 * (records.reached(SOAK) > cut)
        other = replace(real, sets=real.sets._replace(preclean=slower))
        ours, theirs = (cycles_until(cut, scenario, workload) for workload in (real, other))
        assert ours[0] == theirs[0]
        assert ours[1] != theirs[1]


@pytest.mark.parametrize("policy", POLICIES)
def test_later_rows_of_a_list_and_later_breakdowns_stay_hidden(policy):
    past = np.random.default_rng(1).uniform(0, 2000, 90).round().tolist()

    def outcome(later, breakdown):
        stream = {"times": past + later, "size": RANDOM_SETS["size"], "notice": 20}
        washer = {"count": 2, "breakdowns": {"at": [breakdown], "repair": 100}}
        scenario = load_scenario(department(stream, washer=washer, policies=[policy]))
        return cycles_until(2000, scenario, draw_workload(scenario, 1))[0]

    assert outcome([2021] * 6, 2001) == outcome([3000], 2500)
