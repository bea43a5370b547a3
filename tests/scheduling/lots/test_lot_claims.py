"""Where the paper's claims fail, and what washplan does there."""

import math
from fractions import Fraction

import pytest

from scheduling.budget import Budget
from scheduling.lots.instance import ExactLot
from scheduling.lots.problem import PlannedLot, flow_time, scale, starts
from scheduling.lots.solving import solve_lots
from scheduling.lots.verify import verify_lots
from scheduling.model.verify import ScheduleError
from tests.scheduling.lots.lot_enumerator import EXAMPLE, instance_of, optimum


def solved(instance, method="branch-and-bound"):
    return solve_lots(instance, method, Budget())


def cost_of(instance, lots):
    """Lots are (job counted from the latest due date, machine, size), from the last back."""
    problem, _, unit = scale(instance)
    planned = [PlannedLot(*lot) for lot in lots]
    for lot, start in zip(planned, starts(problem, planned), strict=True):
        assert start >= problem.setup[lot.job, lot.machine]
    return flow_time(problem, planned) * unit


def test_the_examples_optimum_is_below_the_printed_167_5():
    assert optimum(EXAMPLE) == 165


def test_the_continuous_schedule_is_not_optimal():
    in_tenths = EXAMPLE._replace(
        jobs=tuple(
            job._replace(demand=10 * job.demand, unit_time=tuple(t / 10 for t in job.unit_time))
            for job in EXAMPLE.jobs
        )
    )
    assert solved(in_tenths, "exact").value / 10 == pytest.approx(162.41, abs=0.005)


def test_due_date_order_is_a_constraint_that_can_cost():
    instance = instance_of((1, 7, [1], [1]), (1, 8, [3], [2]))
    assert (solved(instance).value, cost_of(instance, [(1, 0, 1), (0, 0, 1)])) == (8, 7)


def test_interleaving_jobs_could_gain():
    instance = instance_of((1, 5, [1], [1]), (2, 8, [2], [1]))
    interleaved = cost_of(instance, [(0, 0, 1), (1, 0, 1), (0, 0, 1)])
    assert (solved(instance).value, interleaved) == (11, 10)


def test_equation_19_is_no_bound():
    instance = instance_of((2, 9, [2], [1]))
    printed = 2**2 / (1 / 2)
    assert solved(instance, "proposed").bound <= solved(instance).value == 7 < printed


def test_prune_a_would_reject_the_only_schedule():
    solution = solved(instance_of((1, 4, [1], [1]), (1, 5, [2], [1])))
    assert solution.value == 5
    assert solution.lots[-1].start < 4


def test_the_larger_capacity_need_not_get_the_larger_share():
    instance = instance_of((1, 9, [1, 2], [2, 1]))
    lots = solved(instance, "proposed-continuous").lots
    assert sum(lot.size for lot in lots if lot.machine == "M2") == pytest.approx(2 / 3)
    assert (optimum(instance, lambda shares: shares[0] <= shares[1]), solved(instance).value) == (
        2,
        1,
    )


def test_equation_16s_cap_loses_the_optimum():
    instance = instance_of((33, 200, [3, 3], [1, 3]))
    cap = math.floor((33 + Fraction(4, 3)) / 2 - Fraction(1, 3)) + 1
    assert optimum(instance, lambda shares: max(shares) <= cap) == 1084
    assert solved(instance).value == solved(instance, "exact").value == 1083


def test_a_machine_with_a_negative_capacity_gets_nothing():
    (lot,) = solved(instance_of((1, 9, [1, 1], [1, 3])), "proposed-continuous").lots
    assert (lot.machine, lot.size) == ("M1", 1)


def test_the_heuristic_can_miss_every_schedule():
    instance = instance_of((1, 2, [1, 5], [1, 5]), (1, 3, [1, 2], [1, 1]))
    assert (solved(instance, "proposed").status, solved(instance).status) == ("unknown", "optimal")


def test_the_first_setup_may_not_start_before_time_0():
    assert solved(instance_of((1, 2, [1], [2]))).status == "infeasible"


def test_the_proposed_lots_are_those_of_tables_2_and_3():
    def sizes(method, machine):
        lots = reversed(solved(EXAMPLE, method).lots)
        return [round(lot.size, 3) for lot in lots if lot.machine == machine]

    assert sizes("proposed-continuous", "M3") == [5.385, 1.433, 0.933, 0.433]
    assert [sizes("proposed", m) for m in EXAMPLE.machines] == [[3, 4, 1], [7, 3, 2], [5, 2, 1]]


def test_the_costs_in_tables_10_and_11_are_misprinted():
    def single_lots(job, *sizes):
        return [(job, machine, size) for machine, size in enumerate(sizes)]

    assert cost_of(EXAMPLE, single_lots(0, 4, 7, 4)) == 105
    assert cost_of(EXAMPLE, single_lots(0, 3, 7, 5)) == 104.5
    later = [*single_lots(0, 4, 6, 3), (0, 2, 2)]
    assert cost_of(EXAMPLE, later + single_lots(1, 6, 4, 3)) - cost_of(EXAMPLE, later) == 80.5


@pytest.mark.parametrize(
    ("lots", "fault"),
    [
        ([("J1", 1, 1, 2), ("J3", 1, 7, 8)], "unknown name"),
        ([("J1", 0.5, 1, 1.5), ("J2", 1, 7, 8)], "wrong size"),
        ([("J1", 1, 1, 3), ("J2", 1, 7, 8)], "wrong end"),
        ([("J1", 1, 1, 2), ("J2", 1, 8, 9)], "late"),
        ([("J1", 1, 0, 1), ("J2", 1, 7, 8)], "setup"),
        ([("J1", 1, 1, 2), ("J2", 1, 2, 3)], "setup"),
        ([("J2", 1, 1, 2), ("J1", 1, 4, 5)], "order"),
        ([("J1", 1, 1, 2)], "0 of its 1"),
    ],
)
def test_the_verifier_refuses(lots, fault):
    instance = instance_of((1, 5, [1], [1]), (1, 8, [1], [1]))
    with pytest.raises(ScheduleError, match=fault):
        verify_lots(instance, [ExactLot("M1", *lot) for lot in lots], whole=True)
